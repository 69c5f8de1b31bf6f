"""HDF5, as ModelNet40 and ScanObjectNN are distributed. Links to other files are never followed."""

import io
import posixpath
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import h5py
import numpy as np

from shapealign.formats.clouds.arrays import (
    MOST_COLUMNS,
    POINT_NAMES,
    column_notes,
    likeliest_points,
    moved_array,
    points_in,
)
from shapealign.formats.clouds.named_arrays import Companions, Layout, plain_name
from shapealign.formats.clouds.stacks import check_claim, moved_stack, stack_among
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.quantities import quantity_named
from shapealign.formats.source import BEST_DEFLATE_RATIO, MAX_FILE_BYTES, Source, Unreadable, library_faults, quoted
from shapealign.geometry.shape import Shape


def parse(source: Source) -> Parsed:
    """Read a file of one cloud."""
    arrays = layouts(io.BytesIO(source.data))
    if stack := stack_among(arrays):  # which comes here only if it could not be counted
        check_claim(arrays[stack], len(source.data))
    name = _cloud_among(arrays)
    check_claim(arrays[name], len(source.data))
    rows = array(io.BytesIO(source.data), name)

    def moved(motion: Motion) -> list[bytes]:
        stream = io.BytesIO(source.data)
        with _opened(stream, "r+") as datasets:
            _store(datasets, {name: moved_array(rows, motion)} | _companions(datasets, name).moved({0: motion}))
        return [stream.getvalue()]

    def notes(motion: Motion) -> list[str]:
        with _opened(io.BytesIO(source.data)) as datasets:
            rounding = _rounding_notes(name, rows.dtype, moved_array(rows, motion))
            return _companions(datasets, name).notes() + column_notes(rows) + rounding

    return Parsed(Shape(points_in(rows)), moved, notes=notes)


def layouts(stream: IO[bytes]) -> dict[str, Layout]:
    """Return the shape and type of each array, without reading any."""
    with _opened(stream) as datasets:
        return _layouts(datasets)


def array(stream: IO[bytes], name: str) -> np.ndarray:
    """Read one whole array."""
    with _opened(stream) as datasets:
        return np.asarray(datasets[name])


def with_moved(data: bytes, motions: Mapping[int, Motion]) -> tuple[bytes, list[str]]:
    """Return a file of many shapes with those of the given numbers moved, and notes."""
    stream = io.BytesIO(data)
    with _opened(stream, "r+") as datasets:
        name = str(stack_among(_layouts(datasets)))
        stack = datasets[name][...]
        moved, companions = moved_stack(stack, motions), _companions(datasets, name, len(stack))
        notes = companions.notes() + column_notes(stack[0]) + _rounding_notes(name, stack.dtype, moved)
        _store(datasets, {name: moved} | companions.moved(motions))
    return stream.getvalue(), notes


@contextmanager
def _opened(stream: IO[bytes], mode: str = "r") -> Iterator[dict[str, h5py.Dataset]]:
    """Open the arrays that lie in the file itself. One that has several names goes by the most telling."""
    with library_faults("HDF5"), h5py.File(stream, mode) as file:
        links: dict[str, object] = {}
        file.visititems_links(links.__setitem__)
        names_of: dict[h5py.Dataset, list[str]] = {}
        for name, link in links.items():
            target = name
            if isinstance(link, h5py.SoftLink):
                target = posixpath.normpath(posixpath.join("/", posixpath.dirname(name), link.path)).lstrip("/")
            item = file[target] if isinstance(links.get(target), h5py.HardLink) else None
            if isinstance(item, h5py.Dataset) and item.shape and not (item.external or item.is_virtual):
                if item.nbytes > MAX_FILE_BYTES:
                    raise Unreadable(f"its array {name!r} is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
                names_of.setdefault(item, []).append(name)
        yield {max(names, key=_is_telling): dataset for dataset, names in names_of.items()}


def _is_telling(name: str) -> bool:
    return plain_name(name).lower() in (*POINT_NAMES, "data") or quantity_named(plain_name(name)) is not None


def _layouts(datasets: Mapping[str, h5py.Dataset]) -> dict[str, Layout]:
    return {name: (dataset.shape, dataset.dtype) for name, dataset in datasets.items()}


def _cloud_among(arrays: Mapping[str, Layout]) -> str:
    """Name the array that holds the points, or refuse a file in which that is unclear."""
    tables = [
        name
        for name, (shape, kind) in arrays.items()
        if len(shape) == 2 and 3 <= shape[1] <= MOST_COLUMNS and kind.kind == "f"
    ]
    named = likeliest_points(tables)
    if len(named) != 1:
        raise Unreadable("it has no one array of points, of shape (points, 3) or (shapes, points, 3)")
    return named[0]


def _companions(datasets: Mapping[str, h5py.Dataset], points: str, shape_count: int | None = None) -> Companions:
    """Gather the other arrays. One that stores no values has nothing to turn, and may claim any size."""
    others = {name: dataset for name, dataset in datasets.items() if name != points and _is_stored(dataset)}
    return Companions(_layouts(others), lambda name: others[name][...], shape_count)


def _is_stored(dataset: h5py.Dataset) -> bool:
    return bool(dataset.nbytes <= BEST_DEFLATE_RATIO * dataset.id.get_storage_size())


def _store(datasets: Mapping[str, h5py.Dataset], changed: Mapping[str, np.ndarray]) -> None:
    """Overwrite arrays in place, which keeps their types, links, attributes and compression."""
    for name, values in changed.items():
        datasets[name][...] = values


def _rounding_notes(name: str, stored: np.dtype, moved: np.ndarray) -> list[str]:
    if moved.dtype.itemsize <= stored.itemsize:
        return []
    return [f"its array {quoted(name)} stays {stored.name}, which has too few digits for the copy: convert to PLY"]
