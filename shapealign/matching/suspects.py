"""Find the landmarks that a person misplaced on a template, by where the other templates put them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_USUAL_ERRORS = 6.0  # a suspect is this many times the median error off
_NEVER_SUSPECT, _ALWAYS_SUSPECT = 0.1, 0.7  # in root-mean-square radii
_SWAP_RATIO = 0.5  # exchanging two landmarks must shrink both their errors to this share
_SWAP_ERRORS = 2.0  # and both must be this many times the median error off


@dataclass(frozen=True)
class Suspect:
    """A landmark that seems to be in the wrong place."""

    landmark: int
    swapped_with: int | None


def suspect_landmarks(given: Sequence[np.ndarray], votes: Sequence[np.ndarray]) -> list[list[Suspect]]:
    """List the suspects of each template, from its (k, 3) landmarks and the (t, k, 3) votes of the other templates."""
    errors = [_errors(marks, its_votes) for marks, its_votes in zip(given, votes, strict=True)]
    if not np.isfinite(errors).any():
        return [[] for _ in given]
    usual = float(np.nanmedian(errors))
    limit = np.clip(_USUAL_ERRORS * usual, _NEVER_SUSPECT, _ALWAYS_SUSPECT)
    found = []
    for marks, its_votes, its_errors in zip(given, votes, errors, strict=True):
        partners = _swaps(marks, its_votes, its_errors, _SWAP_ERRORS * usual)
        rows = sorted({*np.flatnonzero(its_errors > limit).tolist(), *partners})
        found.append([Suspect(row, partners.get(row)) for row in rows])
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
