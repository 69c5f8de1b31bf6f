"""One group of named shapes, with what earlier runs and the user have said of them, to its poses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shapealign.alignment.collection import align_collection
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.parts.collection import align_with_parts
from shapealign.alignment.priors import Priors, Role
from shapealign.alignment.settings import Settings
from shapealign.alignment.up_axis import UpAxis
from shapealign.errors import FileError, ShapealignError
from shapealign.geometry.rotations import AXES, is_mirrored
from shapealign.jobs.align.finishing import finished
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.pins import Pin
from shapealign.results.result import Alternative, Group, Pose, Result
from shapealign.results.summary import group_summary
from shapealign.runtime.mapping import Work


def align_group(
    name: str, shapes: Sequence[NamedShape], settings: Settings, stored: PriorFiles, work: Work, is_kind: bool = False
) -> Result:
    """The poses come in the shapes' order, but do not depend on it."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    earlier = _unchanged(ordered, name, stored.earlier)
    priors = _priors(ordered, name, earlier, settings, stored)
    signatures = [shape.signature for shape in ordered]
    alignment = (align_with_parts if settings.partial else align_collection)(signatures, settings, priors, work)
    pinned = priors[Role.PINNED]
    kept = {i: replace(earlier[i], pinned=False) for i in priors[Role.KEPT] if i not in pinned}
    estimates = {index: estimate for index, estimate in alignment.estimates.items() if index not in kept}
    estimates = finished(alignment, ordered, estimates, kept, set(pinned), settings, work)
    up = stored.earlier.groups[name].up if priors[Role.KEPT] and stored.earlier else alignment.model.up_axis.up
    reference = next((i for i, shape in enumerate(ordered) if shape.path == stored.reference), None)
    if reference is not None:
        turn = (kept[reference] if reference in kept else estimates[reference]).rotation.T
        if not kept:
            estimates = {index: estimate.turned(turn) for index, estimate in estimates.items()}
            estimates[reference] = replace(estimates[reference], rotation=np.eye(3))
            up = "xyz"[np.abs(turn @ AXES[up]).argmax()]
        elif reference not in kept or not np.allclose(turn, np.eye(3)):
            raise FileError(ordered[reference].path, "it cannot become the reference while earlier poses are kept")
    poses = {pose.path: pose for pose in kept.values()}
    for index, estimate in estimates.items():
        poses[ordered[index].path] = pose_of(ordered[index], estimate, index in pinned, name, settings)
    if is_kind and alignment.need == "per_kind":
        alignment = replace(alignment, need=None)
    summary = group_summary(alignment, list(estimates.values()), priors, stored.keep, reference is not None)
    group = Group("upright" if alignment.model.up_axis.upright else "full", up, summary)
    return Result(tuple(poses[shape.path] for shape in shapes), groups={name: group})


def pins_for(
    shapes: Sequence[NamedShape], pins: Mapping[str, Pin], settings: Settings | None = None
) -> dict[int, np.ndarray]:
    """By the shapes' indices. Given settings must allow them."""
    found = {
        i: pins[s.path].rotation for i, s in enumerate(shapes) if s.path in pins and pins[s.path].holds_for(s.digest)
    }
    for index, rotation in found.items():
        if settings and is_mirrored(rotation) and not settings.mirror:
            raise FileError(shapes[index].path, "its pin is a mirror image, which needs --mirror")
    return found


def _unchanged(shapes: Sequence[NamedShape], name: str, earlier: Result | None) -> dict[int, Pose]:
    """The earlier poses of the shapes whose files are as they were, the surest first."""
    places = {shape.path: index for index, shape in enumerate(shapes)}
    poses = [pose for pose in earlier.shapes if pose.group == name and pose.path in places] if earlier else []
    poses = [pose for pose in poses if pose.digest in ("", shapes[places[pose.path]].digest)]
    return {places[pose.path]: pose for pose in sorted(poses, key=lambda pose: -pose.confidence)}


def _priors(
    shapes: Sequence[NamedShape], name: str, earlier: dict[int, Pose], settings: Settings, stored: PriorFiles
) -> Priors:
    pinned, frame = pins_for(shapes, stored.pins.fixed, settings), pins_for(shapes, stored.pins.frame)
    before = {index: pose.rotation for index, pose in earlier.items()}
    group = stored.earlier.groups.get(name) if stored.earlier else None
    if stored.keep and group:
        if not before:
            where = f" in {name}" if name else ""
            raise ShapealignError(f"No shape of the earlier result{where} is still in the input, so none can be kept.")
        priors = Priors(up_axis=_earlier_up_axis(group, list(before.values()), settings))
        return priors.plus(Role.PINNED, pinned).plus(Role.KEPT, before).plus(Role.FRAME, before)
    if pinned and not frame:
        frame = {index: rotation for index, rotation in before.items() if index not in pinned} or pinned
    return Priors().plus(Role.PINNED, pinned).plus(Role.FRAME, frame)


def _earlier_up_axis(group: Group, rotations: Sequence[np.ndarray], settings: Settings) -> UpAxis:
    """Of the input files. Their up axis is not the result's if a reference or a pin has turned the frame."""
    if group.rotation == "full":
        if settings.rotation == "upright" or settings.upright_only:
            raise ShapealignError("The earlier shapes share no up axis, so --keep cannot turn them upright only.")
        return UpAxis(False, group.up)
    mean = np.mean(rotations, axis=0)  # a column stays long only if every rotation takes that axis the same way
    up = "xyz"[(np.linalg.norm(mean, axis=0) + np.abs(AXES[group.up] @ mean)).argmax()]
    if settings.up not in ("auto", up):
        raise ShapealignError(f"The earlier shapes have {up} up, so --keep cannot take --up {settings.up}.")
    return UpAxis(True, up)


def pose_of(shape: NamedShape, estimate: Estimate, pinned: bool, group: str, settings: Settings) -> Pose:
    centre = shape.signature.centre if estimate.centre is None else estimate.centre
    reach, matrix = float(estimate.reach or shape.signature.reach), np.eye(4)
    matrix[:3, :3] = estimate.rotation / (reach if settings.scale else 1)
    matrix[:3, 3] = (0 if settings.centre else centre) - matrix[:3, :3] @ centre
    alternatives = tuple(
        Alternative(other.rotation.round(9) + 0.0, round(float(other.fit), 4), other.symmetric)
        for other in estimate.alternatives
    )
    confidence = round(float(estimate.confidence), 4)
    whole = (*centre.tolist(), reach) if estimate.part else None
    return Pose(
        shape.path, matrix + 0.0, confidence, alternatives, estimate.outlier, pinned, group, shape.digest, whole
    )
