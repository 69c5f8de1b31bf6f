"""What a person and earlier runs have already said about the poses: pins, kept poses and the reference."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from shapealign import tuning
from shapealign.alignment.posed import PosedShapes
from shapealign.formats.source import PathLike
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.pins import PINS_NAME, Pins, load_pins
from shapealign.results.result import Group, Pose, Result, is_unchanged
from shapealign.results.transforms import FILE_NAME, load


@dataclass(frozen=True, eq=False)
class Previous:
    """Everything that constrains a run, apart from its flags. The default constrains nothing."""

    reference: str | None = None  # the path of the shape that stays unturned
    pins: Pins = field(default_factory=Pins)
    earlier: Result | None = None  # the result in the output folder, if this run needs it
    keep: bool = False
    examples: Mapping[str, PosedShapes] = field(default_factory=dict)  # saved with the kept result, by group

    @classmethod
    def read(cls, out: Path, pins_file: PathLike | None, keep: bool) -> "Previous":
        """Read the given pins, or else those saved in `out`, and the earlier result if it is needed."""
        if pins_file is None and (out / PINS_NAME).exists():
            pins_file = out / PINS_NAME
        pins = Pins() if pins_file is None else load_pins(Path(pins_file))
        pins_need_a_frame = bool(pins.fixed) and not pins.frame
        if not ((out / FILE_NAME).exists() and (keep or pins_need_a_frame)):
            return cls(pins=pins, keep=keep)
        examples = load_examples(out / EXAMPLES_NAME) if keep and (out / EXAMPLES_NAME).is_file() else {}
        return cls(None, pins, load(out / FILE_NAME), keep, examples)

    @property
    def kept(self) -> Result | None:
        """The earlier result, if its poses are to be kept."""
        return self.earlier if self.keep else None

    @property
    def kept_groups(self) -> Mapping[str, Group]:
        return self.kept.groups if self.kept else {}

    @cached_property
    def kept_poses(self) -> dict[str, Pose]:
        """The poses to keep by their paths, whether or not their files have changed."""
        return {pose.path: pose for pose in self.kept.shapes} if self.kept else {}

    def kept_pose(self, path: str, digest: str) -> Pose | None:
        """Return the pose to keep for a file, or None if the file is new or has changed."""
        pose = self.kept_poses.get(path)
        return pose if pose and is_unchanged(pose.digest, digest) else None

    @property
    def guiding(self) -> list[str]:
        """The paths of the shapes that tell the others their frame, which a sample must therefore include."""
        surest: dict[str, list[str]] = defaultdict(list)
        for pose in sorted(self.kept_poses.values(), key=lambda pose: -pose.confidence):
            surest[pose.group].append(pose.path)
        kept = [path for paths in surest.values() for path in paths[: tuning.EXAMPLES // 4]]
        return [*filter(None, [self.reference]), *self.pins.fixed, *self.pins.frame, *kept]

    def split(self, folder_of: Callable[[str], str]) -> dict[str, "Previous"]:
        """Divide the pins and poses among folders. Looking up a folder that has none gives an empty share."""
        poses: dict[str, list[Pose]] = defaultdict(list)
        for pose in self.earlier.shapes if self.earlier else ():
            poses[folder_of(pose.path)].append(pose)
        pins: dict[str, Pins] = defaultdict(Pins)
        for path, pin in self.pins.fixed.items():
            pins[folder_of(path)].fixed[path] = pin
        for path, pin in self.pins.frame.items():
            pins[folder_of(path)].frame[path] = pin
        shares = {name: self._narrowed(pins[name], poses[name]) for name in [*poses, *pins]}
        return defaultdict(lambda: self._narrowed(Pins(), []), shares)

    def for_chunk(self, paths: Iterable[str]) -> "Previous":
        """Return only the kept poses of some files beyond the sample, which is all that a worker needs for them."""
        poses = [self.kept_poses[path] for path in paths if path in self.kept_poses]
        return replace(self._narrowed(Pins(), poses), reference=None, examples={})

    def _narrowed(self, pins: Pins, poses: Sequence[Pose]) -> "Previous":
        """Return a light copy that knows only these pins and earlier poses, and their groups."""
        if not self.earlier:
            return replace(self, pins=pins)
        groups = {pose.group: self.earlier.groups[pose.group] for pose in poses}
        copy_names = self.earlier.settings.get("copies", {})
        settings = {
            "floor": self.earlier.settings.get("floor"),
            "copies": {pose.path: copy_names[pose.path] for pose in poses if pose.path in copy_names},
        }
        earlier = Result(tuple(poses), groups=groups, settings=settings, output=self.earlier.output)
        examples = {name: self.examples[name] for name in groups if name in self.examples}
        return replace(self, pins=pins, earlier=earlier, examples=examples)
