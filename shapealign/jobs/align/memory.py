"""Step 1 for shapes that are already in memory: arrays, and the objects of trimesh and Open3D."""

import hashlib
from typing import Any

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import ShapealignError
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.read import DIGEST_LETTERS, NamedShape, described


def named_shape(name: str, given: Any, settings: Settings) -> NamedShape:
    """Describe a caller's shape as the reader describes a file."""
    try:
        shape = as_shape(given)
        signature = described(shape, settings)
    except ShapealignError as error:
        which = f"Shape {name}" if name else "The shape"
        raise ShapealignError(f"{which} cannot be used: {error}.") from None
    content = hashlib.sha256(shape.vertices.tobytes() + shape.triangles.tobytes())
    return NamedShape(name, content.hexdigest()[:DIGEST_LETTERS], signature, lambda: shape)


def as_shape(given: Any) -> Shape:
    """Check and copy a caller's shape. The caller may move the original before the result's picture is drawn."""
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
    """Recognise a shape's type by its attributes, so that neither trimesh nor Open3D need be imported."""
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
