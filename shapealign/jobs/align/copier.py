"""Write the aligned copy of one file, and draw its preview from the geometry that was read for it."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.alignment.posed import PosedShapes
from shapealign.errors import FileError
from shapealign.formats.copying import write_batch, write_copy
from shapealign.formats.motion import Motion
from shapealign.formats.reading import content_of, read_shape
from shapealign.formats.table import member_of
from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.read import unchanged_bytes, unchanged_shape
from shapealign.results.result import Pose, Result, common_system
from shapealign.runtime.mapping import Failure

_FAULTS_OF_THE_DISK = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EIO, errno.EFBIG}


@dataclass(frozen=True, eq=False)
class EarlierCopy:
    """A copy in an earlier result. If the input is gone, it and its materials are all that is left of a shape."""

    folder: Path
    name: str
    matrix: np.ndarray

    @classmethod
    def of(cls, result: Result, pose: Pose) -> "EarlierCopy":
        name = result.settings.get("copies", {}).get(pose.path, pose.path)
        return cls((result.output or Path()) / "aligned", name, pose.matrix)

    @property
    def file(self) -> Path:
        if not (self.folder / self.name).resolve().is_relative_to(self.folder.resolve()):  # anyone may have edited it
            raise FileError(self.name, "its copy would lie outside the result")
        return self.folder / self.name

    def read(self) -> Shape:
        """Read the copy, and return its geometry in the input's coordinates."""
        return self.moved_back(read_shape(self.file, self.folder))

    def moved_back(self, shape: Shape) -> Shape:
        back = np.linalg.inv(self.matrix)
        return Shape(shape.vertices @ back[:3, :3].T + back[:3, 3], shape.faces)


@dataclass(frozen=True, eq=False)
class CopyTask:
    """One shape to copy."""

    pose: Pose
    name: str  # of the copy
    ghost: np.ndarray | None = None  # for a part: points of its whole, which its preview shows faintly
    earlier: EarlierCopy | None = None  # if given, it stands in for the input
    shown: bool = True  # it needs a preview


@dataclass(frozen=True, eq=False)
class Copied:
    """What copying one shape gives."""

    preview: Preview | None  # if it is shown
    notes: list[str]


@dataclass(frozen=True)
class Copier:
    """Writes copies into the folder `aligned`. It is sent to the workers."""

    root: Path
    aligned: Path
    convert: str | None
    previewed: int  # how many shapes share the page
    system: str
    ups: Mapping[str, str]  # by group

    @classmethod
    def of(cls, result: Result, root: Path, aligned: Path, previewed: int) -> "Copier":
        ups = {name: group.up for name, group in result.groups.items()}
        return cls(root, aligned, result.settings.get("convert"), previewed, common_system(result), ups)

    def __call__(self, tasks: Sequence[CopyTask]) -> list[Copied]:
        """Write one file, which holds either one shape or all those of a file of many."""
        if not (members := [member for task in tasks if (member := member_of(task.name))]):
            return [self._single(task) for task in tasks]
        previews = [self._preview(task, self._read(task)) for task in tasks]
        folder = tasks[0].earlier.folder if tasks[0].earlier else self.root
        matrices = {row: self._matrix(task) for (_, row), task in zip(members, tasks, strict=True)}
        notes = write_batch(folder, members[0][0], self.aligned, matrices)
        return [Copied(preview, [] if row else notes) for row, preview in enumerate(previews)]  # the notes come once

    def _single(self, task: CopyTask) -> Copied:
        """Write one file's copy, from its input or else from its earlier copy."""
        pose, earlier = task.pose, task.earlier
        motion = Motion(self._matrix(task), self.system, self.ups[pose.group])
        if earlier is None:
            data = unchanged_bytes(self.root, pose.path, pose.digest)
            copy = write_copy(self.root, pose.path, self.aligned, motion, self.convert, task.name, data)
            return Copied(self._preview(task, copy.shape), copy.notes)
        copy = write_copy(
            earlier.folder, earlier.name, self.aligned, motion, self.convert, task.name, content_of(earlier.file)
        )
        return Copied(self._preview(task, earlier.moved_back(copy.shape)), [])

    def _read(self, task: CopyTask) -> Shape:
        return task.earlier.read() if task.earlier else unchanged_shape(self.root, task.pose.path, task.pose.digest)

    def _matrix(self, task: CopyTask) -> np.ndarray:
        """Return the matrix that moves a task's source: its input file, or its earlier copy."""
        if task.earlier is None:
            return task.pose.matrix
        unmoved = np.array_equal(task.pose.matrix, task.earlier.matrix)
        return np.eye(4) if unmoved else task.pose.matrix @ np.linalg.inv(task.earlier.matrix)

    def _preview(self, task: CopyTask, shape: Shape) -> Preview | None:
        return preview_of(shape, self.previewed, task.ghost) if task.shown else None


def raise_if_disk_failed(value: object) -> None:
    """End the run if a worker failed because of the disk, since every further file would fail too."""
    if isinstance(value, Failure) and value.errno in _FAULTS_OF_THE_DISK:
        raise OSError(value.errno, value.reason)


def ghost_of(pose: Pose, examples: PosedShapes | None) -> np.ndarray | None:
    """Return (n, 3) points of a whole around a part, in the part's own coordinates, or None for a whole shape."""
    if pose.whole is None or examples is None:
        return None
    whole, (*centre, reach) = examples.signatures[0], pose.whole
    in_common_frame = whole.points[:, ::2].T @ examples.rotations[0].T
    return in_common_frame @ pose.rotation * (whole.unit * reach / whole.reach) + centre
