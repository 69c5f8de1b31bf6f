"""The pins file: poses that a person has fixed. docs/results.md describes it."""

from bisect import insort
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.errors import FileError
from shapealign.geometry.rotations import nearest_orthogonal
from shapealign.results.documents import document_bytes, matrix_in, opened_document, text_in
from shapealign.results.result import Pose

FORMAT = 1
PINS_NAME = "pins.json"
FRAME_SHAPES = 12  # of each group
_ROUNDING = 0.02  # a rotation may be typed with two decimals


@dataclass(frozen=True, eq=False)
class Pin:
    rotation: np.ndarray  # (3, 3), from the input to the common frame
    digest: str = ""  # if given, the pin holds only for a file with this content
    up: str = ""  # if given, a person has set the frame that this rotation leads into, with this axis up

    def holds_for(self, digest: str) -> bool:
        return self.digest in ("", digest)


@dataclass(frozen=True, eq=False)
class Pins:
    fixed: dict[str, Pin] = field(default_factory=dict)  # by path
    frame: dict[str, Pin] = field(default_factory=dict)  # not fixed; they only tell which frame the others are in

    @property
    def worth_saving(self) -> bool:
        return bool(self.fixed) or any(pin.up for pin in self.frame.values())


def load_pins(path: Path) -> Pins:
    with opened_document(path, FORMAT, "a pins file") as document:
        return Pins(_pins_from(document["pins"]), _pins_from(document.get("frame", [])))


def with_waiting(given: Pins, saved: Path, poses: Sequence[Pose]) -> Pins:
    """Add the saved pins of files that have gone or changed. No page showed those, so nobody has let go of them."""
    try:
        earlier = load_pins(saved).fixed
    except FileError:  # there are none, or the new pins are meant to mend them
        return given
    digests = {pose.path: pose.digest for pose in poses if pose.path in earlier}
    waiting = {path: pin for path, pin in earlier.items() if path not in digests or not pin.holds_for(digests[path])}
    return Pins(waiting | given.fixed, given.frame)


def fitting(pins: Mapping[str, Pin], poses: Iterable[Pose]) -> list[tuple[Pose, Pin]]:
    return [(pose, pins[pose.path]) for pose in poses if pose.path in pins and pins[pose.path].holds_for(pose.digest)]


def set_frames(poses: Iterable[Pose], pins: Pins) -> dict[str, str]:
    """The groups whose frame a person has set, each with its up axis."""
    return {pose.group: pin.up for pose, pin in fitting(pins.frame, poses) if pin.up}


def pins_json(poses: Sequence[Pose], given: Pins) -> bytes:
    """The pins of a result. Given ones whose file is missing or has changed are kept, in case it comes back."""
    fixed = given.fixed | {pose.path: Pin(pose.rotation, pose.digest) for pose in poses if pose.pinned}
    groups: dict[str, list[Pose]] = {}
    for pose in poses:
        insort(best := groups.setdefault(pose.group, []), pose, key=lambda pose: (pose.pinned, -pose.confidence))
        del best[FRAME_SHAPES:]
    unpinned = ([pose for pose in group if not pose.pinned] or group for group in groups.values())
    surest = (pose for group in unpinned for pose in group)
    ups = set_frames(poses, given)
    frame = {pose.path: Pin(pose.rotation, pose.digest, ups.get(pose.group, "")) for pose in surest}
    return pins_bytes(Pins(fixed, frame))


def pins_bytes(pins: Pins) -> bytes:
    return document_bytes({"format": FORMAT, "pins": _entries(pins.fixed), "frame": _entries(pins.frame)})


def _entries(pins: dict[str, Pin]) -> list[dict[str, Any]]:
    return [
        {"path": path, "rotation": pin.rotation.tolist(), "digest": pin.digest} | ({"up": pin.up} if pin.up else {})
        for path, pin in pins.items()
    ]


def _pins_from(entries: list[dict[str, Any]]) -> dict[str, Pin]:
    pins = {}
    for entry in entries:
        path, up = text_in(entry, "path"), text_in(entry, "up", "")
        if path in pins:
            raise ValueError(f"{path} is listed twice")
        if up not in ("", "x", "y", "z"):
            raise ValueError(f"the up axis of {path} is not x, y or z")
        pins[path] = Pin(rotation_in(entry), text_in(entry, "digest", ""), up)
    return pins


def rotation_in(entry: Mapping[str, Any]) -> np.ndarray:
    rotation = matrix_in(entry, "rotation", 3)
    error = np.abs(rotation.clip(-2, 2) @ rotation.clip(-2, 2).T - np.eye(3)).max()
    if error > _ROUNDING:
        raise ValueError(f"the rotation of {entry.get('path', 'an entry')} is not a rotation")
    return rotation if error < 1e-12 else nearest_orthogonal(rotation)
