"""NumPy's NPY and NPZ. Arrays of Python objects, which are pickles, are never loaded."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import PurePosixPath
from typing import IO

import numpy as np
from numpy.lib import format as npy

from shapealign.formats.archives import rezipped, unzipped
from shapealign.formats.clouds.named_arrays import Companions, Layout, plain_name
from shapealign.formats.colours import CHANNEL_NAMES, colour_bytes
from shapealign.formats.motion import Motion, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_named,
    quantity_of,
    quantity_of_columns,
    stored_as,
    turned,
    unmoved_notes,
    unnamed_normals,
    unnamed_notes,
)
from shapealign.formats.source import Source, Unreadable, check_count, cut_short
from shapealign.geometry.shape import Shape

MOST_COLUMNS = 16
POINT_NAMES = ("vertices", "verts", "v", "points", "xyz", "pos", "positions", "coords", "pc", "pointcloud", "arr_0")
_FACE_NAMES = ("faces", "triangles", "tris", "f")
_COLOUR_NAME = re.compile(r".*(colou?rs?|rgba?)")


def parse_npy(source: Source) -> Parsed:
    """Read an array as a point cloud."""
    array = load_array(source.data)
    return Parsed(
        Shape(points_in(array)),
        lambda motion: [array_bytes(moved_array(array, motion))],
        notes=lambda motion: column_notes(array),
        colours=lambda: _colours(array),
    )


def parse_npz(source: Source) -> Parsed:
    """Read an archive's points, and its faces if it has any."""
    members = unzipped(source.data, "NPZ")
    names = {PurePosixPath(member).stem.lower(): member for member in members if member.endswith(".npy")}
    points_name = next((names[name] for name in POINT_NAMES if name in names), None) or _only_cloud(members)
    array = load_array(members[points_name])
    vertices = points_in(array)
    listed = (names[name] for name in _FACE_NAMES if name in names)
    # An empty list of faces makes a cloud, and a lone number called f is a focal length.
    faces_name = next((name for name in listed if load_array(members[name]).size > 1), None)
    faces = None
    if faces_name is not None:
        polygons = _polygons(load_array(members[faces_name]), faces_name)
        faces = triangulate(vertices, polygons.astype(np.int64).ravel(), np.full(*polygons.shape))

    def companions() -> Companions:
        return companions_in(members, [points_name, faces_name])

    def moved(motion: Motion) -> Iterable[bytes]:
        changed = {points_name: moved_array(array, motion)} | companions().moved({0: motion})
        if motion.mirrors and faces_name is not None:
            changed[faces_name] = load_array(members[faces_name]).copy()
            _polygons(changed[faces_name], faces_name)[:] = np.roll(polygons[:, ::-1], 1, axis=1)
        return [rezipped(source.data, members | {name: array_bytes(value) for name, value in changed.items()})]

    def notes(motion: Motion) -> list[str]:
        return companions().notes() + column_notes(array)

    def colours() -> np.ndarray | None:
        for table in (load_array(members[names[name]]) for name in names if _COLOUR_NAME.fullmatch(name)):
            if table.shape in ((len(vertices), 3), (len(vertices), 4)) and table.dtype.kind in "fiu":
                return colour_bytes(table[:, :3], 255 if table.dtype == np.uint8 else None)
        return _colours(array)

    return Parsed(Shape(vertices, faces), moved, notes=notes, colours=colours)


def companions_in(members: Mapping[str, bytes], taken: list[str | None], shape_count: int | None = None) -> Companions:
    """Gather the arrays of an NPZ file other than those `taken`. What is no valid array is copied unopened."""
    layouts: dict[str, Layout] = {}
    for name in (name for name in members if name not in taken):
        with suppress(Unreadable):
            array = load_array(members[name])
            layouts[name] = array.shape, array.dtype
    return Companions(layouts, lambda name: load_array(members[name]), shape_count)


def likeliest_points(names: Iterable[str]) -> list[str]:
    """Narrow down, by their names alone, arrays that could hold the shape. The file is clear if one is left."""
    ranks: dict[int, list[str]] = {}
    for name in names:
        plain, quantity = plain_name(name).lower(), quantity_named(plain_name(name))
        if plain in (*POINT_NAMES, "data", "xyzrgb"):
            ranks.setdefault(0, []).append(name)
        elif not (plain in _FACE_NAMES or quantity is Quantity.NORMAL or _COLOUR_NAME.fullmatch(plain)):
            ranks.setdefault(1 if quantity in (None, Quantity.POINTS) else 2, []).append(name)
    return ranks[min(ranks)] if ranks else []


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Return an NPY file's shape, whether it is in Fortran's order, and its type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(stream)
            if version == (1, 0):
                return _first_header((size := stream.read(2)) + stream.read(int.from_bytes(size, "little")))
            if version < (3, 0):
                return npy.read_array_header_2_0(stream)
            # NumPy has no public reader for 3.0, which is 2.0 in UTF-8. Escapes mean the same in either.
            text = stream.read(min(int.from_bytes(stream.read(4), "little"), 10_000)).decode()
            escaped = text.encode("ascii", "backslashreplace")
            return npy.read_array_header_2_0(io.BytesIO(len(escaped).to_bytes(4, "little") + escaped))
    except Exception:  # the header is Python source, and numpy passes on whatever parsing that raises
        raise Unreadable("the file has no valid NPY header") from None


@lru_cache(maxsize=256)
def _first_header(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Parse a header of version 1. That takes longer than reading a small cloud, so the result is cached."""
    return npy.read_array_header_1_0(io.BytesIO(header))


def load_array(data: bytes) -> np.ndarray:
    """Return a read-only view of the bytes of an NPY file."""
    stream = io.BytesIO(data)
    shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise Unreadable("the array holds pickled Python objects, which are never loaded: save plain numbers")
    if min(shape, default=1) <= 0 or not dtype.itemsize or dtype.subdtype:
        return np.empty((0, 3))
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise cut_short(math.prod(shape), "values")
    return np.frombuffer(data, dtype, math.prod(shape), stream.tell()).reshape(
        shape, order="F" if fortran_order else "C"
    )


def array_bytes(array: np.ndarray) -> bytes:
    """Return an array as an NPY file."""
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # NumPy warns when it needs format 3.0
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def _rows(array: np.ndarray) -> np.ndarray:
    """Return a view with one point a row."""
    table = array[0] if array.ndim == 3 and len(array) == 1 else array
    if table.dtype.kind not in "fiu":
        raise Unreadable(f"the array holds {table.dtype.name}, not coordinates")
    if table.shape == (4, 4) and table[3].tolist() == [0, 0, 0, 1]:
        raise Unreadable("the array is a 4 x 4 matrix, not a shape")
    if table.ndim == 2 and 3 <= table.shape[1] <= MOST_COLUMNS:
        return table[:, 1:] if table.shape[1] > 3 and _numbers_the_rows(table[:, 0]) else table
    if table.ndim == 2 and len(table) in (3, 6) and table.shape[1] > MOST_COLUMNS:
        return table.T
    raise Unreadable(f"an array of shape {array.shape} is not one cloud of 3D points, which has shape (n, 3)")


@np.errstate(all="ignore")
def _numbers_the_rows(column: np.ndarray) -> bool:
    return len(column) > 4 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _polygons(array: np.ndarray, name: str) -> np.ndarray:
    """Return a view with one polygon a row. MATLAB and others save vertex numbers as floats."""
    table = array[0] if array.ndim == 3 and len(array) == 1 else array
    with np.errstate(all="ignore"):
        whole = table.dtype.kind in "iu" or (table.dtype.kind == "f" and (table == table.astype(np.int64)).all())
    if table.ndim != 2 or not whole:
        raise Unreadable(f"{name} is not a table of vertex numbers")
    return table.T if len(table) in (3, 4) and table.shape[1] > MOST_COLUMNS else table


def _fields(array: np.ndarray, wanted: Iterable[str]) -> list[str] | None:
    names = {name.lower(): name for name in array.dtype.names or () if array.dtype[name].kind in "fiu"}
    return [names[name] for name in wanted] if all(name in names for name in wanted) else None


def _gathered(array: np.ndarray, fields: list[str]) -> np.ndarray:
    return np.stack([array[name].ravel() for name in fields], axis=1).astype(np.float64)


def _colours(array: np.ndarray) -> np.ndarray | None:
    fields = next(filter(None, (_fields(array, names) for names in CHANNEL_NAMES)), None)
    return colour_bytes(_gathered(array, fields)) if fields else None


def points_in(array: np.ndarray) -> np.ndarray:
    """Return the (n, 3) coordinates in an array of any accepted layout."""
    check_count(array.size if array.dtype.names else max(array.shape, default=0), "points")
    with np.errstate(all="ignore"):
        if fields := _fields(array, "xyz"):
            return _gathered(array, fields)
        return _rows(array)[:, :3].astype(np.float64, order="C")


@np.errstate(all="ignore")
def moved_array(array: np.ndarray, motion: Motion) -> np.ndarray:
    """Return an array with its points moved and its directions turned, in a wider type if it needs one."""
    points = motion.points(points_in(array))
    if fields := _fields(array, "xyz"):
        types = {name: array.dtype[name] for name in array.dtype.names or ()}
        copy = array.astype(list((types | {name: type_to_hold(points, types[name]) for name in fields}).items()))
        for name, values in zip(fields, points.T, strict=True):
            copy[name] = values.reshape(array.shape)
        for names, rows, quantity in _further_fields(array, fields):
            if quantity.turns:
                new_rows = turned(quantity, rows, motion)
                for name, values in zip(names, new_rows.T if len(names) > 1 else [new_rows], strict=True):
                    copy[name] = stored_as(values, copy[name].dtype).reshape(copy[name].shape)
        return copy
    copy = array.astype(type_to_hold(points, array.dtype))
    rows = _rows(copy)
    rows[:, :3] = points
    for columns in unnamed_normals(rows, 3):
        rows[:, columns] = motion.normals(rows[:, columns])
    return copy


def column_notes(array: np.ndarray) -> list[str]:
    """Return notes on the columns of a cloud that might depend on the frame, but are not moved."""
    if fields := _fields(array, "xyz"):
        return unmoved_notes((", ".join(names), quantity) for names, _, quantity in _further_fields(array, fields))
    rows = _rows(array)
    return unnamed_notes(rows, 3, (column for columns in unnamed_normals(rows, 3) for column in columns))


def _further_fields(records: np.ndarray, positions: list[str]) -> Iterator[tuple[list[str], np.ndarray, Quantity]]:
    """Yield the names, the rows and the meaning of each triple of fields, and of each field that is an array."""
    types = {name: records.dtype[name] for name in records.dtype.names or () if name not in positions}
    for stem, names in column_triples([name for name, dtype in types.items() if dtype.kind in "fiu"]):
        rows = np.stack([records[name].ravel() for name in names], axis=1)
        yield names, rows, quantity_of_columns(stem, rows)
    for name in (name for name, dtype in types.items() if dtype.shape):
        rows = records[name].reshape(records.size, -1)
        yield [name], rows, quantity_of(name, rows)


def _clouds(members: dict[str, bytes]) -> list[str]:
    """Return the arrays that could be points, and whose names do not say otherwise."""
    clouds = []
    for member, data in members.items():
        try:
            if len(points_in(load_array(data))) > 4:
                clouds.append(member)
        except Unreadable:
            if len(members) == 1:
                raise
    return likeliest_points(clouds)


def _only_cloud(members: dict[str, bytes]) -> str:
    """Name the array of an archive that holds the points, or refuse an archive in which that is unclear."""
    clouds = _clouds(members)
    if len(clouds) != 1:
        raise Unreadable(f"{len(clouds) or 'none'} of its arrays could be the points: name the right one 'points'")
    return clouds[0]


def write(shape: Shape) -> Iterator[bytes]:
    """Yield an NPY file of the vertices."""
    yield array_bytes(shape.vertices)
