"""Corrections that are not yet written, and the pins file that holds them meanwhile."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shapealign.alignment.conventions import CONVENTIONS, convention_of, to_in
from shapealign.geometry.rotations import is_mirrored
from shapealign.jobs.align.frames import OutputFrame, frame_turn, named_frame
from shapealign.jobs.align.together import one_pose_per_object
from shapealign.results.pins import Pins, fitting, groups_set_by_hand, pins_of_group, rotation_in
from shapealign.results.result import Group, Result
from shapealign.results.summary import FRAME_WAS_SET


@dataclass(frozen=True, eq=False)
class Draft:
    """A person's changes to a result. Rotations lead into the result's own frame, so they hold however it is turned."""

    corrections: Mapping[str, np.ndarray | None] = field(default_factory=dict)  # by path; None lets go of a pin
    frames: Mapping[str, np.ndarray] = field(default_factory=dict)  # by group: the turn of all its shapes
    to: str = ""  # the convention into which all is then converted, if the person has chosen one

    @classmethod
    def between(cls, result: Result, saved: Pins) -> "Draft":
        """Recover the changes that a pins file holds and the result does not yet show."""
        # The anchors tell how each group has been turned, and whether a person has chosen another convention.
        turns, to = {name: np.eye(3) for name in result.groups}, ""
        for name, group in result.groups.items():
            if anchors := [(pose, pin) for pose, pin in fitting(saved.frame, result.shapes) if pose.group == name]:
                turns[name], first_pin = frame_turn(anchors, mirror=False), anchors[0][1]
                if first_pin.up and first_pin.to != group.to:
                    to = first_pin.to

        # What the change of convention does not explain, the person has turned.
        frames = {}
        for name in groups_set_by_hand(result.shapes, saved):
            turn = _conversion(result.groups[name], to).T @ turns[name]
            if not np.allclose(turn, np.eye(3)):
                frames[name] = turn

        # A pin of the result has been let go, unless the file still has it. Any other in the file is new.
        objects = one_pose_per_object(result).shapes
        corrections: dict[str, np.ndarray | None] = {pose.path: None for pose in objects if pose.pinned}
        for pose, pin in fitting(saved.fixed, objects):
            corrections[pose.path] = rotation = turns[pose.group].T @ pin.rotation
            if pose.pinned and np.allclose(rotation, pose.rotation, atol=1e-6):
                del corrections[pose.path]
        return cls(corrections, frames, to)

    @property
    def is_empty(self) -> bool:
        return not (self.corrections or self.frames or self.to)

    def changed(self, change: Mapping[str, Any], paths: Set[str], groups: Set[str], mirror: bool) -> "Draft":
        """Return the draft after a change from the page, or raise a ValueError for a faulty one.

        Each entry of the change has a name, and a rotation unless it is being taken back.
        """
        corrections, frames = dict(self.corrections), dict(self.frames)
        entries: Any
        for key, entries, names in ("corrections", corrections, paths), ("frames", frames, groups):
            for entry in change[key]:
                if entry["name"] not in names:
                    raise ValueError(f"{entry['name']!r} is not in this result")
                if "rotation" not in entry:
                    entries.pop(entry["name"], None)
                elif entry["rotation"] is None and key == "corrections":
                    entries[entry["name"]] = None
                else:
                    entries[entry["name"]] = rotation = rotation_in(entry)
                    if is_mirrored(rotation) and not (mirror and key == "corrections"):
                        raise ValueError("a mirror image needs a result that was made with --mirror")
        return Draft(corrections, frames, to_in(change) if "to" in change else self.to)

    def pinned(self, result: Result) -> dict[str, np.ndarray]:
        """Return the rotations of all the shapes that are pinned, in the result or by this draft."""
        rotations = {pose.path: pose.rotation for pose in result.shapes if pose.pinned} | dict(self.corrections)
        return {path: rotation for path, rotation in rotations.items() if rotation is not None}

    def frame_of(self, name: str, group: Group) -> OutputFrame:
        """Return the frame that a group is to have. Choosing a convention confirms the up and front on the page."""
        if name not in self.frames and not self.to:
            return OutputFrame(to=group.to)
        frame = OutputFrame(self.frames.get(name, np.eye(3)), FRAME_WAS_SET, group.up, group.to)
        return named_frame(frame, self.to, convention_of(group.up, group.to).axes.T) if self.to else frame

    def pins(self, result: Result, saved: Pins, followers: Set[str]) -> Pins:
        """Return the pins file for this draft, in the frames that it sets. Pins that wait for their files stay."""
        objects, were_set = one_pose_per_object(result), groups_set_by_hand(result.shapes, saved)
        rotations, pins, turns = self.pinned(objects), Pins(), {}
        for name, group in result.groups.items():
            frame = self.frame_of(name, group)
            poses = sorted((pose for pose in objects.shapes if pose.group == name), key=lambda pose: -pose.confidence)
            pinned = [(pose, rotations[pose.path]) for pose in poses if pose.path in rotations]
            moved = followers | {pose.path for pose, rotation in pinned if not np.allclose(rotation, pose.rotation)}
            unmoved = [pose for pose in poses if pose.path not in moved] or poses
            set_up = frame.set_up or (group.up if name in were_set else "")
            pins.add(pins_of_group(pinned, unmoved, frame.turn, set_up, frame.to))
            turns[name] = frame.turn
        return pins.and_then(saved.waiting_beside(pins, result.shapes, turns))


def _conversion(group: Group, to: str) -> np.ndarray:
    """Return the quarter turn from a group's own convention into `to`, if that is given."""
    return CONVENTIONS[to].axes @ convention_of(group.up, group.to).axes.T if to else np.eye(3)
