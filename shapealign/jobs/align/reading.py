"""Read the files of a folder, and set aside those that are no shapes to align."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from shapealign.alignment.settings import Settings
from shapealign.jobs.align.intake import NamedShape, named_from_file
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Skipped
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Work

LANDMARKS = "it has so few points that it looks like landmarks: move it with `shapealign apply`"
_LANDMARKS_BELOW = 200  # points, among shapes with five times as many


@dataclass(frozen=True, eq=False)
class Read:
    shapes: list[NamedShape]
    skipped: list[Skipped]

    @property
    def notes(self) -> list[Note]:
        return [Note(shape.path, text) for shape in self.shapes for text in shape.remarks]

    @property
    def fewest_points(self) -> float:
        """That a shape among these must have."""
        counts = sorted(map(_point_count, self.shapes))
        return min(_LANDMARKS_BELOW, counts[-2] / 5) if len(counts) > 2 else 0

    def without_landmarks(self, fewest_points: float) -> "Read":
        few = [Skipped(shape.path, LANDMARKS) for shape in self.shapes if _point_count(shape) < fewest_points]
        return Read([shape for shape in self.shapes if _point_count(shape) >= fewest_points], self.skipped + few)


@dataclass(frozen=True, eq=False)
class Reader:
    root: Path
    settings: Settings
    cache: Cache | None

    def read(self, paths: Sequence[str], work: Work) -> Read:
        read = partial(named_from_file, self.root, self.settings, self.cache)
        values = work.mapper.map(read, paths, stage="Reading", progress=work.progress, timeout_seconds=SECONDS_PER_FILE)
        unread = [Skipped(path, v.reason) for path, v in zip(paths, values, strict=True) if isinstance(v, Failure)]
        return Read([value for value in values if not isinstance(value, Failure)], unread)

    def sample(self, paths: Sequence[str], size: int, wanted: Sequence[str], work: Work) -> tuple[Read, list[str]]:
        """The wanted shapes and `size` readable others, drawn fairly; and the paths that are left."""
        if len(paths) <= size:
            return self.read(paths, work), []
        first = set(wanted).intersection(paths)
        waiting = sorted(paths, key=lambda path: (path not in first, zlib.crc32(os.fsencode(path))))
        found, drawn = Read([], []), 0
        while drawn < len(waiting) and (lacking := size + len(first) - len(found.shapes)) > 0:
            batch = waiting[drawn : drawn + max(lacking, size // 32)]
            more, drawn = self.read(sorted(batch), work), drawn + len(batch)
            found = Read(found.shapes + more.shapes, found.skipped + more.skipped)
        taken = set(waiting[:drawn])
        return found, [path for path in paths if path not in taken]

    def for_many(self, count: int) -> "Reader":
        """A cache that cannot hold them all would lose each before it is asked for again."""
        return self if self.cache and count * 20_000 < self.cache.limit_bytes else replace(self, cache=None)


def _point_count(shape: NamedShape) -> int:
    return int(shape.signature.distinct_normals.shape[1])
