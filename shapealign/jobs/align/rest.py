"""Pose the shapes beyond a large folder's sample. A worker reads, poses and copies a few, and returns only poses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from shapealign.alignment.library import Library
from shapealign.jobs.align.copier import Copier, Task, raise_if_disk_failed
from shapealign.jobs.align.corrections import Correction
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.kinds import OTHER, left_alone
from shapealign.jobs.align.like import align_like
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.reading import Reader
from shapealign.results.result import Group, Note, Pose, Result, Skipped
from shapealign.runtime.mapping import Failure, Work, attempt

KEPT_WITHOUT_FILE = "the file is missing or unreadable; its earlier pose is kept"


@dataclass(frozen=True, eq=False)
class Visit:
    path: str
    copy_name: str | None  # None if its copy must wait until all shapes are known
    kept: Pose | None


@dataclass(frozen=True, eq=False)
class Visited:
    result: Result
    copied: set[str] = field(default_factory=set)


@dataclass(frozen=True, eq=False)
class Poser:
    reader: Reader
    fewest_points: float
    library: Library
    per_kind: bool
    corrections: Mapping[str, Correction]  # by group
    copier: Copier | None = None

    def __call__(self, visits: Sequence[Visit]) -> Visited:
        read = self.reader.read([visit.path for visit in visits], Work()).without_landmarks(self.fewest_points)
        result = self.outcome(visits, read.shapes, read.skipped)
        return self._with_copies(replace(result, notes=(*result.notes, *read.notes)), visits)

    def outcome(self, visits: Sequence[Visit], shapes: Sequence[NamedShape], skipped: Sequence[Skipped]) -> Result:
        """A kept pose stays, unless its file has changed."""
        digests, signatures = {s.path: s.digest for s in shapes}, {s.path: s.signature for s in shapes}
        kept = {v.path: v.kept for v in visits if v.kept and v.kept.digest in ("", digests.get(v.path, v.kept.digest))}
        poses, groups = list(kept.values()), dict[str, Group]()
        for part in self._posed([shape for shape in shapes if shape.path not in kept]):
            poses, groups = [*poses, *part.shapes], groups | part.groups
        for name in self.corrections.keys() & {pose.group for pose in poses}:
            correction, own = self.corrections[name], [pose for pose in poses if pose.group == name]
            posed = PosedGroup(correction.group, own, signatures, self.reader.settings)
            poses = [pose for pose in poses if pose.group != name] + correction.applied(posed, kept.keys())
        notes = tuple(Note(path, KEPT_WITHOUT_FILE) for path in kept if path not in digests)
        return Result(tuple(poses), tuple(skipped), groups, notes=notes)

    def _posed(self, shapes: Sequence[NamedShape]) -> list[Result]:
        if not (shapes and self.per_kind):
            return [align_like(shapes, self.library, PriorFiles(), Work())] if shapes else []
        nearest = [(OTHER, False)] * len(shapes)
        if self.library.groups:
            nearest = self.library.nearest([shape.signature for shape in shapes], Work())
        kinds: dict[str, list[NamedShape]] = {}
        for shape, (name, near) in zip(shapes, nearest, strict=True):
            kinds.setdefault(name if near else OTHER, []).append(shape)
        strangers = [left_alone(kinds.pop(OTHER), self.reader.settings, PriorFiles())] if OTHER in kinds else []
        return strangers + [align_like(own, self.library.only(k), PriorFiles(), Work()) for k, own in kinds.items()]

    def _with_copies(self, result: Result, visits: Sequence[Visit]) -> Visited:
        """A copy that is not made here is made, or reported, with those of the sample."""
        names, copied, notes = {visit.path: visit.copy_name for visit in visits}, set(), list(result.notes)
        for pose in result.shapes:
            # Whether an RAS file stays so depends on all the others.
            if self.copier and (name := names[pose.path]) and pose.group in self.copier.ups and pose.system != "RAS":
                made = attempt(self.copier, [Task(pose, name, shown=False)])
                raise_if_disk_failed(made)
                if not isinstance(made, Failure):
                    notes += [Note(pose.path, text) for text in made[0][1]]
                    copied.add(pose.path)
        return Visited(replace(result, notes=tuple(notes)), copied)
