"""The pins file: poses that a person has fixed. docs/results.md describes it."""

from collections.abc import Sequence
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
_FRAME_SHAPES = 12  # of each group
_ROUNDING = 0.02  # a rotation may be typed with two decimals


@dataclass(frozen=True, eq=False)
class Pin:
    rotation: np.ndarray  # (3, 3), from the input to the common frame
    digest: str = ""  # if given, the pin holds only for a file with this content

    def holds_for(self, digest: str) -> bool:
        return self.digest in ("", digest)


@dataclass(frozen=True, eq=False)
class Pins:
    fixed: dict[str, Pin] = field(default_factory=dict)  # by path
    frame: dict[str, Pin] = field(default_factory=dict)  # not fixed; they only tell which frame the others are in


def load_pins(path: Path) -> Pins:
    with opened_document(path, FORMAT, "a pins file") as document:
        return Pins(_pins_from(document["pins"]), _pins_from(document.get("frame", [])))


def with_waiting(given: Pins, saved: Path, poses: Sequence[Pose]) -> Pins:
    """Add the saved pins of files that have gone or changed. No page showed those, so nobody has let go of them."""
    try:
        earlier = load_pins(saved).fixed
    except FileError:  # there are none, or the new pins are meant to mend them
        return given
    digests = {pose.path: pose.digest for pose in poses}
    waiting = {path: pin for path, pin in earlier.items() if path not in digests or not pin.holds_for(digests[path])}
    return Pins(waiting | given.fixed, given.frame)


def pins_json(poses: Sequence[Pose], given: Pins) -> bytes:
    """The pins of a result. Given ones whose file is missing or has changed are kept, in case it comes back."""
    fixed = given.fixed | {pose.path: Pin(pose.rotation, pose.digest) for pose in poses if pose.pinned}
    groups: dict[str, list[Pose]] = {}
    for pose in sorted(poses, key=lambda pose: -pose.confidence):
        if not pose.pinned:
            groups.setdefault(pose.group, []).append(pose)
    surest = (pose for group in groups.values() for pose in group[:_FRAME_SHAPES])
    frame = {pose.path: Pin(pose.rotation, pose.digest) for pose in surest}
    return document_bytes({"format": FORMAT, "pins": _entries(fixed), "frame": _entries(frame)})


def _entries(pins: dict[str, Pin]) -> list[dict[str, Any]]:
    return [{"path": path, "rotation": pin.rotation.tolist(), "digest": pin.digest} for path, pin in pins.items()]


def _pins_from(entries: list[dict[str, Any]]) -> dict[str, Pin]:
    pins = {}
    for entry in entries:
        path, rotation = text_in(entry, "path"), matrix_in(entry, "rotation", 3)
        error = np.abs(rotation.clip(-2, 2) @ rotation.clip(-2, 2).T - np.eye(3)).max()
        if error > _ROUNDING:
            raise ValueError(f"the rotation of {path} is not a rotation")
        if path in pins:
            raise ValueError(f"{path} is listed twice")
        pins[path] = Pin(rotation if error < 1e-12 else nearest_orthogonal(rotation), text_in(entry, "digest", ""))
    return pins
