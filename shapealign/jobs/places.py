"""Where a job reads, writes and runs."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found, read_file_list
from shapealign.formats.source import PathLike
from shapealign.runtime.mapping import Mapper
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
    yield from (file for path in found.paths if (file := found.root / path).is_symlink())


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
