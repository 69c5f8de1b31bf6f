"""The aligned copies of a result, and their previews."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shapealign.alignment.known_frame import Posed
from shapealign.errors import FileError
from shapealign.formats.copying import copy_names, write_batch, write_copy
from shapealign.formats.motion import Motion
from shapealign.formats.reading import content_of, read_shape
from shapealign.formats.table import file_of, format_suffix, member_of
from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.intake import unchanged_bytes
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Pose, Result, Skipped, common_system
from shapealign.runtime.mapping import Failure, Work

_FAULTS_OF_THE_DISK = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EIO, errno.EFBIG}


@dataclass(frozen=True, eq=False)
class EarlierCopy:
    """With its input gone, this and its materials may be all that is left of a shape."""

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

    def moved_back(self, shape: Shape) -> Shape:
        back = np.linalg.inv(self.matrix)
        return Shape(shape.vertices @ back[:3, :3].T + back[:3, 3], shape.faces)


@dataclass(frozen=True, eq=False)
class Task:
    pose: Pose
    name: str  # of the copy
    ghost: np.ndarray | None = None
    earlier: EarlierCopy | None = None  # if given, it stands in for the input
    shown: bool = True  # it needs a preview


Copied = tuple[Preview | None, list[str]]  # with notes


@dataclass(frozen=True)
class Copier:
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

    def __call__(self, tasks: Sequence[Task]) -> list[Copied]:
        """For the shapes of one copy."""
        if not (members := [member for task in tasks if (member := member_of(task.name))]):
            return [self._single(task) for task in tasks]
        shapes = [self._read(task) for task in tasks]
        folder = tasks[0].earlier.folder if tasks[0].earlier else self.root
        matrices = {row: self._matrix(task) for (_, row), task in zip(members, tasks, strict=True)}
        notes = write_batch(folder, members[0][0], self.aligned, matrices)
        return [
            (self._preview(task, shape), notes * (task is tasks[0])) for task, shape in zip(tasks, shapes, strict=True)
        ]

    def _single(self, task: Task) -> Copied:
        pose, earlier = task.pose, task.earlier
        motion = Motion(self._matrix(task), self.system, self.ups[pose.group])
        if earlier is None:
            data = unchanged_bytes(self.root, pose.path, pose.digest)
            copy = write_copy(self.root, pose.path, self.aligned, motion, self.convert, task.name, data)
            return self._preview(task, copy.shape), copy.notes
        copy = write_copy(
            earlier.folder, earlier.name, self.aligned, motion, self.convert, task.name, content_of(earlier.file)
        )
        return self._preview(task, earlier.moved_back(copy.shape)), []

    def _read(self, task: Task) -> Shape:
        pose, earlier = task.pose, task.earlier
        if earlier:
            return earlier.moved_back(read_shape(earlier.file))
        return read_shape(self.root / pose.path, self.root, unchanged_bytes(self.root, pose.path, pose.digest))

    def _matrix(self, task: Task) -> np.ndarray:
        if task.earlier is None:
            return task.pose.matrix
        unmoved = np.array_equal(task.pose.matrix, task.earlier.matrix)
        return np.eye(4) if unmoved else task.pose.matrix @ np.linalg.inv(task.earlier.matrix)

    def _preview(self, task: Task, shape: Shape) -> Preview | None:
        return preview_of(shape, self.previewed, task.ghost) if task.shown else None


def write_copies(
    result: Result, root: Path, aligned: Path, earlier: Result | None, examples: Mapping[str, Posed], work: Work
) -> tuple[Result, dict[str, Preview]]:
    """The result comes back with what the copies had to report."""
    tasks = [replace(task, ghost=ghost_of(task.pose, examples.get(task.pose.group))) for task in _tasks(result)]
    copier = Copier.of(result, root, aligned, len(tasks))
    values = _copied(copier, tasks, work)
    failed = [task for task in tasks if isinstance(values[task.pose.path], Failure)]
    carried = _copied(copier, _from_earlier(failed, earlier), work)
    values |= {path: value for path, value in carried.items() if not isinstance(value, Failure)}
    previews, skipped, notes = dict[str, Preview](), list(result.skipped), [*result.notes, *_lying_down(result, tasks)]
    for path, value in values.items():
        if isinstance(value, Failure):
            skipped.append(Skipped(path, f"it has a pose but no copy: {value.reason}"))
        else:
            previews |= {path: value[0]} if value[0] else {}
            notes += [Note(path, text) for text in value[1]]
    if not previews:
        raise FileError(root / skipped[-1].path, skipped[-1].reason)
    result = replace(result, skipped=tuple(dict.fromkeys(skipped)), notes=tuple(dict.fromkeys(notes)))
    return _with_copy_names(result, tasks), previews


def keep_lone_copies(result: Result, root: Path, aligned: Path, earlier: Result | None) -> Result:
    """For a run that writes no copies: carry over those that could not be made again, their input being gone."""
    if not (earlier and earlier.output and (earlier.output / "aligned").is_dir()):
        return result
    lone = [replace(task, shown=False) for task in _tasks(result) if not (root / file_of(task.pose.path)).is_file()]
    tasks = _from_earlier(lone, earlier)
    values = _copied(Copier.of(result, root, aligned, 0), tasks, Work())
    return _with_copy_names(result, [task for task in tasks if not isinstance(values[task.pose.path], Failure)])


def _lying_down(result: Result, tasks: Sequence[Task]) -> list[Note]:
    """One note for each group with copies in glTF, which can declare no up axis but y."""
    firsts = {task.pose.group: task for task in reversed(tasks) if format_suffix(task.name) in (".glb", ".gltf")}
    return [
        Note(task.pose.path, f"glTF takes y for up, but these shapes have {up} up, so viewers show them lying down")
        for name, task in firsts.items()
        if (up := result.groups[name].up) != "y"
    ]


def raise_if_disk_failed(value: object) -> None:
    if isinstance(value, Failure) and value.errno in _FAULTS_OF_THE_DISK:
        raise OSError(value.errno, value.reason)


def ghost_of(pose: Pose, examples: Posed | None) -> np.ndarray | None:
    """For a part: (n, 3) points of a whole around it, in its own coordinates."""
    if pose.whole is None or examples is None:
        return None
    whole, (*centre, reach) = examples.signatures[0], pose.whole
    points = whole.points[:, ::2].T @ examples.rotations[0].T @ pose.rotation
    return points * (whole.unit * reach / whole.reach) + centre


def _tasks(result: Result) -> list[Task]:
    names = copy_names([pose.path for pose in result.shapes], result.settings.get("convert"))
    return list(map(Task, result.shapes, names))


def _from_earlier(tasks: list[Task], earlier: Result | None) -> list[Task]:
    if not (earlier and tasks):
        return []
    before = {(pose.path, pose.digest): pose for pose in earlier.shapes}
    return [
        replace(task, earlier=EarlierCopy.of(earlier, before[key]))
        for task in tasks
        if (key := (task.pose.path, task.pose.digest)) in before
    ]


def _copied(copier: Copier, tasks: list[Task], work: Work) -> dict[str, Copied | Failure]:
    files: dict[str, list[Task]] = {}
    for task in tasks:
        files.setdefault(file_of(task.name), []).append(task)
    if not files:
        return {}
    values = work.mapper.map(
        copier, [*files.values()], stage="Writing", progress=work.progress, timeout_seconds=SECONDS_PER_FILE
    )
    outcomes: dict[str, Copied | Failure] = {}
    for members, value in zip(files.values(), values, strict=True):
        raise_if_disk_failed(value)
        outcomes |= {
            task.pose.path: value if isinstance(value, Failure) else value[k] for k, task in enumerate(members)
        }
    return outcomes


def _with_copy_names(result: Result, tasks: list[Task]) -> Result:
    renamed = {task.pose.path: task.name for task in tasks if task.name != task.pose.path}
    return replace(result, settings=result.settings | ({"copies": renamed} if renamed else {}))
