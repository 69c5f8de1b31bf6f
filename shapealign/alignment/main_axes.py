"""The axes that an aligned collection suggests: its mirror plane, and the directions of its flat faces."""

from collections.abc import Callable

import numpy as np

from shapealign.costs import harmonics
from shapealign.costs.own_axes import mirror_likeness
from shapealign.costs.spherical import NORMALS
from shapealign.geometry.rotations import Z, directions, from_vectors, standing_on

Quality = Callable[[np.ndarray], np.ndarray]


def main_axes(consensus: np.ndarray, upright: bool) -> np.ndarray:
    """The rotation that lines a spherical descriptor up with the coordinate axes, its best mirror plane x = 0."""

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
    axes = directions(800)[:400]
    offsets = np.indices((5, 5)).reshape(2, -1).T - 2
    for step_radians in 0.04, 0.012, 0.004, 0.001:
        best = axes[quality(axes).argmax()]
        axes = best + step_radians * offsets @ standing_on(best)[:2]
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return axes[quality(axes).argmax()]


def _best_spin(frame: np.ndarray, quality: Quality) -> np.ndarray:
    for step_degrees, reach in (3, 15), (0.5, 6), (0.05, 10):
        frames = from_vectors(np.outer(np.radians(step_degrees) * np.arange(-reach, reach + 1), Z)) @ frame
        frame = frames[(quality(frames[:, 0]) + quality(frames[:, 1])).argmax()]
    return frame
