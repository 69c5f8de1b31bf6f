"""The frame in which the second pass works: mirror plane x = 0, z up, and the tall part behind, at +y."""

from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Consensus
from shapealign.alignment.main_axes import main_axes
from shapealign.alignment.signature import Signature
from shapealign.costs.boxed import footprints
from shapealign.costs.squaring import level_share, settled
from shapealign.geometry.rotations import from_vectors

_STANDS = np.rint(
    from_vectors(np.pi / 2 * np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0], [0, 1, 0], [0, 3, 0]]))
)
_HALF_TURN = np.diag([-1.0, -1, 1])


def working_frame(
    signatures: Sequence[Signature], rotations: np.ndarray, upright: bool
) -> tuple[np.ndarray, Consensus]:
    """The turn that takes agreeing rotations into the frame, and the consensus there."""
    turn = main_axes(Consensus.of(signatures, rotations).descriptor, upright)
    few = list(zip(signatures[: tuning.SHAPES_MEASURED], turn @ rotations[: tuning.SHAPES_MEASURED], strict=True))
    stands = _STANDS[:1] if upright else _STANDS
    bases, levels = np.mean([_stability(signature, stands @ pose) for signature, pose in few], axis=0)
    best = bases.argmax()
    rests = bool(bases[best] > tuning.RESTING_BASE and levels[best] > tuning.LEVEL_SHARE)
    clouds = [pose @ signature.points for signature, pose in few]
    stand = stands[best] if rests or upright else _lying_flat(clouds)
    covariances = np.array([stand @ points @ points.T @ stand.T for points in clouds])
    lean = (covariances[:, 1, 2] / np.trace(covariances, axis1=1, axis2=2)).sum()
    turn = (stand if lean >= 0 else _HALF_TURN @ stand) @ turn
    return turn, Consensus.of(signatures, turn @ rotations, rests)


def _stability(signature: Signature, rotations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Set down from each pose: how broad the shape's base is, and how much of it is then level or plumb."""
    points, normals = signature.points, signature.normals
    resting = settled(points, rotations)
    return footprints(points, resting)[:, 0, 2], np.array([level_share(normals, pose) for pose in resting])


def _lying_flat(clouds: Sequence[np.ndarray]) -> np.ndarray:
    """For shapes with no feet: the thinnest way up. A thick one lies domed side up, a flat one fin up."""
    points = np.concatenate([cloud / np.sqrt(np.square(cloud).mean()) for cloud in clouds], axis=1)
    thinnest = (_STANDS[:2, 2] @ points).var(axis=1).argmin()
    x, y, heights = _STANDS[thinnest] @ points
    thick = heights.std() > tuning.THICK * max(x.std(), y.std())
    upwards = -(heights @ (x**2 + y**2)) if thick else np.sum(heights**3)
    return _STANDS[thinnest + 2 * (upwards < 0)]
