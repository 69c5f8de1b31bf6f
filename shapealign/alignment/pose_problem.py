"""The second pass as the paper's problem: each shape takes the candidate in which it most resembles its likes."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from shapealign.alignment.candidates import Candidates
from shapealign.alignment.metric import Metric, likeness_scales, votes
from shapealign.sync import Problem


class PoseProblem(Problem):
    """A block depends on two frames and the turn between them alone, as a circulant one does on x_i - x_j."""

    def __init__(self, candidates: Candidates, metric: Metric, scales: np.ndarray | None = None) -> None:
        super().__init__(
            len(candidates.favours), candidates.favours.shape[1], np.where(candidates.favours > 0, 0, -np.inf)
        )
        self.candidates, self.turns, self.favours = candidates, candidates.turns, candidates.favours
        self._used = candidates.weights > 0
        self._rows = np.cumsum(self._used).reshape(self._used.shape) - 1  # of each frame, in the tables
        owners, features = np.nonzero(self._used)[0], candidates.features[self._used]
        self._distances = metric.distances(features, self.turns, features)
        still, moving = np.nonzero(owners[:, None] == owners)
        self._distances[still, :, moving] = np.inf
        firsts = np.searchsorted(owners, range(self.item_count))
        nearest = np.minimum.reduceat(self._distances.min(axis=1), firsts)
        self.nearest = np.minimum.reduceat(nearest, firsts, axis=1)  # (n, n): of each pair in its best poses
        self.scales = likeness_scales(self.nearest) if scales is None else scales
        self.usual_scale = float(np.sort(self.scales)[self.item_count // 2])
        self._votes = votes(self._distances, self.scales[owners], self.scales[owners])
        self._votes[still, :, moving] = 0

    def under(self, bonuses: np.ndarray, muted: Sequence[int] = ()) -> Self:
        """With (n, labels) unary priors, and without the votes of some shapes."""
        problem = copy(self)
        problem.favours = self.favours.copy()
        problem.favours[list(muted)] *= 1e-6
        problem.priors = np.where(self.favours > 0, bonuses, -np.inf).astype(np.float64)
        return problem

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        shares = (iterates * self.favours).reshape(len(iterates), *self._used.shape, -1)[:, self._used]
        fields = [
            np.tensordot(shares[:, :, turn], self._votes, 1)[:, seen] for turn, seen in enumerate(self.turns.relative.T)
        ]
        return self._by_label(np.sum(fields, axis=0))

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        fields = []
        for row in labels:
            frames, turns = self._split(row)
            heard = self._votes[frames[:, None], self.turns.relative.T[turns]]
            fields.append(np.tensordot(self.favours[range(len(row)), row], heard, 1))
        return self._by_label(np.stack(fields))

    def further_turned(self, labels: np.ndarray) -> np.ndarray:
        """(n, turns): each shape's label after one more turn."""
        turns = labels % len(self.turns)
        return (labels - turns)[:, None] + self.turns.after.T[turns]

    def pair_votes(self, labels: np.ndarray) -> np.ndarray:
        """[i, h, j]: the vote of shape j for shape i after a further turn h."""
        frames, turns = self._split(labels)
        return self._votes[frames, self.turns.relative[self.turns.after.T[turns]][:, :, turns], frames[:, None, None]]

    def distances_to(self, labels: np.ndarray) -> np.ndarray:
        """(n, labels, n): from each shape in each of its poses to the others in theirs."""
        frames, turns = self._split(labels)
        distances = self._distances[frames[:, None], self.turns.relative.T[turns]].T[self._rows]
        distances[~self._used] = np.inf
        return distances.reshape(self.item_count, self.label_count, -1)

    def _split(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frames, turns = np.divmod(labels, len(self.turns))
        return self._rows[range(len(labels)), frames], turns

    def _by_label(self, fields: np.ndarray) -> np.ndarray:
        """(k, turns, frames in use) to (k, n, labels)."""
        return fields.transpose(0, 2, 1)[:, self._rows].reshape(len(fields), self.item_count, -1) * self.favours
