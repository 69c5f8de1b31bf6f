"""The little rotation algebra that aligning needs.

scipy.spatial.transform has it too, but importing that takes as long as aligning a hundred shapes.
"""

import numpy as np

AXES = dict(zip("xyz", np.eye(3), strict=True))
Z = AXES["z"]
DIRECTIONS = np.concatenate([np.eye(3), -np.eye(3)])  # along the axes, both ways
EXACT_COSINE = 1 - 1e-9  # directions with a greater cosine differ only by rounding
MIRROR = np.diag([-1.0, 1, 1])
_GENERATORS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)


def from_vectors(vectors: np.ndarray) -> np.ndarray:
    """Return the (..., 3, 3) rotations about each vector by its length in radians, by Rodrigues' formula."""
    angles = np.sqrt(np.square(vectors).sum(axis=-1, dtype=np.float64))[..., None, None]
    skew = (vectors @ _GENERATORS).reshape(*vectors.shape, 3) / np.maximum(angles, 1e-300)
    return np.eye(3) + np.sin(angles) * skew + (1 - np.cos(angles)) * skew @ skew


def turns(count: int) -> np.ndarray:
    """Return (count, 3, 3) evenly spaced turns about z. The first is the identity."""
    return from_vectors(np.outer(np.arange(count) * 2 * np.pi / count, Z))


def to_z(axis: str) -> np.ndarray:
    """Return the exact rotation that takes the named axis to z, by a cyclic permutation of the axes."""
    return np.roll(np.eye(3), 2 - "xyz".index(axis), axis=0)


def nearest_axis(direction: np.ndarray) -> str:
    """Name the axis that lies nearest to a direction, whichever way that points."""
    return "xyz"[np.abs(direction).argmax()]


def directions(count: int) -> np.ndarray:
    """Return (count, 3) unit vectors, spread evenly on a Fibonacci spiral from the top down."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    return np.stack([radii * np.cos(angles), radii * np.sin(angles), heights], axis=1)


def standing_on(ups: np.ndarray) -> np.ndarray:
    """Return, for each unit vector, a rotation that takes it to z."""
    sides = np.cross(np.eye(3)[np.abs(ups).argmin(axis=-1)], ups)
    sides /= np.linalg.norm(sides, axis=-1, keepdims=True)
    return np.stack([sides, np.cross(ups, sides), ups], axis=-2)


def shortest_turn(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the smallest rotation that takes one unit vector to another."""
    axis, cosine = np.cross(start, end), start @ end
    sine = np.linalg.norm(axis)
    return from_vectors((axis / sine if sine > 1e-9 else standing_on(start)[0]) * np.arctan2(sine, cosine))


def is_mirrored(matrices: np.ndarray) -> np.ndarray:
    """Say for each orthogonal matrix whether it is a reflection."""
    return np.linalg.det(matrices) < 0


def degrees_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the angles between orthogonal matrices, broadcast. It is 180 where only one of the two is a reflection."""
    cosines = (np.einsum("...ij,...ij->...", first, second) - 1) / 2
    return np.where(is_mirrored(first) == is_mirrored(second), np.degrees(np.arccos(np.clip(cosines, -1, 1))), 180.0)


def nearest_orthogonal(matrices: np.ndarray) -> np.ndarray:
    """Return the orthogonal factor of each matrix's polar decomposition, which may be a reflection."""
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def with_exact_quarter_turns(rotations: np.ndarray, tolerance: float) -> np.ndarray:
    """Round each of (..., 3, 3) rotations whose entries are all within the tolerance of a quarter turn's."""
    rounded = np.rint(rotations) + 0.0  # adding zero turns -0.0 into 0.0
    return np.where(np.abs(rotations - rounded).max(axis=(-2, -1), keepdims=True) < tolerance, rounded, rotations)


def central_rotation(rotations: np.ndarray, within_degrees: float = 15.0) -> np.ndarray:
    """Return the geometric median of the largest cluster among (n, 3, 3) orthogonal matrices."""
    tried = rotations[:: max(1, len(rotations) // 200)]
    gaps = degrees_between(tried[:, None], rotations)
    centre = tried[np.minimum(gaps, within_degrees).sum(axis=1).argmin()]
    for _ in range(20):  # Weiszfeld's steps
        gaps = degrees_between(rotations, centre)
        centre = nearest_orthogonal(np.einsum("n,nij->ij", (gaps < within_degrees) / (gaps + 0.05), rotations))
    return centre
