"""Decide where a job reads, writes and runs."""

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
OTHER_FILES = "it holds the result for another choice of files or labels; name an output folder with -o"

_LIST_SUFFIXES = (".txt", ".lst", ".list")


def source_list(source: PathLike | Sequence[PathLike]) -> list[Path]:
    """Turn one path or several into a list."""
    return [Path(source)] if isinstance(source, str | os.PathLike) else [Path(entry) for entry in source]


def places_read(sources: Sequence[Path], found: Found) -> Iterator[Path]:
    """Yield every place that the output must not overwrite, including those that links lead to."""
    yield from sources
    yield from (found.root / folder for folder in {path.rpartition("/")[0] for path in found.paths})
    yield from (file for path in set(map(file_of, found.paths)) if (file := found.root / path).is_symlink())


def file_states(root: Path, paths: Iterable[str]) -> Iterator[tuple[str, int, int]]:
    """Yield the name, size and time of change of each file that exists."""
    for name in dict.fromkeys(map(file_of, paths)):
        with suppress(OSError):
            status = os.stat(os.path.join(root, name))  # noqa: PTH116, PTH118  (ten times as fast)
            yield name, status.st_size, status.st_mtime_ns


def with_members(found: Found) -> Found:
    """Replace each file of many shapes by its shapes. One that cannot be counted stays, and reading it says why."""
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
    """Return the given paths, or the files that they list if they are one text file alone."""
    if len(given) == 1 and given[0].suffix.lower() in _LIST_SUFFIXES and given[0].is_file():
        return read_file_list(given[0])
    return list(given)


def absolute(path: PathLike) -> Path:
    """Make a path absolute without following links, so that it keeps the name under which it was given."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def default_output(source: Path, ending: str, given: Sequence[Path] = ()) -> Path:
    """Return the output folder for a user who has named none: the source's name with an ending, beside the source.

    `source` may be the folder that the `given` paths have in common. If that is the working folder or lies above it,
    and was not itself given, the output goes into the working folder.
    """
    root, given = absolute(source), [absolute(path) for path in given]
    if given and root not in given and Path.cwd().is_relative_to(root):
        name = given[0].name.partition(".")[0] if len(given) == 1 else root.name
        return Path.cwd() / f"{name or 'shapes'}_{ending}"
    if not root.name:
        raise FileError(root, "there is no place beside it for the result; name an output folder")
    return root.with_name(f"{root.name}_{ending}")


@contextmanager
def mapper_for(jobs: int | None, scheduler: str | None, shared: Sequence[Path]) -> Iterator[Mapper]:
    """Start local workers, or connect to a Dask cluster and check that it can see the `shared` folders."""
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
    """Refuse to match fewer than two items, and say why the others were skipped."""
    if count < 2:
        why = "".join(f"\n  {path}: {reason}" for path, reason in list(skipped.items())[:10])
        raise ShapealignError(f"Matching needs at least two tables or shapes that it can use, and has {count}.{why}")
