"""Match shapes that do not bend, once they face the same way: by position, slope and curvature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from shapealign.errors import ShapealignError
from shapealign.geometry.sampling import Sample
from shapealign.matching.geodesics import farthest_points
from shapealign.matching.pairwise import PairMatcher, assigned

SAMPLE_SIZE = 8192
THINNING = 4  # one sampled point in so many is described and compared
# Lengths are in root-mean-square radii.
BULGE_SCALES = (0.12, 0.25)
BULGE_WEIGHT, SLOPE_WEIGHT = 0.6, 0.3
WARP_WIDTH, WARP_STIFFNESS, WARP_STEPS = 0.6, 1e-2, 6


@dataclass(frozen=True, eq=False)
class Solid:
    """A shape in the common frame. Its first rows are well spread, and are the points to be labelled."""

    points: np.ndarray  # (k, 3)
    features: np.ndarray  # (k, f), weighted to be comparable with the points
    sample: Sample  # in the shape's own frame
    rotation: np.ndarray  # from that frame to the common one

    def rows(self) -> np.ndarray:
        return np.hstack([self.points, self.features])


def solid_of(sample: Sample, rotation: np.ndarray, count: int) -> Solid:
    everything = sample.points @ rotation.T
    chosen = farthest_points(lambda k: np.linalg.norm(everything - everything[k], axis=1), count)
    if len(chosen) < count:
        raise ShapealignError(f"it has only {len(chosen)} distinct points, and {count} are to be matched")
    chosen = np.concatenate([chosen, np.arange(0, len(everything), THINNING)])
    points, normals = everything[chosen], sample.normals[chosen] @ rotation.T
    # Neither feature depends on the sign of a normal, which clouds and many meshes do not give.
    row, column = np.triu_indices(3)
    features = [SLOPE_WEIGHT * normals[:, row] * normals[:, column] * np.where(row == column, 1, 2**0.5)]
    squares = cdist(points, everything[::2], "sqeuclidean").astype(np.float32)
    for scale in BULGE_SCALES:
        weights = np.exp(-np.minimum(squares / scale**2, 50))
        offsets = points - weights @ everything[::2].astype(np.float32) / weights.sum(axis=1, keepdims=True)
        features.append(BULGE_WEIGHT / scale * normals * (offsets * normals).sum(axis=1, keepdims=True))
    return Solid(points, np.hstack(features), sample, rotation)


def rigid_matcher(solids: Sequence[Solid], count: int) -> PairMatcher:
    rows = [solid.rows()[:count] for solid in solids]
    return lambda first, second: assigned(cdist(rows[first], rows[second], "sqeuclidean"))


def slid_points(solids: Sequence[Solid], holders: np.ndarray, central: int) -> list[np.ndarray]:
    """Where the central shape's labelled points belong on each shape, in that shape's own coordinates.

    holders: (n, m), the point of each shape that has each label. They only start a smooth warp of the central
    shape onto each other one, since points sampled apart lie up to half their spacing from where they should.
    """
    template, own = solids[central], holders[central]
    basis = _warp_basis(template.points, template.points[own])
    goals = [solid.points[row] for solid, row in zip(solids, holders, strict=True)]
    warped = [template.points + basis @ _warp(basis[own], goal - template.points[own]) for goal in goals]
    for _ in range(2):  # the second time, the template has the features of the whole collection
        fits = [_fitted(template, basis, start, solid) for start, solid in zip(warped, solids, strict=True)]
        warped = [points for points, _ in fits]
        template = replace(template, features=np.mean([features for _, features in fits], axis=0))
    found = []
    for points, solid in zip(warped, solids, strict=True):
        nearest = cdist(points[own] @ solid.rotation, solid.sample.points, "sqeuclidean").argmin(axis=1)
        found.append(solid.sample.centre + solid.sample.radius * solid.sample.points[nearest])
    return found


def _warp_basis(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    bumps = np.exp(-cdist(points, centres, "sqeuclidean") / WARP_WIDTH**2)
    return np.column_stack([bumps, 3 * points, np.full(len(points), 3.0)])  # larger columns bend more cheaply


def _warp(basis: np.ndarray, moves: np.ndarray) -> np.ndarray:
    return np.linalg.solve(basis.T @ basis + WARP_STIFFNESS * len(basis) * np.eye(basis.shape[1]), basis.T @ moves)


def _fitted(template: Solid, basis: np.ndarray, warped: np.ndarray, solid: Solid) -> tuple[np.ndarray, np.ndarray]:
    """The template's points drawn towards their likest on the shape and the other way round, and what they meet."""
    rows = solid.rows()
    tree = KDTree(rows)
    for step in range(WARP_STEPS):
        moved = np.hstack([warped, template.features])
        some, others = (np.arange(step % 3, len(side), 3) for side in (moved, rows))
        sources = np.concatenate([some, KDTree(moved).query(rows[others])[1]])
        targets = np.concatenate([tree.query(moved[some])[1], others])
        warped = template.points + basis @ _warp(basis[sources], solid.points[targets] - template.points[sources])
    return warped, solid.features[KDTree(solid.points).query(warped)[1]]
