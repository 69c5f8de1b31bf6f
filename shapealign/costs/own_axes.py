"""What a shape's spherical descriptor says of its own axes, with no other shape to go by."""

from functools import cache

import numpy as np

from shapealign.costs import harmonics
from shapealign.costs.search import HEADINGS, Grid, best_fits, full_grid, upright_grid
from shapealign.costs.spherical import MIRRORS, NORMALS, SHAPE
from shapealign.geometry.rotations import DIRECTIONS


def own_frames(descriptors: np.ndarray, grid: Grid) -> np.ndarray:
    """Return (n, 3, 3) rotations that bring each shape's mirror planes and flat faces square to the axes."""
    return best_fits(descriptors, _box(), grid)[:, 0]


def main_axes(consensus: np.ndarray, upright: bool) -> np.ndarray:
    """Return the own frame of a collection's mean descriptor. If `upright`, that only turns about z."""
    return own_frames(consensus[None], upright_grid("z", HEADINGS) if upright else full_grid(False))[0]


def principal_frames(clouds: np.ndarray) -> np.ndarray:
    """Return the (n, 3, 3) rotations to the principal axes of centred (n, 3, p) clouds."""
    axes = np.linalg.eigh((clouds @ clouds.transpose(0, 2, 1)).astype(np.float64))[1].transpose(0, 2, 1)
    return axes * np.sign(np.linalg.det(axes))[:, None, None]


def unroundness(descriptors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the (n, k) share of each descriptor that changes when it spins about each of its (n, k, 3) axes."""
    solid = np.delete(descriptors, MIRRORS, axis=-1)  # among a round shape's many mirror planes, noise picks some
    # For each degree, one harmonic is round about the axis: the zonal one. A spin leaves only that.
    zonal = harmonics.basis(axes.reshape(-1, 3)).T / np.sqrt(2 * harmonics.DEGREE_OF_ROW + 1)
    products = zonal.reshape(*axes.shape[:2], -1, 1) * solid[:, None]  # (n, k, rows, channels)
    kept = np.add.reduceat(products, [rows.start for rows in harmonics.ROWS], axis=2)
    return 1 - np.square(kept).sum(axis=(2, 3)) / (np.square(solid).sum(axis=(1, 2))[:, None] + 1e-12)


def mirror_likeness(descriptor: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Return the correlation of one descriptor with its mirror image in each of (k, 3) planes."""
    images = harmonics.turned(descriptor, np.eye(3) - 2 * normals[:, :, None] * normals[:, None])
    return images.reshape(len(normals), -1) @ descriptor.ravel() / (np.vdot(descriptor, descriptor) + 1e-12)


@cache
def _box() -> np.ndarray:
    """Return the descriptor of a box's mirror planes and faces."""
    box = np.zeros(SHAPE, np.float32)
    box[:, [MIRRORS, NORMALS]] = harmonics.basis(DIRECTIONS).mean(axis=1, keepdims=True)
    return box
