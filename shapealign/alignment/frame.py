"""Read the result's frame, and the files' up axis, off the solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import level_axes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, points_of
from shapealign.alignment.solving import Labelling
from shapealign.alignment.true_frame import TrueFrame, voted_frame
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import TIE_BREAK
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import (
    DIRECTIONS,
    EXACT_COSINE,
    Z,
    central_rotation,
    degrees_between,
    is_mirrored,
    to_z,
)

# From z up and facing -y, as in CAD and Blender. With y up, shapes face +z, as in glTF.
_CONVENTIONS = {"z": np.eye(3), "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), "x": to_z("x").T}
_FEWEST_ROUGH = 4  # shapes; fewer may come near one frame by chance


class Origin(Enum):
    """What has set a result's frame."""

    GIVEN = auto()  # kept poses, or examples
    INPUT = auto()  # many shapes came in it
    ROUGH_INPUT = auto()  # most came near it
    NETWORK = auto()
    OWN_AXES = auto()


@dataclass(frozen=True, eq=False)
class Frame:
    """The frame in which the shapes come out."""

    rotation: np.ndarray  # from the working frame
    up: str  # its axis that points up
    origin: Origin
    up_confidence: float | None = None  # the network's, where that has chosen the up
    front_confidence: float | None = None

    @property
    def kept(self) -> bool:
        """Say whether shapes may have come in this frame."""
        return self.origin in (Origin.GIVEN, Origin.INPUT, Origin.ROUGH_INPUT)


def common_frame(
    labelling: Labelling, signatures: Sequence[Signature], settings: Settings, required_up: str | None, usual_up: str
) -> tuple[Frame, UpAxis]:
    """Keep the frame that many shapes came in, or else their up axis; take whatever is left from the network."""
    rotations, weights = labelling.rotations, labelling.problem.weights
    few = slice(tuning.SHAPES_MEASURED)
    clouds = rotations[few].astype(np.float32) @ points_of(signatures[few])

    def voted(up: np.ndarray | None) -> TrueFrame:
        return voted_frame(*labelling.problem.candidates.up_and_front(labelling.labels), weights, clouds, up)

    truth, named_up = voted(Z if required_up else None), required_up or settings.up.replace("auto", "")
    by_network = Origin.NETWORK if truth.has_opinion else Origin.OWN_AXES
    shares, directions = _axis_shares(rotations, weights)
    is_shared, may_be_upright = shares > 1 - tuning.MANY, settings.rotation != "full"

    if (came_in := _input_frame(rotations, weights, truth, usual_up)) is not None:
        rotation, origin = came_in
        true_up = "xyz"[np.abs(truth.turn[2] @ rotation.T).argmax()] if truth.has_opinion else usual_up
        up = named_up or true_up
        return Frame(rotation, up, origin), UpAxis(
            bool(required_up or (may_be_upright and is_shared["xyz".index(up)])), up
        )

    rises = directions @ truth.turn[2]  # (3,): of each axis of the files, in the true frame
    axis = "xyz".index(named_up) if named_up else int((shares + TIE_BREAK * rises).argmax())
    # One or two shapes share an axis by chance, and a file is seldom made with x up.
    is_several = len(rotations) > 2
    stands_on_it = rises[axis] > 1 / 2 and truth.has_opinion and (axis > 0 or is_several)
    is_spun = is_several and np.mean(level_axes(rotations).all(axis=1)) < 1 / 2
    if required_up or (is_shared[axis] and (stands_on_it or is_spun)):
        up, truth = "xyz"[axis], voted(Z if required_up else directions[axis])
        frame = Frame(_CONVENTIONS[up] @ truth.turn, up, by_network, None, truth.front_confidence)
        return frame, UpAxis(may_be_upright, up)

    up = named_up or usual_up
    frame = Frame(_CONVENTIONS[up] @ truth.turn, up, by_network, truth.up_confidence, truth.front_confidence)
    return frame, UpAxis(False, up)


def _axis_shares(rotations: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for x, y and z of the files, the share of shapes that take it exactly to one direction, and that."""
    goes_there = DIRECTIONS @ rotations > EXACT_COSINE  # (n, directions, axes of the file)
    shares = np.average(goes_there, axis=0, weights=weights)
    return shares.max(axis=0), DIRECTIONS[shares.argmax(axis=0)]


def _input_frame(
    rotations: np.ndarray, weights: np.ndarray, truth: TrueFrame, usual_up: str
) -> tuple[np.ndarray, Origin] | None:
    """Return the turn from the working frame to one that many shapes came in, if there is one."""
    count, is_plain = len(rotations), ~is_mirrored(rotations)
    rotations, weights = rotations[is_plain], weights[is_plain]
    if len(rotations) < 2:
        return None
    came_alike = np.abs(rotations[:, None] - rotations).max(axis=(2, 3)) < 1e-9  # (n, n)
    if (came_alike.sum(axis=1) - 1 >= tuning.MANY * count - 1e-9).any():
        # Copies count once. A frame in which the shapes stand counts for more, and then the usual one.
        rises = truth.turn[2] @ rotations * truth.has_opinion  # (n, 3): of each axis of the files
        merits = came_alike @ weights * (1 + rises[:, 1:].max(axis=1) / 2) + rises[:, "xyz".index(usual_up)] / 2
        return rotations[merits.argmax()].T, Origin.INPUT
    usual = central_rotation(rotations)
    near = np.sum(degrees_between(rotations, usual) < tuning.PRECISION_DEGREES)
    if near < max(count / 2, _FEWEST_ROUGH):
        return None
    square = TURNS.rotations[TURNS.nearest(usual)]
    return (square if degrees_between(square, usual) < tuning.EXACT_DEGREES else usual).T, Origin.ROUGH_INPUT
