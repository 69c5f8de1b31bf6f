"""Corrections that are not yet written, and the pins file that holds them meanwhile."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shapealign.geometry.rotations import is_mirrored
from shapealign.jobs.align.corrections import frame_turn
from shapealign.results.pins import FRAME_SHAPES, Pin, Pins, fitting, rotation_in, set_frames
from shapealign.results.result import Result


@dataclass(frozen=True, eq=False)
class Draft:
    """Rotations lead into the result's own frame, so that they hold however that is turned."""

    corrections: Mapping[str, np.ndarray | None] = field(default_factory=dict)  # by path; None lets go of a pin
    frames: Mapping[str, np.ndarray] = field(default_factory=dict)  # by group

    @classmethod
    def between(cls, result: Result, saved: Pins) -> "Draft":
        """What a pins file says beyond the result."""
        turns = {}
        for name in result.groups:
            anchors = [(pose, pin) for pose, pin in fitting(saved.frame, result.shapes) if pose.group == name]
            turns[name] = frame_turn(anchors, mirror=False) if anchors else np.eye(3)
        corrections: dict[str, np.ndarray | None] = {pose.path: None for pose in result.shapes if pose.pinned}
        for pose, pin in fitting(saved.fixed, result.shapes):
            corrections[pose.path] = rotation = turns[pose.group].T @ pin.rotation
            if pose.pinned and np.allclose(rotation, pose.rotation, atol=1e-6):
                del corrections[pose.path]
        frames = {name: turns[name] for name in set_frames(result.shapes, saved)}
        return cls(corrections, {name: turn for name, turn in frames.items() if not np.allclose(turn, np.eye(3))})

    def changed(self, change: Mapping[str, Any], paths: Set[str], groups: Set[str], mirror: bool) -> "Draft":
        """Each entry of the change has a name, and a rotation unless it is taken back. A fault is a ValueError."""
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
        return Draft(corrections, frames)

    def pinned(self, result: Result) -> dict[str, np.ndarray]:
        rotations = {pose.path: pose.rotation for pose in result.shapes if pose.pinned} | dict(self.corrections)
        return {path: rotation for path, rotation in rotations.items() if rotation is not None}

    def pins(self, result: Result, earlier: Pins, followers: Set[str]) -> Pins:
        """In the frames that the user has set. Earlier pins that wait for their files stay."""
        pinned, were_set = self.pinned(result), set_frames(result.shapes, earlier)
        used = {pose.path for pose, _ in fitting(earlier.fixed, result.shapes)}
        fixed, frame = {path: pin for path, pin in earlier.fixed.items() if path not in used}, dict[str, Pin]()
        for name, group in result.groups.items():
            turn = self.frames.get(name, np.eye(3))
            up = group.up if name in self.frames or name in were_set else ""
            poses = sorted((pose for pose in result.shapes if pose.group == name), key=lambda pose: -pose.confidence)
            fixed |= {pose.path: Pin(turn @ pinned[pose.path], pose.digest) for pose in poses if pose.path in pinned}
            moved = {
                pose.path for pose in poses if not np.allclose(pinned.get(pose.path, pose.rotation), pose.rotation)
            }
            unmoved = [pose for pose in poses if pose.path not in moved and pose.path not in followers] or poses
            frame |= {pose.path: Pin(turn @ pose.rotation, pose.digest, up) for pose in unmoved[:FRAME_SHAPES]}
        return Pins(fixed, frame)
