"""Stanford PLY, as text or binary in either byte order."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shapealign.formats.bodies import BinaryBody, Body, TextBody
from shapealign.formats.elements import Element, Property, element_mesh
from shapealign.formats.motion import Motion, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import Source, Unreadable, check_count, quoted
from shapealign.formats.text.encoding import as_text
from shapealign.formats.text.splitting import split_words, without_comments
from shapealign.geometry.shape import Shape

_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"bool": "u1", "half": "f2", "float": "f4", "double": "f8"},
    **{f"{kind}{8 * size}": f"{kind[0]}{size}" for kind in ("int", "uint") for size in (1, 2, 4, 8)},
    **{"float16": "f2", "float32": "f4", "float64": "f8"},
}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_START = re.compile(rb"\s*ply[ \t]*(\r\n|\r|\n)", re.IGNORECASE)
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\r|\n|\Z)", re.IGNORECASE)
_VERTEX_ELEMENT = re.compile(rb"(?is)(?<=[\r\n])[ \t]*element\s+vertex\s.*?(?=[\r\n][ \t]*(?:element|end_header))")
_TEXTURE_FILE = re.compile(rb"(?i)comment[ \t]+TextureFile[ \t]+([^\r\n]*\S)")
_COORDINATE_TYPE = re.compile(rb"(?i)(property\s+)\w+(?=\s+[xyz]\b)")


def parse(source: Source) -> Parsed:
    """Read a mesh, a point cloud or Gaussian splats."""
    text = as_text(source.data)
    header = read_header(text.content)
    storage, elements = _declarations(header)
    properties = {item.name for element in elements for item in element.properties}
    if "packed_position" in properties or any(element.name == "codebook_centers" for element in elements):
        raise Unreadable("it holds compressed Gaussian splats, which are not read: export them uncompressed")
    body: Body
    if storage == "ascii":
        words = split_words(text.content, without_comments(text.content), len(header))
        body = TextBody(text, words, len(header))
    else:
        header = text.mark + header
        body = BinaryBody(source.data, len(header))

    def retyped_header(dtype: np.dtype) -> bytes:
        name = rb"\1double" if dtype.itemsize == 8 else rb"\1float"
        return _VERTEX_ELEMENT.sub(lambda element: _COORDINATE_TYPE.sub(name, element[0]), header, count=1)

    parsed = element_mesh(body, elements, retyped_header)

    def notes(motion: Motion) -> list[str]:
        if motion.mirrors and any(element.name == "tristrips" and element.count for element in elements):
            return [*parsed.notes(motion), "triangle strips keep their winding in a mirror image, so they face inwards"]
        return parsed.notes(motion)

    return replace(parsed, references=lambda: _TEXTURE_FILE.findall(header), notes=notes)


def read_header(content: bytes) -> bytes:
    """Return the header, with the end of its last line."""
    start = _START.match(content)
    if start is None:
        raise Unreadable("the file does not start with 'ply'")
    end = _END.search(content)
    if end is None:
        raise Unreadable("the file is cut short: its header has no 'end_header'")
    # Where lines end in a carriage return alone, a line feed after the last is already data.
    return content[: end.end() - (start[1] == b"\r" and end[1] == b"\r\n")]


def _declarations(header: bytes) -> tuple[str, list[Element]]:
    """Return the storage that a header names, such as ascii, and the elements that it declares."""
    storage, elements = "", []
    properties: list[Property] = []
    for line in header.splitlines():
        try:
            match line.decode("latin-1").lower().split():
                case ["format", storage, *_]:
                    byte_order = _BYTE_ORDERS[storage]
                case ["element", name, count, *_] if count.isdecimal():
                    check_count(int(count), f"{name} rows")
                    properties = []
                    elements.append(Element(name, int(count), properties))
                case ["property", "list", count_type, kind, name, *_] if storage:
                    count_dtype = _dtype(count_type, byte_order)
                    if count_dtype.kind == "f":
                        raise ValueError
                    properties.append(Property(name, _dtype(kind, byte_order), count_dtype))
                case ["property", kind, name, *_] if storage:
                    properties.append(Property(name, _dtype(kind, byte_order)))
                case ["property", *_] if not storage:
                    raise Unreadable("the header has no 'format' line")
                case ["format" | "element" | "property", *_]:
                    raise ValueError
        except (KeyError, ValueError):
            raise Unreadable(f"the header line {quoted(line)} is not valid PLY") from None
    return storage, elements


def _dtype(name: str, byte_order: str) -> np.dtype:
    return np.dtype(byte_order + _TYPES[name])


def write(shape: Shape) -> Iterator[bytes]:
    """Yield a binary PLY file of the vertices, their colours and the triangles."""
    header = ["ply", "format binary_little_endian 1.0"]
    header += [f"comment SPACE={shape.system}"] if shape.system else []
    header += [f"element vertex {len(shape.vertices)}"]
    dtype = type_to_hold(shape.vertices, np.dtype("<f4"))
    header += [f"property {'float' if dtype.itemsize == 4 else 'double'} {axis}" for axis in "xyz"]
    with np.errstate(over="ignore"):
        points = np.ascontiguousarray(shape.vertices, dtype).view(np.uint8)
    if shape.colours is not None:
        header += [f"property uchar {channel}" for channel in ("red", "green", "blue")]
        points = np.hstack([points, shape.colours])
    if shape.faces is not None:
        header += [f"element face {len(shape.faces)}", "property list uchar int vertex_indices"]
    rows = np.empty(len(shape.triangles), [("size", "u1"), ("corners", "<i4", 3)])
    rows["size"], rows["corners"] = 3, shape.triangles
    yield "\n".join([*header, "end_header\n"]).encode()
    yield points.tobytes()
    yield rows.tobytes()
