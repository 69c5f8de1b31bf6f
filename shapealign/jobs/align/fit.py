"""Step 2: learn the common frame from the shapes in memory, or take it from examples."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign.alignment.collection import Alignment, align_collection
from shapealign.alignment.library import Library
from shapealign.alignment.parts.collection import align_with_parts
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.up_axis import UpAxis
from shapealign.errors import ShapealignError
from shapealign.geometry.rotations import AXES
from shapealign.jobs.align.close_fit import fit_to_typical
from shapealign.jobs.align.examples import GivenExamples, examples_of
from shapealign.jobs.align.kinds import OTHER, by_kind, pose_strangers
from shapealign.jobs.align.poses import kept_pose_of, pose_of
from shapealign.jobs.align.predict import Predictor, leaders_of
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import NamedShape, ShapeBatch
from shapealign.results.result import Group, Pose, Result
from shapealign.results.summary import group_summary
from shapealign.results.transforms import result_from, result_json
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class Method:
    """How a run poses its shapes. It is the same for all its folders."""

    settings: Settings
    per_kind: bool = False
    together: bool = False
    convert: str | None = None
    like: GivenExamples | None = None
    cache: Cache | None = None  # of whole groups' poses


def fit(name: str, batch: ShapeBatch, method: Method, previous: Previous, work: Work) -> Predictor:
    """Return a predictor for the folder `name`. Shapes that are aligned jointly get their poses on the way."""
    settings = method.settings
    if method.like:
        return Predictor(Library(method.like.groups, settings), method.like.conventions, together=method.together)
    if batch.rest:  # the cache holds poses alone, and the rest need the model
        method = replace(method, cache=None)
    shapes = leaders_of(batch.shapes, method.together, previous)
    groups = by_kind(shapes, previous, work) if method.per_kind else {name: shapes}
    examples, models, fitted = {}, {}, []
    for group, members in groups.items():
        if method.per_kind and group == OTHER:
            fitted.append(pose_strangers(members, settings, previous))
        elif group in previous.examples and _only_examples_know_the_frame(members, previous):
            examples[group] = previous.examples[group]
        elif members:
            result, alignment = _aligned_or_remembered(group, members, method, previous, work)
            fitted.append(result)
            signatures = {shape.path: shape.signature for shape in members}
            up = result.groups[group].up
            examples[group] = previous.examples.get(group) or examples_of(signatures, result.shapes, up)
            if alignment and not settings.partial:  # parts are posed among the posed wholes instead
                models[group] = alignment.model
    conventions = {group: kept.to for group, kept in previous.kept_groups.items()}
    return Predictor(Library(examples, settings, models), conventions, method.per_kind, method.together, fitted)


def _only_examples_know_the_frame(shapes: Sequence[NamedShape], previous: Previous) -> bool:
    """Tell whether the group's files are still there, but none of them is both unchanged and a whole shape."""
    kept = [pose for shape in shapes if (pose := previous.kept_pose(shape.path, shape.digest))]
    return any(shape.path in previous.kept_poses for shape in shapes) and all(pose.part for pose in kept)


def _aligned_or_remembered(
    name: str, shapes: Sequence[NamedShape], method: Method, previous: Previous, work: Work
) -> tuple[Result, Alignment | None]:
    """Align a group, unless it is one kept shape or the cache has its poses."""
    if len(shapes) == 1 and (kept := kept_pose_of(shapes[0], previous)):
        return Result((kept,), groups={name: previous.kept_groups[kept.group]}), None
    declared_up = "y" if method.convert == "glb" else _declared_up(shapes)
    cache = None if previous.keep or method.together else method.cache
    settings = replace(method.settings, to=None)  # the frame is turned afterwards
    key = "poses", name, settings, declared_up, [(shape.path, shape.digest) for shape in shapes]
    if cache and (cached := cache.get(key)):
        return result_from(json.loads(cached)), None
    result, alignment = align_group(name, shapes, settings, previous, work, method.per_kind, declared_up)
    if cache and not result.notes:  # a note tells of a passing fault
        cache.put(key, result_json(result))
    return result, alignment


def _declared_up(shapes: Sequence[NamedShape]) -> str:
    """Return the up axis that most of the files declare, if there is one."""
    up, count = Counter(shape.up for shape in shapes).most_common(1)[0]
    return up if 2 * count > len(shapes) else ""


def align_group(
    name: str,
    shapes: Sequence[NamedShape],
    settings: Settings,
    previous: Previous,
    work: Work,
    is_kind: bool,
    declared_up: str,
) -> tuple[Result, Alignment]:
    """Align one group jointly, around its kept poses. The poses have the shapes' order, but do not depend on it."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    kept = _kept_poses(ordered, name, previous)
    earlier = previous.kept_groups.get(name)
    priors = replace(_priors(name, kept, earlier, settings), declared_up=declared_up)
    signatures = [shape.signature for shape in ordered]
    alignment = (align_with_parts if settings.partial else align_collection)(signatures, settings, priors, work)
    estimates = {index: estimate for index, estimate in alignment.estimates.items() if index not in kept}
    estimates, notes = fit_to_typical(alignment, ordered, estimates, kept, settings, work)
    poses = {pose.path: pose for pose in kept.values()}
    for index, estimate in estimates.items():
        poses[ordered[index].path] = pose_of(ordered[index], estimate, name, settings)
    if is_kind and alignment.need == "per_kind":
        alignment = replace(alignment, need=None)
    up_axis = alignment.model.up_axis
    group = Group(
        "upright" if up_axis.upright else "full",
        earlier.up if earlier else up_axis.up,
        group_summary(alignment, list(estimates.values()), priors, previous.keep),
        earlier.to if earlier else "",
    )
    return Result(tuple(poses[shape.path] for shape in shapes), groups={name: group}, notes=tuple(notes)), alignment


def _kept_poses(shapes: Sequence[NamedShape], name: str, previous: Previous) -> dict[int, Pose]:
    """Return the earlier poses of the unchanged shapes by their indices, the surest first."""
    poses = {index: kept_pose_of(shape, previous) for index, shape in enumerate(shapes)}
    in_group = [(index, pose) for index, pose in poses.items() if pose and pose.group == name]
    return dict(sorted(in_group, key=lambda entry: (-entry[1].confidence, entry[1].path)))


def _priors(name: str, kept: Mapping[int, Pose], earlier: Group | None, settings: Settings) -> Priors:
    """Return what an earlier result fixes for a group: the kept rotations and its up axis."""
    if earlier is None:
        return Priors()
    if not kept:
        where = f" in {name}" if name else ""
        raise ShapealignError(f"No shape of the earlier result{where} is still in the input, so none can be kept.")
    rotations = {index: pose.rotation for index, pose in kept.items()}
    return Priors(rotations, _earlier_up_axis(earlier, list(rotations.values()), settings))


def _earlier_up_axis(group: Group, rotations: Sequence[np.ndarray], settings: Settings) -> UpAxis:
    """Return the up axis of the kept files. It is not their result's if the frame has been turned."""
    if group.rotation == "full":
        if settings.rotation == "upright" or settings.upright_only:
            raise ShapealignError("The earlier shapes share no up axis, so --keep cannot turn them upright only.")
        return UpAxis(False, group.up)
    mean = np.mean(rotations, axis=0)  # a column stays long only if every rotation takes that axis the same way
    sharedness, rise = np.linalg.norm(mean, axis=0), np.abs(AXES[group.up] @ mean)  # each (3,), from 0 to 1
    up = "xyz"[(sharedness + rise).argmax()]
    if settings.up not in ("auto", up):
        raise ShapealignError(f"The earlier shapes have {up} up, so --keep cannot take --up {settings.up}.")
    return UpAxis(True, up)
