"""The flags and the output of `shapealign simulate`."""

import math
from pathlib import Path
from typing import Any

import click

from shapealign.cli.options import choice, fixed_output_option, jobs_option, option, seed_option
from shapealign.cli.terminal import progress_bars, say

MAX_MODULUS = 256


def _chances(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    """Parse the numbers of a noise law, which have commas between them."""
    if text is None:
        return None
    try:
        chances = [float(word) for word in text.split(",")]
    except ValueError:
        chances = []
    if not 2 <= len(chances) <= MAX_MODULUS:
        raise click.BadParameter(f"give 2 to {MAX_MODULUS} numbers with commas between, such as 6,2,0,0,2.")
    return chances


def _not_nan(context: click.Context, option: click.Parameter, share: float) -> float:
    if math.isnan(share):
        raise click.BadParameter("give a number between 0 and 1.")
    return share


def _share(name: str, kind: click.FloatRange, default: float, text: str) -> Any:
    return click.option(name, type=kind, metavar="SHARE", default=default, callback=_not_nan, help=text)


@click.command("simulate", context_settings={"show_default": True})
@fixed_output_option("shapealign_phases")
@click.option("--model", type=choice(["corruption", "gaussian"]), help="Only this noise.  [default: both]")
@click.option(
    "--modulus",
    "moduli",
    metavar="M",
    type=click.IntRange(2, MAX_MODULUS),
    multiple=True,
    help="How many labels; may be repeated.  [default: the paper's]",
)
@click.option(
    "--law",
    metavar="P0,P1,...",
    callback=_chances,
    help="Your own noise: the chances, in any proportion, of being 0, 1, ... labels out.",
)
@_share("--observed", click.FloatRange(0, 1, min_open=True), 1, "The chance that a pair is measured.")
@_share("--regularise", click.FloatRange(0, 1, max_open=True), 0, "Make this share of the measurements random first.")
@click.option("--fine", is_flag=True, help="A finer grid, up to 1000 items. It takes over ten times as long.")
@option("trials", click.IntRange(min=1), 20, "Trials for each size and noise level.")
@jobs_option
@seed_option("Seeds the trials.")
def command(
    output: Path,
    model: str | None,
    moduli: tuple[int, ...],
    law: list[float] | None,
    observed: float,
    regularise: float,
    fine: bool,
    trials: int,
    jobs: int | None,
    seed: int,
) -> None:
    """Draw the paper's phase diagrams.

    For each size and noise level, this draws random labels, measures their differences with noise, and counts the
    labels that the projected power method gets wrong. It writes a picture for each kind of noise, with the theory's
    threshold on top, and the numbers as JSON. The default grid takes about a minute on two cores.

    \b
    Examples:
      shapealign simulate
      shapealign simulate --model corruption --modulus 4 --observed 0.5
      shapealign simulate --law 6,2,0,0,2 --regularise 0.01
    """
    import numpy as np

    from shapealign.experiments import phase_diagrams
    from shapealign.experiments.noise_families import PAPER_MODULI, GivenLaw, NoiseFamily
    from shapealign.jobs.simulate import simulate

    if law and (model or moduli):
        raise click.UsageError("--law sets the noise and the modulus, so it cannot go with --model or --modulus.")
    families: list[NoiseFamily] = [
        family(modulus, observed, regularise)
        for family, paper_moduli in PAPER_MODULI.items()
        for modulus in sorted(set(moduli or paper_moduli))
        if model in (None, family.name)
    ]
    if law:
        families = [GivenLaw(len(law), observed, regularise, chances=np.array(law))]
    grid = phase_diagrams.FINE if fine else phase_diagrams.QUICK
    with progress_bars() as progress:
        panels = simulate(families, grid, output, trials=trials, seed=seed, jobs=jobs, progress=progress)
    say(f"The noise level up to which half the trials are exact, at n = {grid.item_counts[-1]}:")
    say(f"{'model':<12}{'m':>3}  {'mu':<14}{'measured':>12}{'theory':>8}")
    for panel in panels:
        measured = "off the grid" if np.isnan(panel.transitions[-1]) else f"{panel.transitions[-1]:.3f}"
        theory = "none" if np.isnan(panel.thresholds[-1]) else f"{panel.thresholds[-1]:.3f}"
        say(f"{panel.model:<12}{panel.modulus:>3}  {panel.mu:<14}{measured:>12}{theory:>8}")
    say(f"The result is in {output}")
