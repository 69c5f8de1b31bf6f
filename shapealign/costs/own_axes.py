"""What a shape's spherical descriptor says of its own axes, with no other shape to go by."""

from functools import cache

import numpy as np

from shapealign.costs import harmonics
from shapealign.costs.search import Grid, best_fits
from shapealign.costs.spherical import MIRRORS, NORMALS, SHAPE


def own_frames(descriptors: np.ndarray, grid: Grid) -> np.ndarray:
    """(n, 3, 3) rotations that bring each shape's mirror planes and flat faces square to the axes."""
    return best_fits(descriptors, _box(), grid)[:, 0]


def zonal(units: np.ndarray) -> np.ndarray:
    """(rows, k): for each degree, the unit harmonic that is round about each of (k, 3) axes."""
    return harmonics.basis(units) / np.sqrt(2 * harmonics.DEGREE_OF_ROW + 1, dtype=np.float32)[:, None]


def profiles(descriptors: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """(..., degrees, channels): what remains of descriptors when they spin about an axis."""
    return np.add.reduceat(descriptors * zonal(axis[None]), [rows.start for rows in harmonics.ROWS], axis=-2)


def without_mirrors(descriptors: np.ndarray) -> np.ndarray:
    """Among a round shape's many mirror planes, noise picks some."""
    return np.delete(descriptors, MIRRORS, axis=-1)


def unroundness(descriptor: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The share of a descriptor that changes when it spins about each of (k, 3) axes."""
    solid = without_mirrors(descriptor)
    kept = np.add.reduceat(solid * zonal(axes).T[:, :, None], [rows.start for rows in harmonics.ROWS], axis=1)
    return 1 - np.square(kept).sum(axis=(1, 2)) / (np.vdot(solid, solid) + 1e-12)


def mirror_likeness(descriptor: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The correlation of one descriptor with its mirror image in each of (k, 3) planes."""
    images = harmonics.turned(descriptor, np.eye(3) - 2 * normals[:, :, None] * normals[:, None])
    return images.reshape(len(normals), -1) @ descriptor.ravel() / (np.vdot(descriptor, descriptor) + 1e-12)


@cache
def _box() -> np.ndarray:
    box = np.zeros(SHAPE, np.float32)
    box[:, [MIRRORS, NORMALS]] = harmonics.basis(np.concatenate([np.eye(3), -np.eye(3)])).mean(axis=1, keepdims=True)
    return box
