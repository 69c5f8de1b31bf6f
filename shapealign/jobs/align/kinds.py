"""The groups of `--per-kind`."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.kinds import NO_KIND, known_kinds, sort_into_kinds
from shapealign.alignment.settings import Settings
from shapealign.jobs.align.group import pose_of
from shapealign.jobs.align.intake import NamedShape
from shapealign.results.pins import Pins
from shapealign.results.result import Group, Result
from shapealign.runtime.mapping import Work

OTHER = "other"


def by_kind(shapes: Sequence[NamedShape], kept: Result | None, work: Work) -> dict[str, list[NamedShape]]:
    """The largest kind first. Kept shapes stay in their groups, and new ones join those where they can."""
    ordered = sorted(shapes, key=lambda shape: (shape.digest, shape.path))
    earlier = {(pose.path, pose.digest): pose.group for pose in kept.shapes} if kept else {}
    names = {shape.path: name for shape in ordered if (name := earlier.get((shape.path, shape.digest), OTHER)) != OTHER}
    waiting = [shape for shape in ordered if shape.path not in names]
    if names and waiting:
        examples = [shape for shape in ordered if shape.path in names][: tuning.EXAMPLES]
        known, labels = np.unique([names[shape.path] for shape in examples], return_inverse=True)
        found = known_kinds([shape.signature for shape in examples], labels).sort([s.signature for s in waiting], work)
        names |= {shape.path: str(known[k]) for shape, k in zip(waiting, found, strict=True) if k != NO_KIND}
        waiting = [shape for shape in waiting if shape.path not in names]
    found = sort_into_kinds([shape.signature for shape in waiting], work)
    free = (name for k in range(1, len(earlier) + len(found) + 1) if (name := f"kind {k}") not in earlier.values())
    new = {label: next(free) for label, _ in Counter(found[found != NO_KIND].tolist()).most_common()}
    names |= {shape.path: new.get(label, OTHER) for shape, label in zip(waiting, found.tolist(), strict=True)}
    groups: dict[str, list[NamedShape]] = {}
    for shape in shapes:
        groups.setdefault(names[shape.path], []).append(shape)
    return dict(sorted(groups.items(), key=lambda entry: (entry[0] == OTHER, len(entry[0]), entry[0])))


def left_alone(shapes: Sequence[NamedShape], settings: Settings, pins: Pins) -> Result:
    """Shapes like no other stay as they came, unless they are pinned."""
    poses = []
    for shape in shapes:
        pin = pins.fixed.get(shape.path)
        pinned = pin is not None and pin.holds_for(shape.digest)
        estimate = Estimate(pin.rotation, 1) if pin and pinned else Estimate(np.eye(3), 0, outlier=True)
        poses.append(pose_of(shape, estimate, pinned, OTHER, settings))
    group = Group("full", "z" if settings.up == "auto" else settings.up, "Like no other shape, and left unturned.")
    return Result(tuple(poses), groups={OTHER: group})
