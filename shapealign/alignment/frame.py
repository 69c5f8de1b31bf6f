"""The common frame in which the shapes come out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.examples import Examples
from shapealign.alignment.input_poses import among_posed_likes, input_frame
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.priors import Priors
from shapealign.alignment.signature import Signature, points_of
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
        changes = unroundness(signature.descriptor, pose)
        axis = pose[changes.argmin()]
        if changes.min() < tuning.ROUND_BELOW and not is_mirrored(rotation):
            rotation = shortest_turn(axis, rotation @ axis)
        return self.exact(rotation, precision_degrees)

    def exact(self, rotation: np.ndarray, degrees: float) -> np.ndarray:
        """In a kept frame, a rotation as near to exact quarter turns as can be told becomes them."""
        rounded = np.rint(rotation) + 0.0
        near = np.abs(rotation - rounded).max() < np.radians(degrees * self.kept + 1e-7)
        return rounded if near else rotation


def set_down(signatures: Sequence[Signature], poses: np.ndarray, stand: np.ndarray | None) -> np.ndarray:
    """A shape's feet tell its tilt better than its likeness to others does."""
    if stand is None:
        return poses
    clouds, found = points_of(signatures), []
    for one, points, pose, resting in zip(signatures, clouds, poses, settled(clouds, stand @ poses), strict=True):
        down = squared(one.distinct_normals, resting[None])[0]
        unmoved = np.abs(down - stand @ pose).max() < 1e-3
        after, before = (unmoved or footprints(each.astype(np.float32) @ points)[2] for each in (down, stand @ pose))
        found.append(stand.T @ down if after >= 0.9 * before else pose)
    return np.array(found)


def common_frame(free: Labelling, examples: Examples, priors: Priors) -> Frame:
    """The priors' frame; else the one that many shapes came in; else the collection's own axes."""
    rotations, anchors = free.rotations, examples.rows_of(priors.kept)
    stand, rests = standing(examples.signatures, rotations, examples.grid.upright)
    posed = among_posed_likes(examples.signatures, rotations, free.problem.nearest)
    feet = stand if rests else None
    if not examples.grid.upright and (anchors or posed.any()):
        rotations = set_down(examples.signatures, rotations, feet)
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
