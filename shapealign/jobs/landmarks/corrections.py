"""Keep the landmark files that a person edited in an earlier result, and read them as corrections.

Each run records a digest of every landmark file that it writes. Any other file in the `landmarks` folder is the user's.
"""

import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.landmarks.marks import Marks
from shapealign.formats.landmarks.table import LANDMARK_SUFFIXES, read_landmarks, suffix_of
from shapealign.formats.references import folded
from shapealign.jobs.apply.landmark_files import format_of
from shapealign.jobs.landmarks.marked import Layout, MarkedFile, MarkedSpecimen
from shapealign.results.landmarks import FILES_FOLDER, RECORD_NAME, TABLE_NAMES, digest_of, load_record, record_bytes
from shapealign.results.result import Note

_WAY_OUT = "mend it, or move it away to have it made anew"


@dataclass(frozen=True, eq=False)
class EarlierResult:
    """The landmark files in an output folder, before a new run replaces it."""

    out: Path
    digests: Mapping[str, str] | None  # of the files as they were written; None if the run left no record, as 1.1.0
    used: set[str] = field(default_factory=set)  # the files that were read as corrections

    @classmethod
    def at(cls, out: Path) -> "EarlierResult":
        """Open the record of an output folder, which may be new."""
        return cls(out, load_record(out / RECORD_NAME) if (out / RECORD_NAME).exists() else None)

    def corrections(self, layout: Layout) -> dict[str, MarkedSpecimen]:
        """Read the landmarks of each specimen that has an edited file, which may be saved in another format."""
        if self.digests is None:
            return {}
        edited, unedited = dict[str, list[str]](), dict[str, list[str]]()
        for path in _files_in(self.out):
            if Path(path).suffix.lower() in LANDMARK_SUFFIXES and format_of(self.out / path):
                (edited if self._is_edited(path) else unedited).setdefault(_stem(path), []).append(path)
        corrections = {}
        for shape, paths in layout.paths.items():
            stems = [_stem(f"{FILES_FOLDER}/{path}") for path in paths]
            if not any(stem in edited for stem in stems):
                continue
            files = []
            for stem, path, model in zip(stems, paths, layout.model.files, strict=True):
                versions = edited.get(stem) or unedited.get(stem)
                if not versions:
                    cause = f"it is missing, though another file of {shape} is edited: restore it, or move both away"
                    raise FileError(self.out / FILES_FOLDER / path, cause)
                if len(versions) > 1:
                    raise FileError(self.out / versions[1], f"{versions[0]} is edited too: move one of the two away")
                files.append(self._read(versions[0], model))
            corrections[shape] = MarkedSpecimen(files)
            self.used.update(file.path for file in files)
        return corrections

    def save_edits(self, folder: Path) -> list[Note]:
        """Copy the user's files into the new result in `folder`, record which files are ours, and return notes.

        This comes last and looks at the files again, so that one that is saved during the run is kept as well.
        """
        tables = [name for name in TABLE_NAMES if (self.out / name).is_file()]
        if self.digests is None:
            kept, notes = [], self._back_up([*_files_in(self.out), *tables], _UNKNOWN_EDITS)
        else:
            kept = list(filter(self._is_edited, _files_in(self.out)))
            notes = self._back_up(list(filter(self._is_edited, tables)), _EDITED_TABLE)
        unused = [path for path in kept if path not in self.used and Path(path).suffix.lower() in LANDMARK_SUFFIXES]
        notes += [Note(path, "it is edited and is kept, but this run has not used it") for path in unused]
        _copy([path for path in self._beside(unused) if not (folder / path).exists()], self.out, folder)
        ours = {*_files_in(folder), *(name for name in TABLE_NAMES if (folder / name).is_file())} - set(kept)
        (folder / RECORD_NAME).write_bytes(record_bytes({path: digest_of(folder / path) for path in sorted(ours)}))
        _copy(kept, self.out, folder)
        return notes

    def _beside(self, edited: list[str]) -> list[str]:
        """List the files of the specimens that these edited files belong to. A later run needs them all together."""
        stems = {path: _stem(path) + "_" for path in _files_in(self.out)}  # a07_curve_ starts with a07_
        specimens = tuple(stem for stem in stems.values() if any(stems[path].startswith(stem) for path in edited))
        return [path for path, stem in stems.items() if stem.startswith(specimens)]

    def _is_edited(self, path: str) -> bool:
        recorded = (self.digests or {}).get(path)
        return recorded is None or (self.out / path).is_symlink() or digest_of(self.out / path) != recorded

    def _read(self, path: str, model: MarkedFile) -> MarkedFile:
        """Read a corrected file, with its landmarks in the order of the template's file."""
        try:
            file_format, content = read_landmarks(self.out / path)
        except FileError as error:
            raise FileError(self.out / path, f"it is edited, and {error.reason}; {_WAY_OUT}") from None
        marks, wanted = _in_order_of(model.marks, content.specimens[0]), len(model.marks.points)
        if len(content.specimens) > 1:
            raise FileError(self.out / path, f"it is edited, and holds several specimens; {_WAY_OUT}")
        if len(marks.points) != wanted:
            cause = f"it is edited, and has {len(marks.points)} landmarks where {model.path} has {wanted}"
            raise FileError(self.out / path, f"{cause}; {_WAY_OUT}")
        return MarkedFile(self.out, path, file_format, content, marks)

    def _back_up(self, paths: list[str], why: str) -> list[Note]:
        """Copy files into a new folder beside the result, which no later run touches."""
        if not paths:
            return []
        name = next(name for number in count(1) if not (self.out / (name := f"backup_{number}")).exists())
        _copy(paths, self.out, self.out / name)
        return [Note(name, why)]


_UNKNOWN_EDITS = (
    "it holds the earlier landmark files, since there is no record of which were edited; "
    f"copy the edited ones back into {FILES_FOLDER}/ and run again"
)
_EDITED_TABLE = f"it holds a table that was edited; the tables are made anew, so correct the files in {FILES_FOLDER}/"


def _in_order_of(model: Marks, marks: Marks) -> Marks:
    """Sort landmarks by the model's labels, if they all have one of those. One that was deleted becomes missing."""
    rows = {label: row for row, label in enumerate(marks.labels)}
    distinct = len(rows) == len(marks.points) and len(set(model.labels)) == len(model.points)
    if not (distinct and rows.keys() <= set(model.labels)):
        return marks
    points = [marks.points[rows[label]] if label in rows else np.full(3, np.nan) for label in model.labels]
    return replace(marks, points=np.array(points), labels=model.labels)


def _files_in(result: Path) -> list[str]:
    """List all files in a result's `landmarks` folder, by their paths from the result."""
    entries = (result / FILES_FOLDER).rglob("*")
    return sorted(entry.relative_to(result).as_posix() for entry in entries if entry.is_file() or entry.is_symlink())


def _stem(path: str) -> str:
    return folded(path.removesuffix(suffix_of(path)))


def _copy(paths: Iterable[str], source: Path, target: Path) -> None:
    """Copy files between two folders. A link stays a link."""
    for path in paths:
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        (target / path).unlink(missing_ok=True)
        shutil.copy2(source / path, target / path, follow_symlinks=False)
