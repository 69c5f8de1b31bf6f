"""Warp one surface smoothly onto a like one, once both face the same way. `match` and `landmarks` share it.

Lengths are in root-mean-square radii. The less alike two surfaces are, the more their slope and curvature count
beside position, and the fewer points it takes to compare them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.matching.geodesics import farthest_points

POINTS = 12_000
LEVELS = ((np.inf, 0, 4), (0.8, 30, 5), (0.4, 120, 6))  # the width of the Gaussians, their number, and rounds
_FEWEST_POINTS = 3000
_BULGE_SCALES, _BULGE_NEIGHBOURS = (0.12, 0.25), 32
_SLOPE_SHARE = 0.35  # of the weight of curvature
_STIFFNESS = 1.5e-3
_ROBUST_MEDIANS = 4  # a link this many times longer than the median one counts a quarter
_FEATURE_GAPS = 16  # the weight of curvature, in median gaps between the surfaces
_PATCH_GAPS, _PATCH_POINTS, _PATCH_ROUNDS = 5, 120, 4


@dataclass(frozen=True, eq=False)
class Solid:
    """Points of a surface in the common frame. Any first few are spread over all of it."""

    points: np.ndarray  # (n, 3) float32
    normals: np.ndarray
    features: np.ndarray  # (n, f): slope and curvature, which do not depend on the sign of a normal
    whole: bool = True

    @classmethod
    def of(cls, points: np.ndarray, normals: np.ndarray, whole: bool = True) -> "Solid":
        order = np.argsort(np.arange(len(points)) * (5**0.5 - 1) / 2 % 1)
        points, normals = _single(points[order]), _single(normals[order])
        row, column = np.triu_indices(3)
        slopes = _SLOPE_SHARE * normals[:, row] * normals[:, column] * np.where(row == column, 1, 2**0.5)
        bulges = [_bulges(points, normals, scale) for scale in _BULGE_SCALES]
        return cls(points, normals, _single(np.hstack([slopes, *bulges])), whole)

    @cached_property
    def centres(self) -> np.ndarray:
        some = self.points[:_FEWEST_POINTS]
        return some[farthest_points(lambda k: np.linalg.norm(some - some[k], axis=1), LEVELS[-1][1])]


@dataclass(frozen=True, eq=False)
class Carried:
    points: np.ndarray  # (k, 3)
    misfits: np.ndarray  # (k,): how far the surfaces around each still differ
    gap: float  # the median distance between the surfaces, before any bending


def gap_between(template: Solid, target: Solid) -> float:
    """After an affine fit, along the normals."""
    fit = _Fit(template, target, _FEWEST_POINTS, 0.1)
    fit.level(*LEVELS[0])
    moved, goal = fit.moved, target.points[:_FEWEST_POINTS]
    sources, targets = fit.links(np.arange(0, len(moved)))[:2]
    return max(
        float(np.median(np.abs(((goal[targets] - moved[sources]) * target.normals[targets]).sum(axis=1)))), 0.005
    )


def carried(template: Solid, target: Solid, marks: np.ndarray, most_points: int = POINTS) -> Carried:
    """Where (k, 3) points on the template belong on the target: by the warp, and then by the patch around each."""
    gap = gap_between(template, target)
    count = int(np.clip(2.5 / gap**2, min(_FEWEST_POINTS, most_points), most_points))
    fit = _Fit(template, target, count, min(_FEATURE_GAPS * gap, 1.0))
    moves = sum(fit.level(*level, marks) for level in LEVELS)
    shifts, misfits = fit.patches(marks, _PATCH_GAPS * gap)
    return Carried(marks + moves + shifts, misfits, gap)


class _Fit:
    def __init__(self, template: Solid, target: Solid, count: int, weight: float) -> None:
        self._template, self._target = template, target
        count = min(count, len(template.points), len(target.points))
        self.moved, self._features = template.points[:count], np.float32(weight) * template.features[:count]
        self._goal = _single(np.hstack([target.points[:count], weight * target.features[:count]]))
        self._tree = KDTree(self._goal)

    def links(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points of the template, their likest on the target, and how unlike they are. Both ways, but never from
        a whole to a part, which may lack that piece."""
        moved, found = _single(np.hstack([self.moved, self._features])), []
        if self._target.whole or not self._template.whole:
            lengths, nearest = self._tree.query(moved[rows], eps=0.5)
            found.append((rows, nearest.astype(np.intp), lengths))
        if self._template.whole or not self._target.whole:
            lengths, nearest = KDTree(moved).query(self._goal[rows], eps=0.5)
            found.append((nearest.astype(np.intp), rows, lengths))
        sources, targets, lengths = map(np.concatenate, zip(*found, strict=True))
        return sources, targets, lengths

    def level(self, width: float, centres: int, rounds: int, marks: np.ndarray | None = None) -> np.ndarray:
        """Bend further, and return how that moves the marks."""
        start, count, chosen = self.moved, len(self.moved), self._template.centres[:centres]
        basis = _basis(self._template.points[:count], chosen, width)
        for step in range(rounds):
            sources, targets, lengths = self.links(np.arange(step % 3, count, 3))
            weights = _robust(lengths)
            pulls = weights[:, None] * (self._goal[targets, :3] - start[sources])
            sums = np.column_stack([np.bincount(sources, row, count) for row in (weights, *pulls.T)]).astype(np.float32)
            ridge = _STIFFNESS * weights.sum() * (1 if centres else 0.01) * np.eye(basis.shape[1])
            coefficients = np.linalg.solve((basis.T * sums[:, 0]) @ basis + ridge, basis.T @ sums[:, 1:])
            self.moved = start + basis @ coefficients.astype(np.float32)
        return np.zeros(3) if marks is None else _basis(marks, chosen, width) @ coefficients

    def patches(self, marks: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
        """Slide the surface around each mark on its own. Returns the shifts, and the misfits that remain."""
        count = len(self.moved)
        distances, rows = KDTree(self._template.points[:count]).query(_single(marks), k=min(_PATCH_POINTS, count))
        nearness = np.exp(-np.square((distances - distances[:, :1]) / width) / 2)
        patches, shifts = np.concatenate([self.moved[rows], self._features[rows]], axis=2), np.zeros((len(marks), 3))
        for _ in range(_PATCH_ROUNDS * self._target.whole + 1):  # on a part, it would slide in from the broken edge
            lengths, nearest = self._tree.query(patches.reshape(rows.size, -1), eps=0.5)
            weights = nearness * _robust(lengths).reshape(rows.shape)
            gaps = self._goal[nearest.reshape(rows.shape), :3] - patches[:, :, :3]
            step = self._target.whole * np.einsum("kp,kpc->kc", weights / weights.sum(axis=1, keepdims=True), gaps)
            patches[:, :, :3] += step[:, None]
            shifts += step
        return shifts, (nearness * lengths.reshape(rows.shape)).sum(axis=1) / nearness.sum(axis=1)


def _single(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


def _robust(lengths: np.ndarray) -> np.ndarray:
    return 1 / np.square(1 + np.square(lengths / (_ROBUST_MEDIANS * np.median(lengths) + 1e-6))) + 1e-12


def _basis(points: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    squares = np.square(points).sum(axis=1)[:, None] + np.square(centres).sum(axis=1) - 2 * points @ centres.T
    return _single(np.column_stack([np.exp(-np.minimum(squares / width**2, 20)), points, np.ones(len(points))]))


def _bulges(points: np.ndarray, normals: np.ndarray, scale: float) -> np.ndarray:
    """How far each point stands out from those around it, along its normal."""
    some = points[: int(110 / scale**2)]
    squares, rows = KDTree(some).query(points, k=min(_BULGE_NEIGHBOURS, len(some)), sqr_dists=True)
    weights = np.exp(-np.minimum(squares / scale**2, 20))
    offsets = points - (weights[:, None] @ some[rows])[:, 0] / weights.sum(axis=1, keepdims=True)
    return normals * (offsets * normals).sum(axis=1, keepdims=True) / scale
