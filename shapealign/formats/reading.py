"""Read a shape from a file of any supported format."""

import functools
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from shapealign.formats.batches import member_bytes, shape_count
from shapealign.formats.motion import zeros_for_missing
from shapealign.formats.packing import unpacked
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import Source, Unreadable, blaming, check_count, read_bytes
from shapealign.formats.systems import system_in
from shapealign.formats.table import BY_SUFFIX, FORMATS, format_suffix, member_of, why_unread
from shapealign.geometry.shape import Shape

SHAPE_SUFFIXES = frozenset(BY_SUFFIX)

# How files start, what they then are, and the suffixes that may start so.
_SIGNATURES = (
    *((row.start, row.name, row.suffixes) for row in FORMATS if row.start),
    (rb"PK\x03\x04", "a zip archive or a workbook", (".npz", ".3mf", ".usdz")),
    (rb"\x1f\x8b\x08", "gzip-compressed data", ()),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", ()),
    (rb"(?i:\s*<(?:!doctype html|html|head|body))", "a web page or XML, perhaps from a failed download", ()),
    (rb"(?i:\s*<(?:!doctype|\?xml))", "a web page or XML, perhaps from a failed download", (".dae", ".vtp", ".vtu")),
    (rb"version https://git-lfs", "a Git LFS pointer: run 'git lfs pull'", ()),
)
_LARGE_BYTES = {".npy": 1 << 28, ".npz": 1 << 18}  # from here on, headers are checked before all is unpacked


def content_of(path: Path) -> bytes:
    """The bytes of a file, or of one shape in a file of many."""
    if member := member_of(path.name):
        return member_bytes(path.with_name(member[0]), member[1])
    if (large := _LARGE_BYTES.get(format_suffix(path))) and path.is_file() and path.stat().st_size > large:
        shape_count(path)
    return read_bytes(path)


def read_shape(
    path: str | os.PathLike[str], root: Path | None = None, data: bytes | None = None, label: str | None = None
) -> Shape:
    """The vertices, in the file's order, and the triangles of one file, or a FileError.

    `data` is the file's content, if that has been read. Files that it refers to must lie within `root`,
    which is by default its own folder. `label` picks one label of a label volume; other files ignore it.
    """
    return parse_file(Path(path), root, data, label).shape


def parse_file(path: Path, root: Path | None = None, data: bytes | None = None, label: str | None = None) -> Parsed:
    """Parse one file, or raise a FileError. The arguments are those of `read_shape`."""
    suffix = ".npy" if member_of(path.name) else format_suffix(path)
    data = content_of(path) if data is None else data
    with blaming(path):
        if suffix not in BY_SUFFIX:
            raise Unreadable(why_unread(path.suffix.lower()))
        data = unpacked(path, data)
        _check_content(data, suffix)
        _keep_freed_memory()
        row = BY_SUFFIX[suffix]
        parsed: Parsed = row.function(row.parser)(Source(path, data, root or path.parent, label))
        if not len(parsed.shape.vertices):
            raise Unreadable("the file has no vertices")
        check_count(len(parsed.shape.vertices), "vertices")
        parsed = parsed if row.is_scene else _without_zero_rows(parsed)
        return replace(parsed, system=marked) if (marked := system_in(data, suffix)) else parsed


def referenced_geometry(path: Path, data: bytes, root: Path | None = None) -> list[Path]:
    """The other files that the geometry comes from, such as the .bin of a .gltf."""
    row = BY_SUFFIX.get(format_suffix(path))
    if not (row and row.buffer_lister):
        return []
    with blaming(path):
        return row.function(row.buffer_lister)(Source(path, unpacked(path, data), root or path.parent))


def _without_zero_rows(parsed: Parsed) -> Parsed:
    """Make rows of 0 0 0 that stand for "no value" NaN in the shape, and have a copy leave them as they are."""
    rows = zeros_for_missing(parsed.shape)
    if not len(rows):
        return parsed
    vertices = parsed.shape.vertices.copy()
    vertices[rows] = np.nan
    return replace(
        parsed,
        shape=replace(parsed.shape, vertices=vertices),
        moved=lambda motion: parsed.moved(replace(motion, zero_is_missing=True)),
        remarks=(*parsed.remarks, "its many rows of 0 0 0 are taken for missing points, and are not moved"),
    )


@functools.cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones and stops asking the system for fresh pages."""
    np.empty(30 * 2**20, np.uint8)


def _check_content(data: bytes, suffix: str) -> None:
    if not data or data.isspace():
        raise Unreadable("the file is empty")
    if suffix == ".stl" and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return  # the header of a binary STL is free text
    for signature, kind, suffixes in _SIGNATURES:
        if suffix not in suffixes and re.match(signature, data):
            raise Unreadable(f"the file is named {suffix} but holds {kind}")
