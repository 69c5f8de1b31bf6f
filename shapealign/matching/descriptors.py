"""Match points by descriptors: a row of numbers for each."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from shapealign.matching.pairwise import PairMatcher, assigned

RIVAL_FACTOR = 1.2


def descriptor_matcher(tables: Sequence[np.ndarray], gaps: bool = False) -> PairMatcher:
    """Return the function that matches the rows of two of these tables by Euclidean distance."""
    unit = max(float(np.abs(table).max()) for table in tables) or 1.0  # so that squares do not overflow
    return functools.partial(_matched, [table / unit for table in tables], gaps or len(set(map(len, tables))) > 1)


def _matched(tables: Sequence[np.ndarray], partial: bool, first: int, second: int) -> tuple[np.ndarray, float]:
    return cheapest_match(cdist(tables[first], tables[second]), partial)


def cheapest_match(costs: np.ndarray, partial: bool) -> tuple[np.ndarray, float]:
    """Solve the assignment problem, and return each row's partner and the mean cost.

    In a partial match, a partner must not cost much more than a point's second choice usually does.
    """
    if not partial or min(costs.shape) < 2:
        return assigned(costs)
    rivals = np.concatenate([np.partition(costs, 1, axis=1)[:, 1], np.partition(costs, 1, axis=0)[1]])
    return assigned(costs, RIVAL_FACTOR * float(np.median(rivals)) or np.inf)
