"""Send the shapes beyond a large folder's sample through the workers in chunks, and resume a run that was stopped."""

import filecmp
import hashlib
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from shapealign.formats.copying import copy_names
from shapealign.formats.reading import SHAPE_SUFFIXES
from shapealign.formats.systems import LPS
from shapealign.formats.table import format_suffix, member_of
from shapealign.jobs.align.copier import Copier, CopyTask, raise_if_disk_failed
from shapealign.jobs.align.copies import copy_each
from shapealign.jobs.align.folders import OUTSIDE, Plan
from shapealign.jobs.align.predict import KEPT_WITHOUT_FILE
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import Reader, ShapeBatch, unchanged_bytes
from shapealign.jobs.align.together import files_by_object
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.journal import Journal
from shapealign.results.result import Note, Result, Skipped
from shapealign.results.summary import sample_summary
from shapealign.results.transforms import result_json
from shapealign.runtime.logs import step
from shapealign.runtime.mapping import Failure, InProcess, Work, attempt
from shapealign.runtime.progress import Tally

PoseBatch = Callable[[ShapeBatch, Previous], Result]
_CHUNK = 64  # objects


@dataclass(frozen=True, eq=False)
class BeyondSample:
    """The files beyond a sample, and how to read and pose them."""

    paths: Sequence[str]
    reader: Reader
    pose: PoseBatch


@dataclass(frozen=True, eq=False)
class Chunk:
    """A few objects for one worker."""

    objects: Sequence[Sequence[str]]  # the paths of each one's files
    copy_names: dict[str, str]  # by path; a file that is left out is copied at the end, when all shapes are known
    previous: Previous

    @property
    def paths(self) -> list[str]:
        return list(chain(*self.objects))


@dataclass(frozen=True, eq=False)
class ChunkAligner:
    """Reads, poses and copies a chunk on a worker, so that only its poses come back."""

    reader: Reader
    pose: PoseBatch
    copier: Copier | None

    def __call__(self, chunk: Chunk) -> tuple[Result, set[str]]:
        """Return the chunk's poses, and the paths that were copied. A copy that fails is tried again at the end."""
        result = self.pose(self.reader.read(chunk.paths, Work()), chunk.previous)
        if self.copier is None:
            return result, set()
        tasks = [
            CopyTask(pose, chunk.copy_names[pose.path], shown=False)
            for pose in result.shapes
            # Whether an RAS file stays so depends on all the others.
            if pose.path in chunk.copy_names and pose.group in self.copier.ups and pose.system != "RAS"
        ]
        outcomes = copy_each(self.copier, tasks, InProcess())
        copied = {task.pose.path: value.notes for task, value in outcomes if not isinstance(value, Failure)}
        notes = (Note(path, text) for path, texts in copied.items() for text in texts)
        return replace(result, notes=(*result.notes, *notes)), set(copied)


@dataclass(frozen=True, eq=False)
class Stream:
    """Notes the poses of all folders in the journal as they come."""

    journal: Journal
    copies: Path | None  # the folder for them, if they are wanted
    convert: str | None
    work: Work
    tally: Tally
    has_many_folders: bool

    @classmethod
    def start(cls, plan: Plan, journal: Journal, copies: Path | None, work: Work) -> "Stream":
        """Begin a run. What a stopped one has left is dropped if any file that it had posed has changed."""
        root, digests = plan.found.root, journal.stopped_run
        files = [(path, digests[path]) for path in plan.found.paths if path in digests]
        if files:
            chunks = [files[start : start + _CHUNK] for start in range(0, len(files), _CHUNK)]
            check = partial(_are_unchanged, root)
            found = work.mapper.map(
                check, chunks, stage="Checking", progress=work.progress, timeout_seconds=SECONDS_PER_FILE
            )
            if not all(each is True for each in found) or (copies and _has_stale_materials(root, copies)):
                journal.forget_stopped_run()
                if copies:
                    shutil.rmtree(copies, ignore_errors=True)
        tally = Tally(work.progress, "Aligning all", len(plan.found.paths))
        return cls(journal, copies, plan.recipe.method.convert, work, tally, len(plan.folders) > 1)

    def add_folder(self, sample: Result, rest: BeyondSample | None, previous: Previous) -> Result:
        """Put the poses of a sample and of the rest of its folder in the journal. Return the result without them."""
        sample = replace(sample, shapes=tuple(pose for pose in sample.shapes if pose.path != OUTSIDE))
        self.journal.add(sample.shapes)
        if rest or self.has_many_folders:
            missing = {note.path for note in sample.notes if note.text == KEPT_WITHOUT_FILE}
            self.tally.advance(len(sample.shapes) - len(missing) + len(sample.skipped))
        if rest is None:
            return replace(sample, shapes=())
        with step("stream the rest"):
            return self._add_rest(_said_of_a_sample(sample), rest, previous)

    def _add_rest(self, sample: Result, rest: BeyondSample, previous: Previous) -> Result:
        """Pose the shapes beyond the sample into the journal, chunk by chunk.

        The result that is returned has no shapes: it holds the groups, the skipped files and the notes of the whole
        run.
        """
        stamp = hashlib.sha256(result_json(sample)).hexdigest()[:16]
        self.journal.resume(stamp)
        ups = {name: group.up for name, group in sample.groups.items()}
        copier = Copier(rest.reader.root, self.copies, self.convert, 0, LPS, ups) if self.copies else None
        objects = files_by_object(rest.paths, rest.reader.together)
        chunks = self._chunks(objects, [pose.path for pose in sample.shapes], previous)
        groups, skipped, notes = dict(sample.groups), list(sample.skipped), list(sample.notes)
        for result, copied in self._aligned(ChunkAligner(rest.reader, rest.pose, copier), chunks):
            skipped += result.skipped
            notes += result.notes
            for name, group in result.groups.items():
                groups.setdefault(name, group)
            # The journal holds poses alone, so a resumed run must visit again the files that have more to say.
            noted = {note.path for note in result.notes}
            for each in result.shapes:
                says_all = each.group in sample.groups and each.path not in noted
                self.journal.add([each], stamp if says_all else "", copied)
        return Result((), tuple(skipped), groups, notes=tuple(notes))

    def _chunks(self, objects: Sequence[Sequence[str]], sampled: Sequence[str], previous: Previous) -> Iterator[Chunk]:
        """Yield the chunks that are not yet done. A resumed run has the same ones, as rounding depends on them."""
        everyone = [*chain(*objects), *sampled]
        earlier_names = previous.earlier.settings.get("copies") if previous.earlier else None
        names = {}
        if self.copies:
            names = dict(zip(everyone, copy_names(everyone, self.convert, earlier_names), strict=True))
        for start in range(0, len(objects), _CHUNK):
            some = objects[start : start + _CHUNK]
            paths = list(chain(*some))
            if all(path in self.journal for path in paths):
                self.tally.advance(len(paths))
            else:
                settled = {path: names[path] for path in paths if names and self._is_settled(path, names[path])}
                yield Chunk(some, settled, previous.for_chunk(paths))

    def _is_settled(self, path: str, name: str) -> bool:
        """Tell whether a copy holds this shape alone, and has its name whichever other files prove readable."""
        return [name] == copy_names([path], self.convert) and not member_of(name)

    def _aligned(self, aligner: ChunkAligner, chunks: Iterable[Chunk]) -> Iterator[tuple[Result, set[str]]]:
        """Yield what the workers give. The objects of a chunk that crashes or hangs are then tried one by one."""
        again: list[Chunk] = []
        for _, chunk, value in self.work.mapper.as_finished(aligner, chunks, SECONDS_PER_FILE):
            raise_if_disk_failed(value)
            if isinstance(value, Failure) and len(chunk.objects) > 1:
                again += [Chunk([each], chunk.copy_names, chunk.previous.for_chunk(each)) for each in chunk.objects]
                continue
            self.tally.advance(len(chunk.paths))
            if isinstance(value, Failure):
                unread = ShapeBatch([], [Skipped(path, value.reason) for path in chunk.paths])
                value = aligner.pose(unread, chunk.previous), set()
            yield value
        if again:
            yield from self._aligned(aligner, again)


def _said_of_a_sample(result: Result) -> Result:
    """Add to each group's summary that it was decided on a sample."""
    sizes = Counter(pose.group for pose in result.shapes)
    groups = {name: replace(g, summary=sample_summary(g.summary, sizes[name])) for name, g in result.groups.items()}
    return replace(result, groups=groups)


def _are_unchanged(root: Path, files: Sequence[tuple[str, str]]) -> bool:
    values = (attempt(partial(unchanged_bytes, root, path), digest) for path, digest in files)
    return not any(isinstance(value, Failure) for value in values)


def _has_stale_materials(root: Path, copies: Path) -> bool:
    """Tell whether a texture or another file that was copied along with a shape differs from its original."""
    for copy in copies.rglob("*"):
        original = root / copy.relative_to(copies)
        is_material = format_suffix(copy) not in SHAPE_SUFFIXES and copy.is_file() and original.is_file()
        if is_material and not filecmp.cmp(original, copy, shallow=False):
            return True
    return False
