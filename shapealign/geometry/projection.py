"""The closest points of a shape's surface."""

import numpy as np

from shapealign.geometry.shape import Shape


def on_surface(shape: Shape, points: np.ndarray) -> np.ndarray:
    """Move each of (n, 3) points to the closest point of a mesh's faces, or to the nearest point of a cloud.

    The shape must have been through `usable`. Missing points, which are NaN, stay missing.
    """
    from trimesh.triangles import closest_point

    origin = shape.vertices[0]
    # A cloud's point counts as a face with one corner, so this is (faces, 1 or 3 corners, 3).
    corners = shape.vertices[:, None] - origin if shape.faces is None else shape.vertices[shape.faces] - origin
    centres = np.ascontiguousarray(corners.mean(axis=1).T)  # (3, faces)
    radii = np.sqrt(np.square(corners - centres.T[:, None]).sum(axis=2).max(axis=1))  # of their bounding spheres
    size = radii.max() or 1.0
    found = np.full(points.shape, np.nan)
    for row in np.flatnonzero(np.isfinite(points).all(axis=1)):
        point = points[row] - origin
        distances = np.sqrt(np.square(centres - point[:, None]).sum(axis=0))
        near = corners[distances - radii <= distances.min()]  # no other face can beat the nearest centre
        if shape.faces is not None:  # trimesh's tolerances are absolute
            with np.errstate(all="ignore"):
                near = closest_point((near - point) / size, np.zeros((len(near), 3))) * size + point
        near = np.vstack([near.reshape(-1, 3), centres[:, distances.argmin()]])  # a face without area may give NaN
        found[row] = origin + near[np.nanargmin(np.square(near - point).sum(axis=1))]
    return found
