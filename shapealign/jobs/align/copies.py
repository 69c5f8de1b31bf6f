"""The aligned copies of a result, and their previews."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shapealign.alignment.known_frame import Posed
from shapealign.errors import FileError
from shapealign.formats.copying import copy_names, write_copy
from shapealign.formats.source import read_bytes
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


@dataclass(frozen=True)
class Copier:
    root: Path
    aligned: Path
    convert: str | None
    previewed: int  # how many shapes share the page
    system: str

    def __call__(self, task: Task) -> tuple[Preview, list[str]]:
        pose, earlier = task.pose, task.earlier
        if earlier is None:
            data = unchanged_bytes(self.root, pose.path, pose.digest)
            copy = write_copy(
                self.root, pose.path, self.aligned, pose.matrix, self.convert, task.name, data, self.system
            )
            return preview_of(copy.shape, self.previewed, task.ghost), copy.notes
        unmoved = np.array_equal(pose.matrix, earlier.matrix)
        motion = np.eye(4) if unmoved else pose.matrix @ np.linalg.inv(earlier.matrix)
        copy = write_copy(
            earlier.folder,
            earlier.name,
            self.aligned,
            motion,
            self.convert,
            task.name,
            read_bytes(earlier.file),
            self.system,
        )
        return preview_of(earlier.moved_back(copy.shape), self.previewed, task.ghost), []


def write_copies(
    result: Result, root: Path, aligned: Path, earlier: Result | None, examples: Mapping[str, Posed], work: Work
) -> tuple[Result, dict[str, Preview]]:
    """The result comes back with what the copies had to report."""
    tasks = [replace(task, ghost=ghost_of(task.pose, examples.get(task.pose.group))) for task in _tasks(result)]
    copier = Copier(root, aligned, result.settings.get("convert"), len(tasks), common_system(result))
    values = _copied(copier, tasks, work)
    failed = [task for task in tasks if isinstance(values[task.pose.path], Failure)]
    carried = _copied(copier, _from_earlier(failed, earlier), work)
    values |= {path: value for path, value in carried.items() if not isinstance(value, Failure)}
    previews, skipped, notes = {}, list(result.skipped), list(result.notes)
    for path, value in values.items():
        if isinstance(value, Failure):
            skipped.append(Skipped(path, f"it has a pose but no copy: {value.reason}"))
        else:
            previews[path] = value[0]
            notes += [Note(path, text) for text in value[1]]
    if not previews:
        raise FileError(root / skipped[-1].path, skipped[-1].reason)
    result = replace(result, skipped=tuple(dict.fromkeys(skipped)), notes=tuple(dict.fromkeys(notes)))
    return _with_copy_names(result, tasks), previews


def keep_lone_copies(result: Result, root: Path, aligned: Path, earlier: Result | None) -> Result:
    """For a run that writes no copies: carry over those that could not be made again, their input being gone."""
    if not (earlier and earlier.output and (earlier.output / "aligned").is_dir()):
        return result
    tasks = _from_earlier([task for task in _tasks(result) if not (root / task.pose.path).is_file()], earlier)
    values = _copied(
        Copier(root, aligned, result.settings.get("convert"), len(tasks), common_system(result)), tasks, Work()
    )
    return _with_copy_names(result, [task for task in tasks if not isinstance(values[task.pose.path], Failure)])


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


def _copied(copier: Copier, tasks: list[Task], work: Work) -> dict[str, tuple[Preview, list[str]] | Failure]:
    if not tasks:
        return {}
    values = work.mapper.map(copier, tasks, stage="Writing", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
    for value in values:
        raise_if_disk_failed(value)
    return {task.pose.path: value for task, value in zip(tasks, values, strict=True)}


def _with_copy_names(result: Result, tasks: list[Task]) -> Result:
    renamed = {task.pose.path: task.name for task in tasks if task.name != task.pose.path}
    return replace(result, settings=result.settings | ({"copies": renamed} if renamed else {}))
