"""Joint matching: give the points of n items shared labels, with no label twice in one item."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from shapealign.errors import ShapealignError
from shapealign.sync.checks import checked_pairs, finite_array, integer_array, require_shape

UNMATCHED = -1


class PermutationProblem:
    """Maximise the total weight of the pairwise matches whose two points get the same label.

    counts: (n,), the points of each item. With m the greatest, a labelling is (n, m), padded with UNMATCHED.
    pairs: (p, 2), the items that were compared.
    matches: (p, m), for each point of a pair's first item its partner in the second, or UNMATCHED.
    weights: (p,), how far each pair is trusted.
    gaps: whether to match partially even if the counts are equal, since each item may lack other points.
    """

    def __init__(
        self,
        counts: ArrayLike,
        pairs: ArrayLike,
        matches: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        gaps: bool = False,
    ) -> None:
        self.counts = integer_array("counts", counts)
        if self.counts.ndim != 1 or not self.counts.size or self.counts.min() < 1:
            raise ShapealignError("A matching problem needs at least one item, and a point in each.")
        n, m = self.item_count, self.point_count = len(self.counts), int(self.counts.max())
        self.pairs = checked_pairs(pairs, n)[0]
        self.matches = require_shape("matches", integer_array("matches", matches), (len(self.pairs), m))
        given = np.ones(len(self.pairs)) if weights is None else finite_array("weights", weights)
        self.weights = require_shape("weights", given, (len(self.pairs),))
        if (self.weights < 0).any():
            raise ShapealignError("The weights must not be negative.")
        pair, point = np.nonzero(self.matches != UNMATCHED)
        partner, (first, second) = self.matches[pair, point], self.pairs[pair].T
        if ((point >= self.counts[first]) | (partner >= self.counts[second]) | (partner < 0)).any():
            raise ShapealignError("A match names a point that its item does not have.")
        self.scores = _symmetric(self.weights[pair], first * m + point, second * m + partner, n * m)  # the paper's L
        self.trust = _symmetric(self.weights, self.pairs[:, 0], self.pairs[:, 1], n)
        self._rows = np.repeat(np.arange(n * m), np.diff(self.scores.indptr))
        self.partial = gaps or bool(self.counts.min() < m)

    def votes(self, labels: np.ndarray, item: int, label_count: int) -> np.ndarray:
        """Return block `item` of L Z: the weight of the matches that lead from each of its points to each label."""
        first, count = item * self.point_count, self.counts[item]
        entries = slice(self.scores.indptr[first], self.scores.indptr[first + count])
        # Column 0 collects the matches to points that have no label.
        cells = (self._rows[entries] - first) * (label_count + 1) + labels.ravel()[self.scores.indices[entries]] + 1
        totals = np.bincount(cells, self.scores.data[entries], count * (label_count + 1))
        return totals.reshape(count, -1)[:, 1:].astype(np.float64, copy=False)

    def voters(self, labels: np.ndarray, item: int, label_count: int) -> np.ndarray:
        """Return the most that a point of `item` could get for each label: the weight of the partners that use it."""
        entries = slice(self.trust.indptr[item], self.trust.indptr[item + 1])
        weights = np.repeat(self.trust.data[entries], self.point_count)
        return np.bincount(labels[self.trust.indices[entries]].ravel() + 1, weights, label_count + 1)[1:]

    def project(self, blocks: np.ndarray | list[np.ndarray]) -> np.ndarray:
        """Return the labelling nearest to n blocks of points by labels, by the Jonker-Volgenant algorithm."""
        labels = np.full((self.item_count, self.point_count), UNMATCHED)
        for item, (block, count) in enumerate(zip(blocks, self.counts, strict=True)):
            labels[item, :count] = linear_sum_assignment(block[:count], maximize=True)[1]
        return labels

    def support(self, labels: np.ndarray) -> np.ndarray:
        """Return for each point the weight of its matches that the labels keep, as (n, m)."""
        own, other = labels.ravel()[self._rows], labels.ravel()[self.scores.indices]
        kept = (own == other) & (own != UNMATCHED)
        return np.bincount(self._rows, self.scores.data * kept, labels.size).reshape(labels.shape)

    def objective(self, labels: np.ndarray) -> float:
        """Return the total weight of the matches that the labels keep."""
        return float(self.support(labels).sum()) / 2

    def agreement(self, labels: np.ndarray) -> np.ndarray:
        """Return for each point the weighted share of its matches under the labels that were also given, as (n, m)."""
        label_count = int(labels.max()) + 2
        most = np.stack([self.voters(labels, item, label_count)[row] for item, row in enumerate(labels)])
        return np.divide(self.support(labels), most, out=np.zeros(labels.shape), where=most > 0).clip(0, 1)


def _symmetric(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, size: int) -> sparse.csr_array:
    """Return the sparse matrix that has these entries and their mirror images across the diagonal."""
    half = sparse.csr_array((values, (rows, columns)), shape=(size, size))
    return half + half.T


def implied_matches(labels: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the (p, m) pairwise matches that a labelling stands for, in the form that PermutationProblem takes."""
    holders = np.full((len(labels), labels.max() + 2), UNMATCHED)  # the last column answers for UNMATCHED
    item, point = np.nonzero(labels != UNMATCHED)
    holders[item, labels[item, point]] = point
    return holders[pairs[:, 1:], labels[pairs[:, 0]]]
