"""Where shapes are nearly the same, as repeat scans or one species are, finish on their real surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.geometry.registration import NO_DISTANCE, SimilarityTransforms, Surface, fitted, narrowing
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape

_TARGET_POINTS, _MOVING_POINTS = 30_000, 12_000
_SLIDING = 1e-3  # weight of the point-to-point distance; the surfaces match, so hardly any is needed
_ROUGH_REACHES = narrowing(tuning.CLOSE_REACH, halvings=2)
_FINE_STEPS, _REACH_IN_RESIDUALS, _LEAST_REACH = 3, 5, _ROUGH_REACHES[-1] / 2
_CLEAR_RATIO = 1.25  # a turn fits clearly better if the residual is that much larger without it


def nearly_the_same(distances: np.ndarray) -> bool:
    """Say whether most pairs are alike, from the (n, n) squared distances of shapes in their best poses."""
    count = len(distances)
    return bool(np.sum(distances < tuning.ALIKE_DISTANCE) > count * (count - 1) / 2)


@dataclass(frozen=True, eq=False)
class CloseFit:
    """Refines poses by ICP against the surface of one typical shape."""

    target: Surface  # in the common frame, with a root-mean-square radius of 1
    axes: Sequence[int]  # about which shapes may turn

    @classmethod
    def to(cls, shape: Shape, rotation: np.ndarray, centre: np.ndarray, axes: Sequence[int], seed: int) -> "CloseFit":
        """Take a shape as the target, in the pose that its rotation and centre give it."""
        sample = sample_shape(shape, _TARGET_POINTS, seed)
        points = sample.points + (sample.centre - centre) / sample.radius
        return cls(Surface(np.vstack([rotation @ points.T, rotation @ sample.normals.T])), axes)

    def turned(self, turn: np.ndarray) -> "CloseFit":
        """Return the fit as it is after the common frame is turned."""
        return replace(self, target=Surface((turn @ self.target.samples.reshape(2, 3, -1)).reshape(6, -1)))

    def refined(self, shape: Shape, estimate: Estimate, seed: int) -> Estimate:
        """Fit roughly with a tenth of the points, then finely with all. Keep the estimate if the fit is not close."""
        sample = sample_shape(shape, _MOVING_POINTS, seed)
        points, start = sample.points.T.astype(np.float32), SimilarityTransforms.turning(estimate.rotation[None])
        few = points[:, ::10]
        pose = self._fitted(few, start, _ROUGH_REACHES, self.axes)
        reaches = [max(_REACH_IN_RESIDUALS * self._residual(few, pose), _LEAST_REACH)] * _FINE_STEPS
        pose = self._fitted(points, pose, reaches, self.axes)
        residual, degrees = self._residual(few, pose), degrees_between(pose.rotations[0], estimate.rotation)
        if residual > tuning.CLOSE_RADII or degrees > tuning.PRECISION_DEGREES:
            return estimate
        if np.array_equal(estimate.rotation, np.eye(3)):  # it came right, unless turning it fits clearly better
            unturned = self._fitted(few, replace(pose, rotations=start.rotations), reaches, axes=())
            if self._residual(few, unturned) < _CLEAR_RATIO * residual + NO_DISTANCE:
                pose = unturned
        return replace(estimate, rotation=pose.rotations[0], centre=sample.centre + sample.radius * pose.origins[0])

    def _fitted(
        self, points: np.ndarray, start: SimilarityTransforms, reaches: Sequence[float], axes: Sequence[int]
    ) -> SimilarityTransforms:
        return fitted(points, start, self.target, reaches, axes, tuning.MOST_SCALE, _SLIDING)

    def _residual(self, points: np.ndarray, pose: SimilarityTransforms) -> float:
        """Return the median point-to-plane distance from the posed points to the target."""
        moved = pose(points)
        found = self.target(moved)
        return float(np.median(np.abs(((found[:, :3] - moved) * found[:, 3:]).sum(axis=1))))
