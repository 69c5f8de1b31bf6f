"""The command `shapealign landmarks`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shapealign.cli.options import (
    PATH,
    enforce_strict,
    jobs_option,
    label_option,
    output_option,
    scheduler_option,
    seed_option,
    strict_option,
)
from shapealign.cli.terminal import progress_bars, say
from shapealign.runtime.threads import use_one_thread

if TYPE_CHECKING:
    from shapealign.results.landmarks import Landmarks


@click.command("landmarks")
@click.argument("source", metavar="DIR", nargs=-1, required=True, type=PATH)
@click.option("--from", "marks", metavar="MARKS", type=PATH, help="Landmark files, named after a few of the shapes.")
@output_option("DIR_marked")
@click.option("--mirror", is_flag=True, help="Some shapes are mirror images, as left and right teeth are.")
@click.option(
    "--partial", is_flag=True, help="Some shapes are broken. Landmarks on lost pieces are written as missing."
)
@click.option("--dense", is_flag=True, help="Also lay one mesh onto every shape, and build a shape model from those.")
@strict_option
@seed_option("Seeds the sampling and the solver.")
@label_option
@jobs_option
@scheduler_option
def command(marks: Path | None, strict: bool, **options: Any) -> None:
    """Carry landmarks from a few marked specimens to the rest.

    The shapes in DIR may lie in any pose. OUT gets a landmark file for each, in the format of MARKS, with tables of
    them all, Procrustes coordinates, the mean shape and pictures. A file that you edit in OUT/landmarks is kept by
    later runs, and serves as a further template. With neither --from nor --dense, it says which specimens to mark.

    \b
    Examples:
      shapealign landmarks skulls/
      shapealign landmarks skulls/ --from marks/ -o result
      shapealign landmarks skulls/ --dense
    """
    began = time.perf_counter()
    use_one_thread()
    from shapealign.cli.summary import counted, file_lines, listed, shortened
    from shapealign.jobs.landmarks.folder import landmarks

    with progress_bars() as progress:
        found = landmarks(marks=marks, progress=progress, **options)
    if found.output is None:
        heading = f"Of {counted(len(found.paths), 'shape')}, mark these, the most typical first:"
        lines = [*listed(heading, found.templates)]
        lines += ["Name each landmark file after its shape, and give their folder with --from."]
    else:
        lines = list(_summary(found, time.perf_counter() - began))
    for line in (*lines, *file_lines(found.skipped, found.notes)):
        say(line)
    if found.output:
        pictures = [name for name in ("landmarks.png", "dense_model/components.png") if (found.output / name).exists()]
        advice = f"; look at {' and '.join(pictures)} there" if pictures else ""
        say(f"The result is in {shortened(found.output)}{advice}.")
    enforce_strict(strict, found.skipped)


def _summary(found: "Landmarks", seconds: float) -> Iterator[str]:
    """Yield the lines that say what a run did, and which specimens to check."""
    import numpy as np

    from shapealign.cli.summary import counted, listed

    took = f" in {seconds:.1f} s"
    if found.labels:
        given = len({*found.templates, *found.corrected})
        templates = counted(len(set(found.templates) - set(found.corrected)), "template")
        corrected = f" and {counted(len(found.corrected), 'corrected shape')}" if found.corrected else ""
        targets = counted(len(found.paths) - given, "shape")
        yield f"Carried {counted(len(found.labels), 'landmark')} from {templates}{corrected} to {targets}{took}."
    if found.vertices is not None:
        meshed = counted(int(np.isfinite(found.vertices[:, 0, 0]).sum()), "shape")
        yield f"Laid a mesh of {found.vertices.shape[1]:,} vertices onto {meshed}{'' if found.labels else took}."
    if found.leave_one_out is not None:
        yield f"Leave-one-out error: {found.leave_one_out:.3g}, as a root mean square in the shapes' units."
    if missing := int(np.isnan(found.uncertainties).sum()):
        yield f"{counted(missing, 'landmark')} written as missing."
    yield from listed("Kept your corrections of:", found.corrected)
    yield from listed(
        f"{len(found.doubtful):,} worth a look:", found.doubtful, "uncertainty.csv" if found.labels else ""
    )
