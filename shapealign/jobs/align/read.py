"""Step 1: read shape files into signatures, and set aside the files that cannot be aligned."""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of
from shapealign.errors import FileError
from shapealign.formats.reading import content_of, parse_file, read_bytes, read_shape, referenced_geometry
from shapealign.formats.table import format_suffix
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.together import files_by_object, whole_object
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Skipped, is_unchanged
from shapealign.runtime.cache import Cache
from shapealign.runtime.mapping import Failure, Value, Work, attempt

SAMPLE = 2000  # shapes that are held in memory; four times as many if they are to be sorted into kinds
LANDMARKS = "it has so few points that it looks like landmarks: move it with `shapealign apply`"
DIGEST_LETTERS = 32
_LANDMARKS_BELOW = 200  # points, among shapes with five times as many
_CACHE_BYTES_PER_SHAPE = 20_000


@dataclass(frozen=True, eq=False)
class NamedShape:
    """One shape of a collection. Under --together, the signature and geometry are those of its whole object."""

    path: str
    digest: str  # of the file's content, and of the geometry files that it refers to
    signature: Signature
    read: Callable[[], Shape]  # reads the full geometry again, and refuses a file that has changed
    system: str = ""  # these three are as in Parsed
    up: str = ""
    remarks: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class ShapeBatch:
    """The shapes that are in memory at one time: a whole folder, a sample of one, or a chunk of the rest."""

    shapes: Sequence[NamedShape]
    skipped: Sequence[Skipped] = ()
    rest: Sequence[str] = ()  # for a sample: the paths that are still to be read

    @property
    def notes(self) -> list[Note]:
        return [Note(shape.path, text) for shape in self.shapes for text in shape.remarks]

    @property
    def fewest_points(self) -> float:
        """The fewest points that a shape among these may have. Smaller files are taken to be landmark lists."""
        counts = sorted(map(_point_count, self.shapes))
        return min(_LANDMARKS_BELOW, counts[-2] / 5) if len(counts) > 2 else 0

    def without_landmarks(self, fewest_points: float) -> "ShapeBatch":
        """Skip the shapes that have fewer points than this."""
        shapes = [shape for shape in self.shapes if _point_count(shape) >= fewest_points]
        landmarks = [Skipped(shape.path, LANDMARKS) for shape in self.shapes if _point_count(shape) < fewest_points]
        return ShapeBatch(shapes, [*self.skipped, *landmarks], self.rest)


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the files under one root on the workers, so that a crash or a hang costs one object alone."""

    root: Path
    settings: Settings
    cache: Cache | None
    together: bool = False
    fewest_points: float = 0

    def read(self, paths: Sequence[str], work: Work, stage: str = "Reading") -> ShapeBatch:
        """Read all these files."""
        objects = files_by_object(paths, self.together)
        values = work.mapper.map(
            self._read_object, objects, stage=stage, progress=work.progress, timeout_seconds=SECONDS_PER_FILE
        )
        batches = [
            ShapeBatch([], [Skipped(path, value.reason) for path in files]) if isinstance(value, Failure) else value
            for files, value in zip(objects, values, strict=True)
        ]
        batch = _joined(batches)
        return batch.without_landmarks(self.fewest_points) if self.fewest_points else batch

    def sample(
        self, paths: Sequence[str], wanted: Sequence[str], per_kind: bool, work: Work
    ) -> tuple[ShapeBatch, "Reader"]:
        """Read a small folder whole, or else the wanted files and a fair draw. Also return a reader for the rest."""
        size = SAMPLE * (4 if per_kind else 1) if self.settings.cost == "default" else len(paths)
        objects = files_by_object(paths, self.together)
        batch = self.read(paths, work) if len(objects) <= size else self._draw(objects, size, set(wanted), work)
        fewest_points = batch.fewest_points
        # A cache that cannot hold all the rest would lose each entry before it is asked for again.
        fits_cache = self.cache and len(batch.rest) * _CACHE_BYTES_PER_SHAPE < self.cache.limit_bytes
        for_the_rest = replace(self, cache=self.cache if fits_cache else None, fewest_points=fewest_points)
        return batch.without_landmarks(fewest_points), for_the_rest

    def _draw(self, objects: Sequence[Sequence[str]], size: int, wanted: set[str], work: Work) -> ShapeBatch:
        """Read the wanted objects, and then others in a fixed random order until `size` of those were readable."""
        waiting = sorted(objects, key=lambda files: (wanted.isdisjoint(files), zlib.crc32(os.fsencode(files[0]))))
        lacking = size + sum(not wanted.isdisjoint(files) for files in objects)
        batches, drawn = [], 0
        while drawn < len(waiting) and lacking > 0:
            further = waiting[drawn : drawn + max(lacking, size // 32)]
            batches.append(self.read(sorted(chain(*further)), work))
            drawn += len(further)
            lacking -= len(files_by_object([shape.path for shape in batches[-1].shapes], self.together))
        taken = set(chain(*waiting[:drawn]))
        return replace(_joined(batches), rest=[path for path in chain(*objects) if path not in taken])

    def _read_object(self, paths: Sequence[str]) -> ShapeBatch:
        """Describe the files of one object by one signature, from the cache if their contents are known."""
        skipped: list[Skipped] = []
        contents = _each_readable(self._content, paths, skipped)
        settings = self.settings
        files = [(digest, format_suffix(path)) for path, (_, digest) in contents.items()]
        key = "signature", files, settings.points, settings.seed, settings.cost == "default"
        if self.cache and (entry := self.cache.get(key)):
            first_line, _, signature_bytes = entry.partition(b"\n")
            facts = dict(zip(contents, json.loads(first_line), strict=True))
            signature = Signature.from_bytes(signature_bytes)
        else:
            parsed = _each_readable(lambda p: parse_file(self.root / p, self.root, contents[p][0]), contents, skipped)
            if not parsed:
                return ShapeBatch([], skipped)
            facts = {path: (each.system, each.up, each.remarks) for path, each in parsed.items()}
            signature = described(whole_object([each.shape for each in parsed.values()]), settings)
            if self.cache and len(parsed) == len(contents):
                self.cache.put(key, json.dumps(list(facts.values())).encode() + b"\n" + signature.to_bytes())
        digests = {path: contents[path][1] for path in facts}
        signature = replace(signature, declared_up=next(iter(facts.values()))[1])
        read = partial(_read_object_again, self.root, digests)
        return ShapeBatch([NamedShape(path, digests[path], signature, read, *facts[path]) for path in facts], skipped)

    def _content(self, path: str) -> tuple[bytes, str]:
        data = content_of(self.root / path)
        return data, _digest(self.root / path, data, self.root)


def described(shape: Shape, settings: Settings) -> Signature:
    """Sample a shape, and return what the aligner needs to know of it."""
    return signature_of(sample_shape(shape, settings.points, settings.seed), keep_cloud=settings.cost != "default")


def unchanged_bytes(root: Path, path: str, digest: str) -> bytes:
    """Read a file again, and refuse it if it has changed: a pose holds only for the content that it was found for."""
    data = content_of(root / path)
    if not is_unchanged(digest, _digest(root / path, data, root)):
        raise FileError(root / path, "it has changed since it was aligned")
    return data


def unchanged_shape(root: Path, path: str, digest: str) -> Shape:
    """Read the geometry of a file again, and refuse it if it has changed."""
    return read_shape(root / path, root, unchanged_bytes(root, path, digest))


def _read_object_again(root: Path, digests: dict[str, str]) -> Shape:
    return whole_object([unchanged_shape(root, path, digest) for path, digest in digests.items()])


def _digest(file: Path, data: bytes, root: Path) -> str:
    """Hash a file's content and that of the files that its geometry comes from, such as the .bin of a .gltf."""
    content = hashlib.sha256(data)
    for other in referenced_geometry(file, data, root):
        content.update(read_bytes(other))
    return content.hexdigest()[:DIGEST_LETTERS]


def _each_readable(read: Callable[[str], Value], paths: Iterable[str], skipped: list[Skipped]) -> dict[str, Value]:
    """Return what `read` gives for each path, and add those for which it fails to `skipped`."""
    values = {path: attempt(read, path) for path in paths}
    skipped += [Skipped(path, value.reason) for path, value in values.items() if isinstance(value, Failure)]
    return {path: value for path, value in values.items() if not isinstance(value, Failure)}


def _joined(batches: Sequence[ShapeBatch]) -> ShapeBatch:
    shapes = [shape for batch in batches for shape in batch.shapes]
    return ShapeBatch(shapes, [entry for batch in batches for entry in batch.skipped])


def _point_count(shape: NamedShape) -> int:
    return shape.signature.distinct_count
