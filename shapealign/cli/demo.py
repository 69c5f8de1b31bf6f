"""The flags and the output of `shapealign demo`."""

import time
from pathlib import Path

import click

from shapealign.cli.options import choice, fixed_output_option, option, seed_option
from shapealign.cli.terminal import progress_bars, say
from shapealign.runtime.threads import use_one_thread


@click.command("demo")
@fixed_output_option("shapealign_demo")
@option("count", click.IntRange(min=2), 40, "Chairs to make.")
@option("rotation", choice(["upright", "full"]), "upright", "How the chairs are turned at random.")
@seed_option("Seeds the chairs and turns.")
def command(output: Path, count: int, rotation: str, seed: int) -> None:
    """Make chairs, scramble them, align them and show the errors.

    OUT gets the scrambled chairs in chairs/, and the result in chairs_aligned/. Nothing is downloaded.

    \b
    Example:
      shapealign demo --rotation full
    """
    use_one_thread()
    import numpy as np

    from shapealign.cli.summary import headline, summary_lines
    from shapealign.experiments.scrambling import RIGHT_WITHIN_DEGREES
    from shapealign.jobs.demo import run_demo
    from shapealign.results.result import PICTURE_NAME

    began = time.perf_counter()
    with progress_bars() as progress:
        result, errors = run_demo(output, count, rotation, seed, progress)
    say(f"Made {count} chairs of random pose, size and place in {output / 'chairs'}.")
    limit = RIGHT_WITHIN_DEGREES[rotation]
    truth = (
        f"True errors: {np.sum(errors <= limit)} of {count} within {limit:g} degrees; "
        f"median {np.median(errors):.2f}, largest {errors.max():.2f}."
    )
    for line in headline(result, time.perf_counter() - began), *summary_lines(result), truth:
        say(line)
    say(f"Open {output / 'chairs_aligned' / PICTURE_NAME} to see them, then try `shapealign align` on your own folder.")
