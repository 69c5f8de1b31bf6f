"""The paper's cost through distance fields and the FFT.

The mean squared distance from one cloud to another is the inner product of the first's density with the second's
squared distance field. On a cylindrical grid a turn about z is a shift, so each frequency is one matrix product.
"""

from collections.abc import Sequence

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.voxels import trilinear_shares, within_nodes

_CELLS = np.array([16, 24, 64])  # radii, heights, angles
_OUTERMOST = 0.002  # the share of a cloud that may lie beyond each edge of the grid


def field_costs(moving: Sequence[np.ndarray], fixed: Sequence[np.ndarray], bins: int) -> np.ndarray:
    """Return costs[i, j, d]: the mean squared distance from moving[i], turned d bins about z, to fixed[j]."""
    places = [_cylindrical(points) for points in moving]
    low, steps = _grid_around(places)
    radii, heights, angles = low[:, None] + steps[:, None] * np.indices(tuple(_CELLS)).reshape(3, -1)
    nodes = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights]).astype(np.float32)
    in_grid_units = ((place - low[:, None]) / steps[:, None] for place in places)
    densities = np.stack([_spectrum(_splatted(place)) for place in in_grid_units], axis=1)  # (f, moving, rings)
    fields = np.stack([_spectrum(_squared_distances(points, nodes)) for points in fixed], axis=2)  # (f, rings, fixed)
    frequencies = np.arange(len(fields))
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(bins)) / bins) / _CELLS[2]  # (f, bins)
    waves[1:-1] *= 2  # these stand for their negative frequencies too
    return np.tensordot(densities.conj() @ fields, waves, (0, 0)).real


def _grid_around(places: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the first node and the steps, in radius, height and angle, of a grid that holds nearly all points."""
    shares = [_OUTERMOST, 1 - _OUTERMOST]
    ends = np.array([np.quantile(place[:2, ::4], shares, axis=1) for place in places])  # (n, low or high, r or z)
    low = np.array([0, ends[:, 0, 1].min(), 0])
    spans = np.maximum(ends[:, 1].max(axis=0) - low[:2], 1e-6)
    return low, np.append(spans / (_CELLS[:2] - 1), 2 * np.pi / _CELLS[2])


def _cylindrical(points: np.ndarray) -> np.ndarray:
    """Return the radii, heights and angles of (p, 3) points, as (3, p). The angles are positive."""
    x, y, z = np.asarray(points, np.float32).T
    return np.stack([np.hypot(x, y), z, np.arctan2(y, x) + np.float32(2 * np.pi)])


def _splatted(places: np.ndarray) -> np.ndarray:
    """Share each of the (3, p) points, in grid units, among the eight nodes around it."""
    places[:2] = within_nodes(places[:2], _CELLS[:2, None])
    low = places.astype(np.intp)
    radius, height, angle = np.stack([low, low + 1], axis=1)
    nodes = (radius[:, None, None] * _CELLS[1] + height[:, None]) * _CELLS[2] + angle % _CELLS[2]
    shares = trilinear_shares(places - low)  # (2, 2, 2, p), like the nodes
    return np.bincount(nodes.ravel(), shares.ravel(), _CELLS.prod()) / places.shape[1]


def _squared_distances(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return KDTree(np.ascontiguousarray(points, np.float32)).query(nodes, sqr_dists=True)[0]


def _spectrum(values: np.ndarray) -> np.ndarray:
    """Take the Fourier transform around each ring of the grid, giving (frequencies, rings)."""
    return np.fft.rfft(values.reshape(-1, _CELLS[2]).astype(np.float32)).T
