"""One group of named shapes, with the poses that an earlier run gave them, to its poses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shapealign.alignment.collection import align_collection
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.model import Model
from shapealign.alignment.parts.collection import align_with_parts
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.up_axis import UpAxis
from shapealign.errors import ShapealignError
from shapealign.geometry.rotations import AXES
from shapealign.jobs.align.finishing import finished
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.result import Alternative, Group, Pose, Result
from shapealign.results.summary import group_summary
from shapealign.runtime.mapping import Work


def align_group(
    name: str,
    shapes: Sequence[NamedShape],
    settings: Settings,
    stored: PriorFiles,
    work: Work,
    is_kind: bool = False,
    declared_up: str = "",
) -> tuple[Result, Model]:
    """The poses come in the shapes' order, but do not depend on it."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    earlier = _unchanged(ordered, name, stored.kept)
    priors = replace(_priors(name, earlier, settings, stored.kept), declared_up=declared_up)
    signatures = [shape.signature for shape in ordered]
    alignment = (align_with_parts if settings.partial else align_collection)(signatures, settings, priors, work)
    estimates = {index: estimate for index, estimate in alignment.estimates.items() if index not in priors.kept}
    estimates = finished(alignment, ordered, estimates, earlier, settings, work)
    up = stored.kept.groups[name].up if priors.kept and stored.kept else alignment.model.up_axis.up
    poses = {pose.path: replace(pose, system=ordered[index].system) for index, pose in earlier.items()}
    for index, estimate in estimates.items():
        poses[ordered[index].path] = pose_of(ordered[index], estimate, name, settings)
    if is_kind and alignment.need == "per_kind":
        alignment = replace(alignment, need=None)
    summary = group_summary(alignment, list(estimates.values()), priors, stored.keep)
    group = Group("upright" if alignment.model.up_axis.upright else "full", up, summary)
    return Result(tuple(poses[shape.path] for shape in shapes), groups={name: group}), alignment.model


def _unchanged(shapes: Sequence[NamedShape], name: str, earlier: Result | None) -> dict[int, Pose]:
    """The earlier poses of the shapes whose files are as they were, the surest first."""
    places = {shape.path: index for index, shape in enumerate(shapes)}
    poses = [pose for pose in earlier.shapes if pose.group == name and pose.path in places] if earlier else []
    poses = [pose for pose in poses if pose.digest in ("", shapes[places[pose.path]].digest)]
    return {places[pose.path]: pose for pose in sorted(poses, key=lambda pose: -pose.confidence)}


def _priors(name: str, earlier: dict[int, Pose], settings: Settings, kept: Result | None) -> Priors:
    if not (kept and name in kept.groups):
        return Priors()
    if not earlier:
        where = f" in {name}" if name else ""
        raise ShapealignError(f"No shape of the earlier result{where} is still in the input, so none can be kept.")
    before = {index: pose.rotation for index, pose in earlier.items()}
    return Priors(before, _earlier_up_axis(kept.groups[name], list(before.values()), settings))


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


def pose_of(shape: NamedShape, estimate: Estimate, group: str, settings: Settings) -> Pose:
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
        shape.path,
        matrix + 0.0,
        confidence,
        alternatives,
        estimate.outlier,
        False,
        group,
        shape.digest,
        whole,
        shape.system,
    )
