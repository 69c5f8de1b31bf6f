"""The picture of a phase diagram: errors by size and noise, under the line that the theory predicts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

_THEORY_COLOUR, _MEASURED_COLOUR = "#d1352b", "#111111"
_TICKS = 6


@dataclass(frozen=True, eq=False)
class Panel:
    """The results for one noise model, modulus and mu."""

    model: str
    modulus: int
    mu: str
    item_counts: np.ndarray  # (columns,)
    levels: np.ndarray  # (rows,) of noise, rising
    mean_misclassification: np.ndarray  # (rows, columns)
    exact_shares: np.ndarray  # (rows, columns): the share of the trials with no wrong label
    thresholds: np.ndarray  # (columns,): the level up to which the theory promises exact recovery
    transitions: np.ndarray  # (columns,): the level at which half the trials are exact; NaN if off the grid


def draw_phase_diagram(panels: Sequence[Panel], title: str, level_name: str, path: Path) -> None:
    """Save a picture with a column for each modulus and a row for each mu. The panels come column by column."""
    from matplotlib.figure import Figure

    columns = len({panel.modulus for panel in panels})
    rows = len(panels) // columns
    figure = Figure(figsize=(max(3.8 * columns + 1.2, 7.5), 3.2 * rows + 0.9), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    for panel, axes in zip(panels, grid.T.flat, strict=True):
        mesh = _draw_panel(panel, axes)
    for axes in grid[-1]:
        axes.set_xlabel("items, n")
    for axes in grid[:, 0]:
        axes.set_ylabel(level_name)
    figure.colorbar(mesh, ax=grid, label="mean misclassification rate", ticks=[0, 0.01, 0.1, 0.25, 0.5, 1], aspect=35)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(title)
    figure.savefig(path, dpi=120)


def _draw_panel(panel: Panel, axes: "Axes") -> "QuadMesh":
    """Draw one panel's errors as shaded cells, with the theory's line and the measured one."""
    from matplotlib.colors import PowerNorm

    counts, rows = panel.item_counts, _edges(panel.levels)
    columns = np.exp(_edges(np.log(counts)))
    # The square root makes a few wrong labels visible.
    mesh = axes.pcolormesh(columns, rows, panel.mean_misclassification, cmap="Blues", norm=PowerNorm(0.5, 0, 1))
    axes.plot(counts, panel.thresholds, color=_THEORY_COLOUR, linewidth=2, label="theory: limit of exact recovery")
    axes.plot(counts, panel.transitions, "o--", color=_MEASURED_COLOUR, markersize=4, label="half the trials are exact")
    ticks = counts[:: math.ceil(len(counts) / _TICKS)]
    axes.set(
        xscale="log", xlim=columns[[0, -1]], ylim=rows[[0, -1]], title=f"m = {panel.modulus}, {_mu_text(panel.mu)}"
    )
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
    return mesh


def _mu_text(mu: str) -> str:
    return r"$\mu = " + mu.replace("infinite", r"\infty").replace("sigma", r"\sigma") + "$"


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of cells that have these centres."""
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])
