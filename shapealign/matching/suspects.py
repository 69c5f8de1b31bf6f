"""Find the landmarks that a person misplaced on a template, by where the other templates put them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_USUAL_ERRORS = 6.0  # a suspect is this many times the median error off
_OTHERS_ERRORS = 2.5  # and this many times the worst error of the same landmark on another template
_UNKNOWN = 3.5  # that error, in median errors, where it cannot be measured
_NEVER_SUSPECT = 0.1  # in root-mean-square radii
_WORST_USUAL_ERROR = 0.12  # likewise; a higher median means that most landmarks are misplaced
_SWAP_RATIO = 0.4  # exchanging two landmarks must shrink both their errors to this share
_SWAP_ERRORS = 2.5  # and both must be this many times the median error off


@dataclass(frozen=True)
class Suspect:
    """A landmark that seems to be in the wrong place."""

    landmark: int
    swapped_with: int | None


def suspect_landmarks(given: Sequence[np.ndarray], votes: Sequence[np.ndarray]) -> list[list[Suspect]]:
    """List the suspects of each template, from its (k, 3) landmarks and the (t, k, 3) votes of the other templates."""
    errors = np.array([_errors(marks, its_votes) for marks, its_votes in zip(given, votes, strict=True)])  # (n, k)
    if not np.isfinite(errors).any():
        return [[] for _ in given]
    usual = min(float(np.nanmedian(errors)), _WORST_USUAL_ERROR)
    found = []
    for row, (marks, its_votes) in enumerate(zip(given, votes, strict=True)):
        # Some landmarks are hard to place on any specimen. Two templates cannot show that, as they err alike.
        others = np.delete(errors, row, axis=0)
        hardness = np.nan_to_num(others).max(axis=0) if len(others) > 1 else _UNKNOWN * usual
        limits = np.maximum(max(_USUAL_ERRORS * usual, _NEVER_SUSPECT), _OTHERS_ERRORS * hardness)
        partners = _swaps(marks, its_votes, errors[row], _SWAP_ERRORS * usual)
        landmarks = sorted({*np.flatnonzero(errors[row] > limits).tolist(), *partners})
        found.append([Suspect(landmark, partners.get(landmark)) for landmark in landmarks])
    return found


def _errors(marks: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Return each landmark's lower median distance from its votes, or NaN if it or all its votes are missing.

    The lower median ignores a bad template's vote, even if there is only one good vote beside it.
    """
    distances = np.sort(np.linalg.norm(votes - marks, axis=2), axis=0)  # (t, k), with NaN last
    middle = (np.isfinite(distances).sum(axis=0) - 1).clip(0) // 2
    return distances[middle, np.arange(len(marks))]


def _swaps(marks: np.ndarray, votes: np.ndarray, errors: np.ndarray, least_error: float) -> dict[int, int]:
    """Pair the landmarks that each lie where the votes put the other. Return each one's partner."""
    rows = np.flatnonzero(errors > least_error)
    if len(rows) < 2:
        return {}
    # Entry (i, j) is the error that landmark j would have in the place of landmark i.
    exchanged = np.array([_errors(np.tile(marks[row], (len(rows), 1)), votes[:, rows]) for row in rows])
    shares = np.maximum(exchanged / errors[rows], (exchanged / errors[rows]).T)
    best = shares.argmin(axis=1)
    return {int(rows[i]): int(rows[j]) for i, j in enumerate(best) if best[j] == i and shares[i, j] < _SWAP_RATIO}
