"""Where shapes are nearly the same, as repeat scans or one species are, finish on their real surfaces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.geometry.registration import Poses, Surface, fitted
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape

_TARGET_POINTS, _MOVING_POINTS = 30_000, 12_000
_MOST_SCALE = 1.1  # the radius gives the size all but exactly
_SLIDING = 1e-3


def nearly_the_same(distances: np.ndarray) -> bool:
    """Say whether most pairs are alike, from the (n, n) squared distances of shapes in their best poses."""
    count = len(distances)
    return bool(np.sum(distances < tuning.ALIKE_DISTANCE) > count * (count - 1) / 2)


@dataclass(frozen=True, eq=False)
class CloseFit:
    target: Surface  # in the common frame, with a root-mean-square radius of 1
    axes: Sequence[int]  # about which shapes may turn

    @classmethod
    def to(cls, shape: Shape, rotation: np.ndarray, centre: np.ndarray, axes: Sequence[int], seed: int) -> "CloseFit":
        sample = sample_shape(shape, _TARGET_POINTS, seed)
        points = sample.points + (sample.centre - centre) / sample.radius
        return cls(Surface(np.vstack([rotation @ points.T, rotation @ sample.normals.T])), axes)

    def turned(self, turn: np.ndarray) -> "CloseFit":
        return replace(self, target=Surface((turn @ self.target.samples.reshape(2, 3, -1)).reshape(6, -1)))

    def refined(self, seed: int, shapes: Sequence[tuple[Callable[[], Shape], Estimate]]) -> list[Estimate]:
        return [self._refined(read(), estimate, seed) for read, estimate in shapes]

    def _refined(self, shape: Shape, estimate: Estimate, seed: int) -> Estimate:
        sample = sample_shape(shape, _MOVING_POINTS, seed)
        points, start = sample.points.T.astype(np.float32), Poses.turning(estimate.rotation[None])
        pose = fitted(
            points[:, ::10], start, self.target, [0.2, 0.1, 0.1, 0.05, 0.05], self.axes, _MOST_SCALE, _SLIDING
        )
        reach = max(5 * self._residual(points[:, ::10], pose), 0.03)
        pose = fitted(points, pose, self.target, [reach] * 3, self.axes, _MOST_SCALE, _SLIDING)
        residual, degrees = self._residual(points[:, ::10], pose), degrees_between(pose.rotations[0], estimate.rotation)
        if residual > tuning.CLOSE_RADII or degrees > tuning.PRECISION_DEGREES:
            return estimate
        if np.array_equal(estimate.rotation, np.eye(3)):  # it came right, unless turning it fits clearly better
            unturned = fitted(
                points[:, ::10],
                replace(pose, rotations=start.rotations),
                self.target,
                [reach] * 3,
                (),
                _MOST_SCALE,
                _SLIDING,
            )
            pose = unturned if self._residual(points[:, ::10], unturned) < 1.5 * residual + 1e-4 else pose
        return replace(estimate, rotation=pose.rotations[0], centre=sample.centre + sample.radius * pose.origins[0])

    def _residual(self, points: np.ndarray, pose: Poses) -> float:
        moved = pose(points)
        found = self.target(moved)
        return float(np.median(np.abs(((found[:, :3] - moved) * found[:, 3:]).sum(axis=1))))
