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
from shapealign.sync.simplex import one_hot


class PoseProblem(Problem):
    """A block depends on two frames and the turn between them alone, as a circulant one does on x_i - x_j.

    Every term of a shape is multiplied by its weight, so that its copies count once between them.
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
        # [frame, turn, other frame]: the vote of the other frame, unturned, for this frame after the turn
        self._votes = self.neighbourhoods.to_votes(distances, owners, self.neighbourhoods, owners)

    def under(self, scores: np.ndarray) -> Self:
        """Return the problem with these (n, labels) scores as its priors. Minus infinity forbids a label."""
        problem = copy(self)
        problem.priors = scores * self.weights[:, None]
        return problem

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Return L z for (k, n, labels) iterates."""
        by_frame = iterates.reshape(len(iterates), *self.candidates.allowed.shape)[:, self.candidates.used]
        fields = np.zeros_like(by_frame, np.float64)  # (k, frames, turns)
        for turn, as_seen_from_it in enumerate(TURNS.relative.T):
            fields += np.tensordot(by_frame[:, :, turn], self._votes, (1, 2))[:, :, as_seen_from_it]
        return in_nats(fields[:, self._rows].reshape(iterates.shape)) * self.weights[:, None]

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        """Return L z for (k, n) labellings."""
        return np.stack([self.neighbour_scores(row) for row in labels]) * self.weights[:, None]

    def neighbour_scores(self, labels: np.ndarray) -> np.ndarray:
        """Return the (n, labels) nats that each shape would get in each pose, if the others kept theirs."""
        frames, turns = self._split(labels)
        voters = np.zeros((len(self._votes), len(TURNS)), np.float32)
        voters[frames] = one_hot(turns[None], len(TURNS))[0]
        by_voters_turn = (self._votes.reshape(-1, len(voters)) @ voters).reshape(len(voters), len(TURNS), -1)
        fields = by_voters_turn[:, TURNS.relative, range(len(TURNS))].sum(axis=2, dtype=np.float64)
        return in_nats(fields[self._rows].reshape(self.item_count, -1))

    def pair_votes(self, labels: np.ndarray) -> np.ndarray:
        """Return [i, h, j]: the vote of shape j for shape i, after a further quarter turn h of shape i."""
        frames, turns = self._split(labels)
        relative_turns = TURNS.relative[TURNS.after.T[turns]][:, :, turns]
        return self._votes[frames[:, None, None], relative_turns, frames]

    def _split(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each shape's row in the table of votes, and its quarter turn."""
        frames, turns = np.divmod(labels, len(TURNS))
        return self._rows[range(len(labels)), frames], turns
