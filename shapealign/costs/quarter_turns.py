"""The turns that take a box to a box. They form a group, so a pair of shapes needs one score for each of them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product

import numpy as np

from shapealign.geometry.rotations import is_mirrored

WITH_MIRROR_IMAGES = np.array(  # all 48 signed permutations of the axes
    [np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product([1, -1], repeat=3)]
)


@dataclass(frozen=True, eq=False)
class QuarterTurns:
    """The group of the 24 quarter turns, with its multiplication tables. Turn 0 is the identity."""

    rotations: np.ndarray  # (g, 3, 3)

    def __len__(self) -> int:
        return len(self.rotations)

    @cached_property
    def after(self) -> np.ndarray:
        """The (g, g) table whose entry [a, b] is the index of turn a after turn b."""
        return self.nearest(self.rotations[:, None] @ self.rotations)

    @cached_property
    def relative(self) -> np.ndarray:
        """The (g, g) table whose entry [a, b] is the index of the inverse of turn b after turn a."""
        return self.nearest(self.rotations.transpose(0, 2, 1) @ self.rotations[:, None])

    def nearest(self, rotations: np.ndarray) -> np.ndarray:
        """Return the index of the turn that is nearest to each of (..., 3, 3) rotations."""
        return np.tensordot(rotations, self.rotations, ((-2, -1), (1, 2))).argmax(axis=-1)

    def towards(self, frames: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Give each frame the quarter turn that brings it nearest to its target."""
        return self.rotations[self.nearest(targets @ np.swapaxes(frames, -1, -2))] @ frames


TURNS = QuarterTurns(WITH_MIRROR_IMAGES[~is_mirrored(WITH_MIRROR_IMAGES)])
