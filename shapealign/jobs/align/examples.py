"""The posed examples by which further shapes are posed: those that a result saves, and those that --like names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from shapealign import tuning
from shapealign.alignment.conventions import USUAL_CONVENTIONS
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.true_frame import true_frame
from shapealign.errors import FileError
from shapealign.formats.finding import find_files
from shapealign.geometry.rotations import nearest_axis
from shapealign.jobs.align.read import NamedShape, Reader
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.result import DOUBTFUL_BELOW, Group, Pose, Result, is_unchanged
from shapealign.results.summary import FRAME_WAS_SET
from shapealign.results.transforms import FILE_NAME, load, load_header
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import recover


@dataclass(frozen=True, eq=False)
class GivenExamples:
    """The examples that set the frame and the groups under --like."""

    groups: Mapping[str, PosedShapes]
    conventions: Mapping[str, str] = field(default_factory=dict)  # by group: the name of its frame, if that is known

    @classmethod
    def of_result(cls, groups: Mapping[str, PosedShapes], result: Result) -> "GivenExamples":
        """Pair a result's examples with the frames that --to, or a person, has given its groups."""
        conventions = dict.fromkeys(groups, result.settings.get("to") or "")
        return cls(groups, conventions | {name: _convention_of(group) for name, group in result.groups.items()})


def _convention_of(group: Group) -> str:
    """Name a group's frame. One that a person has set is taken to be the usual one for its up axis."""
    return group.to or (USUAL_CONVENTIONS.get(group.up, "") if FRAME_WAS_SET in group.summary else "")


def examples_of(signatures: Mapping[str, Signature], poses: Sequence[Pose], up: str) -> PosedShapes:
    """Choose examples among the sure whole shapes. They go by their digests, so any first few are a fair sample."""
    poses = sorted((pose for pose in poses if pose.path in signatures), key=lambda pose: (pose.digest, pose.path))
    wholes = [pose for pose in poses if not pose.part] or poses
    sure = [pose for pose in wholes if not pose.doubtful]
    chosen = (sure if len(sure) >= 2 else wholes)[: tuning.EXAMPLES]
    return PosedShapes([signatures[pose.path] for pose in chosen], np.array([pose.rotation for pose in chosen]), up)


def examples_at(path: Path, settings: Settings, cache: Cache | None, work: Work) -> GivenExamples:
    """Read the examples of a result, or make them from a folder of shapes that are posed already."""
    if path.is_dir():
        recover(path)
    if not path.exists():
        raise FileError(path, "it does not exist, so there is nothing to align like")
    if path.match("examples*.npz"):
        return GivenExamples(load_examples(path))
    if path.suffix == ".json" or (path / FILE_NAME).is_file():
        transforms = path / FILE_NAME if path.is_dir() else path
        saved = transforms.with_name(EXAMPLES_NAME)
        groups = load_examples(saved) if saved.is_file() else _from_files_of(load(path), settings, cache, work)
        return GivenExamples.of_result(groups, load_header(transforms))
    found = find_files([path])
    paths = [found.paths[index] for index in _spread(len(found.paths))]
    shapes = sorted(_read(Reader(found.root, settings, cache), paths, work).values(), key=lambda shape: shape.digest)
    if not shapes:
        raise FileError(path, "it holds neither a result nor a readable shape, so there is nothing to align like")
    return GivenExamples({"": _as_they_came([shape.signature for shape in shapes], settings)})


def _as_they_came(signatures: Sequence[Signature], settings: Settings) -> PosedShapes:
    """Take posed shapes as examples. Their up axis is the one that --up gives, unless they clearly stand on another."""
    examples = PosedShapes(
        signatures, np.tile(np.eye(3), (len(signatures), 1, 1)), "z" if settings.up == "auto" else settings.up
    )
    frame = true_frame(examples)
    is_clear = frame.has_opinion and (settings.up == "auto" or frame.up_confidence >= DOUBTFUL_BELOW)
    return replace(examples, up=nearest_axis(frame.turn[2])) if is_clear else examples


def _from_files_of(result: Result, settings: Settings, cache: Cache | None, work: Work) -> dict[str, PosedShapes]:
    """Make examples for a result that has saved none, from its input files or else from its copies."""
    inputs = Reader(Path(result.settings.get("input", "")), settings, cache)
    copies = Reader((result.output or Path()) / "aligned", settings, cache)
    groups, copy_names = {}, result.settings.get("copies", {})
    for name, group in result.groups.items():
        poses = [pose for pose in result.shapes if pose.group == name]
        poses = [poses[index] for index in _spread(len(poses))]
        shapes = _read(inputs, [pose.path for pose in poses], work)
        usable = [pose for pose in poses if pose.path in shapes and is_unchanged(pose.digest, shapes[pose.path].digest)]
        if len(usable) < len(poses) / 2:
            moved = [replace(pose, path=copy_names.get(pose.path, pose.path), matrix=np.eye(4)) for pose in poses]
            copied = _read(copies, [pose.path for pose in moved], work)
            if len(copied) > len(usable):
                shapes, usable = copied, [pose for pose in moved if pose.path in copied]
        if usable:
            groups[name] = examples_of({path: shape.signature for path, shape in shapes.items()}, usable, group.up)
    if not groups:
        reason = f"it has no {EXAMPLES_NAME}, and its input and its copies are gone; align those shapes again"
        raise FileError(result.output or Path(), reason)
    return groups


def _spread(count: int) -> list[int]:
    """Return the indices of as many items as there may be examples, spread evenly over `count`."""
    return sorted({index * count // tuning.EXAMPLES for index in range(tuning.EXAMPLES)}) if count else []


def _read(reader: Reader, paths: Sequence[str], work: Work) -> dict[str, NamedShape]:
    return {shape.path: shape for shape in reader.read(paths, work, "Reading examples").shapes}
