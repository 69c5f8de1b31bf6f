"""Match points in the plane by where they lie among the others, whatever the place, size and turn of the whole."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from shapealign.matching.descriptors import cheapest_match
from shapealign.matching.pairwise import PairMatcher

RINGS = np.log([0.125, 0.25, 0.5, 1.0, 2.0])  # in mean distances between points
SECTORS = 16
TURN_HANDICAP = 1.15  # a turned or mirrored fit must be clearly better, as symmetric layouts fit in several ways
FIT_ROUNDS = 3
POSITION_WEIGHT = 1.0


def landmark_matcher(tables: Sequence[np.ndarray], mirror: bool, gaps: bool = False) -> PairMatcher:
    """Return the function that matches two of these tables of x and y.

    It matches by shape contexts first, and then a few times also by nearness under the affine map that the match
    implies.
    """
    partial = gaps or len({len(table) for table in tables}) > 1
    layouts = [normalised(table) for table in tables]
    contexts = [shape_contexts(layout) for layout in layouts]
    sectors = (np.arange(SECTORS) + np.arange(SECTORS)[:, None]) % SECTORS
    poses = np.concatenate([sectors, sectors[:, ::-1]]) if mirror else sectors
    return functools.partial(_matched, layouts, contexts, poses, partial)


def _matched(
    layouts: Sequence[np.ndarray],
    contexts: Sequence[np.ndarray],
    poses: np.ndarray,
    partial: bool,
    first: int,
    second: int,
) -> tuple[np.ndarray, float]:
    """Match one pair. Each row of `poses` orders the sectors as one turn or mirror image of the first table would."""
    handicaps = np.where(np.arange(len(poses)) == 0, 1, TURN_HANDICAP)
    a, b = contexts[first], contexts[second]
    turned = a[:, :, poses].transpose(2, 0, 1, 3).reshape(len(poses), len(a), -1)
    # (poses, points of a, points of b): the Hellinger distances between their histograms, up to a factor.
    by_pose = np.sqrt((2 - 2 * turned @ b.reshape(len(b), -1).T).clip(0))
    chamfer_distances = by_pose.min(axis=1).mean(axis=1) + by_pose.min(axis=2).mean(axis=1)
    context_costs = by_pose[(handicaps * chamfer_distances).argmin()]
    partners, cost = cheapest_match(context_costs, partial)
    for _ in range(FIT_ROUNDS):
        apart = cdist(affine_fit(layouts[first], layouts[second], partners), layouts[second])
        previous, (partners, cost) = partners, cheapest_match(context_costs + POSITION_WEIGHT * apart, partial)
        if np.array_equal(previous, partners):
            break
    return partners, cost


def normalised(points: np.ndarray) -> np.ndarray:
    """Centre points, and scale them to a mean distance of 1 between each other."""
    points = points - points.mean(axis=0)
    points /= np.abs(points).max() or 1.0
    return points / (cdist(points, points).sum() / max(len(points) * (len(points) - 1), 1) or 1.0)


def shape_contexts(points: np.ndarray) -> np.ndarray:
    """Return the (m, rings, sectors) shape contexts of m points (Belongie et al. 2002).

    Each is the square root of a log-polar histogram of the other points. A point is shared among the bins around it, so
    that a small move makes a small change.
    """
    offsets = (points[None] - points[:, None]) @ np.array([1, 1j])  # (m, m) complex
    ring = np.interp(np.log(np.abs(offsets).clip(1e-12)), RINGS, np.arange(len(RINGS)))
    by_ring = (1 - np.abs(ring[:, :, None] - np.arange(len(RINGS)))).clip(0) * (offsets != 0)[:, :, None]
    sector = np.angle(offsets)[:, :, None] * SECTORS / (2 * np.pi)
    sectors_away = np.abs((sector - np.arange(SECTORS) + SECTORS / 2) % SECTORS - SECTORS / 2)
    by_sector = (1.5 - sectors_away).clip(0)  # (m, m, sectors), as by_ring is (m, m, rings)
    histograms = by_ring.transpose(0, 2, 1) @ by_sector
    return np.sqrt(histograms / histograms.sum(axis=(1, 2), keepdims=True).clip(1e-12)).astype(np.float32)


def affine_fit(points: np.ndarray, targets: np.ndarray, partners: np.ndarray) -> np.ndarray:
    """Move all points by the affine map that brings them to their partners.

    The map is fitted by iteratively reweighted least squares, so wrong partners count little.
    """
    rows, matched = np.column_stack([points, np.ones(len(points))]), partners >= 0
    known, goals = rows[matched], targets[partners[matched]]
    weights = np.ones((len(known), 1))
    for _ in range(3):
        affine = np.linalg.lstsq(known * weights, goals * weights)[0]
        weights = 1 / np.hypot(0.05, np.linalg.norm(known @ affine - goals, axis=1, keepdims=True))
    return rows @ affine
