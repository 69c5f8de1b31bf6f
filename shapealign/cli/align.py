"""The flags and the output of `shapealign align`."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from shapealign.alignment.settings import CHOICES, RANGES, Settings
from shapealign.cli.options import (
    PATH,
    Sectioned,
    choice,
    enforce_strict,
    jobs_option,
    label_option,
    option,
    output_option,
    scheduler_option,
    seed_option,
    strict_option,
)
from shapealign.cli.terminal import progress_bars, say
from shapealign.errors import ShapealignError
from shapealign.runtime.threads import use_one_thread

_DEFAULTS = Settings()
_SECTIONS = {
    "Most used": ("output", "to", "floor", "like", "mirror", "partial", "per_kind", "per_folder", "together"),
    "The frame": ("rotation", "up", "reference", "pins", "keep"),
    "The copies": ("centre", "scale", "convert", "export", "transforms_only"),
    "Files and machines": ("include", "exclude", "label", "strict", "no_cache", "jobs", "scheduler"),
    "The paper's method": ("cost", "solver", "bins", "points", "seed"),
}


def _setting(name: str, text: str) -> Any:
    kind = choice(CHOICES[name]) if name in CHOICES else click.IntRange(*RANGES[name])
    return option(name, kind, getattr(_DEFAULTS, name), text)


@click.command("align", cls=Sectioned, sections=_SECTIONS)
@click.argument("source", metavar="DIR", nargs=-1, required=True, type=PATH)
@output_option("DIR_aligned")
@_setting("rotation", "Turn shapes about an up axis only, or in any way.")
@_setting("up", "The axis that points up.")
@click.option("--mirror", is_flag=True, help="Mirror shapes where that fits clearly better, as for left and right.")
@click.option("--reference", metavar="FILE", type=PATH, help="Leave this shape unturned, and turn the rest to it.")
@click.option("--like", metavar="PATH", type=PATH, help="Take the frame of this result, or of these posed shapes.")
@click.option("--partial", is_flag=True, help="Some or all shapes are broken specimens or one-sided scans.")
@click.option("--per-folder", is_flag=True, help="Align each folder directly inside DIR on its own.")
@click.option("--per-kind", is_flag=True, help="Sort the shapes into kinds, and align each on its own.")
@click.option("--together", is_flag=True, help="The files directly in one folder are one object, with one matrix.")
@click.option(
    "--to",
    type=choice(CHOICES["to"]),
    help="Up and front go to: gltf +y, +z; blender +z, -y; ros +z, +x; shapenet +y, -z.",
)
@click.option("--floor", is_flag=True, help="Stand each shape at height 0, with its middle on the up axis.")
@click.option("--include", metavar="GLOB", multiple=True, help="Take only files that match. May be repeated.")
@click.option("--exclude", metavar="GLOB", multiple=True, help="Leave out files that match. May be repeated.")
@label_option
@click.option("--keep", is_flag=True, help="Add new and changed files to the result in OUT; move no others.")
@click.option("--pins", metavar="FILE", type=PATH, help="Fix the poses in this file, as saved from report.html.")
@click.option("--centre", "--center", "centre", is_flag=True, help="Move each shape's centre to the origin.")
@click.option("--scale", is_flag=True, help="Scale each shape to fit a sphere of radius 1 about its centre.")
@click.option("--convert", type=choice(CHOICES["convert"]), help="Write all copies in this format.")
@click.option(
    "--export",
    type=choice(CHOICES["export"]),
    multiple=True,
    help="Also write the matrices for 3D Slicer (tfm) or MeshLab (mlp). May be repeated.",
)
@click.option("--transforms-only", is_flag=True, help="Write no copies, picture or report.")
@strict_option
@_setting("cost", "How shapes are compared: 'paper' is the paper's cost, and 'field' its fast form.")
@_setting("solver", "What solves the joint problem.")
@_setting("bins", "Headings tried before refining.")
@_setting("points", "Points sampled from each shape.")
@seed_option("Seeds the sampling and the solver.")
@click.option("--no-cache", is_flag=True, help="Neither read nor write the cache.")
@jobs_option
@scheduler_option
def command(strict: bool, no_cache: bool, jobs: int | None, scheduler: str | None, **options: Any) -> None:
    """Turn the shapes in a folder to face the same way.

    DIR is searched at any depth. In its place you may give a zip archive, one file or several, or a text file
    that lists them.
    OUT gets transforms.json, the aligned copies, a before and after picture and report.html.

    \b
    Examples:
      shapealign align chairs/
      shapealign align pack.zip --to gltf --floor
      shapealign align teeth/ --mirror --centre -o result
      shapealign align new_scans/ --like result --partial
      shapealign align ShapeNetCore.v2/ --per-folder --transforms-only
    """
    began = time.perf_counter()
    try:
        Settings(**{name: options[name] for name in ("rotation", "mirror", "cost", "solver", "seed", "partial")})
    except ShapealignError as error:
        raise click.UsageError(str(error)) from None
    use_one_thread()
    with _quick_imports():
        from shapealign.cli.summary import headline, summary_lines
        from shapealign.jobs.align.pipeline import run
        from shapealign.jobs.align.request import Request

    request = Request.of(**options, cache=not no_cache)
    with progress_bars() as progress, run(request, jobs, scheduler, progress) as result:
        lines = list(summary_lines(result, has_page=not options["transforms_only"], keep=options["keep"]))
    for line in headline(result, time.perf_counter() - began), *lines:
        say(line)
    gc.freeze()  # the interpreter then exits without searching its modules for cycles
    enforce_strict(strict, result.skipped)


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Keep the garbage collector away from the modules that the block imports, since they hold no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
