"""Align shapes that are already in memory."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import ShapealignError
from shapealign.geometry.preview import preview_of
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.corrections import corrected
from shapealign.jobs.align.group import align_group
from shapealign.jobs.align.intake import named_from_shape
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.result import Result
from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import one_thread


def align(
    shapes: Iterable[Any],
    *,
    rotation: str = "auto",
    up: str = "auto",
    mirror: bool = False,
    reference: int | None = None,
    centre: bool = False,
    scale: bool = False,
    bins: int = 32,
    points: int = 8192,
    cost: str = "default",
    solver: str = "ppm",
    seed: int = 0,
    partial: bool = False,
) -> Result:
    """Find the pose of each shape; `result.shapes[k]` is that of shape k. The shapes are not changed.

    A shape is an (n, 3) array of points, a pair (vertices, triangles), or a trimesh or Open3D mesh or point cloud.
    `shapes` may also be one array of (shapes, points, 3 or more).
    `reference` is the index of a shape to leave unturned. The other arguments are the flags of `shapealign align`.
    """
    settings = Settings(rotation, up, mirror, bins, points, cost, solver, seed, centre, scale, partial)
    if isinstance(shapes, str) or not isinstance(shapes, Iterable):
        raise ShapealignError("align takes a list of shapes; for a folder, use align_folder.")
    if getattr(shapes, "ndim", 0) == 3:  # (shapes, points, 3 or more)
        shapes = np.asarray(shapes)[:, :, :3]
    geometry, named = [], []
    with one_thread():
        for index, given in enumerate(shapes):
            try:
                geometry.append(as_shape(given))
                named.append(named_from_shape(str(index), geometry[-1], settings))
            except ShapealignError as error:
                raise ShapealignError(f"Shape {index} cannot be used: {error}.") from None
        if len(named) < 2:
            raise ShapealignError("Aligning needs two shapes or more.")
        if reference is not None and reference not in range(len(named)):
            raise ShapealignError(f"reference must be an index from 0 to {len(named) - 1}, not {reference!r}.")
        stored = PriorFiles(reference=None if reference is None else named[int(reference)].path)
        result, _ = align_group("", named, settings, stored, Work())
    signatures = {shape.path: shape.signature for shape in named}
    done = corrected(PosedGroup(result.groups[""], result.shapes, signatures, settings), stored)
    decided = asdict(settings) | {"rotation": done.group.rotation, "up": done.group.up}
    result = Result(tuple(done.poses), groups={"": done.group}, settings=decided)
    return replace(result, _draw=functools.partial(_picture, result, geometry))


def as_shape(given: Any) -> Shape:
    """A copy, since the caller may move the shape before the result's picture is drawn."""
    vertices, faces = _vertices_and_faces(given)
    try:
        vertices = np.asarray(vertices, np.float64).copy()
        faces = None if faces is None or not len(faces) else np.asarray(faces)
    except (TypeError, ValueError):
        raise ShapealignError(f"a {type(given).__name__} like this is neither points nor a mesh") from None
    if vertices.ndim != 2 or vertices.shape[1] != 3 or not len(vertices):
        raise ShapealignError(f"its points must have shape (n, 3), not {vertices.shape}")
    if faces is None:
        return Shape(vertices)
    if faces.ndim != 2 or faces.shape[1] != 3 or faces.dtype.kind not in "iu":
        raise ShapealignError("its faces must be whole numbers, three a row")
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise ShapealignError("a face refers to a vertex that it does not have")
    return Shape(vertices, faces.astype(np.int64))


def _vertices_and_faces(given: Any) -> tuple[Any, Any]:
    """Told by their attributes, so that neither trimesh nor Open3D need be imported."""
    if hasattr(given, "to_legacy"):  # Open3D's tensor geometry
        given = given.to_legacy()
    if hasattr(given, "graph") and hasattr(given, "to_geometry"):  # a trimesh scene
        given = given.to_geometry()
    if hasattr(given, "vertices"):
        return given.vertices, given.faces if hasattr(given, "faces") else getattr(given, "triangles", None)
    if hasattr(given, "points"):
        return given.points, None
    if isinstance(given, tuple | list) and len(given) == 2:
        return given[0], given[1]
    return given, None


def _picture(result: Result, geometry: Sequence[Shape]) -> bytes:
    from shapealign.report.pictures.before_after import before_after_png

    return before_after_png(result, [preview_of(shape, len(geometry)) for shape in geometry])
