"""Turn pairwise matches into labels that the whole collection shares."""

import hashlib
from collections.abc import Sequence

import numpy as np

from shapealign.matching.pairwise import PairMatches
from shapealign.sync.permutations.ppm import match_by_ppm
from shapealign.sync.permutations.problem import UNMATCHED, implied_matches
from shapealign.sync.permutations.sdp import match_by_sdp, require_small
from shapealign.sync.solution import Solution

SOLVERS = ("ppm", "plain", "sdp")


def require_solvable(solver: str, items: int, points: int) -> None:
    """Refuse a problem that is too large for its solver. Call this before the slow matching of pairs."""
    if solver == "sdp":
        require_small(items, points)


def solve(pairs: PairMatches, solver: str, seed: int) -> Solution:
    """Make the pairwise matches agree.

    The solver `plain` is the paper's: equal weights, one start, only power steps.
    """
    if solver == "plain":
        return match_by_ppm(pairs.problem(weighted=False), starts=1, settle=False, seed=seed)
    return match_by_sdp(pairs.problem(), seed=seed) if solver == "sdp" else match_by_ppm(pairs.problem(), seed=seed)


def kept_share(pairs: PairMatches, labels: np.ndarray) -> float:
    """Return the share of the pairwise matches that the labels agree with."""
    given = pairs.matches != UNMATCHED
    return float((implied_matches(labels, pairs.pairs) == pairs.matches)[given].sum() / max(given.sum(), 1))


def content_order(arrays: Sequence[np.ndarray]) -> list[int]:
    """Order items by their content alone, so that their names cannot sway a tie or a random choice."""
    digests = [hashlib.sha256((array + 0.0).tobytes()).digest() for array in arrays]  # adding 0 turns -0 into 0
    return sorted(range(len(arrays)), key=digests.__getitem__)
