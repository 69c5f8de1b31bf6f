"""A group's poses before any correction, and the ways in which corrections change them."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from shapealign import tuning
from shapealign.alignment.confidence import OUTLIER_CONFIDENCE
from shapealign.alignment.following import Following, HeldShapes, Pull
from shapealign.alignment.parts.posing import PartModel
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.rotations import degrees_between, with_exact_quarter_turns
from shapealign.results.result import Alternative, Group, Pose, Result
from shapealign.runtime.mapping import Work

Followers = dict[str, tuple[np.ndarray, float]]  # by path: the further turn, and the confidence in it
_BATCH = 512
_SAME = 1e-8  # matrices that differ by less are taken to be equal


@dataclass(frozen=True, eq=False)
class Influence:
    """What some pins do to the other shapes of their group."""

    pull: Pull  # tells of any further shape whether it follows
    examples: Set[str]  # the paths of the shapes that were decided jointly
    followers: Followers  # those among them that follow


@dataclass(frozen=True, eq=False)
class PosedGroup:
    """The poses of one group, with the signatures that tell which shapes resemble a pinned one."""

    group: Group
    poses: Sequence[Pose]
    signatures: Mapping[str, Signature]  # by path; a file that is gone has none
    settings: Settings
    examples: PosedShapes | None = None  # whole shapes in the group's frame, among which its parts lie
    _held: dict[int, HeldShapes] = field(default_factory=dict)  # a review asks for the same ones again and again

    def influence_of(self, pins: Mapping[str, np.ndarray], held: Set[str]) -> Influence | None:
        """Work out which shapes the pins pull along, or return None if none. The `held` shapes cannot move."""
        pulling = [pose.path for pose in self._voting if pose.path in pins]
        if not pulling or all(pose.path in held or pose.path in pins for pose in self._voting):
            return None
        examples = [pose.path for pose in self._voting[: tuning.EXAMPLES]]
        pinned_rows = [row for row, path in enumerate(examples) if path in pins]
        held_rows = [row for row, path in enumerate(examples) if path in held]
        posed = PosedShapes(
            [self.signatures[path] for path in pulling], np.array([pins[path] for path in pulling]), "z"
        )
        if (outcome := self._following.solve_with_pins(posed, pinned_rows, held_rows)) is None:
            return None
        pull, followers = outcome
        return Influence(pull, set(examples), {examples[row]: each for row, each in followers.items()})

    def followers(self, influence: Influence | None, held: Set[str]) -> Followers:
        """Return the shapes that follow the pins, which may be pins of another batch of the same group."""
        if influence is None:
            return {}
        found = {path: each for path, each in influence.followers.items() if path in self.signatures}
        others = [pose for pose in self._voting if pose.path not in influence.examples]
        for first in range(0, len(others), _BATCH):
            batch = others[first : first + _BATCH]
            if first not in self._held:
                self._held[first] = influence.pull.following.held(self._posed(batch))
            found |= {batch[row].path: each for row, each in influence.pull.followers(self._held[first]).items()}
        return {path: each for path, each in found.items() if path not in held}

    def with_pins(self, pins: Mapping[str, np.ndarray], followers: Followers) -> list[Pose]:
        """Return the poses with the pinned shapes at their pins and the followers turned. No other is pinned."""

        def changed(pose: Pose) -> Pose:
            """Apply a shape's own pin, or the turn with which it follows the pins. A pin that is gone is unmarked."""
            if pose.path in pins:
                return replace(self._reposed(pose, pins[pose.path], 1.0), pinned=True, outlier=False)
            if pose.path in followers:
                turn, confidence = followers[pose.path]
                confidence *= OUTLIER_CONFIDENCE if pose.outlier else 1
                pose = self._reposed(pose, turn @ pose.rotation, confidence)
            return replace(pose, pinned=False) if pose.pinned else pose

        return list(map(changed, self.poses))

    def turned(self, pose: Pose, turn: np.ndarray) -> Pose:
        """Turn a pose and its runners-up further, about the shape's centre."""
        if np.abs(turn - np.eye(3)).max() < _SAME:
            return pose
        others = tuple(replace(each, rotation=(turn @ each.rotation).round(9) + 0.0) for each in pose.alternatives)
        return replace(self._rotated(pose, turn @ pose.rotation), alternatives=others)

    def _reposed(self, pose: Pose, rotation: np.ndarray, confidence: float) -> Pose:
        """Give a shape another rotation. The one that it leaves becomes a runner-up, and a part is placed anew."""
        if np.abs(rotation - pose.rotation).max() < _SAME:
            return replace(pose, confidence=confidence)
        others = (Alternative(pose.rotation.round(9) + 0.0, 1.0, False), *pose.alternatives)
        others = tuple(each for each in others if degrees_between(each.rotation, rotation) > tuning.SAME_POSE_DEGREES)
        if pose.part and self.examples and (signature := self.signatures.get(pose.path)):
            model = PartModel(self.examples, self.settings, UpAxis(False, self.group.up))
            [placed] = model.placed([(signature, rotation)], Work())
            if placed.centre is not None and placed.reach:
                pose = replace(pose, whole=(*placed.centre.tolist(), float(placed.reach)))
        return replace(self._rotated(pose, rotation), confidence=round(confidence, 4), alternatives=others[:3])

    def _rotated(self, pose: Pose, rotation: np.ndarray) -> Pose:
        """Rebuild a pose's matrix around another rotation, with the same centre and scale."""
        linear, shift = pose.matrix[:3, :3], pose.matrix[:3, 3]
        scale = float(np.linalg.norm(linear[:, 0]))
        if pose.whole:
            centre, scale = np.array(pose.whole[:3]), 1 / pose.whole[3]
        elif self.settings.centre:
            centre = np.linalg.solve(linear, -shift)
        elif pose.path in self.signatures:
            centre = self.signatures[pose.path].centre
        else:  # a point that the matrix leaves in place
            centre = np.linalg.lstsq(np.eye(3) - linear, shift, rcond=1e-9)[0]
        rotation = with_exact_quarter_turns(rotation, _SAME)
        matrix = np.eye(4)
        matrix[:3, :3] = rotation * (scale if self.settings.scale else 1)
        matrix[:3, 3] = (0 if self.settings.centre else centre) - matrix[:3, :3] @ centre
        return replace(pose, matrix=matrix + 0.0)

    @cached_property
    def _voting(self) -> list[Pose]:
        """The whole shapes that can pull and follow, in an order that makes the first ones a fair sample."""
        wholes = (pose for pose in self.poses if pose.path in self.signatures and not pose.part)
        return sorted(wholes, key=lambda pose: (pose.digest, pose.path))

    @cached_property
    def _following(self) -> Following:
        examples = self._posed(self._voting[: tuning.EXAMPLES])
        return Following(examples, self.group.rotation == "upright", self.settings.mirror)

    def _posed(self, poses: Sequence[Pose]) -> PosedShapes:
        rotations = np.array([pose.rotation for pose in poses])
        return PosedShapes([self.signatures[pose.path] for pose in poses], rotations, self.group.up)


def posed_groups(
    result: Result, signatures: Mapping[str, Signature], settings: Settings, examples: Mapping[str, PosedShapes]
) -> dict[str, PosedGroup]:
    """Divide the poses of a result among its groups, leaving out any group that has none."""
    members: dict[str, list[Pose]] = {name: [] for name in result.groups}
    for pose in result.shapes:
        members[pose.group].append(pose)
    return {
        name: PosedGroup(result.groups[name], poses, signatures, settings, examples.get(name))
        for name, poses in members.items()
        if poses
    }
