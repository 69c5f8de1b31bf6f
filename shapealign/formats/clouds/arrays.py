"""NumPy's NPY and NPZ. Arrays of Python objects, which are pickles, are never loaded."""

import io
import lzma
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

import numpy as np
from numpy.lib import format as npy

from shapealign.formats.colours import CHANNEL_NAMES, colour_bytes
from shapealign.formats.motion import Motion, find_normal_columns, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import triangulate
from shapealign.formats.source import MAX_FILE_BYTES, Source, Unreadable, cut_short, quoted
from shapealign.geometry.shape import Shape

_MOST_COLUMNS = 16
_POINT_NAMES = ("vertices", "verts", "v", "points", "xyz", "pos", "positions", "coords", "pc", "pointcloud", "arr_0")
_FACE_NAMES = ("faces", "triangles", "tris", "f")
_NORMAL_NAME = re.compile(r".*normals?(_.*)?|[vf]?n")
_COLOUR_NAME = re.compile(r".*(colou?rs?|rgba?)")


def parse_npy(source: Source) -> Parsed:
    array = load_array(source.data)
    return Parsed(
        Shape(_points(array)), lambda motion: [array_bytes(_moved(array, motion))], colours=lambda: _colours(array)
    )


def parse_npz(source: Source) -> Parsed:
    members = _unzip(source.data)
    names = {PurePosixPath(member).stem.lower(): member for member in members if member.endswith(".npy")}
    points_name = next((names[name] for name in _POINT_NAMES if name in names), None) or _only_cloud(members)
    array = load_array(members[points_name])
    vertices = _points(array)
    listed = (names[name] for name in _FACE_NAMES if name in names)
    # An empty list of faces makes a cloud, and a lone number called f is a focal length.
    faces_name = next((name for name in listed if load_array(members[name]).size > 1), None)
    faces = None
    if faces_name is not None:
        polygons = _polygons(load_array(members[faces_name]), faces_name)
        faces = triangulate(vertices, polygons.astype(np.int64).ravel(), np.full(*polygons.shape))

    def moved(motion: Motion) -> Iterable[bytes]:
        changed = {points_name: _moved(array, motion)}
        for name in (member for name, member in names.items() if _NORMAL_NAME.fullmatch(name)):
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
        return [_rezip(source.data, members | {name: array_bytes(value) for name, value in changed.items()})]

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


def load_array(data: bytes) -> np.ndarray:
    """A read-only view of the bytes of an NPY file."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(stream)
    except Exception:  # the header is Python source, and numpy passes on whatever parsing that raises
        raise Unreadable("the file has no valid NPY header") from None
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
    np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def _rows(array: np.ndarray) -> np.ndarray:
    """A view with one point a row."""
    table = array[0] if array.ndim == 3 and len(array) == 1 else array
    if table.dtype.kind not in "fiu":
        raise Unreadable(f"the array holds {table.dtype.name}, not coordinates")
    if table.shape == (4, 4) and table[3].tolist() == [0, 0, 0, 1]:
        raise Unreadable("the array is a 4 x 4 matrix, not a shape")
    if table.ndim == 2 and 3 <= table.shape[1] <= _MOST_COLUMNS:
        return table[:, 1:] if table.shape[1] > 3 and _numbers_the_rows(table[:, 0]) else table
    if table.ndim == 2 and len(table) in (3, 6) and table.shape[1] > _MOST_COLUMNS:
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
    return table.T if len(table) in (3, 4) and table.shape[1] > _MOST_COLUMNS else table


def _fields(array: np.ndarray, wanted: Iterable[str]) -> list[str] | None:
    names = {name.lower(): name for name in array.dtype.names or () if array.dtype[name].kind in "fiu"}
    return [names[name] for name in wanted] if all(name in names for name in wanted) else None


def _gathered(array: np.ndarray, fields: list[str]) -> np.ndarray:
    return np.stack([array[name].ravel() for name in fields], axis=1).astype(np.float64)


def _colours(array: np.ndarray) -> np.ndarray | None:
    fields = next(filter(None, (_fields(array, names) for names in CHANNEL_NAMES)), None)
    return colour_bytes(_gathered(array, fields)) if fields else None


def _points(array: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        if fields := _fields(array, "xyz"):
            return _gathered(array, fields)
        return _rows(array)[:, :3].astype(np.float64, order="C")


@np.errstate(all="ignore")
def _moved(array: np.ndarray, motion: Motion) -> np.ndarray:
    points = motion.points(_points(array))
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
        if name in _FACE_NAMES or _NORMAL_NAME.fullmatch(name) or _COLOUR_NAME.fullmatch(name):
            continue
        try:
            if len(_points(load_array(data))) > 4:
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


def _unzip(data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise Unreadable(f"the arrays unpack to more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
            return {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError):
        raise Unreadable("the file is cut short or damaged: it is not a whole NPZ archive") from None


def _rezip(original: bytes, members: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(original)) as old, zipfile.ZipFile(stream, "w") as new:
        for name, data in members.items():
            new.writestr(zipfile.ZipInfo(name), data, old.getinfo(name).compress_type)
    return stream.getvalue()


def write(shape: Shape) -> Iterator[bytes]:
    yield array_bytes(shape.vertices)
