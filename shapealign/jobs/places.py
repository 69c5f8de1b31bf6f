"""Where a job reads, writes and runs."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.batches import HDF5_SUFFIXES, NUMPY_SUFFIXES, shape_count
from shapealign.formats.finding import Found, read_file_list
from shapealign.formats.source import PathLike
from shapealign.formats.table import file_of, format_suffix
from shapealign.runtime.mapping import Mapper, attempt
from shapealign.runtime.workers import Workers

SECONDS_PER_FILE = 600.0
OTHER_FILES = "it holds the result for another choice of files; name an output folder with -o"

_LIST_SUFFIXES = (".txt", ".lst", ".list")


def source_list(source: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(source)] if isinstance(source, str | os.PathLike) else [Path(entry) for entry in source]


def places_read(sources: Sequence[Path], found: Found) -> Iterator[Path]:
    """All that the output must not overwrite, wherever links lead."""
    yield from sources
    yield from (found.root / folder for folder in {path.rpartition("/")[0] for path in found.paths})
    yield from (file for path in set(map(file_of, found.paths)) if (file := found.root / path).is_symlink())


def file_states(root: Path, paths: Iterable[str]) -> Iterator[tuple[str, int, int]]:
    """The name, size and time of change of each file that is there."""
    for name in dict.fromkeys(map(file_of, paths)):
        with suppress(OSError):
            status = os.stat(os.path.join(root, name))  # noqa: PTH116, PTH118  (ten times as fast)
            yield name, status.st_size, status.st_mtime_ns


def with_members(found: Found) -> Found:
    """Each file of many shapes gives way to its shapes. One that cannot be counted stays, and reading it says why."""
    arrays, shards = (
        [path for path in found.paths if format_suffix(path) in each] for each in (NUMPY_SUFFIXES, HDF5_SUFFIXES)
    )
    counts = {path: count for path in arrays if (count := attempt(shape_count, found.root / path))}
    with Workers(1) as workers:  # a library may crash
        values = workers.map(shape_count, [found.root / path for path in shards], timeout_seconds=SECONDS_PER_FILE)
    counts |= {path: count for path, count in zip(shards, values, strict=True) if count}
    paths = []
    for path in found.paths:
        paths += [f"{path}#{row}" for row in range(count)] if isinstance(count := counts.get(path), int) else [path]
    return replace(found, paths=paths)


def listed_sources(given: Sequence[Path]) -> list[Path]:
    """One text file alone cannot be a collection, so it is a list of files."""
    if len(given) == 1 and given[0].suffix.lower() in _LIST_SUFFIXES and given[0].is_file():
        return read_file_list(given[0])
    return list(given)


def default_output(source: Path, ending: str) -> Path:
    """Beside the source, under the name by which it was given."""
    root = Path(os.path.abspath(source))  # noqa: PTH100  (resolve would follow links)
    if not root.name:
        raise FileError(root, "there is no place beside it for the result; name an output folder")
    return root.with_name(f"{root.name}_{ending}")


@contextmanager
def mapper_for(jobs: int | None, scheduler: str | None, shared: Sequence[Path]) -> Iterator[Mapper]:
    """Local workers, or a Dask cluster that can see the `shared` folders."""
    if scheduler is None:
        mapper: Mapper = Workers(jobs)
    else:
        from shapealign.runtime.cluster import Cluster

        mapper = Cluster(scheduler)
    with mapper:
        for folder in shared:
            mapper.require_visible(folder)
        yield mapper


def require_two(count: int, skipped: dict[str, str]) -> None:
    if count < 2:
        why = "".join(f"\n  {path}: {reason}" for path, reason in list(skipped.items())[:10])
        raise ShapealignError(f"Matching needs at least two tables or shapes that it can use, and has {count}.{why}")
