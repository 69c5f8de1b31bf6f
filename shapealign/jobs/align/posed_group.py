"""A group's poses before any correction, and the ways in which corrections change them."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from shapealign import tuning
from shapealign.alignment.following import Followers, Following, Pull, Standing
from shapealign.alignment.known_frame import Posed
from shapealign.alignment.model import OUTLIER_CONFIDENCE
from shapealign.alignment.parts.posing import PartModel
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.rotations import degrees_between
from shapealign.results.result import Alternative, Group, Pose
from shapealign.runtime.mapping import Work

NamedFollowers = dict[str, tuple[np.ndarray, float]]  # by path: the further turn, and the confidence in it
_BATCH = 512


@dataclass(frozen=True, eq=False)
class PosedGroup:
    group: Group
    poses: Sequence[Pose]
    signatures: Mapping[str, Signature]  # by path; a file that is gone has none
    settings: Settings
    wholes: Posed | None = None  # among which its parts lie
    _standings: dict[int, Standing] = field(default_factory=dict)

    def followers(self, pins: Mapping[str, np.ndarray], held: Set[str]) -> NamedFollowers:
        """`held` shapes cannot move."""
        if (outcome := self.pull(pins, held)) is None:
            return {}
        pull, found = outcome
        for first in range(tuning.EXAMPLES, len(self._voting), _BATCH):
            found |= {first + row: each for row, each in pull.followers(self._standing(first)).items()}
        return self._named(found, held | pins.keys())

    def pull(self, pins: Mapping[str, np.ndarray], held: Set[str]) -> tuple[Pull, Followers] | None:
        """With the examples that follow."""
        pulling = [pose.path for pose in self._voting if pose.path in pins]
        if not pulling or all(pose.path in held or pose.path in pins for pose in self._voting):
            return None
        examples = self._voting[: tuning.EXAMPLES]
        pinned, still = ([row for row, pose in enumerate(examples) if pose.path in among] for among in (pins, held))
        posed = Posed([self.signatures[path] for path in pulling], np.array([pins[path] for path in pulling]), "z")
        return self._following.under(posed, pinned, still)

    def pulled_by(self, pull: Pull, held: Set[str]) -> NamedFollowers:
        """By the pins of other shapes of the group."""
        return self._named(pull.followers(pull.voters.on(self._posed(self._voting))), held) if self._voting else {}

    def with_pins(self, pins: Mapping[str, np.ndarray], followers: NamedFollowers) -> list[Pose]:
        def changed(pose: Pose) -> Pose:
            if pose.path in pins:
                return replace(self._reposed(pose, pins[pose.path], 1.0), pinned=True, outlier=False)
            if pose.path in followers:
                turn, confidence = followers[pose.path]
                pose = self._reposed(
                    pose, turn @ pose.rotation, confidence * (OUTLIER_CONFIDENCE if pose.outlier else 1)
                )
            return replace(pose, pinned=False) if pose.pinned else pose

        return list(map(changed, self.poses))

    def turned(self, pose: Pose, turn: np.ndarray) -> Pose:
        """About the shape's centre, with its runners-up."""
        if np.abs(turn - np.eye(3)).max() < 1e-8:
            return pose
        others = tuple(replace(each, rotation=(turn @ each.rotation).round(9) + 0.0) for each in pose.alternatives)
        return replace(self._moved(pose, turn @ pose.rotation), alternatives=others)

    def _named(self, found: Followers, held: Set[str]) -> NamedFollowers:
        return {path: each for row, each in found.items() if (path := self._voting[row].path) not in held}

    def _reposed(self, pose: Pose, rotation: np.ndarray, confidence: float) -> Pose:
        """The pose that it leaves becomes a runner-up."""
        if np.abs(rotation - pose.rotation).max() < 1e-8:
            return replace(pose, confidence=confidence)
        others = (Alternative(pose.rotation.round(9) + 0.0, 1.0, False), *pose.alternatives)
        others = tuple(each for each in others if degrees_between(each.rotation, rotation) > tuning.SAME_POSE_DEGREES)
        if pose.part and self.wholes and (signature := self.signatures.get(pose.path)):
            model = PartModel(self.wholes, self.settings, UpAxis(False, self.group.up))
            [placed] = model.placed([(signature, rotation)], Work())
            if placed.centre is not None and placed.reach:
                pose = replace(pose, whole=(*placed.centre.tolist(), float(placed.reach)))
        return replace(self._moved(pose, rotation), confidence=round(confidence, 4), alternatives=others[:3])

    def _moved(self, pose: Pose, rotation: np.ndarray) -> Pose:
        linear, shift, matrix = pose.matrix[:3, :3], pose.matrix[:3, 3], np.eye(4)
        size = float(np.linalg.norm(linear[:, 0]))
        if pose.whole:
            centre, size = np.array(pose.whole[:3]), 1 / pose.whole[3]
        elif self.settings.centre:
            centre = np.linalg.solve(linear, -shift)
        elif pose.path in self.signatures:
            centre = self.signatures[pose.path].centre
        else:  # a point that the matrix leaves in place
            centre = np.linalg.lstsq(np.eye(3) - linear, shift, rcond=1e-9)[0]
        rounded = np.rint(rotation)
        rotation = rounded if np.abs(rotation - rounded).max() < 1e-8 else rotation
        matrix[:3, :3] = rotation * (size if self.settings.scale else 1)
        matrix[:3, 3] = (0 if self.settings.centre else centre) - matrix[:3, :3] @ centre
        return replace(pose, matrix=matrix + 0.0)

    @cached_property
    def _voting(self) -> list[Pose]:
        wholes = (pose for pose in self.poses if pose.path in self.signatures and not pose.part)
        return sorted(wholes, key=lambda pose: (pose.digest, pose.path))

    @cached_property
    def _following(self) -> Following:
        grid = UpAxis(self.group.rotation == "upright", "z").grid(self.settings)
        return Following(self._posed(self._voting[: tuning.EXAMPLES]), grid)

    def _standing(self, first: int) -> Standing:
        if first not in self._standings:
            self._standings[first] = self._following.voters.on(self._posed(self._voting[first : first + _BATCH]))
        return self._standings[first]

    def _posed(self, poses: Sequence[Pose]) -> Posed:
        rotations = np.array([pose.rotation for pose in poses])
        return Posed([self.signatures[pose.path] for pose in poses], rotations, self.group.up)
