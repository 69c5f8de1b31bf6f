"""Carry landmarks from marked specimens to another, and combine what each of them says."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.matching.warp import OrientedPoints, carried

_MISFIT_SHARE = 0.6  # of a patch's misfit shows as its landmark's error
_LOST_GAPS = 3.0  # a landmark this many gaps and spacings from a part lay on a piece that is lost


@dataclass(frozen=True, eq=False)
class Template:
    """A marked specimen in the common frame."""

    surface: OrientedPoints
    marks: np.ndarray  # (k, 3) in its frame; NaN where one is missing


@dataclass(frozen=True, eq=False)
class Transfer:
    """The landmarks that were carried to one specimen. NaN stands where no template has one, or its piece is lost."""

    points: np.ndarray  # (k, 3)
    uncertainties: np.ndarray  # (k,)
    votes: np.ndarray  # (t, k, 3): where each template puts them


def transferred(templates: Sequence[Template], target: OrientedPoints) -> Transfer:
    """Warp each template onto the target, and combine where they put each landmark."""
    if not target.whole:  # one part would be stretched over what the other has lost
        templates = [each for each in templates if each.surface.whole] or templates
    shape = len(templates), len(templates[0].marks)
    votes, misfits, gaps = np.zeros((*shape, 3)), np.full(shape, np.inf), []
    for row, template in enumerate(templates):
        if (known := np.isfinite(template.marks).all(axis=1)).any():
            found = carried(template.surface, target, template.marks[known])
            votes[row, known], misfits[row, known] = found.points, found.misfits + 1e-6
            gaps.append(found.gap)
    present = np.isfinite(misfits).any(axis=0)
    points, uncertainties = np.full((shape[1], 3), np.nan), np.full(shape[1], np.nan)
    if present.any():
        points[present], uncertainties[present] = _combined(votes[:, present], misfits[:, present])
    if not target.whole and present.any():
        lost = np.flatnonzero(present)[_beyond(target, points[present], min(gaps))]
        points[lost], uncertainties[lost] = np.nan, np.nan
    votes[np.isinf(misfits) | np.isnan(uncertainties)] = np.nan
    return Transfer(points, uncertainties, votes)


def _combined(votes: np.ndarray, misfits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted geometric median of the (t, k, 3) votes, by Weiszfeld's steps, and its uncertainties.

    A template counts by how well it fits around that landmark.
    """
    trust = misfits**-2.0 / (misfits**-2.0).sum(axis=0)
    weights = trust
    for _ in range(8):
        points = np.einsum("tk,tkc->kc", weights / weights.sum(axis=0), votes)
        distances = np.linalg.norm(votes - points, axis=2)
        weights = trust / np.hypot(distances, 0.7 * np.median(distances[trust > 0]) + 1e-9)
    spread = (trust * np.square(distances)).sum(axis=0)
    unshared = np.square(trust).sum(axis=0)  # 1 / the effective number of templates; few cannot show their own error
    return points, np.sqrt(spread + unshared * np.square(_MISFIT_SHARE * misfits.min(axis=0)))


def _beyond(part: OrientedPoints, points: np.ndarray, gap: float) -> np.ndarray:
    """Tell which points lie so far from a broken specimen that their piece must be lost."""
    tree = KDTree(part.points)
    spacing = float(np.median(tree.query(part.points[:500], k=4)[0][:, -1]))
    return tree.query(points.astype(np.float32))[0] > _LOST_GAPS * gap + spacing


def typical_few(features: np.ndarray, count: int) -> list[int]:
    """Choose the rows that together lie nearest to all others, the most central first. This is BUILD of k-medoids."""
    squares = np.square(features).sum(axis=1)
    distances = np.sqrt((squares[:, None] + squares - 2 * features @ features.T).clip(0))
    np.fill_diagonal(distances, np.median(distances))  # or an outlier would be chosen for its own sake
    chosen: list[int] = []
    nearest = np.full(len(features), np.inf)
    for _ in range(min(count, len(features))):
        totals = np.minimum(distances, nearest).sum(axis=1)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return chosen
