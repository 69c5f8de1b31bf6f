"""What a camera sees of a cloud."""

import numpy as np

from shapealign.geometry.rotations import directions, standing_on


def seen_from(points: np.ndarray, eye: np.ndarray) -> np.ndarray:
    """Return the indices of the (3, p) points that the eye sees, by hidden point removal (Katz, Tal and Basri 2007)."""
    from scipy.spatial import ConvexHull

    rays = points.T.astype(np.float64) - eye
    lengths = np.linalg.norm(rays, axis=1, keepdims=True)
    flipped = np.vstack([rays * (200 * lengths.max() / lengths - 1), np.zeros(3)])  # spherical flipping, and the eye
    corners = ConvexHull(flipped, qhull_options="QJ").vertices
    return corners[corners < len(rays)]


def one_sidedness(points: np.ndarray, normals: np.ndarray) -> float:
    """Return the largest share of (3, p) points that nothing hides from one direction, by a depth buffer for each.

    A scan from a single view gives nearly 1. Each point counts by how squarely it faces the viewer.
    """
    views, cells = standing_on(directions(120)[:60]).astype(np.float32), 32
    seen = views @ (points / np.linalg.norm(points, axis=0).max())  # (views, 3, p): x, y and the height towards the eye
    pixels = ((seen[:, :2] + 1) * (cells / 2)).astype(np.intp).clip(0, cells - 1)  # (views, 2, p)
    slots = pixels[:, 0] * cells + pixels[:, 1] + cells**2 * np.arange(len(views))[:, None]  # (views, p)
    depth_buffers = np.full(len(views) * cells**2, -1, np.float32)
    np.maximum.at(depth_buffers, slots.ravel(), seen[:, 2].ravel())
    facing = np.abs(views[:, 2] @ normals)  # (views, p)
    visible = (depth_buffers[slots] - seen[:, 2]) * facing < 2.5 / cells  # a slope spans some depth within one cell
    return float(((visible * facing).sum(axis=1) / (facing.sum(axis=1) + 1e-9)).max())
