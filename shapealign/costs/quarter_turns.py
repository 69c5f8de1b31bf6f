"""The turns that take a box to a box. They form a group, so a pair of shapes needs one score for each of them."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product

import numpy as np

from shapealign.geometry.rotations import is_mirrored

_ALL = np.array(
    [np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product([1, -1], repeat=3)]
)


@dataclass(frozen=True, eq=False)
class QuarterTurns:
    """Turn 0 is none."""

    rotations: np.ndarray  # (g, 3, 3)

    def __len__(self) -> int:
        return len(self.rotations)

    def __reduce__(self) -> tuple[object, tuple[bool, bool]]:
        """Each process builds a group's tables once."""
        return quarter_turns, (self.upright, bool(self.mirrored.any()))

    @property
    def upright(self) -> bool:
        return bool((self.rotations[:, 2, 2] == 1).all())

    @cached_property
    def mirrored(self) -> np.ndarray:
        return is_mirrored(self.rotations)

    @cached_property
    def after(self) -> np.ndarray:
        """[a, b]: turn a after turn b."""
        return self.nearest(self.rotations[:, None] @ self.rotations)

    @cached_property
    def relative(self) -> np.ndarray:
        """[a, b]: turn a, as seen from turn b."""
        return self.nearest(self.rotations.transpose(0, 2, 1) @ self.rotations[:, None])

    def nearest(self, rotations: np.ndarray) -> np.ndarray:
        return np.tensordot(rotations, self.rotations, ((-2, -1), (1, 2))).argmax(axis=-1)

    def towards(self, frames: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Each frame in the turn that brings it nearest to its target."""
        return self.rotations[self.nearest(targets @ np.swapaxes(frames, -1, -2))] @ frames


@cache
def quarter_turns(upright: bool, mirror: bool, /) -> QuarterTurns:
    """4 about z, or all 24; twice as many with mirror images."""
    return QuarterTurns(_ALL[((_ALL[:, 2, 2] == 1) | (not upright)) & (mirror | ~is_mirrored(_ALL))])


TURNS = quarter_turns(False, False)  # the 24 that are no mirror images
