"""What `shapealign simulate` does: run the trials on all cores, and write their pictures and numbers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.experiments.noise_families import NoiseFamily
from shapealign.experiments.phase_diagrams import Cell, PhaseGrid, noise_levels, panel_of, run_cell
from shapealign.report.pictures.phase_plot import Panel, draw_phase_diagram
from shapealign.results.documents import document_bytes
from shapealign.runtime.mapping import Failure
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers


def simulate(
    families: Sequence[NoiseFamily],
    grid: PhaseGrid,
    out: Path,
    *,
    trials: int = 20,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> list[Panel]:
    """Write a picture for each kind of noise, and all the numbers. Each family gives two panels, one for each mu."""
    levels = [noise_levels(family, grid) for family in families]
    cells = [
        Cell(family, n, level, trials, (seed, family.modulus, n, row))
        for family, own_levels in zip(families, levels, strict=True)
        for row, level in enumerate(own_levels)
        for n in grid.item_counts
    ]
    with staged_folder(out, [], kind="simulate") as folder:
        with Workers(jobs) as workers:
            outcomes = workers.map(run_cell, cells, stage="Simulating", progress=progress)
        if failure := next((outcome for outcome in outcomes if isinstance(outcome, Failure)), None):
            raise ShapealignError(f"A trial failed: {failure.reason}")
        rates = np.array(outcomes).reshape(len(families), grid.level_count, len(grid.item_counts), trials, 2)
        panels = [
            _without_false_thresholds(panel_of(family, grid, own_levels, own_rates[..., column], mu), family)
            for family, own_levels, own_rates in zip(families, levels, rates, strict=True)
            for column, mu in enumerate((f"{family.mu:g} / {family.mu_scale}", "infinite"))
        ]
        for name, family in {family.name: family for family in families}.items():
            own = [panel for panel in panels if panel.model == name]
            title = f"{family.title}, {trials} trials a cell"
            if family.observed_share < 1:
                title += f", {family.observed_share:g} of the pairs observed"
            if family.uniform_share > 0:
                title += f", regularised by {family.uniform_share:g}"
            draw_phase_diagram(own, title, family.level_name, folder / f"phase_{name}.png")
        (folder / "phase_diagrams.json").write_bytes(_numbers_json(families, panels, trials, seed))
    return panels


def _without_false_thresholds(panel: Panel, family: NoiseFamily) -> Panel:
    """Blank the thresholds where even the least noise is too much, since the search only hit the end of its range."""
    possible = [family.margin(family.level_range[0], count) > 1 for count in panel.item_counts.tolist()]
    return replace(panel, thresholds=np.where(possible, panel.thresholds, np.nan))


def _numbers_json(families: Sequence[NoiseFamily], panels: Sequence[Panel], trials: int, seed: int) -> bytes:
    """Return phase_diagrams.json, in which a missing number is null."""

    def plain(value: object) -> object:
        return np.ma.masked_invalid(value).tolist() if isinstance(value, np.ndarray) else value

    settings = {
        "trials": trials,
        "seed": seed,
        "observed": families[0].observed_share,
        "regularise": families[0].uniform_share,
        "law": plain(getattr(families[0], "chances", None)),
    }
    listed = [{key: plain(value) for key, value in vars(panel).items()} for panel in panels]
    return document_bytes({"format": 1, "settings": settings, "panels": listed})
