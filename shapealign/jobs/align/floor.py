"""Set shapes on the floor. It is the last correction, since it needs each shape's final rotation and every vertex."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from shapealign.geometry.shape import Shape
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Result
from shapealign.runtime.mapping import Failure, Work


def on_floor(result: Result, readers: Mapping[str, Callable[[], Shape]], earlier: Result | None, work: Work) -> Result:
    """Shift the poses so that each shape's lowest point is at height 0, and its bounding box centred on the up axis.

    `readers` give the shapes' geometry by path. A pose that an earlier result has set on the floor stays as it is.
    """
    settled = {pose.path: pose.matrix for pose in earlier.shapes} if earlier and earlier.settings.get("floor") else {}
    poses = {pose.path: pose for pose in result.shapes}
    moving = [pose for pose in result.shapes if not np.array_equal(pose.matrix, settled.get(pose.path, ()))]
    tasks = [(readers[pose.path], pose.matrix[:3, :3], result.groups[pose.group].up) for pose in moving]
    values = work.mapper.map(_foot, tasks, stage="Placing", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
    notes = list(result.notes)
    for pose, foot in zip(moving, values, strict=True):
        if isinstance(foot, Failure):
            notes.append(Note(pose.path, f"it is not set on the floor: {foot.reason}"))
        else:
            matrix = pose.matrix.copy()
            matrix[:3, 3] = 0.0 - foot
            poses[pose.path] = replace(pose, matrix=matrix)
    return replace(result, shapes=tuple(poses.values()), notes=tuple(notes))


def _foot(task: tuple[Callable[[], Shape], np.ndarray, str]) -> np.ndarray:
    """Return the middle of the bottom of a shape's bounding box, once the shape is turned and scaled."""
    read, linear, up = task
    shape = read()
    vertices = shape.vertices[np.unique(shape.triangles)] if len(shape.triangles) else shape.vertices
    turned = vertices[np.isfinite(vertices).all(axis=1)] @ linear.T  # (n, 3)
    low, high = turned.min(axis=0), turned.max(axis=0)
    return np.where(np.arange(3) == "xyz".index(up), low, (low + high) / 2)
