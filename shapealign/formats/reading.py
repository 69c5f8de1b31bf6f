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
from shapealign.formats.table import BY_SUFFIX, FORMATS, format_suffix, label_of, member_of, why_unread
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
    """Return the bytes of a file, of one shape in a file of many, or of one label of a volume."""
    if labelled := label_of(path.name):
        return read_bytes(path.with_name(labelled[0])) + _label_ending(labelled[1])
    if member := member_of(path.name):
        return member_bytes(path.with_name(member[0]), member[1])
    if (large := _LARGE_BYTES.get(format_suffix(path))) and _size_of(path) > large:
        shape_count(path)
    return read_bytes(path)


def _size_of(path: Path) -> int:
    """Return a file's size in bytes, or 0 if it has none. Reading it then says why."""
    try:
        return path.stat().st_size
    except (OSError, ValueError):
        return 0


def read_shape(path: str | os.PathLike[str], root: Path | None = None, data: bytes | None = None) -> Shape:
    """Read the vertices, in the file's order, and the triangles of one file, or raise a FileError.

    `data` is what `content_of` gives, if that has been read. Files that it refers to must lie within `root`,
    which is by default its own folder.
    """
    return parse_file(Path(path), root, data).shape


def parse_file(path: Path, root: Path | None = None, data: bytes | None = None) -> Parsed:
    """Parse one file, or raise a FileError. The arguments are those of `read_shape`."""
    suffix = ".npy" if member_of(path.name) else format_suffix(path)
    data = content_of(path) if data is None else data
    with blaming(path):
        if suffix not in BY_SUFFIX:
            raise Unreadable(why_unread(path.suffix.lower()))
        source, row = _source(path, data, root), BY_SUFFIX[suffix]
        _check_content(source.data, suffix)
        _keep_freed_memory()
        parsed: Parsed = row.function(row.parser)(source)
        if not len(parsed.shape.vertices):
            raise Unreadable("the file has no vertices")
        check_count(len(parsed.shape.vertices), "vertices")
        parsed = parsed if row.is_scene else _without_zero_rows(parsed)
        return replace(parsed, system=marked) if (marked := system_in(source.data, suffix)) else parsed


def referenced_geometry(path: Path, data: bytes, root: Path | None = None) -> list[Path]:
    """Return the other files that the geometry comes from, such as the .bin of a .gltf."""
    row = BY_SUFFIX.get(format_suffix(path))
    if not (row and row.buffer_lister):
        return []
    with blaming(path):
        return row.function(row.buffer_lister)(_source(path, data, root))


def _source(path: Path, data: bytes, root: Path | None) -> Source:
    """Unpack the content of a path for its parser."""
    name, label = label_of(path.name) or (path.name, None)
    if label is not None:
        path, data = path.with_name(name), data.removesuffix(_label_ending(label))
    return Source(path, unpacked(path, data), root or path.parent, label)


def _label_ending(label: str) -> bytes:
    """Return what follows a volume's bytes in the content of one label, so that each label has its own digest."""
    return f"\0label {label}".encode()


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
    """Free one large block, after which glibc reuses smaller ones and stops asking the system for fresh pages."""
    np.empty(30 * 2**20, np.uint8)


def _check_content(data: bytes, suffix: str) -> None:
    """Refuse a file that is empty, or whose first bytes show it to be something other than its name says."""
    if not data or data.isspace():
        raise Unreadable("the file is empty")
    if suffix == ".stl" and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return  # the header of a binary STL is free text
    for signature, kind, suffixes in _SIGNATURES:
        if suffix not in suffixes and re.match(signature, data):
            raise Unreadable(f"the file is named {suffix} but holds {kind}")
