"""Send the rest of a large folder through the workers, and note each pose in the journal as it comes."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from shapealign.formats.copying import copy_names
from shapealign.formats.systems import LPS
from shapealign.formats.table import member_of
from shapealign.jobs.align.copier import Copier, raise_if_disk_failed
from shapealign.jobs.align.rest import Poser, Visit, Visited
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.journal import Journal
from shapealign.results.result import Pose, Result, Skipped
from shapealign.results.transforms import result_json
from shapealign.runtime.mapping import Failure, Mapper

_CHUNK = 64


@dataclass(frozen=True, eq=False)
class Stream:
    journal: Journal
    mapper: Mapper
    advance: Callable[[int], None]  # told how many more shapes are done
    aligned: Path | None  # where copies go
    convert: str | None

    def run(self, sample: Result, poser: Poser, paths: Sequence[str], earlier: Result | None) -> Result:
        """The sample's result with what the rest adds to it, but for the poses."""
        stamp = hashlib.sha256(result_json(sample)).hexdigest()[:16]
        self.journal.resume(stamp)
        if self.aligned:
            ups = {name: group.up for name, group in sample.groups.items()}
            poser = replace(poser, copier=Copier(poser.reader.root, self.aligned, self.convert, 0, LPS, ups))
        groups, skipped, notes = dict(sample.groups), list(sample.skipped), list(sample.notes)
        kept = {pose.path: pose for pose in earlier.shapes} if earlier else {}
        for visited in self._visited(poser, self._chunks(paths, [pose.path for pose in sample.shapes], kept)):
            part = visited.result
            skipped += part.skipped
            notes += part.notes
            # The journal holds poses alone, so a resumed run visits again those that have more to say.
            noted = {note.path for note in part.notes}
            for pose in part.shapes:
                if pose.group not in groups:
                    groups[pose.group] = ((earlier.groups if earlier else {}) | part.groups)[pose.group]
                plain = pose.group in sample.groups and pose.path not in noted
                self.journal.add([pose], stamp if plain else "", visited.copied)
        return Result((), tuple(skipped), groups, notes=tuple(notes))

    def _chunks(self, paths: Sequence[str], others: Sequence[str], kept: Mapping[str, Pose]) -> Iterator[list[Visit]]:
        """A resumed run has the same ones, since rounding depends on which shapes are posed together."""
        everyone = [*paths, *others]
        names = copy_names(everyone, self.convert) if self.aligned else everyone
        for start in range(0, len(paths), _CHUNK):
            chunk = paths[start : start + _CHUNK]
            if all(path in self.journal for path in chunk):
                self.advance(len(chunk))
                continue
            yield [Visit(path, self._settled(path, names[start + k]), kept.get(path)) for k, path in enumerate(chunk)]

    def _settled(self, path: str, name: str) -> str | None:
        """None if the copy holds other shapes too, or if its name depends on whether others can be read."""
        return name if [name] == copy_names([path], self.convert) and not member_of(name) else None

    def _visited(self, poser: Poser, chunks: Iterable[list[Visit]]) -> Iterator[Visited]:
        """The files of a chunk that crashes or hangs are tried one by one."""
        again: list[list[Visit]] = []
        for _, visits, value in self.mapper.as_finished(poser, chunks, SECONDS_PER_FILE):
            raise_if_disk_failed(value)
            if isinstance(value, Failure) and len(visits) > 1:
                again += [[visit] for visit in visits]
                continue
            self.advance(len(visits))
            if isinstance(value, Failure):
                value = Visited(poser.outcome(visits, [], [Skipped(visits[0].path, value.reason)]))
            yield value
        if again:
            yield from self._visited(poser, again)
