"""Whether shapes share an axis of their files, as they do when they stand upright in any heading."""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.settings import Settings
from shapealign.costs.search import Grid, full_grid, upright_grid


@dataclass(frozen=True)
class UpAxis:
    """The axis of the files that points up, and whether shapes only turn about it."""

    upright: bool
    up: str

    def grid(self, settings: Settings) -> Grid:
        """Return the rotations that such shapes may take."""
        return upright_grid(self.up, settings.bins, settings.mirror) if self.upright else full_grid(settings.mirror)


def level_shares_by_own_frames(frames: np.ndarray) -> np.ndarray:
    """Return, for x, y and z, how strongly the shapes' (n, 3, 3) own frames suggest that it is shared, from 0 to 1.

    An upright chair has the axis among its own. An upright animal may lean any way, but has it in its mirror plane.
    """
    cosines = np.abs(frames)  # [shape, own axis, axis of the file]
    is_own_axis = cosines.max(axis=1) > np.cos(np.radians(tuning.PRECISION_DEGREES))
    is_in_own_plane = cosines.min(axis=1) < np.sin(np.radians(tuning.EXACT_DEGREES))
    return (is_own_axis.mean(axis=0) + is_in_own_plane.mean(axis=0)) / 2


def level_shares_by_agreement(rotations: np.ndarray) -> np.ndarray:
    """Return, for x, y and z, the share of the other shapes whose rotations take it where a typical shape's does."""
    cosines = np.abs(np.einsum("ika,jka->aij", rotations, rotations))
    agreeing = (cosines > np.cos(np.radians(tuning.PRECISION_DEGREES))).sum(axis=2).max(axis=1)
    return (agreeing - 1) / max(len(rotations) - 1, 1)
