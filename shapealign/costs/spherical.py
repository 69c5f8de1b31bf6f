"""The coarse descriptor: a shape as spherical harmonics, so that it can be compared in every rotation at once.

Eight channels hold the square root of the smoothed point density on concentric shells. The root keeps
doubled faces and dense parts from dominating, and the smoothing makes it robust to noise. The last two hold
the shape's mirror planes and the directions of its normals, which lock the angle where outlines differ.
"""

from functools import cache, lru_cache

import numpy as np

from shapealign import tuning
from shapealign.costs import harmonics
from shapealign.geometry.rotations import directions
from shapealign.geometry.voxels import trilinear_shares, within_nodes

_CELLS = 28
_STRIDES = np.array([_CELLS**2, _CELLS, 1])  # of the flat grid
_CORNERS = _STRIDES @ np.indices((2, 2, 2)).reshape(3, -1)  # of a cell, from its lowest node
_REACH = 2.4  # of the grid, in root-mean-square radii
_SHELLS, _OUTERMOST_RADIUS = 8, 2
_SHELL_RADII = np.arange(1, _SHELLS + 1) * _OUTERMOST_RADIUS / _SHELLS  # evenly spaced from the centre
_RAYS = directions(384)
_ON_SHELLS = (_SHELL_RADII[:, None, None] * _RAYS).reshape(-1, 3).T.copy()
_ADDED_VARIANCE = 0.01  # along each axis, so that whitening does not blow up the thickness of a flat shape

SHAPE = (len(harmonics.DEGREE_OF_ROW), len(_SHELL_RADII) + 2)
MIRRORS, NORMALS = -2, -1  # the channels after the shells


def spherical_descriptor(points: np.ndarray, repeats: np.ndarray, normals: np.ndarray, fuzziness: float) -> np.ndarray:
    """Describe a shape by (harmonics, channels) coefficients of norm 1.

    The (n, 3) points are centred, with a root-mean-square radius of 1, and each counts as often as its `repeats`.
    """
    crispness = 1 - fuzziness  # what sharpens a clean shape's descriptor would amplify noise
    coordinates = np.ascontiguousarray(points.T)  # NumPy is quicker along long rows
    variances, axes = np.linalg.eigh(coordinates * repeats @ points / repeats.sum())
    stretch = (variances + _ADDED_VARIANCE) ** (-crispness * tuning.WHITENING / 2)
    stretch /= np.sqrt(variances @ stretch**2)
    # A grid along the shape's own axes makes the result independent of the pose that it came in.
    smoothing = crispness * tuning.SMOOTHING + fuzziness * tuning.FUZZY_SMOOTHING
    density = _smoothed_density((axes * stretch).T @ coordinates, repeats, smoothing)
    corners, shares = _trilinear(axes.T @ _ON_SHELLS)
    on_shells = np.sqrt((density.take(corners) * shares).sum(axis=0)).reshape(_SHELLS, -1)  # (shells, rays)
    emphasis = harmonics.DEGREE_OF_ROW[:, None] ** (crispness * tuning.EMPHASIS)
    shells = _ray_basis() @ on_shells.T * _SHELL_RADII * emphasis  # (harmonics, shells)
    shells /= np.linalg.norm(shells) + 1e-12
    facing = harmonics.even_mean(normals) * (tuning.NORMALS_WEIGHT * crispness)  # a normal's sign is arbitrary
    mirrors = tuning.SYMMETRY_WEIGHT * _mirror_planes(np.column_stack([shells, facing]))
    descriptor = np.column_stack([shells, mirrors, facing])
    return (descriptor / (np.linalg.norm(descriptor) + 1e-12)).astype(np.float32)


def shell_spectra(descriptors: np.ndarray) -> np.ndarray:
    """Return (n, numbers) that no turn changes. They leave out the mirror planes, which are found on a fixed grid."""
    shells = descriptors[:, :, :_SHELLS]
    return harmonics.spectra(shells / (np.linalg.norm(shells, axis=(1, 2), keepdims=True) + 1e-12))


def _mirror_planes(descriptor: np.ndarray) -> np.ndarray:
    """Return harmonics that peak at the normals of the planes in which the shape is nearly its own mirror image."""
    reflections, basis = _reflections()
    with_itself = (descriptor @ descriptor.T).take(harmonics.IN_BLOCKS)  # the correlation of each degree
    likeness = reflections @ with_itself.astype(np.float32) / (np.vdot(descriptor, descriptor) + 1e-12)
    weights = np.exp((likeness - likeness.max()) / tuning.SYMMETRY_TOLERANCE)
    planes = basis @ weights
    return planes / (np.linalg.norm(planes) + weights.sum()) * max(likeness.max(), 0) ** 4


@cache
def _reflections() -> tuple[np.ndarray, np.ndarray]:
    """Return the flattened Wigner matrices of reflections in 300 planes, and the even harmonics at their normals."""
    normals = directions(600)[:300]
    table = harmonics.flattened(harmonics.wigner(np.eye(3) - 2 * normals[:, :, None] * normals[:, None]))
    return table, harmonics.basis(normals) * (harmonics.DEGREE_OF_ROW % 2 == 0)[:, None]


@cache
def _ray_basis() -> np.ndarray:
    """Return the (harmonics, rays) matrix that turns values on the rays into coefficients.

    It is a least-squares fit, with a constant fitted too, since the rays are not an exact quadrature.
    """
    return np.linalg.pinv(np.vstack([harmonics.basis(_RAYS), np.ones(len(_RAYS))]).T)[:-1].astype(np.float32)


def _smoothed_density(coordinates: np.ndarray, repeats: np.ndarray, smoothing: float) -> np.ndarray:
    """Spread (3, n) weighted points over the grid and blur them with a Gaussian. The grid is returned flat."""
    corners, shares = _trilinear(coordinates)
    grid = np.bincount(corners.ravel(), (shares * repeats.astype(np.float32)).ravel(), _CELLS**3).astype(np.float32)
    for _ in range(3):  # each pass blurs along one axis, and brings the next to the front
        grid = grid.reshape(_CELLS, -1).T @ _blur(smoothing)
    return grid.ravel()


@lru_cache(maxsize=2)
def _blur(sigma: float) -> np.ndarray:
    """Return the (cells, cells) matrix that blurs along one axis of the grid."""
    centres = np.linspace(-_REACH, _REACH, _CELLS, dtype=np.float32)
    blur = np.exp(-((centres[:, None] - centres) ** 2) / np.float32(2 * sigma**2))
    blur[blur < 1e-6] = 0  # subnormal numbers are slow
    return blur


def _trilinear(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eight grid nodes around each of (3, n) points and their trilinear weights, both as (8, n)."""
    place = within_nodes((coordinates + _REACH) * ((_CELLS - 1) / (2 * _REACH)), _CELLS).astype(np.float32)
    low = np.floor(place)
    lowest_nodes = (_STRIDES.astype(np.float32) @ low).astype(np.intp)
    return lowest_nodes + _CORNERS[:, None], trilinear_shares(place - low).reshape(8, -1)
