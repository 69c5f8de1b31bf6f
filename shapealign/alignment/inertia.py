"""The margin by which another pose must win, to undo what most of a folder has right.

Spoiling a right shape is worse than leaving a wrong one. The margin is no evidence, so confidence leaves it out.
"""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.geometry.rotations import AXES, Z


@dataclass(frozen=True)
class Inertia:
    """What most shapes came with, and how firmly that is held. A firmness runs from 0 to 1."""

    unturned: int = 0  # the label of a shape that stays as it came
    pose_firmness: float = 0.0
    up: str = "z"  # the axis of the files that ends up
    up_firmness: float = 0.0

    @classmethod
    def of(cls, candidates: Candidates, labels: np.ndarray) -> "Inertia":
        """Count the shapes that these labels leave as they came, and those that keep their up axis."""
        by_label = np.bincount(labels[candidates.came_so(labels)], minlength=2)
        by_axis = (Z @ candidates.rotations_of(labels) > 1 - 1e-9).sum(axis=0)
        pose_firmness, up_firmness = _firmness(by_label, len(labels)), _firmness(by_axis, len(labels))
        return cls(int(by_label.argmax()), pose_firmness, "xyz"[by_axis.argmax()], up_firmness)

    def margins(self, candidates: Candidates) -> np.ndarray:
        """Return the (n, labels) nats to add to the score: for the pose if the folder is posed, or else for the up."""
        keeps_up = candidates.rotations[:, :, 2] @ AXES[self.up] > 1 - 1e-9
        firmness = keeps_up * max(self.up_firmness - self.pose_firmness, 0.0)
        firmness[:, self.unturned] += self.pose_firmness * candidates.as_came[:, 0]
        return tuning.INERTIA_NATS * firmness


NO_INERTIA = Inertia()


def _firmness(counts: np.ndarray, shapes: int) -> float:
    """Return 1 if the largest count leads the next by many of the shapes, and 0 if by half as many or fewer."""
    second, first = np.sort(counts)[-2:]
    lead = (first - second - 1) / shapes  # one shape may lead by chance
    return float(np.clip(2 * lead / tuning.MANY - 1, 0, 1))
