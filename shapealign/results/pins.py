"""The pins file, which holds the poses and frames that a person has fixed. docs/results.md describes it."""

import hashlib
from bisect import insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.conventions import to_in
from shapealign.errors import FileError
from shapealign.geometry.rotations import central_rotation, nearest_orthogonal, with_exact_quarter_turns
from shapealign.results.documents import document_bytes, matrix_in, opened_document, text_in
from shapealign.results.result import Pose, Result, is_unchanged

FORMAT = 1
PINS_NAME = "pins.json"
FRAME_SHAPES = 12  # of each group
_ROUNDING = 0.02  # a rotation may be typed with two decimals


@dataclass(frozen=True, eq=False)
class Pin:
    """The rotation of one file: either one that a person has fixed, or an anchor that records a frame."""

    rotation: np.ndarray  # (3, 3), from the input to the common frame
    digest: str = ""  # if given, the pin holds only for a file with this content
    up: str = ""  # if given, a person has set the frame that this rotation leads into, with this axis up
    to: str = ""  # the name of that frame, if it has one
    label: str = ""  # the same for all the anchors and pins of one frame
    others: tuple["Pin", ...] = ()  # pins that wait for other files of the same name


@dataclass(frozen=True, eq=False)
class Pins:
    """The content of a pins file, by path."""

    fixed: dict[str, Pin] = field(default_factory=dict)
    frame: dict[str, Pin] = field(default_factory=dict)  # the anchors, which only tell which frame the pins are in

    @property
    def worth_saving(self) -> bool:
        return bool(self.fixed) or any(pin.up for _, pin in _each(self.frame))

    def add(self, other: "Pins") -> None:
        """Take in the pins of another group, whose paths differ from these."""
        self.fixed.update(other.fixed)
        self.frame.update(other.frame)

    def and_then(self, other: "Pins") -> "Pins":
        """Return these pins and the others, but for any that is for the very same file as one of these."""
        fixed = _by_path([*_each(self.fixed), *_each(other.fixed)])
        return Pins(fixed, _by_path([*_each(self.frame), *_each(other.frame)]))

    def waiting(self, poses: Iterable[Pose]) -> "Pins":
        """Return the pins that fit none of these files, and the frames of which no anchor does."""
        digests = {pose.path: pose.digest for pose in poses if pose.path in self.fixed or pose.path in self.frame}

        def fits(path: str, pin: Pin) -> bool:
            return path in digests and is_unchanged(pin.digest, digests[path])

        in_use = {pin.label for path, pin in _each(self.frame) if fits(path, pin)}
        fixed = _by_path((path, pin) for path, pin in _each(self.fixed) if not fits(path, pin))
        return Pins(fixed, _by_path((path, pin) for path, pin in _each(self.frame) if pin.label not in in_use))

    def waiting_beside(self, current: "Pins", poses: Sequence[Pose], turns: Mapping[str, np.ndarray]) -> "Pins":
        """Return the waiting pins, with those of a frame that is still in use turned as that frame has been.

        The `current` anchors record each group's new frame, into which `turns` take the poses where a group has one.
        """
        waiting = self.waiting(poses)
        if not waiting.fixed:
            return waiting
        new_labels = {pose.group: pin.label for pose, pin in fitting(current.frame, poses)}
        gaps: dict[str, dict[str, list[np.ndarray]]] = {}  # by old label, and then by group
        for pose, pin in fitting(self.frame, poses):
            gap = turns.get(pose.group, np.eye(3)) @ pose.rotation @ pin.rotation.T
            gaps.setdefault(pin.label, {}).setdefault(pose.group, []).append(gap)

        def carried(pin: Pin) -> Pin:
            """Turn a pin from the frame that it was made in to the new one, if exactly one group tells that turn."""
            if len(gaps.get(pin.label, ())) != 1:  # its frame waits too, or an unlabelled file has several
                return pin
            [(group, own_gaps)] = gaps[pin.label].items()
            turn = with_exact_quarter_turns(central_rotation(np.array(own_gaps)), _ROUNDING)
            return replace(pin, rotation=turn @ pin.rotation + 0.0, label=new_labels.get(group, pin.label))

        return Pins(_by_path((path, carried(pin)) for path, pin in _each(waiting.fixed)), waiting.frame)


def load_pins(path: Path) -> Pins:
    """Read a pins file. The entries without a label are taken to be those of one frame."""
    with opened_document(path, FORMAT, "a pins file") as document:
        fixed, frame = _pins_from(document["pins"]), _pins_from(document.get("frame", []))
    label = _label((name, pin.digest) for name, pin in frame.items())
    return Pins(
        *({name: replace(pin, label=pin.label or label) for name, pin in each.items()} for each in (fixed, frame))
    )


def saved_pins(folder: Path) -> Pins:
    """Return the pins that a result has saved, or none if they are missing or damaged: new ones may replace them."""
    try:
        return load_pins(folder / PINS_NAME)
    except FileError:
        return Pins()


def pin_for(pins: Mapping[str, Pin], path: str, digest: str) -> Pin | None:
    """Return the pin that holds for this file, if there is one."""
    candidates = (pins[path], *pins[path].others) if path in pins else ()
    return next((pin for pin in candidates if is_unchanged(pin.digest, digest)), None)


def fitting(pins: Mapping[str, Pin], poses: Iterable[Pose]) -> list[tuple[Pose, Pin]]:
    """Pair each pose with the pin that holds for its file, leaving out those that have none."""
    return [(pose, pin) for pose in poses if (pin := pin_for(pins, pose.path, pose.digest))]


def groups_set_by_hand(poses: Iterable[Pose], pins: Pins) -> set[str]:
    """Return the names of the groups whose frame a person has set."""
    return {pose.group for pose, pin in fitting(pins.frame, poses) if pin.up}


def pins_of_group(
    pinned: Iterable[tuple[Pose, np.ndarray]], sure: Sequence[Pose], turn: np.ndarray, set_up: str, to: str
) -> Pins:
    """Record a group's pinned rotations, and its frame by the first few sure poses, all after a further turn."""
    sure = sure[:FRAME_SHAPES]
    label = _label((pose.path, pose.digest) for pose in sure)
    fixed = {pose.path: Pin(turn @ rotation, pose.digest, label=label) for pose, rotation in pinned}
    return Pins(fixed, {pose.path: Pin(turn @ pose.rotation, pose.digest, set_up, to, label) for pose in sure})


def pins_of(result: Result, given: Pins, saved: Pins) -> Pins:
    """Return the pins to save with a result: its own, and the given and saved ones that wait for their files."""
    if not (given.worth_saving or saved.worth_saving):
        return Pins()
    surest: dict[str, list[Pose]] = {}
    pinned: dict[str, list[tuple[Pose, np.ndarray]]] = {}
    for pose in result.shapes:  # in one pass, since they may be on disk
        best = surest.setdefault(pose.group, [])
        insort(best, pose, key=lambda pose: (pose.pinned, -pose.confidence))
        del best[FRAME_SHAPES:]
        if pose.pinned:
            pinned.setdefault(pose.group, []).append((pose, pose.rotation))
    set_by_hand, own = groups_set_by_hand(result.shapes, given), Pins()
    for name, poses in surest.items():
        group, unpinned = result.groups[name], [pose for pose in poses if not pose.pinned]
        set_up = group.up if name in set_by_hand else ""
        own.add(pins_of_group(pinned.get(name, ()), unpinned or poses, np.eye(3), set_up, group.to))
    waiting = given.waiting_beside(own, result.shapes, {}).and_then(saved.waiting_beside(own, result.shapes, {}))
    belong_to_another_input = waiting.frame and not pinned and not fitting(given.frame, result.shapes)
    return waiting if belong_to_another_input else own.and_then(waiting)


def pins_bytes(pins: Pins) -> bytes:
    """Return the content of the pins file."""
    fixed, frame = ([_entry(path, pin) for path, pin in each.items()] for each in (pins.fixed, pins.frame))
    return document_bytes({"format": FORMAT, "pins": fixed, "frame": frame})


def _each(pins: Mapping[str, Pin]) -> Iterator[tuple[str, Pin]]:
    """Yield every pin with its path, also those that wait for other files of the same name."""
    return ((path, replace(pin, others=())) for path, first in pins.items() for pin in (first, *first.others))


def _by_path(pins: Iterable[tuple[str, Pin]]) -> dict[str, Pin]:
    """Undo `_each`. Of several pins for the same name and content, the first is taken."""
    by_digest: dict[str, dict[str, Pin]] = {}
    for path, pin in pins:
        by_digest.setdefault(path, {}).setdefault(pin.digest, pin)
    lists = {path: list(each.values()) for path, each in by_digest.items()}
    return {path: replace(first, others=tuple(others)) for path, (first, *others) in lists.items()}


def _label(files: Iterable[tuple[str, str]]) -> str:
    return hashlib.sha256(ascii(list(files)).encode()).hexdigest()[:8]


def _entry(path: str, pin: Pin) -> dict[str, Any]:
    optional = {"up": pin.up, "to": pin.to, "label": pin.label, "others": [_entry(path, each) for each in pin.others]}
    given = {name: value for name, value in optional.items() if value}
    return {"path": path, "rotation": pin.rotation.tolist(), "digest": pin.digest, **given}


def _pins_from(entries: list[dict[str, Any]]) -> dict[str, Pin]:
    """Read the entries of a pins file by their paths. Raise ValueError if a path is listed twice."""
    pins = {}
    for entry in entries:
        if (path := text_in(entry, "path")) in pins:
            raise ValueError(f"{path} is listed twice")
        pins[path] = replace(_pin_from(entry), others=tuple(map(_pin_from, entry.get("others", []))))
    return pins


def _pin_from(entry: Mapping[str, Any]) -> Pin:
    if (up := text_in(entry, "up", "")) not in ("", "x", "y", "z"):
        raise ValueError(f"the up axis of {entry['path']} is not x, y or z")
    return Pin(rotation_in(entry), text_in(entry, "digest", ""), up, to_in(entry), text_in(entry, "label", ""))


def rotation_in(entry: Mapping[str, Any]) -> np.ndarray:
    """Return the rotation of an entry, made exactly orthogonal. Any other matrix is a ValueError."""
    rotation = matrix_in(entry, "rotation", 3)
    error = np.abs(rotation.clip(-2, 2) @ rotation.clip(-2, 2).T - np.eye(3)).max()
    if error > _ROUNDING:
        raise ValueError(f"the rotation of {entry.get('path', 'an entry')} is not a rotation")
    return rotation if error < 1e-12 else nearest_orthogonal(rotation)
