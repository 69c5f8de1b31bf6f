"""What the user, and earlier runs, have already said about the poses."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from shapealign import tuning
from shapealign.formats.source import PathLike
from shapealign.results.pins import PINS_NAME, Pins, load_pins
from shapealign.results.result import Pose, Result
from shapealign.results.transforms import FILE_NAME, load


@dataclass(frozen=True, eq=False)
class PriorFiles:
    reference: str | None = None  # the path of the shape that stays unturned
    pins: Pins = field(default_factory=Pins)
    earlier: Result | None = None
    keep: bool = False

    @classmethod
    def read(cls, out: Path, pins_file: PathLike | None, keep: bool) -> "PriorFiles":
        saved = out / PINS_NAME
        source = Path(pins_file) if pins_file is not None else saved if saved.exists() else None
        pins = load_pins(source) if source else Pins()
        needed = (out / FILE_NAME).exists() and (keep or (pins.fixed and not pins.frame))
        return cls(None, pins, load(out / FILE_NAME) if needed else None, keep)

    @property
    def kept(self) -> Result | None:
        return self.earlier if self.keep else None

    @cached_property
    def kept_poses(self) -> dict[tuple[str, str], Pose]:
        """By path and digest."""
        return {(pose.path, pose.digest): pose for pose in self.kept.shapes} if self.kept else {}

    @property
    def guiding(self) -> list[str]:
        """The paths of the shapes that tell the others their frame."""
        surest: dict[str, list[str]] = defaultdict(list)
        for pose in sorted(self.kept_poses.values(), key=lambda pose: -pose.confidence):
            surest[pose.group].append(pose.path)
        kept = [path for paths in surest.values() for path in paths[: tuning.EXAMPLES // 4]]
        return [*filter(None, [self.reference]), *self.pins.fixed, *self.pins.frame, *kept]

    def split(self, folder_of: Callable[[str], str]) -> dict[str, "PriorFiles"]:
        """What each folder needs of it. Any other name gives what a new folder needs."""
        poses: dict[str, list[Pose]] = defaultdict(list)
        for pose in self.earlier.shapes if self.earlier else ():
            poses[folder_of(pose.path)].append(pose)
        pins: dict[str, Pins] = defaultdict(Pins)
        for path, pin in self.pins.fixed.items():
            pins[folder_of(path)].fixed[path] = pin
        for path, pin in self.pins.frame.items():
            pins[folder_of(path)].frame[path] = pin
        parts = {name: self._with(pins[name], poses[name]) for name in [*poses, *pins]}
        return defaultdict(lambda: self._with(Pins(), []), parts)

    def _with(self, pins: Pins, poses: list[Pose]) -> "PriorFiles":
        if not self.earlier:
            return replace(self, pins=pins)
        groups = {pose.group: self.earlier.groups[pose.group] for pose in poses}
        return replace(self, pins=pins, earlier=Result(tuple(poses), groups=groups))
