"""The specimens that a person has marked, and the files in which landmarks like theirs are written."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path, PurePosixPath

import numpy as np

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found
from shapealign.formats.landmarks.marks import LandmarkFile, Marks
from shapealign.formats.landmarks.table import TABLE, LandmarkFormat, read_landmarks, suffix_of
from shapealign.formats.references import folded
from shapealign.formats.systems import LPS, conversion
from shapealign.jobs.apply.companions import NameIndex
from shapealign.jobs.apply.landmark_files import MOST_LANDMARKS, NO_OWNER, format_of, owners_in, plain_name
from shapealign.jobs.landmarks.tables import specimen_names
from shapealign.results.result import Note
from shapealign.runtime.output import with_ending

_UNKNOWN_FORMAT = "it is in no landmark format that is read"
_SEMILANDMARKS = re.compile("curve|semi|patch|surface")
_SAME_PLACES, _SAME_LANDMARKS = 0.02, 0.25  # mean distances between two files' points, as shares of their spread


@dataclass(frozen=True, eq=False)
class MarkedFile:
    """One specimen's landmarks in one file."""

    root: Path
    path: str
    format: LandmarkFormat
    content: LandmarkFile
    marks: Marks
    role: str = ""  # what the path says beside the specimen's name, such as "curve"


@dataclass(frozen=True, eq=False)
class MarkedSpecimen:
    """One specimen's landmarks, which may come from several files, such as its fixed points and its curves."""

    files: Sequence[MarkedFile]

    @property
    def name(self) -> str:
        """The files, as a message names them."""
        return " with ".join(file.path for file in self.files)

    @property
    def labels(self) -> list[str]:
        """The label of each landmark, which is its number if its file gives none."""
        given = [label for file in self.files for label in file.marks.labels or [""] * len(file.marks.points)]
        return [label or str(number) for number, label in enumerate(given, 1)]

    def file_of(self, landmark: int) -> MarkedFile:
        """Return the file that holds a landmark."""
        return [file for file in self.files for _ in file.marks.points][landmark]


@dataclass(frozen=True, eq=False)
class Layout:
    """How each specimen's landmarks are written: in as many files as the first template has, and in their formats."""

    model: MarkedSpecimen
    scales: Sequence[float]  # from the points of each of its files to the shapes' unit
    names: Mapping[str, str]  # the name of each shape in the tables
    paths: Mapping[str, Sequence[str]]  # each shape's files, within the output's `landmarks` folder

    @classmethod
    def like(cls, model: MarkedSpecimen, scales: Sequence[float], names: Mapping[str, str]) -> "Layout":
        """Name the files. A specimen's first file has its name alone, and further ones add their roles to it."""
        roles = [file.role for file in model.files[1:]]
        if len(set(roles)) < len(roles) or not all(role[:1].isalpha() for role in roles):
            roles = [f"part{number}" for number in range(2, len(model.files) + 1)]
        endings = [""] + [f"_{role}" for role in roles]
        endings = [ending + suffix_of(file.path) for ending, file in zip(endings, model.files, strict=True)]
        paths = {shape: [with_ending(name, ending) for ending in endings] for shape, name in names.items()}
        for path, count in Counter(folded(path) for each in paths.values() for path in each).items():
            if count > 1:
                raise ShapealignError(f"The landmarks of two shapes would both be written to {path}: rename one shape.")
        return cls(model, scales, names, paths)

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of each landmark."""
        return tuple(self.model.labels)

    def files_for(self, shape: str, system: str, points: np.ndarray) -> Iterator[tuple[str, bytes]]:
        """Yield the path and content of each file for a shape's (k, 3) landmarks, given in this coordinate system."""
        first = 0
        for path, model, scale in zip(self.paths[shape], self.model.files, self.scales, strict=True):
            turn = conversion(system, model.marks.system or system)[:3, :3]
            own = points[first : first + len(model.marks.points)] @ turn.T / scale
            yield path, model.format.function("write")(model.content, model.marks, own, self.names[shape])
            first += len(own)


def told_apart(shapes: Found, marks: Found) -> tuple[Found, Found]:
    """Decide for each table that was found both as a shape and as landmarks which of the two it is.

    It holds landmarks if it is named after a larger file, or is in a format that only landmarks have.
    """
    in_marks, are_marks = {marks.root / path for path in marks.paths}, set()
    both = [path for path in shapes.paths if shapes.root / path in in_marks]
    for suffix in {Path(path).suffix for path in both}:
        index = NameIndex([path for path in shapes.paths if not path.endswith(suffix)], [])
        for path in (path for path in both if path.endswith(suffix)):
            file = shapes.root / path
            owner_is_larger = any(
                (shapes.root / each).stat().st_size > file.stat().st_size for each in index.owners(path)
            )
            if owner_is_larger or format_of(file) is not TABLE:
                are_marks.add(file)
    are_shapes = {shapes.root / path for path in both} - are_marks
    return (
        replace(shapes, paths=[path for path in shapes.paths if shapes.root / path not in are_marks]),
        replace(marks, paths=[path for path in marks.paths if marks.root / path not in are_shapes]),
    )


def marked_specimens(found: Found, shapes: list[str]) -> tuple[dict[str, MarkedSpecimen], list[Note]]:
    """Read the landmark files. Return the marked specimens by their shapes' paths, and notes on the unused files."""
    index, files, notes = NameIndex(shapes, []), dict[str, list[MarkedFile]](), []
    for path in found.paths:
        file_format, has_owner = format_of(found.root / path), bool(index.owners(plain_name(path)))
        if file_format is None:
            if has_owner:
                notes.append(Note(path, _UNKNOWN_FORMAT))
            continue
        if file_format is TABLE and not has_owner:
            notes.append(Note(path, NO_OWNER))
            continue
        file_format, content = read_landmarks(found.root / path)
        for marks, owners in zip(content.specimens, owners_in(content, path, index), strict=True):
            if len(owners) == 1:
                file = MarkedFile(found.root, path, file_format, content, marks, _role(path, owners[0]))
                files.setdefault(owners[0], []).append(file)
            else:
                whose = f"the name {marks.names[0]}" if marks.names and len(content.specimens) > 1 else "its name"
                notes.append(Note(path, f"{'several shapes have' if owners else 'no shape has'} {whose}"))
    if not files:
        raise ShapealignError(_why_none_is_used(found, notes, shapes[0]))
    marked = {shape: _joined(shape, each) for shape, each in files.items()}
    _require_alike(list(marked.values()))
    return marked, notes


def _role(path: str, shape: str) -> str:
    """Return the words of a landmark file's path that are not its shape's: "curve" for a07_curve.fcsv and a07.ply."""
    words = folded(path.removesuffix(suffix_of(path)))
    for part in reversed(PurePosixPath(folded(specimen_names([shape])[0])).parts):
        # The part must start a name in the path, and no letter or digit may follow it.
        words = re.sub(rf"(?<![^/]){re.escape(part)}(?![^\W_])", "", words, count=1)
    return "_".join(re.findall(r"[^\W_]+", words))


def _joined(shape: str, files: list[MarkedFile]) -> MarkedSpecimen:
    """Put a specimen's files in order, fixed points first. Refuse two files that hold the same landmarks."""
    files = sorted(files, key=lambda file: (bool(_SEMILANDMARKS.search(file.role)), file.role))
    for first, second in combinations(files, 2):
        if first.path == second.path or _hold_the_same(first.marks, second.marks):
            raise FileError(second.root / second.path, f"{shape} has these landmarks in {first.path} already")
    return MarkedSpecimen(files)


def _hold_the_same(first: Marks, second: Marks) -> bool:
    """Tell whether two files are copies of each other, or two tries at landmarks that have the same labels."""
    if len(first.points) != len(second.points):
        return False
    ours, theirs = (marks.points @ conversion(marks.system, LPS)[:3, :3] for marks in (first, second))
    both = np.isfinite(ours + theirs).all(axis=1)
    if not both.any():
        return False
    spread = np.sqrt(ours[both].var(axis=0).sum())
    same_labels = list(first.labels) == list(second.labels)
    distance = np.linalg.norm(ours[both] - theirs[both], axis=1).mean()
    return bool(distance <= (_SAME_LANDMARKS if same_labels else _SAME_PLACES) * spread)


def _why_none_is_used(found: Found, notes: Sequence[Note], example: str) -> str:
    """Say why no file gives landmarks. The names are blamed only if a file could have been read."""
    unread = [(note.path, note.text) for note in notes if note.text == _UNKNOWN_FORMAT] + found.skipped
    if unread:
        return f"{found.root / unread[0][0]}: {unread[0][1]}. No other file there gives landmarks."
    if notes:
        return (
            f"{found.root / notes[0].path}: {notes[0].text}. Landmark files are named after a shape, such as {example}."
        )
    counts = Counter(Path(path).suffix.lower() for path in found.paths) + Counter(found.ignored)
    others = ", ".join(f"{count:,} {suffix or 'with no suffix'}" for suffix, count in counts.most_common(5))
    return f"No file in {found.root} is in a landmark format that is read. It holds {others or 'no files'}."


def _require_alike(marked: Sequence[MarkedSpecimen]) -> None:
    """Refuse a specimen whose landmarks cannot be the same as those of most others."""
    usual = Counter(len(each.labels) for each in marked).most_common(1)[0][0]
    model = next(each for each in marked if len(each.labels) == usual)
    for each in marked:
        labels, first = each.labels, each.files[0].root / each.files[0].path
        if len(labels) != usual:
            others = "".join(f" with {file.path}" for file in each.files[1:])
            raise FileError(first, f"it has {len(labels)} landmarks{others}, and {model.name} has {usual}")
        if len(labels) > MOST_LANDMARKS:
            raise FileError(first, f"it has more than {MOST_LANDMARKS:,} points, too many for landmarks")
        if labels != model.labels and sorted(labels) == sorted(model.labels):
            raise FileError(first, f"it has the labels of {model.name}, but in another order")
        if not any(np.isfinite(file.marks.points).any() for file in each.files):
            raise FileError(first, "all its landmarks are missing")
