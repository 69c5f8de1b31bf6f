"""Match short tables of x, y and z in any pose: find the turn that lays one on the other, and then assign."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from shapealign.costs.quarter_turns import TURNS, WITH_MIRROR_IMAGES
from shapealign.matching.descriptors import cheapest_match
from shapealign.matching.landmarks import TURN_HANDICAP, affine_fit, normalised
from shapealign.matching.pairwise import PairMatcher
from shapealign.matching.procrustes import turn_onto

_POINTS_COMPARED, _ROUNDS, _FINALISTS = 48, 4, 4
_QUANTILES = np.linspace(0, 1, 12)


def spatial_matcher(tables: Sequence[np.ndarray], mirror: bool, gaps: bool) -> PairMatcher:
    """Return the function that matches two of these tables of x, y and z."""
    return partial(_matched, list(map(normalised, tables)), mirror, gaps or len(set(map(len, tables))) > 1)


def _matched(
    layouts: Sequence[np.ndarray], mirror: bool, partly: bool, first: int, second: int
) -> tuple[np.ndarray, float]:
    """Match one pair by ICP from many starts, then by assignment, and at last under an affine fit."""
    a, b = layouts[first], layouts[second]
    # The starts: as they came, by the distances that each point has to the others, and by their main axes.
    alike, _ = cheapest_match(cdist(_profiles(a), _profiles(b)), partial=False)
    by_profile = turn_onto(a[alike >= 0], b[alike[alike >= 0]], mirror)
    by_axes = _axes(b) @ (WITH_MIRROR_IMAGES if mirror else TURNS.rotations) @ _axes(a).T
    turns = np.array([np.eye(3), by_profile, *by_axes])
    turns, shifts, misfits = _nearest_fits(a[:: 1 + len(a) // _POINTS_COMPARED], b, turns, mirror)
    misfits[1:] *= TURN_HANDICAP
    runs = []
    for start in misfits.argsort()[:_FINALISTS]:
        partners, cost = cheapest_match(np.square(cdist(a @ turns[start].T + shifts[start], b)), partly)
        runs.append((cost * (TURN_HANDICAP if start else 1), partners))
    cost, partners = min(runs, key=lambda run: run[0])
    if (partners >= 0).sum() > 8:  # an affine map would fit fewer however they were matched
        partners, cost = cheapest_match(np.square(cdist(affine_fit(a, b, partners), b)), partly)
    return partners, cost**0.5


def _profiles(points: np.ndarray) -> np.ndarray:
    """Describe each point by quantiles of its distances to the others, which no turn changes."""
    return np.quantile(cdist(points, points), _QUANTILES, axis=1).T


def _axes(points: np.ndarray) -> np.ndarray:
    """Return the principal axes of centred points as the columns of a rotation, the shortest first."""
    axes = np.linalg.eigh(points.T @ points)[1]
    return axes * np.linalg.det(axes)


def _nearest_fits(a: np.ndarray, b: np.ndarray, turns: np.ndarray, mirror: bool) -> tuple[np.ndarray, ...]:
    """Run ICP from all the turns at once. Return the turns, the shifts and the mean distances."""
    shifts, centre = np.zeros((len(turns), 1, 3)), a.mean(axis=0)
    for _ in range(_ROUNDS):
        moved = a @ turns.transpose(0, 2, 1) + shifts  # (turns, points of a, 3)
        distances = cdist(moved.reshape(-1, 3), b).reshape(len(turns), len(a), -1)
        goals = b[distances.argmin(axis=2)]
        left, _, right = np.linalg.svd(goals.transpose(0, 2, 1) @ (a - centre))
        left[:, :, 2] *= 1 if mirror else np.linalg.det(left @ right)[:, None]
        turns = left @ right
        shifts = (goals.mean(axis=1) - turns @ centre)[:, None]
    return turns, shifts, distances.min(axis=2).mean(axis=1) + distances.min(axis=1).mean(axis=1)


def flattened(tables: Sequence[np.ndarray], labels: Sequence[np.ndarray], mirror: bool) -> list[np.ndarray]:
    """Project tables in 3D for a picture: turn each onto the first by its labels, and look at the broadest side."""
    if tables[0].shape[1] == 2:
        return list(tables)
    known = tables[0][labels[0] >= 0]
    model = np.full((max(row.max() for row in labels) + 2, 3), np.nan)  # the last row answers for unmatched points
    longest_first = _axes(known - known.mean(axis=0))[:, [2, 1, 0]] * [1, 1, -1]  # still a rotation
    model[labels[0][labels[0] >= 0]] = known @ longest_first
    projected = []
    for table, row in zip(tables, labels, strict=True):
        shared = np.isfinite(model[row, 0])
        if shared.sum() > 2:
            table = table @ turn_onto(table[shared], model[row[shared]], mirror).T
        projected.append(table[:, :2])
    return projected
