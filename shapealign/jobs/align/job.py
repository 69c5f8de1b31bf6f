"""The files of a job to their poses, folder by folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from shapealign import tuning
from shapealign.alignment.known_frame import Posed
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found
from shapealign.jobs.align.examples import examples_at
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.jobs.align.reading import Reader
from shapealign.jobs.align.request import Request
from shapealign.jobs.align.sample import ALONE, OUTSIDE, Folder, Sample, SampleAligner
from shapealign.jobs.align.streaming import Stream
from shapealign.jobs.places import SECONDS_PER_FILE, file_states
from shapealign.results.examples import EXAMPLES_NAME, load_examples, most_saved
from shapealign.results.journal import Journal
from shapealign.results.result import Result, Skipped
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Work
from shapealign.runtime.progress import Tally

_SMALL_FOLDER_BYTES = 200 * 10**6


@dataclass(frozen=True, eq=False)
class FolderJob:
    request: Request
    work: Work
    cache: Cache | None

    @property
    def found(self) -> Found:
        return self.request.selection.found

    def run(self, stored: PriorFiles, journal: Journal, aligned: Path | None = None) -> tuple[Result, dict[str, Posed]]:
        """The poses, and the examples to save with them. Shapes beyond a sample are copied to `aligned` on the way."""
        request, like = self.request, self._examples_to_follow(stored)
        saved = load_examples(path) if (path := _saved_examples(stored)) and not like else {}
        stored, outside = self._with_reference(stored, request.reference)
        aligner = SampleAligner(self._reader, request.per_kind, request.convert, like, outside)
        folders, tally = self._folders(stored, saved), Tally(self.work.progress, "Aligning all", len(self.found.paths))
        stream = Stream(journal, self.work.mapper, tally.advance, aligned, request.convert)
        done: dict[str, Sample] = {}
        for folder, sample in self._samples(aligner, folders):
            journal.add(sample.result.shapes)
            result = replace(sample.result, shapes=())
            if sample.poser or len(folders) > 1:
                tally.advance(len(folder.paths) - len(sample.rest))
            if sample.poser:
                result = stream.run(sample.result, sample.poser, sample.rest, folder.stored.kept)
            done[folder.name] = Sample(result, _first_of(sample.examples, most_saved(len(folders))), sample.is_aligned)
        samples = [done[folder.name] for folder in folders]
        examples = saved | {name: posed for sample in samples for name, posed in sample.examples.items()}
        return self._joined(samples, journal, stored), examples

    @property
    def _reader(self) -> Reader:
        return Reader(self.found.root, self.request.settings, self.cache)

    def _folders(self, stored: PriorFiles, saved: Mapping[str, Posed]) -> list[Folder]:
        """With those of which only kept poses or pins are left."""
        paths: dict[str, list[str]] = {}
        for path in self.found.paths:
            paths.setdefault(self._folder_of(path), []).append(path)
        priors = stored.split(self._folder_of)
        folders = []
        for name in dict.fromkeys([*paths, *priors]):
            groups = kept.groups if (kept := priors[name].kept) else {}
            folders.append(Folder(name, paths.get(name, []), priors[name], {g: saved[g] for g in groups if g in saved}))
        return folders

    def _folder_of(self, path: str) -> str:
        return path.partition("/")[0] if self.request.per_folder and "/" in path else ""

    def _samples(self, aligner: SampleAligner, folders: Sequence[Folder]) -> Iterator[tuple[Folder, Sample]]:
        """Many small folders go to a worker each. One that fails there is done here, where a file fails alone."""
        mapper, left = self.work.mapper, dict.fromkeys(folders)
        small = [folder for folder in folders if len(folders) > 1 and self._is_small(folder)]
        if len(small) >= mapper.width:
            for _, folder, sample in mapper.as_finished(aligner, small, SECONDS_PER_FILE):
                if not (isinstance(sample, Failure) or sample.poser):
                    del left[folder]
                    yield folder, sample
        for folder in left:
            yield folder, aligner(folder, self.work if len(folders) == 1 else Work(mapper))

    def _is_small(self, folder: Folder) -> bool:
        sizes = (size for _, size, _ in file_states(self.found.root, folder.paths))
        return len(folder.paths) <= tuning.EXAMPLES and sum(sizes) < _SMALL_FOLDER_BYTES

    def _joined(self, samples: Sequence[Sample], journal: Journal, stored: PriorFiles) -> Result:
        parts = [sample.result for sample in samples]
        skipped = [Skipped(*entry) for entry in self.found.skipped] + [s for part in parts for s in part.skipped]
        if not any(sample.is_aligned for sample in samples):
            raise ShapealignError(_why_nothing(self.found.root, skipped, self.request.per_folder))
        for entry in skipped:
            if entry.path == stored.reference:
                raise FileError(entry.path, f"the reference cannot be used: {entry.reason}")
        groups = {name: group for part in parts for name, group in part.groups.items()}
        return Result(
            journal.poses(),
            tuple(sorted(skipped, key=lambda entry: entry.path)),
            groups,
            notes=tuple(sorted((note for part in parts for note in part.notes), key=lambda note: note.path)),
            ignored=self.found.ignored,
        )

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
        read = replace(self._reader, root=file.parent).read([file.name], Work(self.work.mapper))
        for entry in read.skipped:
            raise FileError(reference, f"the reference cannot be used: {entry.reason}")
        return replace(stored, reference=OUTSIDE), [replace(read.shapes[0], path=OUTSIDE)]


def _saved_examples(stored: PriorFiles) -> Path | None:
    path = stored.kept.output / EXAMPLES_NAME if stored.kept and stored.kept.output else None
    return path if path and path.is_file() else None


def _first_of(examples: Mapping[str, Posed], count: int) -> dict[str, Posed]:
    return {name: Posed(each.signatures[:count], each.rotations[:count], each.up) for name, each in examples.items()}


def _why_nothing(root: Path, skipped: Sequence[Skipped], per_folder: bool) -> str:
    unread = [entry for entry in skipped if entry.reason != ALONE]
    example = f" ({unread[0].path}: {unread[0].reason})" if unread else ""
    if not skipped:
        return f"{root} holds no shape files."
    if len(unread) == len(skipped):
        return f"No file in {root} can be read as a shape{example}."
    if per_folder:
        return f"No folder in {root} holds two readable shapes, which aligning needs{example}."
    return f"{root} holds only one readable shape, and aligning needs two or more{example}."
