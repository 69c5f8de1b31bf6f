"""Align the files of a folder and write the result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from shapealign.alignment.settings import Settings
from shapealign.errors import FileError
from shapealign.jobs.align.copies import keep_lone_copies
from shapealign.jobs.align.groups import FolderJob
from shapealign.jobs.align.outputs import rerun_command, write_outputs, write_records
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.request import Request, Selection
from shapealign.jobs.places import PathLike, mapper_for, places_read
from shapealign.results.pins import PINS_NAME, with_waiting
from shapealign.results.result import Result
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.threads import one_thread


def align_folder(
    source: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    rotation: str = "auto",
    up: str = "auto",
    mirror: bool = False,
    reference: PathLike | None = None,
    per_folder: bool = False,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    keep: bool = False,
    pins: PathLike | None = None,
    centre: bool = False,
    scale: bool = False,
    convert: str | None = None,
    transforms_only: bool = False,
    bins: int = 32,
    points: int = 8192,
    cost: str = "default",
    solver: str = "ppm",
    seed: int = 0,
    cache: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    per_kind: bool = False,
    like: PathLike | None = None,
    partial: bool = False,
    export: Sequence[str] = (),
) -> Result:
    """Do what `shapealign align` does; each argument is the flag of the same name.

    `source` is a folder, several files or folders, or a text file that lists them. `output` is by default a folder
    beside it. `progress` is called with a stage's name, its steps done and its steps in all.
    """
    selection = Selection.of(source, include=include, exclude=exclude)
    out = selection.default_output(keep) if output is None else Path(output).absolute()
    settings = Settings(rotation, up, mirror, bins, points, cost, solver, seed, centre, scale, partial)
    named = [None if path is None else Path(path) for path in (reference, like)]
    exports = [export] if isinstance(export, str) else list(export)
    request = Request(selection, settings, bool(per_folder), bool(per_kind), convert, named[0], named[1], exports)
    inputs = places_read([*selection.sources, *filter(None, named)], selection.found)

    with staged_folder(out, inputs, "align") as folder, one_thread():
        stored = PriorFiles.read(out, pins, keep)
        request = request.continuing(stored.kept, out)
        with mapper_for(jobs, scheduler, [selection.found.root, folder]) as mapper:
            job = FolderJob(request, Work(mapper, progress or silent), Cache.for_user() if cache else None)
            result, examples = job.run(stored)
            if pins is not None and stored.pins.fixed and not any(pose.pinned for pose in result.shapes):
                raise FileError(pins, f"none of its pins fits a shape in {selection.found.root}")
            result = request.recorded_in(result, stored.kept)
            if transforms_only:
                result = keep_lone_copies(result, selection.found.root, folder / "aligned", stored.kept)
            else:
                command = rerun_command(selection.given, out, request.options(stored.kept) | {"keep": keep})
                result = write_outputs(
                    result, selection.found.root, folder, stored.earlier, command, examples, job.work
                )
        write_records(result, with_waiting(stored.pins, out / PINS_NAME, result.shapes), examples, folder)
    return replace(result, output=out)
