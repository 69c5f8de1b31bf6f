"""Divide a request into the folders that are aligned separately, and join their results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from shapealign import tuning
from shapealign.alignment.posed import PosedShapes
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found
from shapealign.formats.table import with_label
from shapealign.jobs.align.examples import GivenExamples, examples_at
from shapealign.jobs.align.fit import Method
from shapealign.jobs.align.predict import KEPT_WITHOUT_FILE
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import NamedShape, Reader, ShapeBatch
from shapealign.jobs.align.request import Request
from shapealign.jobs.places import SECONDS_PER_FILE, file_states
from shapealign.results.examples import most_saved
from shapealign.results.journal import Journal
from shapealign.results.result import Result, Skipped
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Value, Work

OUTSIDE = "/reference"  # the name of a reference that is no part of the input; no relative path starts so
_SMALL_FOLDER_BYTES = 200 * 10**6


@dataclass(frozen=True, eq=False)
class Folder:
    """Files that are aligned with each other: all of them, or with --per-folder those of one folder."""

    name: str
    paths: Sequence[str]
    previous: Previous


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a worker needs to align any folder of a run."""

    reader: Reader
    method: Method
    outside: Sequence[NamedShape] = ()  # the reference, if it is no part of the input

    def with_outside_reference(self, batch: ShapeBatch) -> ShapeBatch:
        """Let that reference join a batch, unless there is nothing to align with it."""
        return replace(batch, shapes=[*batch.shapes, *self.outside]) if batch.shapes else batch


@dataclass(frozen=True, eq=False)
class Plan:
    """The folders of a run, and how they are to be aligned."""

    recipe: Recipe
    folders: Sequence[Folder]
    found: Found
    previous: Previous
    input_name: Path  # for messages

    @classmethod
    def of(cls, request: Request, previous: Previous, work: Work) -> "Plan":
        """Read the examples and the reference that a request names, and divide its files among folders."""
        cache = Cache.for_user() if request.cache else None
        reader = Reader(request.root, request.settings, cache, request.together)
        like = _given_examples(request, previous, cache, work)
        method = Method(request.settings, request.per_kind, request.together, request.convert, like, cache)
        previous, outside = _with_reference(request, previous, reader, work)
        found, name = request.selection.found, request.selection.archive or request.root
        return cls(
            Recipe(reader, method, outside), _folders(found, previous, request.per_folder), found, previous, name
        )

    def for_each_folder(self, align: Callable[[Folder, Work], Value], work: Work) -> Iterator[tuple[Folder, Value]]:
        """Yield each folder with what `align` gives for it, in any order.

        Many small folders go to a worker each. One that fails there is done again here, where a file fails alone.
        """
        left, is_only_one = dict.fromkeys(self.folders), len(self.folders) == 1
        small = [] if is_only_one else [folder for folder in self.folders if self._is_small(folder)]
        if len(small) >= work.mapper.width:
            for _, folder, value in work.mapper.as_finished(partial(_in_one_process, align), small, SECONDS_PER_FILE):
                if not isinstance(value, Failure):
                    del left[folder]
                    yield folder, value
        for folder in left:
            yield folder, align(folder, work if is_only_one else Work(work.mapper))

    def examples_to_save(self, examples: Mapping[str, PosedShapes]) -> dict[str, PosedShapes]:
        """Cut one folder's examples down to its share, so that memory does not grow with the folders."""
        count = most_saved(len(self.folders))
        return {
            name: PosedShapes(each.signatures[:count], each.rotations[:count], each.up)
            for name, each in examples.items()
        }

    def _is_small(self, folder: Folder) -> bool:
        sizes = (size for _, size, _ in file_states(self.found.root, folder.paths))
        return len(folder.paths) <= tuning.EXAMPLES and sum(sizes) < _SMALL_FOLDER_BYTES


def _in_one_process(align: Callable[[Folder, Work], Value], folder: Folder) -> Value:
    return align(folder, Work())


def join_folders(
    plan: Plan, done: Mapping[str, tuple[Result, dict[str, PosedShapes]]], journal: Journal
) -> tuple[Result, dict[str, PosedShapes]]:
    """Join the folders' results and examples, with the poses of the journal. Refuse a run that could read no file."""
    results = [done[folder.name][0] for folder in plan.folders]
    skipped = [Skipped(*entry) for entry in plan.found.skipped] + [entry for each in results for entry in each.skipped]
    notes = dict.fromkeys(note for each in results for note in each.notes)
    poses = journal.poses()
    if len(poses) == sum(note.text == KEPT_WITHOUT_FILE for note in notes):
        if not skipped:
            raise ShapealignError(f"{plan.input_name} holds no shape files.")
        example = f"{skipped[0].path}: {skipped[0].reason}"
        raise ShapealignError(f"No file in {plan.input_name} can be read as a shape ({example}).")
    for entry in skipped:
        if entry.path == plan.previous.reference:
            raise FileError(entry.path, f"the reference cannot be used: {entry.reason}")
    result = Result(
        poses,
        tuple(sorted(skipped, key=lambda entry: entry.path)),
        {name: group for each in results for name, group in each.groups.items()},
        notes=tuple(sorted(notes, key=lambda note: note.path)),
        ignored=plan.found.ignored,
    )
    examples = {name: posed for folder in plan.folders for name, posed in done[folder.name][1].items()}
    return result, {**plan.previous.examples, **examples}


def _folders(found: Found, previous: Previous, per_folder: bool) -> list[Folder]:
    """Group the input paths by folder. Include folders that have no files left but still have saved poses or pins."""

    def folder_of(path: str) -> str:
        return path.partition("/")[0] if per_folder and "/" in path else ""

    paths: dict[str, list[str]] = {}
    for path in found.paths:
        paths.setdefault(folder_of(path), []).append(path)
    shares = previous.split(folder_of)
    return [Folder(name, paths.get(name, []), shares[name]) for name in dict.fromkeys([*paths, *shares])]


def _given_examples(request: Request, previous: Previous, cache: Cache | None, work: Work) -> GivenExamples | None:
    """Return the examples of --like. A kept result has saved those that it was posed like, which may be gone."""
    if request.like is None:
        return None
    if previous.kept and previous.examples:
        return GivenExamples.of_result(previous.examples, previous.kept)
    return examples_at(request.like, request.settings, cache, work)


def _with_reference(
    request: Request, previous: Previous, reader: Reader, work: Work
) -> tuple[Previous, list[NamedShape]]:
    """Find the reference among the input's files, or else read it from outside."""
    if (reference := request.reference) is None:
        return previous, []
    root, file, label = request.root, request.reference_file(reference), request.selection.label
    if not file.exists():
        raise FileError(reference, "the reference does not exist")
    for place, top in (file, root), (file.resolve(), root.resolve()):
        path = with_label(place.relative_to(top).as_posix(), label) if place.is_relative_to(top) else None
        if path in request.selection.found.paths:
            return replace(previous, reference=path), []
    if request.per_folder or request.per_kind:
        raise FileError(reference, "with --per-folder or --per-kind the reference must be one of the input's shapes")
    if previous.kept:
        if previous.kept.settings.get("reference") != str(file):
            raise FileError(reference, "it cannot become the reference while earlier poses are kept")
        return previous, []
    batch = replace(reader, root=file.parent).read([with_label(file.name, label)], Work(work.mapper))
    if batch.skipped:
        raise FileError(reference, f"the reference cannot be used: {batch.skipped[0].reason}")
    return replace(previous, reference=OUTSIDE), [replace(batch.shapes[0], path=OUTSIDE)]
