"""The common frame in which the shapes come out."""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.examples import Examples
from shapealign.alignment.input_poses import among_posed_likes, input_frame
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.priors import Priors
from shapealign.alignment.signature import Signature
from shapealign.alignment.working_frame import standing
from shapealign.costs.boxed import footprints
from shapealign.costs.own_axes import unroundness
from shapealign.costs.squaring import settled, squared
from shapealign.geometry.rotations import central_rotation, degrees_between, is_mirrored, shortest_turn, to_z

# From z up and facing -y, as in CAD and Blender. With y up, shapes face +z, as in glTF.
_CONVENTIONS = {"z": np.eye(3), "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), "x": to_z("x").T}


@dataclass(frozen=True, eq=False)
class Frame:
    rotation: np.ndarray  # from the working frame
    posed: np.ndarray  # (examples,): whose likes mostly came in this frame
    stand: np.ndarray | None = (
        None  # the turn of the working frame that sets the shapes on their feet, if they have any
    )

    @property
    def kept(self) -> bool:
        return bool(self.posed.any())

    def finished(self, signature: Signature, pose: np.ndarray, precision_degrees: float) -> np.ndarray:
        """A pose in this frame: not spun if the shape is round, and exact if it is nearly so."""
        rotation = self.rotation @ pose
        axis = min(pose, key=lambda axis: unroundness(signature.descriptor, axis))
        if unroundness(signature.descriptor, axis) < tuning.ROUND_BELOW and not is_mirrored(rotation):
            rotation = shortest_turn(axis, rotation @ axis)
        return self.exact(rotation, precision_degrees)

    def exact(self, rotations: np.ndarray, degrees: float) -> np.ndarray:
        """In a kept frame, a rotation as near to exact quarter turns as can be told becomes them."""
        rounded = np.rint(rotations) + 0.0
        near = np.abs(rotations - rounded).max(axis=(-2, -1), keepdims=True) < np.radians(degrees * self.kept + 1e-7)
        return np.where(near, rounded, rotations)


def set_down(signature: Signature, pose: np.ndarray, stand: np.ndarray | None) -> np.ndarray:
    """A shape's feet tell its tilt better than its likeness to others does."""
    if stand is None:
        return pose
    down = squared(signature.distinct_normals, settled(signature.points, (stand @ pose)[None]))[0]
    broader = footprints(down @ signature.points)[2] >= 0.9 * footprints(stand @ pose @ signature.points)[2]
    return stand.T @ down if broader else pose


def common_frame(free: Labelling, examples: Examples, priors: Priors) -> Frame:
    """The priors' frame; else the one that many shapes came in; else the collection's own axes."""
    rotations, anchors = free.rotations, examples.rows_of(priors.kept)
    stand, rests = standing(examples.signatures, rotations, examples.grid.upright)
    posed = among_posed_likes(examples.signatures, rotations, free.problem.nearest)
    feet = stand if rests else None
    if not examples.grid.upright and (anchors or posed.any()):
        rotations = np.array([set_down(*pair, feet) for pair in zip(examples.signatures, rotations, strict=True)])
    gaps = np.array([known @ rotations[row].T for row, known in anchors.items()]).reshape(-1, 3, 3)
    if not is_mirrored(gaps).all():
        rotation = central_rotation(gaps[~is_mirrored(gaps)])
        unmoved = [degrees_between(known, np.eye(3)) < tuning.PRECISION_DEGREES for known in anchors.values()]
        posed &= np.mean(unmoved) > 0.5
    elif posed.any():
        rotation = input_frame(rotations[posed], free.candidates.turns)
    else:
        rotation = _CONVENTIONS[examples.up_axis.up] @ stand
    return Frame(rotation, posed, feet)
