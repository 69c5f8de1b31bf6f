"""The groups of `--per-kind`."""

from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from shapealign.alignment.estimate import Estimate
from shapealign.alignment.kinds import NO_KIND, sort_into_kinds
from shapealign.alignment.settings import Settings
from shapealign.errors import FileError
from shapealign.jobs.align.group import pose_of
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.result import Group, Result
from shapealign.runtime.mapping import Work

OTHER = "other"


def by_kind(shapes: Sequence[NamedShape], kept: Result | None, work: Work) -> dict[str, list[NamedShape]]:
    """The largest kind first. Kept shapes stay in their groups, and new ones join those where they can."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    earlier = {(pose.path, pose.digest): pose.group for pose in kept.shapes} if kept else {}
    names = {
        shape.path: earlier[shape.path, shape.digest] for shape in ordered if (shape.path, shape.digest) in earlier
    }
    if len(names) < len(ordered):
        labels = sort_into_kinds([shape.signature for shape in ordered], work).tolist()
        free = (name for k in count(1) if (name := f"kind {k}") not in earlier.values())
        for label, _ in Counter(labels).most_common():
            paths = [shape.path for shape, each in zip(ordered, labels, strict=True) if each == label]
            new, homes = [path for path in paths if path not in names], Counter(map(names.get, paths))
            home = next((name for name, _ in homes.most_common() if name not in (None, OTHER)), None)
            alone = label == NO_KIND or (home is None and len(new) < 2)
            names |= dict.fromkeys(new, OTHER if alone else home or next(free))
    groups: dict[str, list[NamedShape]] = {}
    for shape in shapes:
        groups.setdefault(names[shape.path], []).append(shape)
    return dict(sorted(groups.items(), key=lambda entry: (entry[0] == OTHER, len(entry[0]), entry[0])))


def left_alone(shapes: Sequence[NamedShape], settings: Settings, stored: PriorFiles) -> Result:
    """Shapes like no other stay as they came, or as they were kept."""
    if any(shape.path == stored.reference for shape in shapes):
        raise FileError(str(stored.reference), "the reference is like no other shape, so it sets no frame")
    kept, stranger = stored.kept_poses, Estimate(np.eye(3), 0, outlier=True)
    poses = [kept.get((shape.path, shape.digest)) or pose_of(shape, stranger, OTHER, settings) for shape in shapes]
    group = Group("full", "z" if settings.up == "auto" else settings.up, "Like no other shape, and left unturned.")
    return Result(tuple(poses), groups={OTHER: group})
