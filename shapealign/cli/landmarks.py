"""`shapealign landmarks`."""

import time
from pathlib import Path
from typing import Any

import click

from shapealign.cli.options import (
    PATH,
    enforce_strict,
    jobs_option,
    output_option,
    scheduler_option,
    seed_option,
    strict_option,
)
from shapealign.cli.terminal import progress_bars, say
from shapealign.runtime.threads import use_one_thread


@click.command("landmarks")
@click.argument("source", metavar="DIR", nargs=-1, required=True, type=PATH)
@click.option("--from", "marks", metavar="MARKS", type=PATH, help="Landmark files, named after a few of the shapes.")
@output_option("DIR_marked")
@click.option("--mirror", is_flag=True, help="Some shapes are mirror images, as left and right teeth are.")
@click.option(
    "--partial", is_flag=True, help="Some shapes are broken. Landmarks on lost pieces are written as missing."
)
@strict_option
@seed_option("Seeds the sampling and the solver.")
@jobs_option
@scheduler_option
def command(marks: Path | None, strict: bool, **options: Any) -> None:
    """Carry landmarks from a few marked specimens to the rest.

    The shapes in DIR may lie in any pose. OUT gets a landmark file for each, in the format of MARKS, with tables of
    them all, Procrustes coordinates, the mean shape and pictures. Without --from, it says which specimens to mark.

    \b
    Examples:
      shapealign landmarks skulls/
      shapealign landmarks skulls/ --from marks/ -o result
    """
    began = time.perf_counter()
    use_one_thread()
    import numpy as np

    from shapealign.cli.summary import counted, file_lines, listed, shortened
    from shapealign.jobs.landmarks.folder import landmarks

    with progress_bars() as progress:
        found = landmarks(marks=marks, progress=progress, **options)
    if found.output is None:
        lines = [
            *listed(f"Of {counted(len(found.paths), 'shape')}, mark these, the most typical first:", found.templates)
        ]
        lines += ["Name each landmark file after its shape, and give their folder with --from."]
    else:
        lines = [
            f"Carried {counted(len(found.labels), 'landmark')} from {counted(len(found.templates), 'template')} to "
            f"{counted(len(found.paths) - len(found.templates), 'shape')} in {time.perf_counter() - began:.1f} s."
        ]
        if found.leave_one_out is not None:
            lines += [f"Leave-one-out error: {found.leave_one_out:.3g}, as a root mean square in the shapes' units."]
        if missing := int(np.isnan(found.uncertainties).sum()):
            lines += [f"{counted(missing, 'landmark')} written as missing."]
        lines += listed(f"{len(found.doubtful):,} worth a look:", found.doubtful)
    for line in (*lines, *file_lines(found.skipped, found.notes)):
        say(line)
    if found.output:
        say(f"The result is in {shortened(found.output)}; look at landmarks.png there.")
    enforce_strict(strict, found.skipped)
