"""Move companion files, such as full scans and landmark tables, by the matrices of an earlier result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.copying import write_copy
from shapealign.formats.finding import Found, find_files
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.jobs.align.copies import raise_if_disk_failed
from shapealign.jobs.align.groups import LANDMARKS
from shapealign.jobs.apply.companions import NameIndex
from shapealign.jobs.places import (
    OTHER_FILES,
    SECONDS_PER_FILE,
    PathLike,
    default_output,
    listed_sources,
    places_read,
    source_list,
)
from shapealign.results.result import Note, Result, Skipped
from shapealign.results.transforms import load
from shapealign.runtime.mapping import Failure
from shapealign.runtime.output import is_output_folder, staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers

_RECORD = "moved.csv"
_UNREAD_LANDMARKS = (".tps", ".nts", ".dta", ".fcsv", ".json", ".pp", ".landmarkascii", ".xlsx", ".dat")


@dataclass(frozen=True)
class Applied:
    """What `apply` did."""

    output: Path
    moved: dict[str, str]  # each companion's path, and the path of the shape whose matrix moved it
    skipped: tuple[Skipped, ...]
    notes: tuple[Note, ...]


def apply(
    result: Result | PathLike,
    source: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    inverse: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Applied:
    """Do what `shapealign apply` does: copy the files in `source`, each moved by the matrix of the shape it names."""
    saved = result if isinstance(result, Result) else load(result)
    poses = {pose.path: pose for pose in saved.shapes}
    index = NameIndex(poses, [entry.path for entry in saved.skipped if entry.reason != LANDMARKS])
    sources = source_list(source)
    if not (len(sources) == 1 and _is_companion(sources[0], index)):
        sources = listed_sources(sources)
    found = find_files(sources)
    ending = "restored" if inverse else "moved"
    out = Path(output).absolute() if output is not None else default_output(found.root, ending)
    if output is None:
        _require_same_files(out, found)
    owners, skipped = {}, [Skipped(*entry) for entry in found.skipped]
    unread = find_files(sources, suffixes=_UNREAD_LANDMARKS).paths
    listed = {entry.path for entry in skipped}
    unread = [path for path in unread if path not in listed]
    skipped += [
        Skipped(path, "this landmark format is not read: export it as CSV") for path in unread if index.owners(path)
    ]
    for path in found.paths:
        if path == _RECORD and is_output_folder(found.root):
            continue
        named = index.owners(path)
        if len(named) == 1 and named[0] in poses:
            owners[path] = poses[named[0]]
        else:
            skipped.append(Skipped(path, _why_unmatched(named)))
    tasks = [(path, _inverted(pose.matrix) if inverse else pose.matrix) for path, pose in owners.items()]
    moved, notes = {}, []
    with (
        staged_folder(out, places_read([*sources, saved.output or sources[0]], found), "apply") as folder,
        Workers(jobs) as workers,
    ):
        move = partial(_move, found.root, folder)
        values = workers.map(move, tasks, stage="Moving", progress=progress or silent, timeout_seconds=SECONDS_PER_FILE)
        for (path, pose), value in zip(owners.items(), values, strict=True):
            raise_if_disk_failed(value)
            if isinstance(value, Failure):
                skipped.append(Skipped(path, value.reason))
            else:
                moved[path] = pose.path
                notes += [Note(path, text) for text in value]
        if not moved:
            cause = f"{skipped[-1].path}: {skipped[-1].reason}" if skipped else "only shapes and text tables are read"
            raise ShapealignError(f"{found.root} holds no file that can be moved ({cause}).")
        if not (folder / _RECORD).exists():  # a companion of that name comes first
            rows = [(path, shape, "") for path, shape in moved.items()] + [(s.path, "", s.reason) for s in skipped]
            (folder / _RECORD).write_bytes(csv_bytes(["path", "shape", "skipped"], sorted(rows)))
    return Applied(out, moved, tuple(sorted(skipped, key=lambda entry: entry.path)), tuple(notes))


def _require_same_files(out: Path, found: Found) -> None:
    """Files moved one at a time have the same default folder, where each run would replace the last."""
    earlier = set(find_files([out]).paths) - {_RECORD} if is_output_folder(out) else set()
    if any((found.root / path).exists() for path in earlier - set(found.paths)):
        raise FileError(out, OTHER_FILES)


def _is_companion(file: Path, index: NameIndex) -> bool:
    """One text file that is named after a shape holds its landmarks, and is no list of files."""
    return file.is_file() and bool(index.owners(file.name))


def _move(root: Path, folder: Path, task: tuple[str, np.ndarray]) -> list[str]:
    return write_copy(root, task[0], folder, task[1]).notes


def _inverted(matrix: np.ndarray) -> np.ndarray:
    inverse = np.eye(4)
    inverse[:3, :3] = np.linalg.inv(matrix[:3, :3])
    inverse[:3, 3] = -inverse[:3, :3] @ matrix[:3, 3]
    return inverse


def _why_unmatched(owners: Sequence[str]) -> str:
    if len(owners) > 1:
        return f"its name fits several shapes, such as {owners[0]} and {owners[1]}"
    return f"its shape, {owners[0]}, was not aligned" if owners else "no shape has its name"
