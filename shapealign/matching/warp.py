"""Warp one surface smoothly onto a similar one, once both face the same way. `match` and `landmarks` share this.

This is non-rigid ICP from coarse to fine: first an affine map, then Gaussian radial basis functions of two widths.
Lengths are in root-mean-square radii. The less alike two surfaces are, the more their slope and curvature count
beside position, and the fewer points it takes to compare them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.sequences import scattered_order
from shapealign.matching.geodesics import farthest_points
from shapealign.matching.procrustes import turn_onto


class Level(NamedTuple):
    """One stage of the warp. With no Gaussians it is an affine map."""

    width: float
    gaussians: int
    rounds: int


POINTS = 12_000
LEVELS = (Level(np.inf, 0, 4), Level(0.8, 30, 5), Level(0.4, 120, 6))
_FEWEST_POINTS = 3000
_BULGE_SCALES, _BULGE_NEIGHBOURS = (0.12, 0.25), 32
_SLOPE_SHARE = 0.35  # of the weight of curvature
_STIFFNESS = 1.5e-3
_ROBUST_MEDIANS = 4  # a link this many times longer than the median one counts a quarter
_FEATURE_GAPS = 16  # the weight of curvature, in median gaps between the surfaces
_PATCH_GAPS, _PATCH_POINTS, _PATCH_ROUNDS = 5, 120, 4
_GUIDE_SHARE = 0.3  # the weight of all guiding landmarks together, as a share of that of the surface


@dataclass(frozen=True, eq=False)
class OrientedPoints:
    """Points of a surface in the common frame, with their normals. Any prefix of them covers the whole surface."""

    points: np.ndarray  # (n, 3) float32
    normals: np.ndarray  # (n, 3)
    features: np.ndarray  # (n, f): slope and curvature, which do not depend on the sign of a normal
    whole: bool = True  # False for a broken specimen

    @classmethod
    def of(cls, points: np.ndarray, normals: np.ndarray, whole: bool = True) -> "OrientedPoints":
        """Put the points in a scattered order, and compute their features."""
        order = scattered_order(len(points))
        points, normals = float32(points[order]), float32(normals[order])
        # The upper triangle of each normal's outer product with itself, scaled to keep the Frobenius norm.
        row, column = np.triu_indices(3)
        slopes = _SLOPE_SHARE * normals[:, row] * normals[:, column] * np.where(row == column, 1, 2**0.5)
        bulges = [_bulges(points, normals, scale) for scale in _BULGE_SCALES]
        return cls(points, normals, float32(np.hstack([slopes, *bulges])), whole)

    @cached_property
    def centres(self) -> np.ndarray:
        """The centres of the Gaussians, by farthest-point sampling."""
        some = self.points[:_FEWEST_POINTS]
        return some[farthest_points(lambda k: np.linalg.norm(some - some[k], axis=1), LEVELS[-1].gaussians)]


@dataclass(frozen=True, eq=False)
class Carried:
    """Where some points of a template belong on a target."""

    points: np.ndarray  # (k, 3)
    misfits: np.ndarray  # (k,): how far the surfaces around each still differ
    gap: float  # the median distance between the surfaces, before any bending


def gap_between(template: OrientedPoints, target: OrientedPoints) -> float:
    """Return the median distance between two surfaces after an affine fit, measured along the target's normals."""
    fit = _Fit(template, target, _FEWEST_POINTS, 0.1)
    fit.bend(LEVELS[0])
    sources, targets, _ = fit.links(np.arange(len(fit.moved)))
    offsets = target.points[targets] - fit.moved[sources]
    distances = np.abs((offsets * target.normals[targets]).sum(axis=1))
    return max(float(np.median(distances)), 0.005)


def remaining_turn(template: OrientedPoints, target: OrientedPoints) -> np.ndarray:
    """Return the small rotation that still lies between two surfaces, from the target to the template."""
    fit = _Fit(template, target, _FEWEST_POINTS, 0.3)
    for _ in range(2):
        fit.bend(LEVELS[0])
    return turn_onto(fit.moved.astype(float), template.points[: len(fit.moved)].astype(float), mirror=False)


def carried(template: OrientedPoints, target: OrientedPoints, marks: np.ndarray, most_points: int = POINTS) -> Carried:
    """Carry (k, 3) points from the template to the target: by the warp, and then by sliding the patch around each."""
    gap = gap_between(template, target)
    fit = _Fit.for_gap(template, target, gap, most_points)
    moves = sum(_basis_on(template, marks, level) @ fit.bend(level) for level in LEVELS)
    shifts, misfits = fit.slide_patches(marks, _PATCH_GAPS * gap)
    return Carried(marks + moves + shifts, misfits, gap)


def warped(
    template: OrientedPoints, target: OrientedPoints, points: np.ndarray, guides: np.ndarray, goals: np.ndarray
) -> np.ndarray:
    """Move (v, 3) points by the warp from the template to the target, which draws the rows `guides` to `goals`."""
    fit = _Fit.for_gap(template, target, gap_between(template, target), POINTS)
    moved = points
    for level in LEVELS:
        basis = _basis_on(template, points, level)
        moved = moved + basis @ fit.bend(level, (basis[guides], goals - moved[guides]) if len(guides) else None)
    return moved


class _Fit:
    """A template's points on their way to a target."""

    def __init__(self, template: OrientedPoints, target: OrientedPoints, count: int, feature_weight: float) -> None:
        self._template, self._target = template, target
        count = min(count, len(template.points), len(target.points))
        self.moved = template.points[:count]
        self._features = np.float32(feature_weight) * template.features[:count]
        self._goal = float32(np.hstack([target.points[:count], feature_weight * target.features[:count]]))
        self._tree = KDTree(self._goal)

    @classmethod
    def for_gap(cls, template: OrientedPoints, target: OrientedPoints, gap: float, most_points: int) -> "_Fit":
        """Choose the number of points and the weight of their features by how much the surfaces differ."""
        count = int(np.clip(2.5 / gap**2, min(_FEWEST_POINTS, most_points), most_points))
        return cls(template, target, count, min(_FEATURE_GAPS * gap, 1.0))

    def links(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Link the given rows of each surface to their nearest neighbours on the other, by position and features.

        Return each link's row in the template, its row in the target, and its length. No link starts on a whole
        specimen and ends on a broken one, which may lack that piece.
        """
        moved, found = float32(np.hstack([self.moved, self._features])), []
        if self._target.whole or not self._template.whole:
            lengths, nearest = self._tree.query(moved[rows], eps=0.5)
            found.append((rows, nearest.astype(np.intp), lengths))
        if self._template.whole or not self._target.whole:
            lengths, nearest = KDTree(moved).query(self._goal[rows], eps=0.5)
            found.append((nearest.astype(np.intp), rows, lengths))
        sources, targets, lengths = map(np.concatenate, zip(*found, strict=True))
        return sources, targets, lengths

    def bend(self, level: Level, guidance: tuple[np.ndarray, np.ndarray] | None = None) -> np.ndarray:
        """Bend the template by one more level, and return the (b, 3) coefficients of that level's basis.

        `guidance` holds the (k, b) basis at some landmarks, and the (k, 3) moves that they should make.
        """
        start, count = self.moved, len(self.moved)
        basis = _basis_on(self._template, self._template.points[:count], level)
        for step in range(level.rounds):
            sources, targets, lengths = self.links(np.arange(step % 3, count, 3))
            weights = robust_weights(lengths)
            pulls = weights[:, None] * (self._goal[targets, :3] - start[sources])
            # (count, 4): each point's total weight, and then its total pull.
            sums = np.column_stack([np.bincount(sources, row, count) for row in (weights, *pulls.T)]).astype(np.float32)
            ridge = _STIFFNESS * weights.sum() * (1 if level.gaussians else 0.01) * np.eye(basis.shape[1])
            normal_matrix, right_side = (basis.T * sums[:, 0]) @ basis + ridge, basis.T @ sums[:, 1:]
            if guidance:
                guide_basis, guide_moves = guidance
                weighted = _GUIDE_SHARE * weights.sum() / len(guide_basis) * guide_basis.T
                normal_matrix, right_side = normal_matrix + weighted @ guide_basis, right_side + weighted @ guide_moves
            coefficients = np.linalg.solve(normal_matrix, right_side)
            self.moved = start + basis @ coefficients.astype(np.float32)
        return coefficients

    def slide_patches(self, marks: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
        """Slide the surface around each mark on its own. Return the (k, 3) shifts and the (k,) misfits that remain."""
        count = len(self.moved)
        distances, rows = KDTree(self._template.points[:count]).query(float32(marks), k=min(_PATCH_POINTS, count))
        nearness = np.exp(-np.square((distances - distances[:, :1]) / width) / 2)  # (k, p)
        patches = np.concatenate([self.moved[rows], self._features[rows]], axis=2)  # (k, p, 3 + f)
        shifts = np.zeros((len(marks), 3))
        for _ in range(_PATCH_ROUNDS + 1):
            lengths, nearest = self._tree.query(patches.reshape(rows.size, -1), eps=0.5)
            if not self._target.whole:  # on a broken specimen, a patch would slide in from the broken edge
                break
            weights = nearness * robust_weights(lengths).reshape(rows.shape)
            gaps = self._goal[nearest.reshape(rows.shape), :3] - patches[:, :, :3]
            step = np.einsum("kp,kpc->kc", weights / weights.sum(axis=1, keepdims=True), gaps)
            patches[:, :, :3] += step[:, None]
            shifts += step
        return shifts, (nearness * lengths.reshape(rows.shape)).sum(axis=1) / nearness.sum(axis=1)


def float32(values: np.ndarray) -> np.ndarray:
    """Return the values as pykdtree takes them: contiguous and in single precision."""
    return np.ascontiguousarray(values, np.float32)


def robust_weights(lengths: np.ndarray) -> np.ndarray:
    """Return the Geman-McClure weight of each link, so that unusually long ones count little."""
    return 1 / np.square(1 + np.square(lengths / (_ROBUST_MEDIANS * np.median(lengths) + 1e-6))) + 1e-12


def gaussians(points: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    """Return the (n, c) values at the points of a Gaussian about each centre."""
    squares = np.square(points).sum(axis=1)[:, None] + np.square(centres).sum(axis=1) - 2 * points @ centres.T
    return np.exp(-np.minimum(squares / width**2, 20))


def _basis_on(template: OrientedPoints, points: np.ndarray, level: Level) -> np.ndarray:
    """Return the (n, b) basis of a level at the points: its Gaussians, and then the terms of an affine map."""
    bumps = gaussians(points, template.centres[: level.gaussians], level.width)
    return float32(np.column_stack([bumps, points, np.ones(len(points))]))


def _bulges(points: np.ndarray, normals: np.ndarray, scale: float) -> np.ndarray:
    """Return the (n, 3) vectors by which each point stands out from those around it, along its normal."""
    some = points[: int(110 / scale**2)]
    squares, rows = KDTree(some).query(points, k=min(_BULGE_NEIGHBOURS, len(some)), sqr_dists=True)
    weights = np.exp(-np.minimum(squares / scale**2, 20))
    local_means = (weights[:, None] @ some[rows])[:, 0] / weights.sum(axis=1, keepdims=True)
    return normals * ((points - local_means) * normals).sum(axis=1, keepdims=True) / scale
