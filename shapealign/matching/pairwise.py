"""Compare items two at a time, and weigh the pairs by how well they fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
from scipy.optimize import linear_sum_assignment

from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import one_thread
from shapealign.sync.permutations.problem import UNMATCHED, PermutationProblem

# Takes two items' numbers. Returns the partner in the second of each point of the first, and how badly they fit.
# It goes to the workers, so it must pickle.
PairMatcher = Callable[[int, int], tuple[np.ndarray, float]]

_COSTS_IN_A_CHUNK = 100_000
_FAINT_WEIGHT = 1e-3  # keeps an item that is unlike all others attached to its nearest neighbour


@dataclass(frozen=True, eq=False)
class PairMatches:
    """The matches of the pairs of items that were compared."""

    counts: np.ndarray  # (n,) points of each item
    pairs: np.ndarray  # (p, 2)
    matches: np.ndarray  # (p, m), as PermutationProblem takes them
    costs: np.ndarray  # (p,), not negative
    gaps: bool = False  # whether items are known to lack points, even if their counts are equal

    def problem(self, weighted: bool = True) -> PermutationProblem:
        """Return the joint problem. Similar items match more surely, so a pair's weight falls with its cost."""
        if not weighted or not self.costs.any():
            return PermutationProblem(self.counts, self.pairs, self.matches, gaps=self.gaps)
        squares = (self.costs / np.median(self.costs[self.costs > 0])) ** 2
        weights = np.exp(-squares) + _FAINT_WEIGHT / (1 + squares)
        return PermutationProblem(self.counts, self.pairs, self.matches, weights, gaps=self.gaps)


def match_pairs(counts: Sequence[int], matcher: PairMatcher, partners: int, seed: int, work: Work) -> PairMatches:
    """Match each item with about `partners` others, on the workers. `counts` gives each item's number of points."""
    pairs, size = chosen_pairs(len(counts), partners, seed), max(1, _COSTS_IN_A_CHUNK // max(counts) ** 2)
    each = partial(_matched, matcher)
    chunks = work.mapper.map_chunks(each, pairs.tolist(), size, stage="Matching pairs", progress=work.progress)
    matches, costs = np.full((len(pairs), max(counts)), UNMATCHED), np.zeros(len(pairs))
    for number, (found, cost) in enumerate(chain(*chunks)):
        matches[number, : len(found)], costs[number] = found, cost
    return PairMatches(np.array(counts), pairs, matches, costs)


def _matched(matcher: PairMatcher, pairs: Sequence[list[int]]) -> list[tuple[np.ndarray, float]]:
    with one_thread():  # threads only slow down products this small
        return [matcher(first, second) for first, second in pairs]


def chosen_pairs(item_count: int, partners: int, seed: int) -> np.ndarray:
    """Choose all pairs, or among many items random rings, which connect them and give each about `partners`."""
    if item_count <= partners + 1:
        return np.column_stack(np.triu_indices(item_count, 1))
    rng = np.random.default_rng(seed)
    rings = np.stack([rng.permutation(item_count) for _ in range(partners // 2)])
    next_in_ring = np.column_stack([rings.ravel(), np.roll(rings, 1, axis=1).ravel()])
    return np.unique(np.sort(next_in_ring, axis=1), axis=0)


def assigned(costs: np.ndarray, limit: float = np.inf) -> tuple[np.ndarray, float]:
    """Return the cheapest one-to-one match, without the partners that cost `limit` or more, and its mean cost."""
    capped = np.minimum(costs, limit)
    rows, columns = linear_sum_assignment(capped)
    partners = np.full(len(costs), UNMATCHED)
    partners[rows] = np.where(costs[rows, columns] < limit, columns, UNMATCHED)
    return partners, float(capped[rows, columns].mean())
