"""Align the shapes of one folder, or of a large folder a sample, which is all that is held in memory."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.library import Library
from shapealign.alignment.model import Model
from shapealign.jobs.align.corrections import Correction, corrected
from shapealign.jobs.align.examples import examples_of
from shapealign.jobs.align.group import align_group
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.kinds import OTHER, by_kind, left_alone
from shapealign.jobs.align.like import align_like
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.reading import Reader
from shapealign.jobs.align.rest import KEPT_WITHOUT_FILE, Poser
from shapealign.results.result import Note, Pose, Result, Skipped
from shapealign.results.summary import sample_summary
from shapealign.results.transforms import result_from, result_json
from shapealign.runtime.mapping import Work

SAMPLE = 2000  # shapes; four times as many are sorted into kinds
ALONE = "there is no other shape to align it with"
OUTSIDE = "/reference"  # no relative path starts so


@dataclass(frozen=True, eq=False)
class Folder:
    name: str
    paths: Sequence[str]
    stored: PriorFiles
    saved: Mapping[str, Posed]  # the examples of its kept groups


@dataclass(frozen=True, eq=False)
class Sample:
    result: Result
    examples: dict[str, Posed]
    is_aligned: bool  # some of its files could be used
    rest: Sequence[str] = ()
    poser: Poser | None = None  # for the rest


@dataclass(frozen=True, eq=False)
class SampleAligner:
    reader: Reader
    per_kind: bool
    convert: str | None
    like: Mapping[str, Posed] | None
    outside: Sequence[NamedShape]  # a reference that is no part of the input

    def __call__(self, folder: Folder, work: Work = Work()) -> Sample:  # noqa: B008  (it is frozen)
        settings, stored = self.reader.settings, folder.stored
        size = SAMPLE * (4 if self.per_kind else 1) if settings.cost == "default" else len(folder.paths)
        read, rest = self.reader.sample(folder.paths, size, stored.guiding, work)
        fewest = read.fewest_points
        read = read.without_landmarks(fewest)
        groups, models, skipped = dict[str, PosedGroup](), dict[str, Model](), list(read.skipped)
        sorted_shapes = by_kind(read.shapes, stored.kept, work) if self.per_kind else {folder.name: read.shapes}
        for name, own in sorted_shapes.items():
            shapes = [*own, *self.outside]
            if own and (part := self._posed(name, shapes, folder, models if rest else None, work)):
                groups |= self._groups_of(part, shapes, folder)
            else:
                skipped += [Skipped(shape.path, ALONE) for shape in own]
        is_aligned, gone = bool(groups), _kept_without_file(folder, skipped)
        groups = self._with_kept(groups, gone, folder)
        done = {name: corrected(each, stored, bool(self.like) or name == OTHER) for name, each in groups.items()}
        examples = dict(self.like or folder.saved)
        for name, each in done.items():
            examples |= each.examples(name, examples.get(name), bool(self.like))
        poses = {pose.path: pose for each in done.values() for pose in each.poses if pose.path != OUTSIDE}
        notes = *_notes(poses, gone, stored), *read.notes
        result = Result(tuple(poses.values()), tuple(skipped), {name: done[name].group for name in done}, notes=notes)
        if not rest:
            return Sample(result, examples, is_aligned)
        kept = {path for path, pose in poses.items() if (path, pose.digest) in stored.kept_poses}
        corrections = {name: Correction.of(groups[name], done[name], kept) for name in done}
        wholes = {name: each.wholes for name, each in groups.items() if each.wholes and not self._is_other(name)}
        library = Library(self.like or wholes, settings, models)
        poser = Poser(self.reader.for_many(len(rest)), fewest, library, self.per_kind, corrections)
        return Sample(_said_of_a_sample(result), examples, is_aligned, rest, poser)

    def _is_other(self, name: str) -> bool:
        return self.per_kind and name == OTHER

    def _posed(
        self, name: str, shapes: Sequence[NamedShape], folder: Folder, models: dict[str, Model] | None, work: Work
    ) -> Result | None:
        """Before any correction. None for a shape that is alone. What is learned joins `models`."""
        settings, stored = self.reader.settings, folder.stored
        if self.like:
            return align_like(shapes, Library(self.like, settings), stored, work)
        if self._is_other(name):
            return left_alone(shapes, settings, stored)
        if name in folder.saved and _only_parts_remain(shapes, stored):
            return align_like(shapes, Library({name: folder.saved[name]}, settings), stored, work)
        if len(shapes) >= 2:
            return self._aligned(name, shapes, stored, models, work)
        if stored.kept and (kept := stored.kept_poses.get((shapes[0].path, shapes[0].digest))):
            return Result((kept,), groups={kept.group: stored.kept.groups[kept.group]})
        return None

    def _aligned(
        self, name: str, shapes: Sequence[NamedShape], stored: PriorFiles, models: dict[str, Model] | None, work: Work
    ) -> Result:
        settings, cache = self.reader.settings, None if stored.keep or models is not None else self.reader.cache
        up, count = Counter(shape.up for shape in shapes).most_common(1)[0]
        up = "y" if self.convert == "glb" else up if 2 * count > len(shapes) else ""
        key = "poses", name, settings, up, [(shape.path, shape.digest) for shape in shapes]
        if cache and (cached := cache.get(key)):
            return result_from(json.loads(cached))
        result, model = align_group(name, shapes, settings, stored, work, self.per_kind, up)
        if cache:
            cache.put(key, result_json(result))
        if models is not None and not settings.partial:  # parts are posed among the posed wholes
            models[name] = model
        return result

    def _groups_of(self, part: Result, shapes: Sequence[NamedShape], folder: Folder) -> dict[str, PosedGroup]:
        signatures, groups = {shape.path: shape.signature for shape in shapes}, {}
        for name, group in part.groups.items():
            members = [pose for pose in part.shapes if pose.group == name]
            wholes = (self.like or folder.saved).get(name) or examples_of(signatures, members, group.up)
            groups[name] = PosedGroup(group, members, signatures, self.reader.settings, wholes)
        return groups

    def _with_kept(self, groups: dict[str, PosedGroup], gone: Sequence[Pose], folder: Folder) -> dict[str, PosedGroup]:
        groups = dict(groups)
        for name, group in folder.stored.kept.groups.items() if folder.stored.kept else ():
            if members := [pose for pose in gone if pose.group == name]:
                present = groups.get(name) or PosedGroup(group, [], {}, self.reader.settings)
                groups[name] = replace(present, poses=[*present.poses, *members])
        return groups


def _kept_without_file(folder: Folder, skipped: Sequence[Skipped]) -> list[Pose]:
    if not folder.stored.kept:
        return []
    usable = set(folder.paths) - {entry.path for entry in skipped}
    return [pose for pose in folder.stored.kept.shapes if pose.path not in usable]


def _only_parts_remain(shapes: Sequence[NamedShape], stored: PriorFiles) -> bool:
    kept = [pose for shape in shapes if (pose := stored.kept_poses.get((shape.path, shape.digest)))]
    return bool(kept) and all(pose.part for pose in kept)


def _notes(poses: Mapping[str, Pose], gone: Sequence[Pose], stored: PriorFiles) -> list[Note]:
    notes = [
        Note(path, "its pin is not used: the file " + ("has changed" if path in poses else "was not aligned"))
        for path in stored.pins.fixed
        if path not in poses or not poses[path].pinned
    ]
    notes += [Note(pose.path, KEPT_WITHOUT_FILE) for pose in gone]
    if stored.reference and stored.reference in poses and poses[stored.reference].degrees:
        notes.append(Note(stored.reference, "the reference is turned, since you have set the frame"))
    return notes


def _said_of_a_sample(result: Result) -> Result:
    sizes = Counter(pose.group for pose in result.shapes)
    groups = {name: replace(g, summary=sample_summary(g.summary, sizes[name])) for name, g in result.groups.items()}
    return replace(result, groups=groups)
