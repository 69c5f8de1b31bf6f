"""The score as the paper's problem: the neighbours' votes are its pairwise blocks, and the other terms its priors."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from shapealign.alignment.candidates import Candidates
from shapealign.alignment.neighbours import Neighbourhoods, in_nats, nearest_by_shape
from shapealign.costs.descriptor import squared_distances
from shapealign.costs.quarter_turns import TURNS
from shapealign.sync import Problem


class PoseProblem(Problem):
    """Scores each label of each shape by the neighbours' votes, plus any priors.

    A vote depends only on two frames and the turn between them, as a circulant block does on x_i - x_j. Every term of
    a shape is multiplied by its weight, so that its duplicates count once between them.
    """

    def __init__(self, candidates: Candidates, pin_votes: np.ndarray | None = None) -> None:
        """Compare all the frames. `pin_votes` gives each shape that cannot move its votes, and the others 0."""
        super().__init__(len(candidates), candidates.allowed[0].size)
        self.candidates, used = candidates, candidates.used
        self._rows = np.cumsum(used).reshape(used.shape) - 1  # of each frame, in the table of votes
        owners, descriptors = np.nonzero(used)[0], candidates.descriptors[used]
        distances = squared_distances(descriptors, descriptors)
        nearest = nearest_by_shape(distances, owners, owners)
        np.fill_diagonal(nearest, np.inf)
        self.neighbourhoods = Neighbourhoods.of(nearest)
        self.weights = self.neighbourhoods.weights
        if pin_votes is not None:  # Such a shape votes, but has nothing to gain or lose.
            self.neighbourhoods = replace(self.neighbourhoods, weights=np.where(pin_votes, pin_votes, self.weights))
            self.weights = np.where(pin_votes, 1e-6, self.weights)
        # [voter, turn, frame]: the vote of one frame, after the turn, for another that is not turned.
        # With the voter first, a labelling reads only the n rows that it names.
        shares_by_voter = self.neighbourhoods.shares(self.neighbourhoods).T
        pairs = np.ix_(owners, owners)
        self._votes = self.neighbourhoods.to_votes(distances, pairs, self.neighbourhoods, shares_by_voter)

    def under(self, scores: np.ndarray) -> Self:
        """Return the problem with these (n, labels) scores as its priors. Minus infinity forbids a label."""
        problem = copy(self)
        problem.priors = scores * self.weights[:, None]
        return problem

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Return L z for (k, n, labels) iterates."""
        by_frame = iterates.reshape(len(iterates), *self.candidates.allowed.shape)[:, self.candidates.used]
        fields = np.zeros((len(iterates), len(TURNS), len(self._votes)))  # (k, turns, frames)
        for turn, relative_turns in enumerate(TURNS.relative):
            fields += np.tensordot(by_frame[:, :, turn], self._votes, 1)[:, relative_turns]
        by_label = fields.transpose(0, 2, 1)[:, self._rows].reshape(iterates.shape)
        return in_nats(by_label) * self.weights[:, None]

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        """Return L z for (k, n) labellings."""
        return np.stack([self.neighbour_scores(row) for row in labels]) * self.weights[:, None]

    def neighbour_scores(self, labels: np.ndarray) -> np.ndarray:
        """Return the (n, labels) nats that each shape would get in each pose, if the others kept theirs."""
        frames, turns = self._split(labels)
        fields = np.zeros(self._votes.shape[1:])  # (turns, frames)
        for turn in np.unique(turns):
            total = np.zeros(fields.shape, np.float32)
            for frame in frames[turns == turn].tolist():
                total += self._votes[frame]
            fields += total[TURNS.relative[turn]]
        return in_nats(fields.T[self._rows].reshape(self.item_count, -1))

    def pair_votes(self, labels: np.ndarray) -> np.ndarray:
        """Return [j, i, h]: the vote of shape j for shape i, after a further quarter turn h of shape i."""
        frames, turns = self._split(labels)
        further_turns = TURNS.after.T[turns]  # (n, 24)
        # (voter's turn, n, 24): where each vote stands in a voter's flattened row of the table
        places = TURNS.relative[:, further_turns] * len(self._votes) + frames[:, None]
        return np.stack([self._votes[frame].take(places[turn]) for frame, turn in zip(frames, turns, strict=True)])

    def _split(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each shape's row in the table of votes, and its quarter turn."""
        frames, turns = np.divmod(labels, len(TURNS))
        return self._rows[range(len(labels)), frames], turns
