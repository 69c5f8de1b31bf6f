"""Leave out what is not part of a shape's surface. Only measuring uses this; copies keep everything."""

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.geometry.shape import Shape

_BULK_SHARE = 0.95
_FAR = 2.5  # times the radius that holds the bulk


def usable(shape: Shape) -> Shape:
    """Keep the finite vertices that a face uses. Of a cloud, keep all finite points except far outliers."""
    vertices, faces = shape.vertices, shape.faces
    finite = None if np.isfinite(vertices).all() else np.isfinite(vertices).all(axis=1)
    if faces is not None and finite is not None:
        faces = faces[finite[faces].all(axis=1)]
    if faces is None or not len(faces):
        points = vertices if finite is None else vertices[finite]
        if not len(points):
            raise ShapealignError("it has no finite coordinates")
        near = near_the_bulk(points)
        return Shape(points if near.all() else points[near])
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    if used.all():
        return Shape(vertices, faces)
    return Shape(vertices[used], (np.cumsum(used) - 1)[faces])


def near_the_bulk(points: np.ndarray) -> np.ndarray:
    """Return a mask of the (n, 3) points that are not far outliers, judged by their distance from the median."""
    few = points[:: max(1, len(points) // 1024)]
    middle = np.sort(few.T)[:, len(few) // 2]
    offsets = points - middle
    with np.errstate(over="ignore"):
        squared = np.einsum("ij,ij->i", offsets, offsets)
    rank = int(_BULK_SHARE * len(points))
    bulk = np.partition(squared, rank)[rank]
    return squared <= _FAR**2 * bulk if bulk > 0 else np.ones(len(points), bool)
