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


def level_hints(own: np.ndarray, resting: np.ndarray) -> np.ndarray:
    """Say for x, y and z, from 0 to 1, how strongly a shape's own frame and its resting frames suggest that it is up.

    An upright chair rests on the axis, or has it among its own. An upright animal may lean any way, but has the axis
    in its mirror plane.
    """
    rests_on_it = (np.abs(resting[:, 2]) > np.cos(np.radians(2 * tuning.EXACT_DEGREES))).any(axis=0)
    is_own_axis = np.abs(own).max(axis=0) > np.cos(np.radians(tuning.PRECISION_DEGREES))
    is_in_own_plane = np.abs(own).min(axis=0) < np.sin(np.radians(tuning.EXACT_DEGREES))
    return np.maximum(rests_on_it, np.mean([is_own_axis, is_in_own_plane], axis=0))


def level_shares(rotations: np.ndarray) -> np.ndarray:
    """Return, for x, y and z, the share of the other shapes whose rotations take it where a typical shape's does."""
    cosines = np.abs(np.einsum("ika,jka->aij", rotations, rotations))
    agreeing = (cosines > np.cos(np.radians(tuning.PRECISION_DEGREES))).sum(axis=2).max(axis=1)
    return (agreeing - 1) / max(len(rotations) - 1, 1)
