"""The posed shapes that a run saves, and those that `--like` names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from shapealign import tuning
from shapealign.alignment.known_frame import Posed
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import find_up_axis
from shapealign.alignment.working_frame import standing
from shapealign.errors import FileError
from shapealign.formats.finding import find_files
from shapealign.geometry.rotations import to_z
from shapealign.jobs.align.intake import NamedShape, named_from_file
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.result import Pose, Result
from shapealign.results.transforms import FILE_NAME, load
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Work
from shapealign.runtime.output import recover


def examples_of(signatures: Mapping[str, Signature], poses: Sequence[Pose], up: str) -> Posed:
    """Sure wholes, if there are two; by their digests, so that any first few are a fair sample."""
    poses = sorted((pose for pose in poses if pose.path in signatures), key=lambda pose: (pose.digest, pose.path))
    wholes = [pose for pose in poses if not pose.part] or poses
    sure = [pose for pose in wholes if not pose.doubtful]
    chosen = (sure if len(sure) >= 2 else wholes)[: tuning.EXAMPLES]
    return Posed([signatures[pose.path] for pose in chosen], np.array([pose.rotation for pose in chosen]), up)


def examples_at(path: Path, settings: Settings, cache: Cache | None, work: Work) -> dict[str, Posed]:
    """From a result, or from shapes that are posed already."""
    if path.is_dir():
        recover(path)
    if not path.exists():
        raise FileError(path, "it does not exist, so there is nothing to align like")
    if path.match("examples*.npz"):
        return load_examples(path)
    if path.suffix == ".json" or (path / FILE_NAME).is_file():
        folder = path if path.is_dir() else path.parent
        if (folder / EXAMPLES_NAME).is_file():
            return load_examples(folder / EXAMPLES_NAME)
        return _from_files_of(load(path), settings, cache, work)
    found = find_files([path])
    paths = [found.paths[index] for index in _spread(len(found.paths))]
    shapes = sorted(_read(found.root, paths, settings, cache, work).values(), key=lambda shape: shape.digest)
    if not shapes:
        raise FileError(path, "it holds neither a result nor a readable shape, so there is nothing to align like")
    signatures = [shape.signature for shape in shapes]
    up = find_up_axis(signatures * (1 + (len(shapes) == 1)), Settings(rotation="upright")).up
    if settings.up != "auto" and not standing(signatures, np.tile(to_z(up), (len(shapes), 1, 1)), True)[1]:
        up = settings.up  # that of the new shapes is a better guess, unless these clearly stand on their feet
    return {"": Posed(signatures, np.tile(np.eye(3), (len(shapes), 1, 1)), up)}


def _from_files_of(result: Result, settings: Settings, cache: Cache | None, work: Work) -> dict[str, Posed]:
    """A result that has no examples of its own serves through its input, or else its copies."""
    groups, copies = {}, result.settings.get("copies", {})
    for name, group in result.groups.items():
        poses = [pose for pose in result.shapes if pose.group == name]
        poses = [poses[index] for index in _spread(len(poses))]
        read = _read(Path(result.settings.get("input", "")), [pose.path for pose in poses], settings, cache, work)
        usable = [pose for pose in poses if pose.path in read and pose.digest in ("", read[pose.path].digest)]
        if len(usable) < len(poses) / 2:
            moved = [replace(pose, path=copies.get(pose.path, pose.path), matrix=np.eye(4)) for pose in poses]
            copied = _read((result.output or Path()) / "aligned", [pose.path for pose in moved], settings, cache, work)
            if len(copied) > len(usable):
                read, usable = copied, [pose for pose in moved if pose.path in copied]
        if usable:
            groups[name] = examples_of({path: shape.signature for path, shape in read.items()}, usable, group.up)
    if not groups:
        reason = f"it has no {EXAMPLES_NAME}, and its input and its copies are gone; align those shapes again"
        raise FileError(result.output or Path(), reason)
    return groups


def _spread(count: int) -> list[int]:
    return sorted({index * count // tuning.EXAMPLES for index in range(tuning.EXAMPLES)}) if count else []


def _read(
    root: Path, paths: Sequence[str], settings: Settings, cache: Cache | None, work: Work
) -> Mapping[str, NamedShape]:
    read, stage = partial(named_from_file, root, settings, cache), "Reading examples"
    values = work.mapper.map(read, paths, stage=stage, progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
    return {value.path: value for value in values if not isinstance(value, Failure)}
