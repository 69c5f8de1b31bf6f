"""The specimens that a person has marked."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found
from shapealign.formats.landmarks.marks import LandmarkFile, Marks
from shapealign.formats.landmarks.table import TABLE, LandmarkFormat, read_landmarks, suffix_of
from shapealign.jobs.apply.companions import NameIndex
from shapealign.jobs.apply.landmark_files import MOST_LANDMARKS, format_of, owners_in, plain_name
from shapealign.results.result import Note


@dataclass(frozen=True, eq=False)
class Marked:
    path: str  # of the landmark file
    format: LandmarkFormat
    file: LandmarkFile
    marks: Marks

    @property
    def suffix(self) -> str:
        return suffix_of(self.path)

    def file_for(self, points: np.ndarray, name: str) -> bytes:
        """With these labels, in this format."""
        content: bytes = self.format.function("write")(self.file, self.marks, points, name)
        return content


def told_apart(shapes: Found, marks: Found) -> tuple[Found, Found]:
    """A table that is found as both holds landmarks if it is named after a larger file, or is in their formats."""
    in_marks, are_marks = {marks.root / path for path in marks.paths}, set()
    both = [path for path in shapes.paths if shapes.root / path in in_marks]
    for suffix in {Path(path).suffix for path in both}:
        index = NameIndex([path for path in shapes.paths if not path.endswith(suffix)], [])
        for file, owners in ((shapes.root / path, index.owners(path)) for path in both if path.endswith(suffix)):
            larger = any((shapes.root / owner).stat().st_size > file.stat().st_size for owner in owners)
            are_marks |= {file} if larger or format_of(file) is not TABLE else set()
    are_shapes = {shapes.root / path for path in both} - are_marks
    return (
        replace(shapes, paths=[path for path in shapes.paths if shapes.root / path not in are_marks]),
        replace(marks, paths=[path for path in marks.paths if marks.root / path not in are_shapes]),
    )


def marked_specimens(found: Found, shapes: list[str]) -> tuple[dict[str, Marked], list[Note]]:
    """By the shapes' paths, with their landmarks in one order."""
    index, marked, notes = NameIndex(shapes, []), dict[str, Marked](), []
    for path in found.paths:
        if (row := format_of(found.root / path)) is None:
            continue
        if row is TABLE and not index.owners(plain_name(path)):
            notes.append(Note(path, "no shape has its name"))
            continue
        row, file = read_landmarks(found.root / path)
        for marks, owners in zip(file.specimens, owners_in(file, path, index), strict=True):
            if len(owners) != 1:
                whose = f"the name {marks.names[0]}" if marks.names and len(file.specimens) > 1 else "its name"
                notes.append(Note(path, f"{'several shapes have' if owners else 'no shape has'} {whose}"))
            elif owners[0] in marked:
                raise FileError(found.root / path, f"{owners[0]} has landmarks in {marked[owners[0]].path} already")
            else:
                marked[owners[0]] = Marked(path, row, file, marks)
    if not marked:
        cause = f"{notes[0].path}: {notes[0].text}" if notes else "it has none in a format that is read"
        raise ShapealignError(
            f"No landmark file in {found.root} is named after a shape, such as {shapes[0]} ({cause})."
        )
    _require_alike(found.root, marked)
    return marked, notes


def _require_alike(root: Path, marked: dict[str, Marked]) -> None:
    usual = Counter(len(each.marks.points) for each in marked.values()).most_common(1)[0][0]
    model = next(each for each in marked.values() if len(each.marks.points) == usual)
    for each in marked.values():
        labels, count = list(each.marks.labels), len(each.marks.points)
        if count != usual:
            raise FileError(root / each.path, f"it has {count} landmarks, and {model.path} has {usual}")
        if count > MOST_LANDMARKS:
            raise FileError(root / each.path, f"it has more than {MOST_LANDMARKS:,} points, too many for landmarks")
        if labels != list(model.marks.labels) and sorted(labels) == sorted(model.marks.labels):
            raise FileError(root / each.path, f"it has the labels of {model.path}, but in another order")
        if not np.isfinite(each.marks.points).any():
            raise FileError(root / each.path, "all its landmarks are missing")
