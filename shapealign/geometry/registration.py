"""Robust point-to-plane ICP, for many starting poses at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.rotations import from_vectors
from shapealign.geometry.voxels import cell_centres

# From (k, 3, p) points to (k, 6, p): the closest point of each pose's target, and the normal there.
Closest = Callable[[np.ndarray], np.ndarray]

_CELLS = 48
NO_DISTANCE = 1e-4  # in radii; less is lost in the rounding of a file's numbers
_SLIDING = 0.05  # weight of the plain distance, without which a flat piece would slide for ever


class Surface:
    """A target for ICP that finds exact closest points in a k-d tree. Its samples are (6, p) points and normals."""

    def __init__(self, samples: np.ndarray) -> None:
        self.samples = samples.astype(np.float32)
        self._tree = KDTree(np.ascontiguousarray(self.samples[:3].T))

    def __reduce__(self) -> tuple[type["Surface"], tuple[np.ndarray]]:
        return Surface, (self.samples,)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the (k, 6, p) closest samples to (k, 3, p) points."""
        queries = np.ascontiguousarray(points.transpose(0, 2, 1), np.float32).reshape(-1, 3)
        nearest = self._tree.query(queries)[1].reshape(len(points), -1)  # (k, p)
        return self.samples.take(nearest, axis=1).transpose(1, 0, 2)


class ClosestPointGrids:
    """Several targets for ICP, each with a grid that holds the closest sample to every cell.

    Looking a point up there is some twenty times quicker than searching a tree.
    """

    def __init__(self, surfaces: Sequence[np.ndarray]) -> None:
        sides = 2.3 * np.max([np.abs(samples[:3]).max(axis=1) for samples in surfaces], axis=0)
        self._sides = np.maximum(sides, sides.max() / 2).astype(np.float32)[:, None]
        centres = (cell_centres(_CELLS).T * self._sides).astype(np.float32)
        nearest = [
            KDTree(np.ascontiguousarray(s[:3].T, np.float32)).query(centres.T.copy(), eps=0.2)[1] for s in surfaces
        ]
        starts = np.cumsum([0, *(samples.shape[1] for samples in surfaces)])
        self._nearest = np.concatenate(
            [row + start for row, start in zip(nearest, starts, strict=False)], dtype=np.int32, casting="unsafe"
        )
        self._samples = np.concatenate(surfaces, axis=1, dtype=np.float32)
        self.count = len(surfaces)

    def towards(self, targets: np.ndarray) -> Closest:
        """Return a closest-point function that fits pose k to surface `targets[k]`."""
        strides, grid_starts = np.array([_CELLS**2, _CELLS, 1], np.float32), targets[:, None] * _CELLS**3

        def closest(points: np.ndarray) -> np.ndarray:
            cells = np.floor(points * (_CELLS / self._sides) + _CELLS / 2).clip(0, _CELLS - 1)  # (k, 3, p)
            nearest = self._nearest.take((strides @ cells).astype(np.intp) + grid_starts)  # (k, p)
            return self._samples.take(nearest, axis=1).transpose(1, 0, 2)

        return closest


@dataclass(frozen=True, eq=False)
class SimilarityTransforms:
    """A stack of similarity transforms. Each takes a point x to scale * rotation @ x + shift."""

    rotations: np.ndarray  # (k, 3, 3)
    shifts: np.ndarray  # (k, 3)
    scales: np.ndarray  # (k,)

    @classmethod
    def turning(cls, rotations: np.ndarray) -> "SimilarityTransforms":
        """Make transforms that only rotate."""
        return cls(rotations, np.zeros((len(rotations), 3)), np.ones(len(rotations)))

    @classmethod
    def joined(cls, parts: Sequence["SimilarityTransforms"]) -> "SimilarityTransforms":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: np.ndarray) -> "SimilarityTransforms":
        return SimilarityTransforms(self.rotations[rows], self.shifts[rows], self.scales[rows])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Move (3, p) points by each transform, giving (k, 3, p)."""
        linear = (self.rotations * self.scales[:, None, None]).astype(np.float32)
        return (linear.reshape(-1, 3) @ points).reshape(len(linear), 3, -1) + self.shifts.astype(np.float32)[:, :, None]

    @property
    def origins(self) -> np.ndarray:
        """The (k, 3) points that the transforms take to the origin."""
        return -np.einsum("kji,kj->ki", self.rotations, self.shifts) / self.scales[:, None]


def fitted(
    points: np.ndarray,
    poses: SimilarityTransforms,
    closest: Closest,
    reaches: Sequence[float],
    axes: Sequence[int] = (0, 1, 2),
    most_scale: float = 1.0,
    sliding: float = _SLIDING,
) -> SimilarityTransforms:
    """Improve each pose by ICP, with one Gauss-Newton step for each of the `reaches`.

    A reach is the scale of the Geman-McClure weights: a point much farther from the target hardly counts. The (3, p)
    points should be centred. They turn only about `axes`, and grow or shrink by at most `most_scale`.
    """
    # A step has seven parameters: a rotation vector, a shift and a growth.
    free = np.array([*(axis in axes for axis in range(3)), True, True, True, most_scale > 1], np.float32)
    spread = np.square(points).sum(axis=0).mean()
    stiffness = np.diag(sliding * np.array([spread * 2 / 3] * 3 + [1, 1, 1, spread]) + 1e-6)
    for reach in reaches:
        moved = poses(points)
        found = closest(moved)
        gaps, normals = found[:, :3] - moved, found[:, 3:]  # each (k, 3, p)
        arms = moved - poses.shifts.astype(np.float32)[:, :, None]  # from the centre of the turn
        weights = np.square(1 / (1 + _dots(gaps, gaps) / np.float32(reach**2)))
        weights /= weights.sum(axis=1, keepdims=True)
        jacobians = _jacobians(arms, normals) * free[:, None]  # (k, 7, p)
        weighted = jacobians * weights[:, None]
        pulls = weighted @ _dots(gaps, normals)[:, :, None]  # (k, 7, 1): the right side of the normal equations
        if sliding:
            pulls += sliding * free[:, None] * (_jacobians(arms, gaps) @ weights[:, :, None])
        steps = np.linalg.solve(weighted @ jacobians.transpose(0, 2, 1) + stiffness, pulls)[:, :, 0]  # (k, 7)
        scales = (poses.scales * (1 + steps[:, 6])).clip(1 / most_scale, most_scale) if most_scale > 1 else poses.scales
        poses = SimilarityTransforms(from_vectors(steps[:, :3]) @ poses.rotations, poses.shifts + steps[:, 3:6], scales)
    return poses


def narrowing(reach: float, halvings: int) -> list[float]:
    """Return the reaches for an ICP that starts with this one, and halves it so often, in two steps each time."""
    return [reach / 2 ** (step / 2) for step in range(2 * halvings + 1)]


def agreement(samples: np.ndarray, poses: SimilarityTransforms, closest: Closest, reach: float) -> np.ndarray:
    """Score each pose from 0 to 1 by how much of the (6, p) samples lies on the target, with parallel normals."""
    moved = poses(samples[:3])
    found = closest(moved)
    gaps = (found[:, :3] - moved) / poses.scales.astype(np.float32)[:, None, None]  # or shrinking would pay
    squares = np.square(_dots(gaps, found[:, 3:])) + _dots(gaps, gaps) / 4
    squared_cosines = np.square(_dots(poses.rotations.astype(np.float32) @ samples[3:], found[:, 3:]))  # (k, p)
    return (squared_cosines / (1 + squares / np.float32(reach**2))).mean(axis=1)


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("kcp,kcp->kp", first, second)


def _jacobians(arms: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return how far each parameter of a turn, a shift and a growth moves each point along its direction: (k, 7, p)."""
    effects = np.empty((len(arms), 7, arms.shape[2]), np.float32)
    for axis in range(3):
        effects[:, axis] = arms[:, axis - 2] * directions[:, axis - 1] - arms[:, axis - 1] * directions[:, axis - 2]
    effects[:, 3:6], effects[:, 6] = directions, _dots(arms, directions)
    return effects
