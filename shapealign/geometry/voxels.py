"""Points in the unit cube as grids."""

from functools import cache

import numpy as np


def cell_centres(cells: int) -> np.ndarray:
    """(cells^3, 3), from the middle of the cube."""
    return (np.indices((cells,) * 3).reshape(3, -1).T + 0.5) / cells - 0.5


def cells_of(points: np.ndarray, cells: int) -> np.ndarray:
    """The flat index of each of (3, p) points. One outside the cube goes to the nearest cell."""
    return (np.array([cells**2, cells, 1], np.float32) @ np.floor(points * cells).clip(0, cells - 1)).astype(np.intp)


def binned(points: np.ndarray, cells: int, weights: np.ndarray | None = None) -> np.ndarray:
    """(c, cells, cells, cells): the sums of (c, p) weights, or the counts."""
    slots = cells_of(points, cells)
    sums = [np.bincount(slots, row, cells**3) for row in ([None] if weights is None else weights)]
    return np.array(sums, np.float32).reshape(-1, cells, cells, cells)


def blurred(grids: np.ndarray, cells: int, sigma: float) -> np.ndarray:
    """(c, fine, fine, fine) grids at another resolution, under a Gaussian whose sigma is in the new cells."""
    blur = _blur(grids.shape[1], cells, sigma)
    for _ in range(3):
        grids = grids.reshape(len(grids), len(blur), -1).transpose(0, 2, 1) @ blur
    return grids.reshape(-1, cells, cells, cells)


@cache
def _blur(fine: int, cells: int, sigma: float) -> np.ndarray:
    gaps = (np.arange(fine)[:, None] + 0.5) * cells / fine - (np.arange(cells) + 0.5)
    blur = np.exp(-(gaps**2) / (2 * sigma**2)).round(6)  # subnormal numbers are slow
    return (blur / blur.sum(axis=1, keepdims=True)).astype(np.float32)
