"""What the aligner says of one shape."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Alternative:
    """A runner-up pose of one shape, as `Pose.alternatives` lists them.

    Attributes
    ----------
    rotation : (3, 3) array
        Turns the input into the common frame, in place of `Pose.rotation`.
    fit : float
        How well this pose fits, from 0 to 1. The chosen pose has 1.
    symmetric : bool
        Whether the shape looks the same in this pose as in the chosen one, so that either is right.

    Examples
    --------
    >>> pose = shapealign.load("chairs_aligned").shapes[0]
    >>> rivals = [each.rotation for each in pose.alternatives if not each.symmetric]
    """

    rotation: np.ndarray
    fit: float
    symmetric: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    """The rotation that the aligner chose for one shape, how sure it is, and what else it found out."""

    rotation: np.ndarray  # into the common frame
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    outlier: bool = False
    stood_up: bool = False
    neighbours: tuple[int, ...] = ()  # the examples that vote for its pose, the strongest first
    centre: np.ndarray | None = None  # in the shape's own coordinates, if a fit has found a better one than its own
    reach: float | None = None  # from there to the farthest point of its whole
    part: bool = False

    def turned(self, turn: np.ndarray) -> "Estimate":
        """Return the estimate as it is after the common frame is turned."""
        others = tuple(replace(other, rotation=turn @ other.rotation) for other in self.alternatives)
        return replace(self, rotation=turn @ self.rotation, alternatives=others)
