"""Files of many shapes. Shape k of shard.h5 has the path shard.h5#k, and is read as if it were an NPY file."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np

from shapealign.formats.archives import ZIP_FAULTS, rezipped, unzipped
from shapealign.formats.clouds.arrays import array_bytes, column_notes, companions_in, load_array, read_header
from shapealign.formats.clouds.named_arrays import Layout
from shapealign.formats.clouds.stacks import check_claim, moved_stack, stack_among
from shapealign.formats.motion import Motion
from shapealign.formats.packing import is_packed, unpacked
from shapealign.formats.source import Unreadable, blaming, check_count, read_bytes
from shapealign.formats.table import BY_SUFFIX, format_suffix

NUMPY_SUFFIXES, HDF5_SUFFIXES = (".npy", ".npz"), (".h5", ".hdf5")


def shape_count(path: Path) -> int | None:
    """Count a file's shapes from its headers. A file of one shape gives None, and so does NumPy's stack of one."""
    with blaming(path), _stream(path) as stream:
        arrays = _layouts(stream, format_suffix(path))
        if (name := stack_among(arrays)) is None:
            check_count(max((max(shape, default=0) for shape, _ in arrays.values()), default=0), "points")
            return None
        check_claim(arrays[name], path.stat().st_size)
        count = arrays[name][0][0]
        return None if count == 1 and format_suffix(path) in NUMPY_SUFFIXES else count


def member_bytes(path: Path, row: int) -> bytes:
    """Return one shape of a file of many, as an NPY file."""
    with blaming(path):
        if not path.is_file():
            raise Unreadable("the file does not exist")
        status = path.stat()
        stack = _stack(path, status.st_mtime_ns, status.st_size, status.st_ino)
        if row >= len(stack):
            raise Unreadable(f"it holds only {len(stack):,} shapes")
        return array_bytes(np.ascontiguousarray(stack[row]))


def with_moved(path: Path, motions: Mapping[int, Motion]) -> tuple[bytes, list[str]]:
    """Return the file's unpacked content with some of its shapes moved, and notes."""
    suffix, data = format_suffix(path), unpacked(path, read_bytes(path))
    if suffix in HDF5_SUFFIXES:
        moved: tuple[bytes, list[str]] = BY_SUFFIX[suffix].function("with_moved")(data, motions)
        return moved
    if suffix == ".npy":
        stack = load_array(data)
        return array_bytes(moved_stack(stack, motions)), column_notes(stack[0])
    members, name = unzipped(data, "NPZ"), str(stack_among(_layouts(io.BytesIO(data), suffix)))
    stack = load_array(members[name])
    companions = companions_in(members, [name], len(stack))
    changed = {name: moved_stack(stack, motions)} | companions.moved(motions)
    content = rezipped(data, members | {name: array_bytes(array) for name, array in changed.items()})
    return content, companions.notes() + column_notes(stack[0])


@lru_cache(maxsize=2)
def _stack(path: Path, *version: int) -> np.ndarray:
    """Load the array of shapes. It is cached, since a file's shapes are asked for one after another."""
    suffix = format_suffix(path)
    with _stream(path) as stream:
        arrays = _layouts(stream, suffix)
        if (name := stack_among(arrays)) is None:
            raise Unreadable("it holds no array of many shapes")
        check_claim(arrays[name], path.stat().st_size)
        stream.seek(0)
        if suffix in HDF5_SUFFIXES:
            return np.asarray(BY_SUFFIX[suffix].function("array")(stream, name))
        if suffix == ".npz":
            return load_array(unzipped(stream.read(), "NPZ")[name])
        if is_packed(path):
            return load_array(stream.read())
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except ValueError:
        raise Unreadable("the file is cut short: it ends before the values that its header claims") from None


@contextmanager
def _stream(path: Path) -> Iterator[IO[bytes]]:
    """Open a file so that its headers can be read alone. A packed one is unpacked into memory."""
    if is_packed(path) or not path.is_file():
        yield io.BytesIO(unpacked(path, read_bytes(path)))
    else:
        with path.open("rb") as stream:
            yield stream


def _layouts(stream: IO[bytes], suffix: str) -> dict[str, Layout]:
    """Return the shape and type of each array in a file, from its headers."""
    if suffix in HDF5_SUFFIXES:
        return dict(BY_SUFFIX[suffix].function("layouts")(stream))
    if suffix == ".npy":
        return {"points": read_header(stream)[::2]}
    try:
        with zipfile.ZipFile(stream) as archive:
            return {name: read_header(archive.open(name))[::2] for name in archive.namelist() if name.endswith(".npy")}
    except ZIP_FAULTS:
        raise Unreadable("the file is cut short or damaged: it is not a whole NPZ archive") from None
