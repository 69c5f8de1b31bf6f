"""Wavefront OBJ."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shapealign.formats.parsed import Parsed, leading_triples, text_colours, text_mesh
from shapealign.formats.polygons import runs
from shapealign.formats.source import Source, Unreadable
from shapealign.formats.text.editing import position_style
from shapealign.formats.text.encoding import as_text
from shapealign.formats.text.printing import lines
from shapealign.formats.text.splitting import rest_of_line, split_words, without_comments
from shapealign.formats.text.words import keyword
from shapealign.geometry.shape import Shape

_CONTINUATION = re.compile(rb"\\(?<=[\s\d]\\)[ \t]*(?:\r\n?|\n)(?=[ \t]*[-+.\d\\])")


def parse(source: Source) -> Parsed:
    """Read the vertices and faces of all objects and groups as one shape."""
    text = as_text(source.data)
    continuations = [_CONTINUATION] if b"\\" in text.content else []
    words = split_words(text.content, without_comments(text.content, *continuations))
    heads, widths = words.line_bounds[:-1], np.diff(words.line_bounds) - 1
    keywords = words.keywords(heads)
    is_vertex, is_face = keywords == keyword(b"v"), keywords == keyword(b"f")
    is_normal = (keywords == keyword(b"vn")) & (widths >= 3)
    if not is_vertex.any():
        raise Unreadable("the file has no vertices: no line starts with 'v'")
    if not is_face.any() and (keywords == keyword(b"surf")).any():
        raise Unreadable("the file has free-form surfaces only: export it as a mesh")
    libraries = words.ends[heads[(keywords == keyword(b"mtllib")) & (widths > 0)]].tolist()
    del keywords  # 100 MB in a large scan
    if is_face[-1] and widths[-1] < 3 and not text.content[-1:].isspace():
        raise Unreadable("the file is cut short: it ends in the middle of a face")

    vertex_widths = widths[is_vertex]
    position_words = leading_triples(words, heads[is_vertex] + 1, vertex_widths, "vertex")
    normal_words = leading_triples(words, heads[is_normal] + 1, widths[is_normal], "normal")
    sizes = widths[is_face]
    corner_words = runs(heads[is_face] + 1, sizes)
    corners = words.integers(corner_words, until=b"/")
    if len(corners) and corners.min() <= 0:
        if not corners.all():
            raise words.complaint(corner_words[corners == 0][0], "a vertex number, which starts from 1,")
        vertices_so_far = np.repeat(np.cumsum(is_vertex)[is_face], sizes)
        corners = np.where(corners < 0, corners + vertices_so_far + 1, corners)
    corners -= 1
    parsed = text_mesh(text, words, position_words, normal_words, corner_words, corners, sizes)
    return replace(
        parsed,
        references=lambda: [rest_of_line(text.content, start).strip() for start in libraries],
        colours=lambda: text_colours(words, position_words[:, 0], vertex_widths, skipped=3),
    )


def write(shape: Shape) -> Iterator[bytes]:
    """Yield an OBJ file of the vertices, their colours and the triangles."""
    if shape.system:
        yield f"# SPACE={shape.system}\n".encode()
    style = b"v " + position_style(shape)
    if shape.colours is None:
        yield from lines(style + b"\n", shape.vertices)
    else:
        yield from lines(style + b" %.6f %.6f %.6f\n", np.c_[shape.vertices, shape.colours / 255])
    yield from lines(b"f %d %d %d\n", shape.triangles + 1)
