"""Align the files of a folder and write the result."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from shapealign.errors import FileError
from shapealign.jobs.align import sample
from shapealign.jobs.align.copies import keep_lone_copies
from shapealign.jobs.align.job import FolderJob
from shapealign.jobs.align.outputs import rerun_command, write_outputs, write_records
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.request import Request
from shapealign.jobs.places import PathLike, file_states, mapper_for, places_read
from shapealign.results.journal import Journal
from shapealign.results.pins import PINS_NAME, with_waiting
from shapealign.results.result import Result
from shapealign.runtime.cache import Cache, code_fingerprint
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import MARKER, staged_folder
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
    with aligned_folder(**locals()) as result:
        return replace(result, shapes=tuple(result.shapes))


@contextmanager
def aligned_folder(
    output: PathLike | None,
    keep: bool,
    pins: PathLike | None,
    transforms_only: bool,
    cache: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    **choices: Any,
) -> Iterator[Result]:
    """The result is put in place when the block ends. Only until then can a large one's poses be read."""
    request = Request.of(**choices)
    selection, root = request.selection, request.selection.found.root
    out = selection.default_output(keep) if output is None else Path(output).absolute()
    inputs = places_read([*selection.sources, *filter(None, [request.reference, request.like])], selection.found)
    with (
        staged_folder(out, inputs, "align", resume_key=_resume_key(request, keep, transforms_only)) as folder,
        (folder / f"{MARKER}-journal").open("a+b") as journal_file,
        one_thread(),
    ):
        stored, journal = PriorFiles.read(out, pins, keep), Journal(journal_file)
        request = request.continuing(stored.kept, out)
        with mapper_for(jobs, scheduler, [root, folder]) as mapper:
            job = FolderJob(request, Work(mapper, progress or silent), Cache.for_user() if cache else None)
            result, examples = job.run(stored, journal, None if transforms_only else folder / "aligned")
            if pins is not None and stored.pins.fixed and not any(pose.pinned for pose in result.shapes):
                raise FileError(pins, f"none of its pins fits a shape in {root}")
            result = request.recorded_in(result, stored.kept)
            if transforms_only:
                result = keep_lone_copies(result, root, folder / "aligned", stored.kept)
            else:
                command = rerun_command(selection.given, out, request.options(stored.kept) | {"keep": keep})
                result = write_outputs(
                    result, root, folder, stored.earlier, command, examples, job.work, journal.copied
                )
        write_records(result, with_waiting(stored.pins, out / PINS_NAME, result.shapes), examples, folder)
        yield replace(result, output=out)


def _resume_key(request: Request, *flags: bool) -> str:
    """The same for the same large run on the same files. A small run just starts again."""
    found = request.selection.found
    if len(found.paths) <= sample.SAMPLE:
        return ""
    digest = hashlib.sha256(ascii((code_fingerprint(), found.root, request.options(None), flags)).encode())
    for state in file_states(found.root, found.paths):
        digest.update(ascii(state).encode())
    return digest.hexdigest()[:32]
