"""The files of a folder to their poses, one group at a time. Nothing is written but the cache."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.library import Library
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found
from shapealign.formats.table import member_of
from shapealign.jobs.align.corrections import Corrected, corrected
from shapealign.jobs.align.examples import examples_at, examples_of
from shapealign.jobs.align.group import align_group
from shapealign.jobs.align.intake import NamedShape, named_from_file
from shapealign.jobs.align.kinds import OTHER, by_kind, left_alone
from shapealign.jobs.align.like import align_like
from shapealign.jobs.align.posed_group import PosedGroup
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.request import Request
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.result import Note, Pose, Result, Skipped
from shapealign.results.transforms import result_from, result_json
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Work

LANDMARKS = "it has so few points that it looks like landmarks: move it with `shapealign apply`"
_LANDMARKS_BELOW = 200  # points, among shapes with five times as many
_OUTSIDE = "/reference"  # no relative path starts so
_MOST_REMEMBERED = 4000  # shapes in a group whose poses are cached whole


@dataclass(frozen=True, eq=False)
class FolderJob:
    request: Request
    work: Work
    cache: Cache | None

    @property
    def found(self) -> Found:
        return self.request.selection.found

    def run(self, stored: PriorFiles) -> tuple[Result, Mapping[str, Posed]]:
        """The poses, and the examples to save with them."""
        like = self._examples_to_follow(stored)
        stored, extra = self._with_reference(stored, self.request.reference)
        saved = load_examples(path) if (path := _saved_examples(stored)) and not like else {}
        examples, done = dict(like or saved), dict[str, Corrected]()
        skipped, remarks = [Skipped(*entry) for entry in self.found.skipped], list[Note]()
        for name, shapes in self._groups(stored, skipped):
            if not shapes:
                continue
            if (part := self._posed(name, shapes + extra, stored, like, saved)) is None:
                skipped.append(Skipped(shapes[0].path, _ALONE))
                continue
            signatures = {shape.path: shape.signature for shape in shapes + extra}
            remarks += [Note(shape.path, text) for shape in shapes for text in shape.remarks]
            gone = self._kept_without_file(stored, skipped)
            for each, group in part.groups.items():
                members = [pose for pose in (*part.shapes, *gone) if pose.group == each]
                wholes = examples.get(each) or examples_of(signatures, members, group.up)
                before = PosedGroup(group, members, signatures, self.request.settings, wholes)
                done[each] = after = corrected(before, stored, frame_is_given=bool(like) or each == OTHER)
                examples |= after.examples(each, examples.get(each), bool(like))
        if not done:
            raise ShapealignError(_why_nothing(self.found.root, skipped, self.request.per_folder))
        for entry in skipped:
            if entry.path == stored.reference:
                raise FileError(entry.path, f"the reference cannot be used: {entry.reason}")
        gone = self._kept_without_file(stored, skipped)
        for name, group in stored.kept.groups.items() if stored.kept else ():
            if name not in done and (members := [pose for pose in gone if pose.group == name]):
                done[name] = corrected(PosedGroup(group, members, {}, self.request.settings), stored)
                examples |= done[name].examples(name, examples.get(name), bool(like))
        result = _result(done, skipped, gone, stored)
        return replace(result, notes=(*result.notes, *remarks), ignored=self.found.ignored), examples

    def _posed(
        self,
        name: str,
        shapes: Sequence[NamedShape],
        stored: PriorFiles,
        like: Mapping[str, Posed] | None,
        saved: Mapping[str, Posed],
    ) -> Result | None:
        """Before any correction. None for a shape that has nothing to be aligned with."""
        settings = self.request.settings
        if like:
            return align_like(shapes, Library(like, settings), stored, self.work)
        if self.request.per_kind and name == OTHER:
            return left_alone(shapes, settings, stored)
        if name in saved and _only_parts_remain(shapes, stored):
            return align_like(shapes, Library({name: saved[name]}, settings), stored, self.work)
        if len(shapes) >= 2:
            return self._aligned(name, shapes, stored)
        if stored.kept and (kept := stored.kept_poses.get((shapes[0].path, shapes[0].digest))):
            return Result((kept,), groups={kept.group: stored.kept.groups[kept.group]})
        return None

    def _kept_without_file(self, stored: PriorFiles, skipped: Sequence[Skipped]) -> list[Pose]:
        if not stored.kept:
            return []
        usable = set(self.found.paths) - {entry.path for entry in skipped}
        return [pose for pose in stored.kept.shapes if pose.path not in usable]

    def _examples_to_follow(self, stored: PriorFiles) -> Mapping[str, Posed] | None:
        """A kept result carries those that it was posed like, which may be gone."""
        if self.request.like is None:
            return None
        return examples_at(_saved_examples(stored) or self.request.like, self.request.settings, self.cache, self.work)

    def _with_reference(self, stored: PriorFiles, reference: Path | None) -> tuple[PriorFiles, list[NamedShape]]:
        """The reference need not be part of the input."""
        if reference is None:
            return stored, []
        root, file = self.found.root, self.request.reference_file(reference)
        if not file.exists():
            raise FileError(reference, "the reference does not exist")
        for place, top in (file, root), (file.resolve(), root.resolve()):
            if place.is_relative_to(top) and place.relative_to(top).as_posix() in self.found.paths:
                return replace(stored, reference=place.relative_to(top).as_posix()), []
        if self.request.per_folder or self.request.per_kind:
            raise FileError(
                reference, "with --per-folder or --per-kind the reference must be one of the input's shapes"
            )
        if stored.keep and stored.earlier:
            if stored.earlier.settings.get("reference") != str(file):
                raise FileError(reference, "it cannot become the reference while earlier poses are kept")
            return stored, []
        try:
            shape = named_from_file(file.parent, self.request.settings, self.cache, file.name)
        except ShapealignError as error:
            raise FileError(reference, f"the reference cannot be used: {getattr(error, 'reason', error)}") from None
        return replace(stored, reference=_OUTSIDE), [replace(shape, path=_OUTSIDE)]

    def _groups(self, stored: PriorFiles, skipped: list[Skipped]) -> Iterator[tuple[str, list[NamedShape]]]:
        """Each is read when it is wanted, and its unreadable files are added to `skipped`."""
        for name, paths in self._paths_by_folder().items():
            shapes, unread = self._read(name, paths)
            skipped += unread
            yield from by_kind(shapes, stored.kept, self.work).items() if self.request.per_kind else [(name, shapes)]

    def _paths_by_folder(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for path in self.found.paths:
            name = path.partition("/")[0] if self.request.per_folder and "/" in path else ""
            groups.setdefault(name, []).append(path)
        return groups

    def _read(self, name: str, paths: Sequence[str]) -> tuple[list[NamedShape], list[Skipped]]:
        read = partial(named_from_file, self.found.root, self.request.settings, self.cache)
        stage, mapper, progress = f"Reading {name}".strip(), self.work.mapper, self.work.progress
        values = mapper.map(read, paths, stage=stage, progress=progress, timeout_seconds=SECONDS_PER_FILE)
        unread = [Skipped(path, v.reason) for path, v in zip(paths, values, strict=True) if isinstance(v, Failure)]
        shapes = [value for value in values if not isinstance(value, Failure)]
        counts = [shape.signature.distinct_normals.shape[1] for shape in shapes]
        fewest = min(_LANDMARKS_BELOW, sorted(counts)[-2] / 5) if len(counts) > 2 else 0
        pairs = list(zip(shapes, counts, strict=True))
        unread += [Skipped(shape.path, LANDMARKS) for shape, count in pairs if count < fewest]
        return [shape for shape, count in pairs if count >= fewest], unread

    def _aligned(self, name: str, shapes: Sequence[NamedShape], stored: PriorFiles) -> Result:
        cache = None if stored.keep or len(shapes) > _MOST_REMEMBERED else self.cache
        up, count = Counter(shape.up for shape in shapes).most_common(1)[0]
        up = "y" if self.request.convert == "glb" else up if 2 * count > len(shapes) else ""
        key = "poses", name, self.request.settings, up, [(shape.path, shape.digest) for shape in shapes]
        if cache and (cached := cache.get(key)):
            return result_from(json.loads(cached))
        result = align_group(name, shapes, self.request.settings, stored, self.work, self.request.per_kind, up)
        if cache:
            cache.put(key, result_json(result))
        return result


_ALONE = "there is no other shape to align it with"


def _saved_examples(stored: PriorFiles) -> Path | None:
    path = stored.kept.output / EXAMPLES_NAME if stored.kept and stored.kept.output else None
    return path if path and path.is_file() else None


def _only_parts_remain(shapes: Sequence[NamedShape], stored: PriorFiles) -> bool:
    present = {(shape.path, shape.digest) for shape in shapes}
    kept = [pose for pose in stored.kept.shapes if (pose.path, pose.digest) in present] if stored.kept else []
    return bool(kept) and all(pose.part for pose in kept)


def _why_nothing(root: Path, skipped: Sequence[Skipped], per_folder: bool) -> str:
    unread = [entry for entry in skipped if entry.reason != _ALONE]
    example = f" ({unread[0].path}: {unread[0].reason})" if unread else ""
    if not skipped:
        return f"{root} holds no shape files."
    if len(unread) == len(skipped):
        return f"No file in {root} can be read as a shape{example}."
    if per_folder:
        return f"No folder in {root} holds two readable shapes, which aligning needs{example}."
    return f"{root} holds only one readable shape, and aligning needs two or more{example}."


def _result(
    done: Mapping[str, Corrected], skipped: Sequence[Skipped], gone: Sequence[Pose], stored: PriorFiles
) -> Result:
    poses = {pose.path: pose for each in done.values() for pose in each.poses if pose.path != _OUTSIDE}
    notes = [
        Note(path, "its pin is not used: the file " + ("has changed" if path in poses else "was not aligned"))
        for path in stored.pins.fixed
        if path not in poses or not poses[path].pinned
    ]
    notes += [Note(pose.path, "the file is missing or unreadable; its earlier pose is kept") for pose in gone]
    if stored.reference in poses and poses[stored.reference].degrees:
        notes.append(Note(stored.reference, "the reference is turned, since you have set the frame"))
    return Result(
        tuple(poses[path] for path in sorted(poses, key=lambda path: member_of(path) or (path, -1))),
        tuple(sorted(skipped, key=lambda entry: entry.path)),
        {name: each.group for name, each in done.items()},
        notes=tuple(notes),
    )
