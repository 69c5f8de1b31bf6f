"""What the user, and earlier runs, have already said about the poses."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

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
