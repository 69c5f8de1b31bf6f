"""The flags and the output of `shapealign evaluate`."""

import math
from pathlib import Path
from typing import Any

import click

from shapealign.alignment.settings import RANGES
from shapealign.cli.options import PATH, choice, jobs_option, option, output_option, seed_option
from shapealign.cli.terminal import progress_bars, say
from shapealign.runtime.threads import use_one_thread


@click.command("evaluate")
@click.argument("source", metavar="DIR", type=PATH)
@output_option("DIR_evaluation")
@option("rotation", choice(["upright", "full"]), "upright", "How the shapes are turned at random.")
@option("up", choice(["x", "y", "z"]), "z", "The axis that points up in DIR.")
@option("count", click.IntRange(min=2), 50, "Shapes drawn for each trial.")
@option("noise", click.FloatRange(0, 1000), 0.2, "Sigma of the noise, for a bounding box of diagonal 1.25.")
@option("points", click.IntRange(*RANGES["points"]), 8192, "Points sampled from each shape.")
@option("bins", click.IntRange(*RANGES["bins"]), 32, "Headings among which the solvers choose.")
@option("cost", choice(["field", "paper"]), "field", "The paper's cost: in its fast form, or literally.")
@option("trials", click.IntRange(min=1), 1, "Trials to pool, with seeds counted up from --seed.")
@seed_option("Seeds the draw, the turns and the noise.")
@click.option("--dense-sdp", is_flag=True, help="Also run the SDP in its dense form, which takes minutes.")
@jobs_option
def command(
    source: Path, output: Path | None, count: int, trials: int, seed: int, jobs: int | None, **choices: Any
) -> None:
    """Run the paper's experiment on shapes that are already aligned.

    The shapes are turned at random and given noise. PPM, the SDP and two cheap baselines then solve the paper's cost
    without refinement, and `default` is what `shapealign align` does. With full rotations, `ppm` is the first pass
    alone. OUT gets error_cdf.png, evaluation.json and a before and after picture.

    \b
    Example:
      shapealign evaluate chairs/ --up z --trials 3 -o evaluation
    """
    if math.isnan(choices["noise"]):
        raise click.BadParameter("it is not a number.", param_hint="--noise")
    if choices["rotation"] == "full" and (choices["dense_sdp"] or choices["cost"] == "paper"):
        raise click.UsageError("--cost paper and --dense-sdp need --rotation upright.")
    use_one_thread()
    from shapealign.cli.summary import counted, file_lines, shortened
    from shapealign.experiments.evaluation import Protocol
    from shapealign.jobs.evaluate import evaluate_folder
    from shapealign.jobs.places import default_output
    from shapealign.results.result import Skipped

    out = output.absolute() if output else default_output(source, "evaluation")
    with progress_bars() as progress:
        found = evaluate_folder(source, out, Protocol(**choices), count, range(seed, seed + trials), jobs, progress)
    snr = f"SNR {found['snr']:.2f}" if found["snr"] else "no noise"
    shapes = counted(found["settings"]["count"], "shape")
    say(f"{shapes}, {choices['up']} up, {counted(trials, 'trial')}.")
    say(f"Mean square coordinate {found['mean_square_coordinate']:.4f}, {snr}.")
    within = f"within {found['threshold_degrees']:g} deg"
    say(f"{'method':<10}{within:>16}{'median deg':>12}{'cost s':>10}{'solver s':>10}")
    for name, method in found["methods"].items():
        figures = f"{100 * method['share_within']:>14.0f} %{method['median_degrees']:>12.1f}"
        times = f"{method['cost_seconds']:>10.2f}{method['seconds']:>10.3f}"
        say(f"{name:<10}{figures}{times}{'' if method['converged'] else '  (not converged)'}")
    for line in file_lines([Skipped(**entry) for entry in found["skipped"]], all_are_in="evaluation.json"):
        say(line)
    if (up := found["apparent_up"]) not in (None, choices["up"]):
        say(f"Warning: these shapes seem to have {up} up, not {choices['up']}. If so, run again with --up {up}.")
    say(f"The result is in {shortened(out)}")
