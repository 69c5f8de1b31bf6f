"""Move companion files, such as full scans and landmark tables, by the matrices of an earlier result."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found, find_files
from shapealign.formats.landmarks.table import LANDMARK_SUFFIXES, TABLE, read_landmarks
from shapealign.formats.reading import SHAPE_SUFFIXES
from shapealign.formats.table import file_of, format_suffix, member_of
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.jobs.align.copier import CopyTask, EarlierCopy, raise_if_disk_failed
from shapealign.jobs.align.read import LANDMARKS
from shapealign.jobs.apply.companions import NameIndex
from shapealign.jobs.apply.landmark_files import NO_OWNER, format_of, owners_in, plain_name
from shapealign.jobs.apply.moving import Companion, Mover
from shapealign.jobs.places import (
    OTHER_FILES,
    SECONDS_PER_FILE,
    PathLike,
    default_output,
    listed_sources,
    places_read,
    source_list,
    with_members,
)
from shapealign.jobs.stored_shapes import input_of
from shapealign.results.result import Note, Result, Skipped, common_system
from shapealign.results.transforms import load
from shapealign.runtime.mapping import Failure
from shapealign.runtime.output import is_output_folder, staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers

_RECORD = "moved.csv"
_SUFFIXES = SHAPE_SUFFIXES | LANDMARK_SUFFIXES | {".xlsx"}


@dataclass(frozen=True)
class Applied:
    """What `apply` did.

    Attributes
    ----------
    output : Path
        The folder that holds the moved copies.
    moved : dict of str to str
        Each moved file's path, and the path of the shape that moved it. Several shapes are joined by commas.
    skipped : tuple of Skipped
        The files that were not moved, each with the reason.
    notes : tuple of Note
        What else there is to say about a file, such as that its landmarks lie far from their shape.

    Examples
    --------
    >>> applied = shapealign.apply("teeth_aligned", "landmarks")
    >>> applied.moved["a07.mrk.json"]
    'a07.ply'
    """

    output: Path
    moved: dict[str, str]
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
    """Move landmarks, scans or parts along with the shapes of an earlier result, as `shapealign apply` does.

    Each file is copied, moved by the matrix of the shape that it is named after. Landmarks that lie half a turn off
    their shape, as when RAS and LPS are mixed up, are put on it, with a note.

    Parameters
    ----------
    result : Result or path
        A result of `align_folder`, or the folder that holds one.
    source : path or sequence of paths
        A folder, several files or folders, or a text file that lists them. They are never changed.
    output : path, optional
        The folder for the copies. By default it lies beside the source, and its name ends in `_moved` or `_restored`.
    inverse : bool, default False
        Move the files from the common frame back to the poses of the input.
    jobs : int, optional
        The number of worker processes; by default one for each core.
    progress : callable, optional
        Called with a stage's name, its steps done and its steps in all.

    Returns
    -------
    Applied
        Which files were moved, and why the others were not.

    Raises
    ------
    FileError
        If the result cannot be opened, or the output folder cannot be used.
    ShapealignError
        If no file can be moved.

    Examples
    --------
    >>> result = shapealign.align_folder("teeth", mirror=True)
    >>> shapealign.apply(result, "landmarks").output.name
    'landmarks_moved'
    """
    saved = result if isinstance(result, Result) else load(result)
    shapes = {pose.path: CopyTask(pose, pose.path, None, EarlierCopy.of(saved, pose)) for pose in saved.shapes}
    index = NameIndex(shapes, [entry.path for entry in saved.skipped if entry.reason != LANDMARKS])
    sources = source_list(source)
    if not (len(sources) == 1 and _is_companion(sources[0], index)):
        sources = listed_sources(sources)
    found = find_files(sources, suffixes=_SUFFIXES)
    ending = "restored" if inverse else "moved"
    out = Path(output).absolute() if output is not None else default_output(found.root, ending, source_list(source))
    if output is None:
        _require_same_files(out, found)
    tasks, skipped, notes = _assigned(found, index, shapes)
    moved = {}
    with (
        staged_folder(out, places_read([*sources, saved.output or sources[0]], found), "apply") as folder,
        Workers(jobs) as workers,
    ):
        move = Mover(found.root, folder, input_of(saved), common_system(saved), inverse)
        values = workers.map(move, tasks, stage="Moving", progress=progress or silent, timeout_seconds=SECONDS_PER_FILE)
        for companion, value in zip(tasks, values, strict=True):
            raise_if_disk_failed(value)
            if isinstance(value, Failure):
                skipped.append(Skipped(companion.path, value.reason))
            else:
                moved[companion.path] = ", ".join(dict.fromkeys(each.pose.path for each in companion.owners if each))
                notes += [Note(companion.path, text) for text in value]
        if not moved:
            raise ShapealignError(_why_nothing_moved(found.root, skipped))
        if not (folder / _RECORD).exists():  # a companion of that name comes first
            rows = [(path, shape, "") for path, shape in moved.items()] + [(s.path, "", s.reason) for s in skipped]
            (folder / _RECORD).write_bytes(csv_bytes(["path", "shape", "skipped"], sorted(rows)))
    return Applied(out, moved, tuple(sorted(skipped, key=lambda entry: entry.path)), tuple(notes))


def _assigned(
    found: Found, index: NameIndex, shapes: Mapping[str, CopyTask]
) -> tuple[list[Companion], list[Skipped], list[Note]]:
    """Find the shape of each specimen in each file. Return the files to move, the skipped ones, and notes."""
    tasks, skipped, notes = [], [Skipped(*entry) for entry in found.skipped], []
    batch_sizes = Counter(map(file_of, filter(member_of, with_members(found).paths)))
    for path in found.paths:
        if path == _RECORD and is_output_folder(found.root):
            continue
        file_format, suffix = format_of(found.root / path), format_suffix(path)
        holds_landmarks = file_format is not None and (file_format is not TABLE or suffix not in SHAPE_SUFFIXES)
        # For each specimen in the file, `named` lists the shapes that it may belong to.
        members = (f"{path}#{number}" for number in range(batch_sizes[path]))
        named = [[member] if member in shapes else [] for member in members] or [index.owners(plain_name(path))]
        if holds_landmarks and (named[0] or file_format is not TABLE):
            try:
                named = owners_in(read_landmarks(found.root / path)[1], path, index)
            except FileError as error:
                skipped.append(Skipped(path, error.reason))
                continue
        elif suffix not in SHAPE_SUFFIXES:
            if named[0]:
                skipped.append(Skipped(path, "this format is not read: export it as CSV"))
            continue
        owners = [shapes.get(each[0]) if len(each) == 1 else None for each in named]
        if not any(owners):
            skipped.append(Skipped(path, _why_unmatched(named[0])))
            continue
        tasks.append(Companion(path, holds_landmarks, owners))
        notes += [
            Note(path, f"specimen {number} in it is not moved: {_why_unmatched(each)}")
            for number, (each, owner) in enumerate(zip(named, owners, strict=True), 1)
            if owner is None
        ]
    return tasks, skipped, notes


def _why_nothing_moved(root: Path, skipped: Sequence[Skipped]) -> str:
    """Lead with the fault of a file that does belong to a shape, if there is one."""
    faulty = [entry for entry in skipped if entry.reason != NO_OWNER]
    if faulty:
        return f"{faulty[-1].path}: {faulty[-1].reason}. So {root} holds no file that can be moved."
    cause = f"{skipped[-1].path}: {NO_OWNER}" if skipped else "only shapes and landmarks are read"
    return f"{root} holds no file that can be moved ({cause})."


def _require_same_files(out: Path, found: Found) -> None:
    """Refuse a default folder that holds other files. Files that are moved one at a time would replace each other."""
    earlier = set(find_files([out], suffixes=_SUFFIXES).paths) - {_RECORD} if is_output_folder(out) else set()
    if any((found.root / path).exists() for path in earlier - set(found.paths)):
        raise FileError(out, OTHER_FILES)


def _is_companion(file: Path, index: NameIndex) -> bool:
    """Tell whether a lone text file holds landmarks, and so is not a list of files."""
    return file.is_file() and (bool(index.owners(file.name)) or format_of(file) not in (None, TABLE))


def _why_unmatched(owners: Sequence[str]) -> str:
    """Say why a name does not lead to exactly one aligned shape."""
    if len(owners) > 1:
        return f"its name fits several shapes, such as {owners[0]} and {owners[1]}"
    return f"its shape, {owners[0]}, was not aligned" if owners else NO_OWNER
