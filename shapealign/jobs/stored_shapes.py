"""Read the shapes of a result that was written earlier, from its input files or else from its copies."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.errors import FileError
from shapealign.formats.table import file_of
from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.copier import CopyTask, EarlierCopy, ghost_of
from shapealign.jobs.align.read import described, unchanged_shape
from shapealign.jobs.align.together import files_by_object, one_pose_per_object, whole_object
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.report.page.choice import ShownShapes
from shapealign.results.result import Pose, Result, Skipped
from shapealign.runtime.mapping import Failure, Work

Loaded = tuple[Preview | None, Signature | None]


@dataclass(frozen=True, eq=False)
class StoredShapes:
    """What could be read of a result's shapes. An object of several files goes by the path of its first."""

    shown: Result  # with the shapes that have previews; its `skipped` has those that cannot be read
    previews: list[Preview]
    signatures: dict[str, Signature]  # by path, if they were asked for
    hidden: Mapping[str, Any] | None  # as in ShownShapes


def input_of(result: Result) -> Path:
    """Return the folder that a result's paths start from."""
    return (result.output or Path()) / result.settings.get("input", "")


def stored_shapes(
    result: Result, work: Work, examples: Mapping[str, PosedShapes] | None = None, settings: Settings | None = None
) -> StoredShapes:
    """Draw previews of all shapes. With `settings`, describe all, and draw only those that a page would show."""
    root, poses = input_of(result), one_pose_per_object(result).shapes
    choice = ShownShapes.among(poses) if settings else None
    shown = {pose.path for pose in (choice.shown if choice else poses)}
    values = _load_all(result, root, poses, shown, examples or {}, settings, work)
    pairs = list(zip(poses, values, strict=True))
    unread = [Skipped(str(root / pose.path), value.reason) for pose, value in pairs if isinstance(value, Failure)]
    read = [(pose, value) for pose, value in pairs if not isinstance(value, Failure)]
    if not read:
        cause = f" ({unread[0].path}: {unread[0].reason})" if unread else ""
        raise FileError(result.output or root, f"neither its aligned copies nor its input files can be read{cause}")
    return StoredShapes(
        replace(result, shapes=tuple(pose for pose, (preview, _) in read if preview), skipped=tuple(unread)),
        [preview for _, (preview, _) in read if preview],
        {pose.path: signature for pose, (_, signature) in read if signature},
        choice.hidden if choice else None,
    )


def object_previews(
    result: Result, root: Path, shown: Set[str], examples: Mapping[str, PosedShapes], work: Work
) -> dict[str, Preview]:
    """Draw previews of the whole objects whose first files are `shown`, leaving out any that cannot be read."""
    poses = [pose for pose in result.shapes if pose.path in shown]
    values = _load_all(result, root, poses, shown, examples, None, work)
    pairs = zip(poses, values, strict=True)
    return {pose.path: value[0] for pose, value in pairs if not isinstance(value, Failure) and value[0]}


def object_readers(result: Result, root: Path) -> dict[str, Callable[[], Shape]]:
    """Return for the first path of each object a function that reads it, in the input's coordinates."""
    tasks = {pose.path: CopyTask(pose, pose.path, earlier=EarlierCopy.of(result, pose)) for pose in result.shapes}
    objects = files_by_object(tasks, bool(result.settings.get("together")))
    return {paths[0]: partial(_stored_object, root, [tasks[path] for path in paths]) for paths in objects}


def stored_shape(root: Path, task: CopyTask) -> Shape:
    """Read one file in the input's coordinates, from its copy if the input has gone or changed."""
    try:
        return unchanged_shape(root, task.pose.path, task.pose.digest)
    except FileError:
        if not (task.earlier and Path(file_of(str(task.earlier.file))).is_file()):
            raise
        return task.earlier.read()


def _stored_object(root: Path, tasks: Sequence[CopyTask]) -> Shape:
    return whole_object([stored_shape(root, task) for task in tasks])


def _load_all(
    result: Result,
    root: Path,
    poses: Sequence[Pose],
    shown: Set[str],
    examples: Mapping[str, PosedShapes],
    settings: Settings | None,
    work: Work,
) -> list[Loaded | Failure]:
    """Read the shapes of these poses on the workers, with previews of those that are shown."""
    readers = object_readers(result, root)
    tasks = [(readers[pose.path], pose.path in shown, ghost_of(pose, examples.get(pose.group))) for pose in poses]
    load = partial(_load, len(shown), settings)
    return work.mapper.map(load, tasks, stage="Reading", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)


def _load(count: int, settings: Settings | None, task: tuple[Callable[[], Shape], bool, np.ndarray | None]) -> Loaded:
    """Read one of `count` shapes, and return its preview if it is shown and its signature if there are settings."""
    read, is_shown, ghost = task
    shape = read()
    preview = preview_of(shape, count, ghost) if is_shown else None
    return preview, described(shape, settings) if settings else None
