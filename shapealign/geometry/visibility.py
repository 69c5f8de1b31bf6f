"""What a camera sees of a cloud."""

import numpy as np

from shapealign.geometry.rotations import directions, standing_on


def seen_from(points: np.ndarray, eye: np.ndarray) -> np.ndarray:
    """The indices of the visible ones among (3, p) points, by hidden point removal (Katz, Tal and Basri 2007)."""
    from scipy.spatial import ConvexHull

    rays = points.T.astype(np.float64) - eye
    lengths = np.linalg.norm(rays, axis=1, keepdims=True)
    flipped = np.vstack([rays * (200 * lengths.max() / lengths - 1), np.zeros(3)])
    corners = ConvexHull(flipped, qhull_options="QJ").vertices
    return corners[corners < len(rays)]


def one_sidedness(points: np.ndarray, normals: np.ndarray) -> float:
    """The largest share of (3, p) points that nothing hides from one direction. A single view has nearly all."""
    views, cells = standing_on(directions(120)[:60]).astype(np.float32), 32
    seen = views @ (points / np.linalg.norm(points, axis=0).max())
    slots = ((seen[:, :2] + 1) * (cells / 2)).astype(np.intp).clip(0, cells - 1)
    slots = slots[:, 0] * cells + slots[:, 1] + cells**2 * np.arange(len(views))[:, None]
    nearest = np.full(len(views) * cells**2, -1, np.float32)
    np.maximum.at(nearest, slots.ravel(), seen[:, 2].ravel())
    facing = np.abs(views[:, 2] @ normals)
    visible = (nearest[slots] - seen[:, 2]) * facing < 2.5 / cells  # a slope spans some depth within one cell
    return float(((visible * facing).sum(axis=1) / (facing.sum(axis=1) + 1e-9)).max())
