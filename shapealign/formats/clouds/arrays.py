"""NumPy's NPY and NPZ. Arrays of Python objects, which are pickles, are never loaded."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import PurePosixPath
from typing import IO

import numpy as np
from numpy.lib import format as npy

from shapealign.formats.archives import rezipped, unzipped
from shapealign.formats.colours import CHANNEL_NAMES, colour_bytes
from shapealign.formats.motion import Motion, find_normal_columns, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.source import Source, Unreadable, check_count, cut_short, quoted
from shapealign.geometry.shape import Shape

MOST_COLUMNS = 16
POINT_NAMES = ("vertices", "verts", "v", "points", "xyz", "pos", "positions", "coords", "pc", "pointcloud", "arr_0")
_FACE_NAMES = ("faces", "triangles", "tris", "f")
NORMAL_NAME = re.compile(r".*normals?(_.*)?|[vf]?n")
_COLOUR_NAME = re.compile(r".*(colou?rs?|rgba?)")


def parse_npy(source: Source) -> Parsed:
    array = load_array(source.data)
    return Parsed(
        Shape(points_in(array)),
        lambda motion: [array_bytes(moved_array(array, motion))],
        colours=lambda: _colours(array),
    )


def parse_npz(source: Source) -> Parsed:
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

    def moved(motion: Motion) -> Iterable[bytes]:
        changed = {points_name: moved_array(array, motion)}
        for name in (member for name, member in names.items() if NORMAL_NAME.fullmatch(name)):
            try:
                normals = load_array(members[name])
            except Unreadable:  # a pickle, which is copied unopened
                continue
            if normals.dtype.kind == "f" and normals.ndim >= 2 and normals.shape[-1] == 3:
                changed[name] = motion.normals(normals).astype(normals.dtype)
            elif normals.dtype.kind == "f" and normals.ndim == 2 and len(normals) == 3:
                changed[name] = motion.normals(normals.T).T.astype(normals.dtype)
        if motion.mirrors and faces_name is not None:
            changed[faces_name] = load_array(members[faces_name]).copy()
            _polygons(changed[faces_name], faces_name)[:] = np.roll(polygons[:, ::-1], 1, axis=1)
        return [rezipped(source.data, members | {name: array_bytes(value) for name, value in changed.items()})]

    def notes(motion: Motion) -> list[str]:
        others = (name for name in _clouds(members) if name != points_name)
        return [
            f"its array {quoted(PurePosixPath(name).stem)} may hold points too, but is not moved" for name in others
        ]

    def colours() -> np.ndarray | None:
        for table in (load_array(members[names[name]]) for name in names if _COLOUR_NAME.fullmatch(name)):
            if table.shape in ((len(vertices), 3), (len(vertices), 4)) and table.dtype.kind in "fiu":
                return colour_bytes(table[:, :3], 255 if table.dtype == np.uint8 else None)
        return _colours(array)

    return Parsed(Shape(vertices, faces), moved, notes=notes, colours=colours)


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """An NPY file's shape, whether it is in Fortran's order, and its type."""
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
    """Kept, since parsing it takes longer than reading a small cloud, and a data set's files share theirs."""
    return npy.read_array_header_1_0(io.BytesIO(header))


def load_array(data: bytes) -> np.ndarray:
    """A read-only view of the bytes of an NPY file."""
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
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # NumPy warns when it needs format 3.0
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def _rows(array: np.ndarray) -> np.ndarray:
    """A view with one point a row."""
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
    """A view with one polygon a row. MATLAB and others save vertex numbers as floats."""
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
    check_count(array.size if array.dtype.names else max(array.shape, default=0), "points")
    with np.errstate(all="ignore"):
        if fields := _fields(array, "xyz"):
            return _gathered(array, fields)
        return _rows(array)[:, :3].astype(np.float64, order="C")


@np.errstate(all="ignore")
def moved_array(array: np.ndarray, motion: Motion) -> np.ndarray:
    points = motion.points(points_in(array))
    if fields := _fields(array, "xyz"):
        types = {name: array.dtype[name] for name in array.dtype.names or ()}
        copy = array.astype(list((types | {name: type_to_hold(points, types[name]) for name in fields}).items()))
        columns = dict(zip(fields, points.T, strict=True))
        if normals := _fields(array, ("nx", "ny", "nz")) or _fields(array, ("normal_x", "normal_y", "normal_z")):
            columns |= zip(normals, motion.normals(_gathered(array, normals)).T, strict=True)
        for name, values in columns.items():
            copy[name] = values.reshape(array.shape)
        return copy
    copy = array.astype(type_to_hold(points, array.dtype))
    rows = _rows(copy)
    rows[:, :3] = points
    if normal_columns := find_normal_columns(rows, 3):
        rows[:, normal_columns] = motion.normals(rows[:, normal_columns])
    return copy


def _clouds(members: dict[str, bytes]) -> list[str]:
    """The arrays that could be points, and whose names do not say otherwise."""
    clouds = []
    for member, data in members.items():
        name = PurePosixPath(member).stem.lower()
        if name in _FACE_NAMES or NORMAL_NAME.fullmatch(name) or _COLOUR_NAME.fullmatch(name):
            continue
        try:
            if len(points_in(load_array(data))) > 4:
                clouds.append(member)
        except Unreadable:
            if len(members) == 1:
                raise
    return clouds


def _only_cloud(members: dict[str, bytes]) -> str:
    clouds = _clouds(members)
    if len(clouds) != 1:
        raise Unreadable(f"{len(clouds) or 'none'} of its arrays could be the points: name the right one 'points'")
    return clouds[0]


def write(shape: Shape) -> Iterator[bytes]:
    yield array_bytes(shape.vertices)
