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

SHAPES_MEASURED = 24  # for bases and floors, which are slow to measure
_STANDS = np.rint(
    from_vectors(np.pi / 2 * np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0], [0, 1, 0], [0, 3, 0]]))
)
_HALF_TURN = np.diag([-1.0, -1, 1])


def working_frame(
    signatures: Sequence[Signature], rotations: np.ndarray, upright: bool
) -> tuple[np.ndarray, Consensus]:
    """The turn that takes agreeing rotations into the frame, and the consensus there."""
    turn = main_axes(Consensus.of(signatures, rotations).descriptor, upright)
    stand, rests = standing(signatures, turn @ rotations, upright)
    return stand @ turn, Consensus.of(signatures, stand @ turn @ rotations, rests)


def standing(signatures: Sequence[Signature], rotations: np.ndarray, upright: bool) -> tuple[np.ndarray, bool]:
    """The quarter turn that sets posed shapes on their feet or lays them flat, and whether they have feet."""
    few = list(zip(signatures[:SHAPES_MEASURED], rotations, strict=False))
    clouds, stands = [pose @ signature.points for signature, pose in few], _STANDS[:1] if upright else _STANDS
    bases, levels = np.mean([_stability(signature, stands @ pose) for signature, pose in few], axis=0)
    # A guitar rests broadly on its back, but askew.
    level = max(
        tuning.LEVEL_SHARE,
        0.8 * np.mean([level_share(one.normals, stands[bases.argmax()] @ pose) for one, pose in few]),
    )
    rests = bool(bases.max() > tuning.BROAD_BASE and levels[bases.argmax()] > level)
    stand = stands[bases.argmax()] if rests or upright else _lying_flat(clouds)
    covariances = np.array([stand @ points @ points.T @ stand.T for points in clouds])
    lean = (covariances[:, 1, 2] / np.trace(covariances, axis1=1, axis2=2)).sum()
    return stand if lean >= 0 else _HALF_TURN @ stand, rests


def _stability(signature: Signature, rotations: np.ndarray) -> np.ndarray:
    """Set down from each pose: how broad the shape's base is, and how much of it is then level or plumb."""
    points, normals = signature.points, signature.normals
    resting = settled(points, rotations)
    return np.array([(footprints(pose @ points)[2], level_share(normals, pose)) for pose in resting]).T


def _lying_flat(clouds: Sequence[np.ndarray]) -> np.ndarray:
    """For shapes with no feet: the thinnest way up. A thick one lies domed side up, a flat one fin up."""
    points = np.concatenate([cloud / np.sqrt(np.square(cloud).mean()) for cloud in clouds], axis=1)
    thinnest = (_STANDS[:2, 2] @ points).var(axis=1).argmin()
    x, y, heights = _STANDS[thinnest] @ points
    thick = heights.std() > max(x.std(), y.std()) / 3
    upwards = -(heights @ (x**2 + y**2)) if thick else np.sum(heights**3)
    return _STANDS[thinnest + 2 * (upwards < 0)]
