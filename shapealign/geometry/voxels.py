"""Points in the unit cube as grids."""

from functools import cache

import numpy as np


def cell_centres(cells: int) -> np.ndarray:
    """Return the (cells^3, 3) centres of the cells, measured from the middle of the cube."""
    return (np.indices((cells,) * 3).reshape(3, -1).T + 0.5) / cells - 0.5


def binned(points: np.ndarray, cells: int) -> np.ndarray:
    """Count the (3, p) points in each cell, giving (1, cells, cells, cells). A point outside gets the nearest cell."""
    strides = np.array([cells**2, cells, 1], np.float32)
    slots = (strides @ np.floor(points * cells).clip(0, cells - 1)).astype(np.intp)
    return np.bincount(slots, minlength=cells**3).astype(np.float32).reshape(1, cells, cells, cells)


def trilinear_shares(fractions: np.ndarray) -> np.ndarray:
    """Return the (2, 2, 2, p) weights of the eight nodes around each point, from its (3, p) place within its cell."""
    x, y, z = np.stack([1 - fractions, fractions], axis=1)  # each (2, p): the weights of the lower and upper node
    return x[:, None, None] * y[:, None] * z


def within_nodes(places: np.ndarray, nodes: int | np.ndarray) -> np.ndarray:
    """Clip places, in grid units, to just short of the last node, so that each has a node on both sides."""
    return np.clip(places, 0, nodes - 1.001)


def blurred(grids: np.ndarray, cells: int, sigma: float) -> np.ndarray:
    """Resample (c, fine, fine, fine) grids to `cells` a side, under a Gaussian whose sigma is in the new cells."""
    blur = _blur(grids.shape[1], cells, sigma)
    for _ in range(3):
        grids = grids.reshape(len(grids), len(blur), -1).transpose(0, 2, 1) @ blur
    return grids.reshape(-1, cells, cells, cells)


@cache
def _blur(fine: int, cells: int, sigma: float) -> np.ndarray:
    """Return the (fine, cells) matrix that blurs and resamples along one axis."""
    gaps = (np.arange(fine)[:, None] + 0.5) * cells / fine - (np.arange(cells) + 0.5)
    blur = np.exp(-(gaps**2) / (2 * sigma**2)).round(6)  # subnormal numbers are slow
    return (blur / blur.sum(axis=1, keepdims=True)).astype(np.float32)
