"""HDF5, as ModelNet40 and ScanObjectNN are distributed. Links to other files are never followed."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import h5py
import numpy as np

from shapealign.formats.clouds.arrays import NORMAL_NAME, POINT_NAMES, moved_array, points_in
from shapealign.formats.clouds.stacks import Layout, left_behind, moved_stack, normals_among, stack_among
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import MAX_FILE_BYTES, Source, Unreadable, library_faults
from shapealign.geometry.shape import Shape


@contextmanager
def _opened(stream: IO[bytes], mode: str = "r") -> Iterator[tuple[h5py.File, dict[str, Layout]]]:
    """With the arrays that lie in the file itself."""
    with library_faults("HDF5"), h5py.File(stream, mode) as file:
        arrays: dict[str, Layout] = {}

        def visit(name: str, item: object) -> None:
            if isinstance(item, h5py.Dataset) and item.shape and not (item.external or item.is_virtual):
                if item.nbytes > MAX_FILE_BYTES:
                    raise Unreadable(f"its array {name!r} is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
                arrays[name] = item.shape, item.dtype

        file.visititems(visit)
        yield file, arrays


def layouts(stream: IO[bytes]) -> dict[str, Layout]:
    with _opened(stream) as (_, arrays):
        return arrays


def array(stream: IO[bytes], name: str) -> np.ndarray:
    with _opened(stream) as (file, _):
        return np.asarray(file[name])


def with_moved(data: bytes, motions: Mapping[int, Motion]) -> tuple[bytes, list[str]]:
    stream = io.BytesIO(data)
    with _opened(stream, "r+") as (file, arrays):
        points = str(stack_among(arrays))
        names = [points, *normals_among(arrays, points)]
        for name in names:
            file[name][...] = moved_stack(file[name][...], motions, name != points)
    return stream.getvalue(), left_behind(arrays, names)


def parse(source: Source) -> Parsed:
    """A file of one cloud."""
    arrays = layouts(io.BytesIO(source.data))
    tables = [
        name for name, (shape, kind) in arrays.items() if len(shape) == 2 and 3 <= shape[1] <= 16 and kind.kind == "f"
    ]
    named = [name for name in tables if name.rpartition("/")[2].lower() in (*POINT_NAMES, "data")] or tables
    if len(named) != 1:
        raise Unreadable("it has no one array of points, of shape (points, 3) or (shapes, points, 3)")
    rows = array(io.BytesIO(source.data), named[0])

    def moved(motion: Motion) -> list[bytes]:
        stream = io.BytesIO(source.data)
        with _opened(stream, "r+") as (file, _):
            file[named[0]][...] = moved_array(rows, motion)
            for name in (name for name in tables if NORMAL_NAME.fullmatch(name.lower()) and arrays[name][0][1] == 3):
                file[name][...] = motion.normals(file[name][...])
        return [stream.getvalue()]

    return Parsed(Shape(points_in(rows)), moved, single_precision=rows.dtype.itemsize < 8)
