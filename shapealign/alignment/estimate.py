"""What the aligner says of one shape."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Alternative:
    """A runner-up pose."""

    rotation: np.ndarray  # (3, 3), from the input to the common frame
    fit: float  # from 0 to 1; the chosen pose has 1
    symmetric: bool  # the shape looks the same in this pose, so either is right


@dataclass(frozen=True, eq=False)
class Estimate:
    rotation: np.ndarray  # into the common frame
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    outlier: bool = False
    stood_up: bool = False
    neighbours: tuple[int, ...] = ()  # the examples that it most resembles, the nearest first
    centre: np.ndarray | None = None  # in the shape's own coordinates, if a fit has found a better one than its own
    reach: float | None = None  # from there to the farthest point of its whole
    part: bool = False

    def turned(self, turn: np.ndarray) -> "Estimate":
        others = tuple(replace(other, rotation=turn @ other.rotation) for other in self.alternatives)
        return replace(self, rotation=turn @ self.rotation, alternatives=others)
