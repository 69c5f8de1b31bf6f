"""Match shapes that do not bend, once they face the same way: by position, slope and curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from shapealign.errors import ShapealignError
from shapealign.geometry.sampling import Sample
from shapealign.matching.geodesics import farthest_points
from shapealign.matching.pairwise import PairMatcher, assigned
from shapealign.matching.warp import OrientedPoints, carried

SAMPLE_SIZE = 8192
_FEATURE_WEIGHT = 0.7
_WARPED_POINTS = 4000


@dataclass(frozen=True, eq=False)
class RigidShape:
    """A rigid shape in the common frame, with the points that are to be matched."""

    surface: OrientedPoints
    chosen: np.ndarray  # its points that are to be labelled, well spread
    sample: Sample  # in the shape's own frame
    rotation: np.ndarray  # from that frame to the common one

    @classmethod
    def of(cls, sample: Sample, rotation: np.ndarray, count: int) -> "RigidShape":
        """Turn a sample into the common frame, and choose `count` of its points."""
        surface = OrientedPoints.of(sample.points @ rotation.T, sample.normals @ rotation.T)
        chosen = farthest_points(lambda k: np.linalg.norm(surface.points - surface.points[k], axis=1), count)
        if len(chosen) < count:
            raise ShapealignError(f"it has only {len(chosen)} distinct points, and {count} are to be matched")
        return cls(surface, chosen, sample, rotation)


def rigid_matcher(shapes: Sequence[RigidShape]) -> PairMatcher:
    """Return the function that matches the chosen points of two of these shapes."""
    rows = [np.hstack([each.surface.points, _FEATURE_WEIGHT * each.surface.features])[each.chosen] for each in shapes]
    return partial(_matched, rows)


def _matched(rows: Sequence[np.ndarray], first: int, second: int) -> tuple[np.ndarray, float]:
    return assigned(cdist(rows[first], rows[second], "sqeuclidean"))


def carried_points(template: RigidShape, shapes: Sequence[RigidShape]) -> list[np.ndarray]:
    """Warp the template's chosen points onto each shape, and return them in that shape's own coordinates.

    The labels play no part: points sampled apart lie up to half their spacing from where they should.
    """
    found, chosen = [], template.surface.points[template.chosen]
    for shape in shapes:
        points = carried(template.surface, shape.surface, chosen, _WARPED_POINTS).points
        nearest = cdist(points @ shape.rotation, shape.sample.points, "sqeuclidean").argmin(axis=1)
        found.append(shape.sample.centre + shape.sample.radius * shape.sample.points[nearest])
    return found
