"""Geomview OFF, with colours, normals and texture coordinates, as text or binary."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from shapealign.formats.bodies import BinaryBody, TextBody
from shapealign.formats.elements import Element, Property, element_mesh
from shapealign.formats.parsed import Parsed, leading_triples, text_colours, text_mesh
from shapealign.formats.polygons import runs
from shapealign.formats.quantities import are_unit_vectors
from shapealign.formats.source import Source, Unreadable, check_count, cut_short
from shapealign.formats.text.editing import position_style
from shapealign.formats.text.encoding import Text, as_text
from shapealign.formats.text.printing import lines
from shapealign.formats.text.splitting import split_words, without_comments
from shapealign.formats.text.words import Words
from shapealign.geometry.shape import Shape

_GAP = rb"(?:\s|#[^\r\n]*+)*+"
_KEYWORD = re.compile(_GAP + rb"(?:((?:ST|[CN4]){0,5})OFF)?", re.IGNORECASE)
_BINARY = re.compile(rb"[ \t]+BINARY[^\n]*\n")
_COUNTS = re.compile(_GAP + rb"(\d{1,18})\b" + _GAP + rb"(\d{1,18})(?:[ \t]+(\d{1,18}))?(?![^\s#])")
_DIMENSION = re.compile(_GAP + rb"3\s")


@dataclass(frozen=True)
class _OffHeader:
    letters: bytes  # before "OFF": N for normals, C for colours and ST for texture coordinates
    vertex_count: int
    face_count: int
    edge_count: int
    end: int
    binary: bool
    byte_order: str = ">"
    face_colours: bool = False  # a binary face ends in their count, unless PMP has written it


def parse(source: Source) -> Parsed:
    """Read a mesh in any dialect of OFF."""
    text = as_text(source.data)
    header = _header(text.content)
    check_count(header.vertex_count, "vertices")
    check_count(header.face_count, "faces")
    if header.binary:
        return replace(element_mesh(BinaryBody(source.data, header.end), _elements(header)), single_precision=True)
    words = split_words(text.content, without_comments(text.content), header.end)
    from_last_face = words.line_bounds[header.vertex_count + header.face_count :]
    if len(from_last_face) and len(from_last_face) - 1 <= header.edge_count and (np.diff(from_last_face) == 2).all():
        return _line_by_line(text, words, header)
    return element_mesh(TextBody(text, words), _elements(header))  # the format lets lines break anywhere


def _header(content: bytes) -> _OffHeader:
    """Read the keyword with its letters, such as NOFF, and the counts of vertices and faces."""
    keyword = _KEYWORD.match(content)
    assert keyword is not None  # every part of it is optional
    letters, position = keyword[1] or b"", keyword.end()
    if letters.endswith(b"n") and keyword[0].endswith(b"OFF"):
        dimension = _DIMENSION.match(content, position)
        letters, position = (letters[:-1], dimension.end()) if dimension else (b"4", position)
    if b"4" in letters:
        raise Unreadable("the vertices are not three-dimensional")
    if binary := _BINARY.match(content, position):
        return _binary_header(content, letters.upper(), binary.end())
    counts = _COUNTS.match(content, position)  # ModelNet fuses them with the keyword: "OFF490 518 0"
    if counts is None:
        raise Unreadable("the file does not start with an OFF header and its counts of vertices and faces")
    return _OffHeader(letters.upper(), int(counts[1]), int(counts[2]), int(counts[3] or 0), counts.end(), binary=False)


def _binary_header(content: bytes, letters: bytes, start: int) -> _OffHeader:
    """Read the counts in whichever byte order fits the file. The format is big-endian, but PMP's files are not."""
    numbers, end = content[start : start + 12].ljust(12, b"\0"), start + 12
    big, little = (struct.unpack(order + "3I", numbers) for order in "><")
    fits = [12 * (vertices + faces) <= len(content) - end for vertices, faces, _ in (big, little)]
    order, (vertices, faces, edges) = ("<", little) if fits == [False, True] else (">", big)
    header = _OffHeader(letters, vertices, faces, edges, end, True, order)
    rest = len(content) - end - 4 * vertices * len(_elements(header)[0].properties)
    second_size = content[len(content) - rest + 16 :][:4]  # or after a triangle, the count of its colours
    plain = rest == 16 * faces or (order == "<" and second_size != bytes(4) and rest != 20 * faces)
    return replace(header, face_colours=not plain)


def _line_by_line(text: Text, words: Words, header: _OffHeader) -> Parsed:
    """Read a text file that has one vertex or one face on each line."""
    heads, widths = words.line_bounds[:-1], np.diff(words.line_bounds)
    vertex_lines = slice(header.vertex_count)
    face_lines = slice(header.vertex_count, header.vertex_count + header.face_count)
    position_words = leading_triples(words, heads[vertex_lines], widths[vertex_lines], "vertex")
    normal_place, colour_place = 3, 6 if b"N" in header.letters else 3
    if b"NC" in header.letters and _colours_come_first(words, position_words[widths[vertex_lines] >= 10]):
        normal_place, colour_place = 7, 3
    has_normal = (widths[vertex_lines] >= normal_place + 3) & (b"N" in header.letters)
    normal_words = position_words[has_normal] + normal_place
    sizes = words.integers(heads[face_lines])
    short = (sizes < 0) | (sizes >= widths[face_lines])
    if short[-1:].any():
        raise cut_short(header.face_count, "faces")
    if short.any():
        raise words.complaint(heads[face_lines][short][0], "the number of corners on that line")
    corner_words = runs(heads[face_lines] + 1, sizes)
    parsed = text_mesh(text, words, position_words, normal_words, corner_words, words.integers(corner_words), sizes)
    if b"C" not in header.letters:
        return parsed
    return replace(parsed, colours=lambda: text_colours(words, heads[vertex_lines], widths[vertex_lines], colour_place))


def _colours_come_first(words: Words, position_words: np.ndarray) -> bool:
    """Say whether colours come before the normals, as in MeshLab's NCOFF, and not after them."""
    values = words.numbers(position_words[:: len(position_words) // 500 + 1] + 3)[0]
    return len(values) > 0 and bool(np.isin(values, range(256)).all()) and not are_unit_vectors(values)


def _elements(header: _OffHeader) -> list[Element]:
    """Describe the vertices and faces as the elements of a PLY file, so that one reader serves both."""
    real, whole = np.dtype(header.byte_order + "f4"), np.dtype(header.byte_order + "i4")
    names = ["x", "y", "z"]
    for letter, more in ((b"N", ["nx", "ny", "nz"]), (b"C", ["r", "g", "b", "a"]), (b"ST", ["s", "t"])):
        names += more if letter in header.letters else []
    face = [
        Property("vertex_indices", whole, whole),
        *([Property("colour", real, whole)] if header.face_colours else []),
    ]
    return [
        Element("vertex", header.vertex_count, [Property(name, real) for name in names]),
        Element("face", header.face_count, face),
    ]


def write(shape: Shape) -> Iterator[bytes]:
    """Yield an OFF file of the vertices, their colours and the triangles."""
    yield b"%s\n%d %d 0\n" % (b"OFF" if shape.colours is None else b"COFF", len(shape.vertices), len(shape.triangles))
    if shape.colours is None:
        yield from lines(position_style(shape) + b"\n", shape.vertices)
    else:
        yield from lines(position_style(shape) + b" %d %d %d 255\n", np.c_[shape.vertices, shape.colours])
    yield from lines(b"3 %d %d %d\n", shape.triangles)
