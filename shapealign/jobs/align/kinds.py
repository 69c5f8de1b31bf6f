"""Sort shapes into the groups of --per-kind, and deal with the strangers that belong to none."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np

from shapealign.alignment.collection import align_collection
from shapealign.alignment.conventions import CONVENTIONS
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.kinds import NO_KIND, sort_into_kinds
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.true_frame import true_frame
from shapealign.errors import FileError
from shapealign.jobs.align.poses import kept_pose_of, pose_of
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import NamedShape
from shapealign.results.result import Group, Result
from shapealign.runtime.mapping import Work

OTHER = "other"  # the group of the strangers


def by_kind(shapes: Sequence[NamedShape], previous: Previous, work: Work) -> dict[str, list[NamedShape]]:
    """Sort the shapes into kinds, the largest first. Kept shapes stay in their groups, and new ones may join those."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    names = {shape.path: pose.group for shape in ordered if (pose := previous.kept_pose(shape.path, shape.digest))}
    if len(names) < len(ordered):
        names |= _names_of_new(ordered, names, previous, work)
    groups: dict[str, list[NamedShape]] = {}
    for shape in shapes:
        groups.setdefault(names[shape.path], []).append(shape)
    in_order = sorted(groups, key=lambda name: (name == OTHER, len(name), name))  # "kind 2" before "kind 10"
    return {name: groups[name] for name in in_order}


def _names_of_new(
    shapes: Sequence[NamedShape], kept_names: Mapping[str, str], previous: Previous, work: Work
) -> dict[str, str]:
    """Sort all the shapes, and name the group of each new one by its path.

    A new shape joins the group that most kept shapes of its kind are in. If none is kept, the kind gets a new name.
    """
    labels = sort_into_kinds([shape.signature for shape in shapes], work).tolist() if len(shapes) > 1 else [NO_KIND]
    free_names = (name for number in count(1) if (name := f"kind {number}") not in previous.kept_groups)
    names: dict[str, str] = {}
    for label, _ in Counter(labels).most_common():
        paths = [shape.path for shape, each in zip(shapes, labels, strict=True) if each == label]
        new_paths = [path for path in paths if path not in kept_names]
        votes = Counter(kept_names[path] for path in paths if kept_names.get(path, OTHER) != OTHER)
        if label == NO_KIND or (not votes and len(new_paths) < 2):
            name = OTHER
        else:
            name = votes.most_common(1)[0][0] if votes else next(free_names)
        names |= dict.fromkeys(new_paths, name)
    return names


def pose_strangers(shapes: Sequence[NamedShape], settings: Settings, previous: Previous) -> Result:
    """Leave shapes that are like no other as they came or were kept. For a named frame, stand each up by itself."""
    if any(shape.path == previous.reference for shape in shapes):
        raise FileError(str(previous.reference), "the reference is like no other shape, so it sets no frame")
    to = previous.kept_groups[OTHER].to if OTHER in previous.kept_groups else settings.to
    if to:
        group = Group("full", CONVENTIONS[to].up, "Like no other shape, and each stood up by itself.", to)
    else:
        group = Group("full", "z" if settings.up == "auto" else settings.up, "Like no other shape, and left unturned.")

    def estimate(shape: NamedShape) -> Estimate:
        rotation = CONVENTIONS[to].axes @ _stood_up(shape.signature, settings) if to else np.eye(3)
        return Estimate(rotation, 0, outlier=True)

    poses = [kept_pose_of(shape, previous) or pose_of(shape, estimate(shape), OTHER, settings) for shape in shapes]
    return Result(tuple(poses), groups={OTHER: group})


def _stood_up(signature: Signature, settings: Settings) -> np.ndarray:
    """Return the rotation that takes one shape to the true frame, by the network alone."""
    alone = align_collection([signature], settings, Priors(), Work())
    rotation = alone.estimates[0].rotation
    return true_frame(PosedShapes([signature], rotation[None], alone.model.up_axis.up)).turn @ rotation
