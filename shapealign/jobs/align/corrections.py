"""What a person has said of a group, applied to its poses: its frame, the pins and their followers, the reference."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from shapealign.alignment.following import Pull
from shapealign.alignment.known_frame import Posed
from shapealign.alignment.signature import Signature
from shapealign.errors import FileError
from shapealign.geometry.rotations import AXES, central_rotation, is_mirrored
from shapealign.jobs.align.examples import examples_of
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.pins import Pin, fitting
from shapealign.results.result import Group, Pose
from shapealign.results.summary import FRAME_WAS_SET, corrected_summary


@dataclass(frozen=True, eq=False)
class Corrected:
    poses: list[Pose]
    group: Group
    turn: np.ndarray  # of the whole frame
    signatures: Mapping[str, Signature]
    pins: Mapping[str, np.ndarray] = field(default_factory=dict)  # before that turn

    def examples(self, name: str, earlier: Posed | None, given: bool) -> dict[str, Posed]:
        """Earlier ones turn with the frame, and stay if they were given or are more: their files may be gone."""
        found = examples_of(self.signatures, self.poses, self.group.up)
        wholes = len(found.signatures) * any(not pose.part for pose in self.poses if pose.path in self.signatures)
        if earlier and (given or len(earlier.signatures) > wholes):
            return {name: Posed(earlier.signatures, self.turn @ earlier.rotations, self.group.up)}
        return {name: found} if not all(pose.outlier for pose in self.poses) and found.signatures else {}


@dataclass(frozen=True, eq=False)
class Correction:
    """The same, for further shapes of the group."""

    group: Group
    turn: np.ndarray
    pull: Pull | None

    @classmethod
    def of(cls, before: PosedGroup, after: Corrected, kept: Set[str]) -> "Correction":
        outcome = before.pull(after.pins, kept)
        return cls(after.group, after.turn, outcome[0] if outcome else None)

    def applied(self, posed: PosedGroup, kept: Set[str]) -> list[Pose]:
        followers = posed.pulled_by(self.pull, kept) if self.pull else {}
        return [posed.turned(pose, self.turn) for pose in posed.with_pins({}, followers)]


def corrected(posed: PosedGroup, stored: PriorFiles, frame_is_given: bool = False) -> Corrected:
    """A frame that is given, by kept poses or by examples, yields only to one that a person has set."""
    pinned, anchors = (fitting(pins, posed.poses) for pins in (stored.pins.fixed, stored.pins.frame))
    for pose, pin in pinned:
        if is_mirrored(pin.rotation) and not posed.settings.mirror:
            raise FileError(pose.path, "its pin is a mirror image, which needs --mirror")
    up = next((pin.up for _, pin in anchors if pin.up), None)
    kept = {pose.path for pose in posed.poses if (pose.path, pose.digest) in stored.kept_poses}
    anchors = anchors or (pinned and (_earlier_anchors(posed, stored) or pinned))
    turn, frame = np.eye(3), None
    if up or (anchors and not (frame_is_given or kept)):
        turn = frame_turn(anchors, posed.settings.mirror)
        frame = FRAME_WAS_SET if up else "The pins set the frame." if pinned else "The earlier frame is kept."
    pins = {pose.path: turn.T @ pin.rotation for pose, pin in pinned}
    followers = posed.followers(pins, kept)
    poses = posed.with_pins(pins, followers)
    reference = None if up else next((pose for pose in poses if pose.path == stored.reference), None)
    if reference and kept and not (reference.path in kept and reference.degrees == 0):
        raise FileError(reference.path, "it cannot become the reference while earlier poses are kept")
    if reference and not kept:
        turn, frame = reference.rotation.T, "The reference sets the frame."
    if not up and (reference or posed.group.rotation == "upright"):
        up = "xyz"[np.abs(turn @ AXES[posed.group.up]).argmax()]
    return replace(in_frame(posed, poses, turn, frame, up, len(followers)), pins=pins)


def in_frame(
    posed: PosedGroup, poses: Sequence[Pose], turn: np.ndarray, frame: str | None, up: str | None, followers: int
) -> Corrected:
    """`frame` is the sentence that says what has set it."""
    poses = [posed.turned(pose, turn) for pose in poses]
    summary = corrected_summary(posed.group.summary, frame, poses, followers)
    return Corrected(poses, replace(posed.group, up=up or posed.group.up, summary=summary), turn, posed.signatures)


def frame_turn(anchors: Sequence[tuple[Pose, Pin]], mirror: bool) -> np.ndarray:
    """What takes most of these poses to their pins. Shapes that stand exactly as they came are not put askew."""
    gaps = np.array([pin.rotation @ pose.rotation.T for pose, pin in anchors])
    gaps = gaps if mirror else gaps[~is_mirrored(gaps)]
    turn = central_rotation(gaps) if len(gaps) else np.eye(3)
    came_posed = len(anchors) > 1 and np.mean([pose.degrees == 0 for pose, _ in anchors]) > 0.5
    near = np.abs(turn - np.rint(turn)).max() < (np.radians(2) if came_posed else 1e-7)
    return np.rint(turn) + 0.0 if near else turn


def _earlier_anchors(posed: PosedGroup, stored: PriorFiles) -> list[tuple[Pose, Pin]]:
    before = stored.earlier.shapes if stored.earlier else ()
    return fitting({p.path: Pin(p.rotation, p.digest) for p in before if p.path not in stored.pins.fixed}, posed.poses)
