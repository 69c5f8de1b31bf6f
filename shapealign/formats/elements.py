"""Meshes stored as rows of typed properties, which is PLY's model. PCD and binary OFF fit it too."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.formats.bodies import BinaryEditor, Body, Column, Places, TextEditor, as_array
from shapealign.formats.colours import CHANNEL_NAMES, colour_bytes
from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed
from shapealign.formats.polygons import reversed_corners, runs, triangulate
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_named,
    quantity_of_columns,
    stored_as,
    turned,
    unmoved_notes,
)
from shapealign.formats.source import Unreadable, cut_short
from shapealign.formats.splats import is_splat, splat_changes
from shapealign.geometry.shape import Shape

_CORNER_NAMES = ("vertex_indices", "vertex_index")
_PLURALS = {"vertex": "vertices", "face": "faces"}


@dataclass(frozen=True)
class Property:
    """One column of an element: a number, or a list of numbers."""

    name: str
    dtype: np.dtype
    count_dtype: np.dtype | None = None  # of the length that comes before a list


@dataclass(frozen=True)
class Element:
    """One table of a file, such as its vertices or its faces."""

    name: str
    count: int
    properties: Sequence[Property]


@dataclass(frozen=True, eq=False)
class _Field:
    """Where one property lies in every row."""

    places: Places  # of the value, or of a list's first value
    dtype: np.dtype
    sizes: np.ndarray | None  # of the lists

    def items(self, body: Body) -> np.ndarray:
        """Return the place of every value of all the lists."""
        assert self.sizes is not None
        return runs(as_array(self.places), self.sizes, body.width(self.dtype))

    def integers(self, body: Body) -> np.ndarray:
        """Read the values of all the lists. Evenly spaced triangles are read as three columns, which is much faster."""
        places, width = self.places, body.width(self.dtype)
        if not isinstance(places, range) or self.sizes is None or self.sizes[0] != 3:
            return body.integers(self.items(body), self.dtype)
        columns = (range(places.start + k * width, places.stop + k * width, places.step) for k in range(3))
        return np.stack([body.integers(column, self.dtype) for column in columns], axis=1).ravel()


_Fields = dict[str, _Field]


def element_mesh(
    body: Body, elements: Sequence[Element], retyped_header: Callable[[np.dtype], bytes] | None = None
) -> Parsed:
    """Read the shape in a body. `retyped_header` declares another type for x, y and z, in the formats that can."""
    located: dict[str, _Fields] = {}
    place = body.start
    for element in elements:
        fields, place = _locate(body, element, place)
        located.setdefault(element.name, fields)
    body.check_end(place)
    positions = _columns(located.get("vertex", {}), ("x", "y", "z"))
    if positions is None:
        raise Unreadable("the header declares no vertices with x, y and z")
    vertices = body.rows(positions)
    faces = _faces(body, located, vertices)

    def moved(motion: Motion) -> Iterable[bytes]:
        editor = body.editor()
        wide = editor.put(positions, motion.points(vertices), motion.scale, may_widen=retyped_header is not None)
        for _, columns, quantity in _further_quantities(body, located):
            if quantity.turns:
                scale = motion.scale if quantity is Quantity.VECTOR else 1.0
                editor.put(columns, turned(quantity, body.optional_rows(columns), motion), scale, may_widen=False)
        if is_splat(list(located["vertex"])):
            _move_splats(body, editor, located["vertex"], motion)
        if motion.mirrors:
            for name in "face", "multi_texture_face":  # Artec's scanners keep the corners' UVs in the second
                _reverse_faces(body, editor, located.get(name, {}))
        return editor.pieces(retyped_header(wide) if wide and retyped_header else None, wide)

    def notes(motion: Motion) -> list[str]:
        triples = [(", ".join(names), quantity) for names, _, quantity in _further_quantities(body, located)]
        lists = (name for fields in located.values() for name, field in fields.items() if field.sizes is not None)
        lists_that_turn = [(name, Quantity.UNSURE) for name in lists if (quantity_named(name) or Quantity.OTHER).turns]
        return unmoved_notes(triples + lists_that_turn) + _camera_notes(body, located.get("camera", {}))

    return Parsed(Shape(vertices, faces), moved, notes=notes, colours=lambda: _colours(body, located["vertex"]))


def _further_quantities(body: Body, located: dict[str, _Fields]) -> Iterator[tuple[list[str], list[Column], Quantity]]:
    """Yield the names, the columns and the meaning of each triple of properties other than the positions."""
    for element, fields in located.items():
        scalars = [name for name, field in fields.items() if field.sizes is None and len(field.places)]
        for stem, names in column_triples(scalars if element != "camera" else []):
            if element != "vertex" or stem:
                columns = [(fields[name].places, fields[name].dtype) for name in names]
                sample = body.optional_rows([(places[:: len(places) // 2000 + 1], dtype) for places, dtype in columns])
                yield names, columns, quantity_of_columns(stem, stored_as(sample, columns[0][1]))


def _move_splats(body: Body, editor: BinaryEditor | TextEditor, fields: _Fields, motion: Motion) -> None:
    """Turn and scale the fields of Gaussian splats, if the vertices have any."""
    for names, change in splat_changes(list(fields), motion):
        columns = _columns(fields, names)
        if columns is None or any(dtype.kind != "f" for _, dtype in columns):
            raise Unreadable("it holds compressed Gaussian splats, which cannot be turned: export them uncompressed")
        with np.errstate(all="ignore"):
            editor.put(columns, change(body.optional_rows(columns)), 1.0, may_widen=False)


def _camera_notes(body: Body, camera: _Fields) -> list[str]:
    """Return a note on a camera, unless it is the one at the origin that PCL adds to every file."""
    place = _columns(camera, ("view_px", "view_py", "view_pz"))
    return ["its camera is not moved"] if place and body.optional_rows(place).any() else []


def _colours(body: Body, fields: _Fields) -> np.ndarray | None:
    """Return the vertices' colours as bytes, from three channels or from one packed number, if there are any."""
    for channels in filter(None, (_columns(fields, names) for names in CHANNEL_NAMES)):
        return colour_bytes(body.rows(channels), 255 if channels[0][1] == np.uint8 else None)
    for ((places, dtype),) in filter(None, (_columns(fields, [name]) for name in ("rgb", "rgba"))):
        if dtype.itemsize == 4:
            return (body.packed_bits(places, dtype)[:, None] >> np.array([16, 8, 0], np.uint32)).astype(np.uint8)
    return None


def _columns(fields: _Fields, names: Sequence[str]) -> list[Column] | None:
    if all(name in fields and fields[name].sizes is None for name in names):
        return [(fields[name].places, fields[name].dtype) for name in names]
    return None


def _corner_field(fields: _Fields) -> _Field | None:
    lists = {name: field for name, field in fields.items() if field.sizes is not None}
    whole = (field for field in lists.values() if field.dtype.kind != "f")
    return next((lists[name] for name in _CORNER_NAMES if name in lists), next(whole, None))


def _faces(body: Body, located: dict[str, _Fields], vertices: np.ndarray) -> np.ndarray | None:
    """Return the triangles of the file's polygons or strips, or None if it has neither."""
    for name in ("face", "tristrips"):
        field = _corner_field(located.get(name, {}))
        if field is None or field.sizes is None or not len(field.sizes):
            continue
        corners, sizes = field.integers(body), field.sizes
        if name == "tristrips":
            corners = strip_triangles(np.insert(corners, np.cumsum(sizes), -1)).ravel()
            sizes = np.full(len(corners) // 3, 3)
        return triangulate(vertices, corners, sizes)
    return None


def strip_triangles(corners: np.ndarray) -> np.ndarray:
    """Return the triangles of strips that are parted by -1. Every second one is stored backwards."""
    order = np.arange(len(corners))
    place_in_strip = order - np.maximum.accumulate(np.where(corners == -1, order, -1)) - 1
    lasts = np.flatnonzero(place_in_strip >= 2)
    odd = place_in_strip[lasts] % 2
    return np.stack([corners[lasts - 2 + odd], corners[lasts - 1 - odd], corners[lasts]], axis=1)


def _reverse_faces(body: Body, editor: BinaryEditor | TextEditor, fields: _Fields) -> None:
    """Reverse each face. Lists with values for each corner, such as texture coordinates, follow their corners."""
    corners = _corner_field(fields)
    if corners is None or corners.sizes is None or not corners.sizes.any():
        return
    for name, field in fields.items():
        if field.sizes is None or not field.sizes.any() or name in ("colour", "color"):
            continue
        filled = field.sizes > 0
        sizes = corners.sizes[filled]
        each = int(field.sizes[filled][0] // max(sizes[0], 1))
        if np.array_equal(field.sizes[filled], each * sizes):
            order = reversed_corners(sizes)
            editor.reorder(field.items(body), field.dtype, runs(each * order, np.broadcast_to(each, len(order))))


def _locate(body: Body, element: Element, start: int) -> tuple[_Fields, int]:
    """Return the fields of an element that starts at a place, and the place after it."""
    least = sum(body.width(item.count_dtype or item.dtype) for item in element.properties)
    if start + least * element.count > len(body):
        raise _cut_short(element)
    if not element.count or not element.properties:
        return {item.name: _Field(range(0), item.dtype, None) for item in element.properties}, start
    # Most files have lists of one length, and then the first row gives the place of everything.
    first, first_end = _walk(body, element, start, rows=1)
    stride = first_end - start
    end = start + stride * element.count
    fields = {}
    for item, field in zip(element.properties, first, strict=True):
        place = int(field.places[0])
        places = range(place, place + stride * element.count, stride)
        sizes = None
        if item.count_dtype is not None and field.sizes is not None:
            counts = range(place - body.width(item.count_dtype), end, stride)
            if end > len(body) or not body.all_equal(counts, item.count_dtype, field.sizes[0]):
                walked, end = _walk(body, element, start, element.count)
                return {item.name: field for item, field in zip(element.properties, walked, strict=True)}, end
            sizes = np.broadcast_to(field.sizes[0], element.count)
        fields[item.name] = _Field(places, item.dtype, sizes)
    return fields, end


def _walk(body: Body, element: Element, place: int, rows: int) -> tuple[list[_Field], int]:
    """Find each row from the length of the one before."""
    steps = []
    for item in element.properties:
        read_count = body.count_reader(item.count_dtype) if item.count_dtype else None
        count_width = body.width(item.count_dtype) if item.count_dtype else 0
        steps.append((array("q"), array("q"), body.width(item.dtype), read_count, count_width))
    try:
        for _ in range(rows):
            for places, sizes, width, read_count, count_width in steps:
                size = read_count(place) if read_count else 1
                if size < 0:
                    raise Unreadable(f"a list in the {element.name} data has a negative length")
                places.append(place + count_width)
                sizes.append(size)
                place += count_width + size * width
    except (IndexError, OverflowError):
        raise _cut_short(element) from None
    if place > len(body):
        raise _cut_short(element)
    return [
        _Field(np.array(places), item.dtype, np.array(sizes) if item.count_dtype else None)
        for item, (places, sizes, *_) in zip(element.properties, steps, strict=True)
    ], place


def _cut_short(element: Element) -> Unreadable:
    return cut_short(element.count, _PLURALS.get(element.name, f"{element.name} rows"))
