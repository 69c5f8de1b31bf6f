"""Move one companion file, in the coordinate system that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.copying import write_batch, write_copy
from shapealign.formats.landmarks.table import read_landmarks
from shapealign.formats.motion import Motion
from shapealign.formats.reading import parse_file
from shapealign.formats.source import head_of, read_bytes
from shapealign.formats.systems import conversion, system_in
from shapealign.formats.table import file_of, member_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.copies import CopyTask
from shapealign.jobs.apply.landmark_files import MOST_LANDMARKS, placement_on
from shapealign.jobs.stored_shapes import stored_shape
from shapealign.runtime.output import write_pieces


@dataclass(frozen=True, eq=False)
class Companion:
    """A file to move, and the shapes that it goes with."""

    path: str
    holds_landmarks: bool
    owners: Sequence[CopyTask | None]  # the shape of each specimen in it; None for one that stays as it is


@dataclass(frozen=True)
class Mover:
    """The function that a worker calls to write the moved copy of one file from `root` into `folder`."""

    root: Path
    folder: Path
    shapes_root: Path
    copies_system: str
    inverse: bool

    def __call__(self, companion: Companion) -> list[str]:
        """Move one file, and return notes about it."""
        path, owners = companion.path, companion.owners
        if companion.holds_landmarks:
            return self._landmarks(path, owners)
        first = next(filter(None, owners))
        is_batch = member_of(first.pose.path) and file_of(first.pose.path).endswith(Path(path).name)
        if is_batch:
            matrices = {row: self._matrix(owner, "", None)[0] for row, owner in enumerate(owners) if owner}
            return write_batch(self.root, path, self.folder, matrices)
        return self._shape(path, first)

    def _shape(self, path: str, owner: CopyTask) -> list[str]:
        """Move a mesh or a table of points. A short table is checked like landmarks."""
        data = read_bytes(file := self.root / path)
        parsed = parse_file(file, self.root, data)
        few = parsed.shape.faces is None and len(parsed.shape.vertices) <= MOST_LANDMARKS
        matrix, notes = self._matrix(owner, parsed.system, parsed.shape.vertices if few else None)
        return notes + write_copy(self.root, path, self.folder, matrix, data=data).notes

    def _landmarks(self, path: str, owners: Sequence[CopyTask | None]) -> list[str]:
        """Move each specimen of a landmark file that has a shape."""
        file, notes, moved = read_landmarks(self.root / path)[1], [], list[np.ndarray | None]()
        for marks, owner in zip(file.specimens, owners, strict=True):
            if owner is None:
                moved.append(None)
                continue
            matrix, said = self._matrix(owner, marks.system, marks.points, marks.unit)
            said += marks.notes_if_moved
            moved.append(Motion(matrix).points(marks.points))
            notes += [f"{owner.pose.path}: {note}" if len(owners) > 1 else note for note in said]
        write_pieces(self.folder / path, [file.rewritten(moved)])
        return notes

    def _matrix(
        self, owner: CopyTask, system: str, landmarks: np.ndarray | None, unit: float = 1
    ) -> tuple[np.ndarray, list[str]]:
        """Return the matrix that moves a file within its own coordinate system and unit, and notes about it.

        A file that declares no system has that of the shape that it lies with: first the input, and then the copy.
        """
        pose = owner.pose
        shape = None if landmarks is None else self._read(owner)
        matrix = pose.matrix
        if pose.system:
            system_before, system_after = pose.system, self.copies_system
        else:
            system_before = system_after = self._declared_system(owner)
        if self.inverse:  # The file lies with the copy, and goes back to the input.
            shape = shape and Motion(matrix).shape(shape)
            matrix, system_before, system_after = _inverted(matrix), system_after, system_before
        points = np.empty((0, 3)) if landmarks is None else landmarks
        placement = placement_on(shape, system_before, points, system, unit)
        system_change = conversion(system_before, system_after) if system else np.eye(4)
        back_into_file = _inverted(placement.declared) @ system_change
        return back_into_file @ matrix @ placement.actual, list(placement.notes)

    def _declared_system(self, owner: CopyTask) -> str:
        """Read a shape's coordinate system from its file or its copy. A result of release 1.0 does not record it."""
        for file in self.shapes_root / owner.pose.path, *([owner.earlier.file] if owner.earlier else []):
            if file.is_file():
                return system_in(head_of(file), file.suffix.lower())
        return ""

    def _read(self, owner: CopyTask) -> Shape | None:
        """Read a shape, or return None if neither its file nor its copy is left."""
        try:
            return stored_shape(self.shapes_root, owner)
        except FileError:
            return None


def _inverted(matrix: np.ndarray) -> np.ndarray:
    """Invert an affine matrix, and keep its last row exact."""
    inverse = np.eye(4)
    inverse[:3, :3] = np.linalg.inv(matrix[:3, :3])
    inverse[:3, 3] = -inverse[:3, :3] @ matrix[:3, 3]
    return inverse
