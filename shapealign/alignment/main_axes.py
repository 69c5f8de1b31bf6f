"""The axes that an aligned collection suggests: its mirror plane, and the directions of its flat faces."""

from collections.abc import Callable

import numpy as np

from shapealign.costs import harmonics
from shapealign.costs.own_axes import mirror_likeness
from shapealign.costs.spherical import NORMALS
from shapealign.geometry.rotations import Z, directions, from_vectors, standing_on

Quality = Callable[[np.ndarray], np.ndarray]  # scores (n, 3) unit vectors as axes

# Both searches go from coarse to fine. Each round looks around the best of the round before.
_TILT_STEPS_RADIANS = 0.04, 0.012, 0.004, 0.001
_SPIN_ROUNDS = (3, 15), (0.5, 6), (0.05, 10)  # the step in degrees, and how many steps are tried each way


def main_axes(consensus: np.ndarray, upright: bool) -> np.ndarray:
    """Return the rotation that lines a spherical descriptor up with the axes, with x = 0 its best mirror plane."""

    def quality(axes: np.ndarray) -> np.ndarray:
        flat_faces = consensus[:, NORMALS] @ harmonics.basis(axes) / np.sqrt(len(consensus))
        return mirror_likeness(consensus, axes) + flat_faces / 2 / np.linalg.norm(consensus)

    frame = np.eye(3) if upright else standing_on(_best_axis(quality))
    frame = _best_spin(frame, quality)
    sides = mirror_likeness(consensus, frame)[: 2 if upright else 3]
    if upright:
        return frame if sides[0] >= sides[1] else np.array([frame[1], -frame[0], frame[2]])
    return np.roll(frame, -sides.argmax(), axis=0)


def _best_axis(quality: Quality) -> np.ndarray:
    """Find the best direction on a hemisphere, and refine it on ever finer patches of 5 by 5 directions."""
    axes = directions(800)[:400]
    offsets = np.indices((5, 5)).reshape(2, -1).T - 2
    for step_radians in _TILT_STEPS_RADIANS:
        best = axes[quality(axes).argmax()]
        axes = best + step_radians * offsets @ standing_on(best)[:2]
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return axes[quality(axes).argmax()]


def _best_spin(frame: np.ndarray, quality: Quality) -> np.ndarray:
    """Turn a frame about its z axis until its x and y axes are best."""
    for step_degrees, reach in _SPIN_ROUNDS:
        frames = from_vectors(np.outer(np.radians(step_degrees) * np.arange(-reach, reach + 1), Z)) @ frame
        frame = frames[(quality(frames[:, 0]) + quality(frames[:, 1])).argmax()]
    return frame
