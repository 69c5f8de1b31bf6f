"""The margin by which another pose must win, to undo what most of a folder has right.

Spoiling a right shape is worse than leaving a wrong one. The margin is no evidence, so it never adds to a confidence.
"""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.geometry.rotations import DIRECTIONS, EXACT_COSINE


@dataclass(frozen=True)
class Margin:
    """What most shapes came with, and how firmly that is held. A firmness runs from 0 to 1."""

    unturned: int = 0  # the label of a shape that stays as it came
    pose_firmness: float = 0.0
    up: int = 0  # the one of DIRECTIONS in the files that ends up
    up_firmness: float = 0.0

    @classmethod
    def of(cls, candidates: Candidates, labels: np.ndarray, weights: np.ndarray) -> "Margin":
        """Count the shapes that these labels leave as they came, and those that keep their up axis."""
        by_label = np.bincount(labels, weights * candidates.came_so(labels), minlength=2)
        by_direction = weights @ (candidates.rotations_of(labels)[:, 2] @ DIRECTIONS.T > EXACT_COSINE)
        pose_firmness, up_firmness = _firmness(by_label, weights.sum()), _firmness(by_direction, weights.sum())
        return cls(int(by_label.argmax()), pose_firmness, int(by_direction.argmax()), up_firmness)

    def holds(self, candidates: Candidates, labels: np.ndarray) -> np.ndarray:
        """Say for each shape of a posed folder whether it stays as it came, or plainly needs an exact quarter turn."""
        is_exact = (labels == self.unturned) | candidates.plainly_square
        return is_exact & candidates.came_so(labels) & (self.pose_firmness > 0)

    def scores(self, candidates: Candidates) -> np.ndarray:
        """Return the (n, labels) nats to add to the score: for the pose if the folder is posed, or else for the up."""
        keeps_up = candidates.rotations[:, :, 2] @ DIRECTIONS[self.up] > EXACT_COSINE
        firmness = keeps_up * max(self.up_firmness - self.pose_firmness, 0.0)
        firmness[:, self.unturned] += self.pose_firmness * candidates.as_came[:, 0]
        return tuning.MARGIN_NATS * firmness


NO_MARGIN = Margin()


def _firmness(counts: np.ndarray, shapes: float) -> float:
    """Return a firmness that grows with the share of the shapes by which the largest count leads the next."""
    second, first = np.sort(counts)[-2:]
    lead = (first - second - 1) / shapes  # one shape may lead by chance
    return float(np.interp(lead, [tuning.MANY / 2, tuning.FIRM_LEAD], [0, 1]))
