"""Read the result's frame, and the files' up axis, off the solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import level_axes
from shapealign.alignment.conventions import convention_of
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
    nearest_axis,
)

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
    def may_be_inputs(self) -> bool:
        """Say whether shapes may have come in this frame."""
        return self.origin in (Origin.GIVEN, Origin.INPUT, Origin.ROUGH_INPUT)


def common_frame(
    labelling: Labelling, signatures: Sequence[Signature], settings: Settings, required_up: str | None, usual_up: str
) -> tuple[Frame, UpAxis]:
    """Keep the frame that many shapes came in, or else their up axis; take whatever is left from the network.

    Shapes may only turn about `required_up`, if that is given. `usual_up` serves where nothing else names an axis.
    """
    rotations, weights = labelling.rotations, labelling.problem.weights
    named_up = required_up or ("" if settings.up == "auto" else settings.up)
    may_be_upright = settings.rotation != "full"
    truth = _voted_frame(labelling, signatures, Z if required_up else None)
    shared = SharedAxes.of(rotations, weights)

    if came_in := _input_frame(rotations, weights, truth, usual_up):
        rotation, origin = came_in
        up = named_up or (nearest_axis(rotation @ truth.turn[2]) if truth.has_opinion else usual_up)
        is_upright = bool(required_up) or (may_be_upright and shared.includes(up))
        return Frame(rotation, up, origin), UpAxis(is_upright, up)

    origin = Origin.NETWORK if truth.has_opinion else Origin.OWN_AXES
    standing_axis = required_up or _standing_axis(shared, rotations, truth, named_up)
    if standing_axis and not required_up:  # The up is settled, so the network only chooses the front.
        truth = _voted_frame(labelling, signatures, shared.direction_of(standing_axis))
    up = standing_axis or named_up or usual_up
    up_confidence = None if standing_axis else truth.up_confidence
    frame = Frame(convention_of(up, "").axes @ truth.turn, up, origin, up_confidence, truth.front_confidence)
    return frame, UpAxis(bool(standing_axis) and may_be_upright, up)


@dataclass(frozen=True, eq=False)
class SharedAxes:
    """Where the shapes' rotations usually take x, y and z of their files."""

    directions: np.ndarray  # (3 axes, 3): the commonest of the six directions
    shares: np.ndarray  # (3 axes,): of the shapes, that take the axis exactly there

    @classmethod
    def of(cls, rotations: np.ndarray, weights: np.ndarray) -> "SharedAxes":
        """Count where (n, 3, 3) rotations take each axis."""
        goes_there = DIRECTIONS @ rotations > EXACT_COSINE  # (n, directions, axes of the file)
        shares = np.average(goes_there, axis=0, weights=weights)
        return cls(DIRECTIONS[shares.argmax(axis=0)], shares.max(axis=0))

    def includes(self, axis: str) -> bool:
        """Say whether most shapes take this axis to one direction."""
        return bool(self.shares["xyz".index(axis)] > 1 - tuning.MANY)

    def direction_of(self, axis: str) -> np.ndarray:
        return self.directions["xyz".index(axis)]


def _voted_frame(labelling: Labelling, signatures: Sequence[Signature], up: np.ndarray | None) -> TrueFrame:
    """Let the network vote on the true frame of the posed examples; only on the front, if their `up` is given."""
    few = slice(tuning.SHAPES_MEASURED)
    clouds = labelling.rotations[few].astype(np.float32) @ points_of(signatures[few])
    ups, fronts = labelling.problem.candidates.up_and_front(labelling.labels)
    return voted_frame(ups, fronts, labelling.problem.weights, clouds, up)


def _standing_axis(shared: SharedAxes, rotations: np.ndarray, truth: TrueFrame, named_up: str) -> str | None:
    """Return the axis that the files share and that the shapes stand on, if there is one."""
    rises = shared.directions @ truth.turn[2]  # (3,): how far each axis of the files points truly up
    axis = named_up or "xyz"[(shared.shares + TIE_BREAK * rises).argmax()]
    # One or two shapes share an axis by chance, and a file is seldom made with x up.
    is_several = len(rotations) > 2
    network_agrees = truth.has_opinion and rises["xyz".index(axis)] > 1 / 2 and (axis != "x" or is_several)
    headings_differ = is_several and np.mean(level_axes(rotations).all(axis=1)) < 1 / 2
    return axis if shared.includes(axis) and (network_agrees or headings_differ) else None


def _input_frame(
    rotations: np.ndarray, weights: np.ndarray, truth: TrueFrame, usual_up: str
) -> tuple[np.ndarray, Origin] | None:
    """Return the turn from the working frame to one that many shapes came in, exactly or roughly, if there is one."""
    count, is_plain = len(rotations), ~is_mirrored(rotations)
    rotations, weights = rotations[is_plain], weights[is_plain]
    if len(rotations) < 2:
        return None

    came_alike = np.abs(rotations[:, None] - rotations).max(axis=(2, 3)) < 1e-9  # (n, n)
    others_alike = came_alike.sum(axis=1) - 1
    if others_alike.max() >= tuning.MANY * count - 1e-9:
        # Duplicates count once. A frame in which the shapes stand counts for more, and then the usual one.
        rises = truth.turn[2] @ rotations * truth.has_opinion  # (n, 3): how far each axis of the files points up
        stands_on_y_or_z, stands_as_usual = rises[:, 1:].max(axis=1), rises[:, "xyz".index(usual_up)]
        merits = came_alike @ weights * (1 + stands_on_y_or_z / 2) + stands_as_usual / 2
        return rotations[merits.argmax()].T, Origin.INPUT

    usual = central_rotation(rotations)
    came_near = np.sum(degrees_between(rotations, usual) < tuning.PRECISION_DEGREES)
    if came_near < max(count / 2, _FEWEST_ROUGH):
        return None
    square = TURNS.rotations[TURNS.nearest(usual)]
    is_square = degrees_between(square, usual) < tuning.EXACT_DEGREES
    return (square if is_square else usual).T, Origin.ROUGH_INPUT
