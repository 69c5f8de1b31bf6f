"""Decide the frame in which a group comes out: by a person's word, the pins, an earlier run or --to."""

from dataclasses import dataclass, field, replace

import numpy as np

from shapealign.alignment.conventions import CONVENTIONS, convention_of
from shapealign.alignment.true_frame import true_frame
from shapealign.geometry.rotations import central_rotation, is_mirrored, with_exact_quarter_turns
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.previous import Previous
from shapealign.results.pins import Pin, fitting
from shapealign.results.result import DOUBTFUL_BELOW, Pose
from shapealign.results.summary import FRAME_WAS_SET, how_sure

Anchors = list[tuple[Pose, Pin]]  # poses of this run, each with the rotation that it has in some frame
_POSED_WITHIN_RADIANS = np.radians(2)


@dataclass(frozen=True, eq=False)
class OutputFrame:
    """A frame, as seen from the one in which the shapes were predicted. The default is that one itself."""

    turn: np.ndarray = field(default_factory=lambda: np.eye(3))  # (3, 3), into this frame
    sentence: str | None = None  # says what has set it, if anything has changed it
    set_up: str = ""  # its up axis, if a person has set it
    to: str = ""  # its name, if it is known to be one of the conventions


def frames_of(posed: PosedGroup, previous: Previous, is_given: bool) -> tuple[OutputFrame, OutputFrame]:
    """Return the frame that the pins are meant in, and the frame of the result.

    A frame that `is_given`, by kept poses or by examples, yields only to --to and to one that a person has set.
    """
    wanted = posed.settings.to
    pinned = fitting(previous.pins.fixed, posed.poses)
    anchors = fitting(previous.pins.frame, posed.poses)
    if pinned and not anchors:  # The pins do not say their frame: it is the earlier one, or --to's, or their own.
        anchors = _earlier_anchors(posed, previous) or ([] if wanted else pinned)
    set_up = next((pin.up for _, pin in anchors if pin.up), "")
    to = next((pin.to for _, pin in anchors if pin.to), "")
    if set_up or (anchors and not is_given):
        by_anchors = "The pins set the frame." if pinned else "The earlier frame is kept."
        turn = frame_turn(anchors, posed.settings.mirror)
        frame = of_pins = OutputFrame(turn, FRAME_WAS_SET if set_up else by_anchors, set_up, to)
    else:
        frame = OutputFrame(to=posed.group.to)
        of_pins = in_convention(frame, to if anchors else wanted, posed) if pinned else frame
    return of_pins, in_convention(frame, wanted, posed)


def in_convention(frame: OutputFrame, to: str | None, posed: PosedGroup) -> OutputFrame:
    """Turn a frame on into the convention `to`, asking the shapes for their up and front only if nobody has told."""
    if not to or to == frame.to:
        return frame
    if frame.to or frame.set_up:
        return named_frame(frame, to, convention_of(frame.set_up, frame.to).axes.T)
    if not (posed.examples and posed.examples.signatures):
        return frame  # only strangers or kept poses without files are left, and nothing tells their up
    found = true_frame(replace(posed.examples, rotations=frame.turn @ posed.examples.rotations))
    named = named_frame(frame, to, found.turn)
    confidences = {"up": found.up_confidence, "front": found.front_confidence}
    sentence = f"{str(named.sentence).removesuffix('.')}; {how_sure(found.up_confidence, found.front_confidence)}."
    if doubts := " and ".join(name for name, confidence in confidences.items() if confidence < DOUBTFUL_BELOW):
        sentence += f" Check the frame, since the shapes leave its {doubts} in doubt."
    return replace(named, sentence=sentence)


def named_frame(frame: OutputFrame, to: str, to_true_frame: np.ndarray) -> OutputFrame:
    """Convert a frame into the convention `to`, given the turn that takes it to +z up and -y the front."""
    wanted = CONVENTIONS[to]
    sentence = f"The frame is that of {to}, with +{wanted.up} up and {wanted.front} the front."
    turn = wanted.axes @ to_true_frame @ frame.turn + 0.0
    if frame.set_up:
        return OutputFrame(turn, f"{FRAME_WAS_SET} {sentence}", wanted.up, to)
    return OutputFrame(turn, sentence, "", to)


def frame_turn(anchors: Anchors, mirror: bool) -> np.ndarray:
    """Return the turn that takes most of the poses to their pins. Shapes that came posed are not put askew."""
    gaps = np.array([pin.rotation @ pose.rotation.T for pose, pin in anchors])
    gaps = gaps if mirror else gaps[~is_mirrored(gaps)]
    turn = central_rotation(gaps) if len(gaps) else np.eye(3)
    came_posed = len(anchors) > 1 and np.mean([pose.degrees == 0 for pose, _ in anchors]) > 0.5
    return with_exact_quarter_turns(turn, _POSED_WITHIN_RADIANS if came_posed else 1e-7)


def _earlier_anchors(posed: PosedGroup, previous: Previous) -> Anchors:
    """Take the unpinned poses of the earlier result as anchors, for pins that do not say which frame they mean."""
    if (earlier := previous.earlier) is None:
        return []
    unpinned = (pose for pose in earlier.shapes if pose.path not in previous.pins.fixed)
    pins = {pose.path: Pin(pose.rotation, pose.digest, to=earlier.groups[pose.group].to) for pose in unpinned}
    return fitting(pins, posed.poses)
