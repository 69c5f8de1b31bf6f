"""STL, as text or binary. It shares no vertices, so each triangle brings three."""

import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.parsed import Parsed, leading_triples, turned_normals
from shapealign.formats.polygons import reversed_corners, runs, triangulate
from shapealign.formats.source import Source, Unreadable, cut_short
from shapealign.formats.text.editing import edited, write_numbers
from shapealign.formats.text.encoding import Text, as_text
from shapealign.formats.text.splitting import blanked, split_words
from shapealign.formats.text.words import keyword
from shapealign.geometry.shape import Shape

HEADER_BYTES = 84
_BLOCK_ROWS = 1 << 15
TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_SOLID_NAME = re.compile(rb"(?i)\A\s*solid(?:(?!facet\s+normal)[^\r\n])*")
_TEXT = re.compile(rb"(?i)facet\s+normal|outer\s+loop|endsolid")


def parse(source: Source) -> Parsed:
    """Read the triangles. The file's size and content say whether it is binary."""
    data = source.data
    claimed = int.from_bytes(data[80:HEADER_BYTES], "little")
    held, spare = divmod(len(data) - HEADER_BYTES, TRIANGLE.itemsize)
    if (held, spare) == (claimed, 0):  # the size decides, because binary headers may start with "solid" too
        return _binary(data, claimed)
    head = data[:4096]
    if _TEXT.search(head[80:].replace(b"\0", b"")) or b"\0" not in head:
        return _text(as_text(data))
    if held < 0:
        raise Unreadable("the file is cut short: it ends within the STL header")
    if spare == 0 and held:
        # Writers that stream cannot go back to fill in the count. Any other count may mean that it is cut short.
        remark = f"its header claims {claimed:,} triangles, but it holds {held:,}; if it is cut short, some are missing"
        return replace(_binary(data, held), remarks=(remark,) if claimed else ())
    if claimed > held:
        raise cut_short(claimed, "triangles")
    return _binary(data, claimed)


def _binary(data: bytes, count: int) -> Parsed:
    """Read so many binary triangles, each with three vertices of its own."""
    triangles = np.frombuffer(data, TRIANGLE, count, HEADER_BYTES)
    with np.errstate(invalid="ignore"):
        vertices = triangles["corners"].astype(np.float64).reshape(-1, 3)

    def moved(motion: Motion) -> Iterable[bytes]:
        yield data[:HEADER_BYTES]
        for first in range(0, count, 1 << 16):
            block = triangles[first : first + (1 << 16)].copy()
            corners = motion.points(block["corners"].reshape(-1, 3)).reshape(-1, 3, 3)
            with np.errstate(all="ignore"):
                block["corners"] = corners[:, [0, 2, 1]] if motion.mirrors else corners
                block["normal"] = motion.normals(block["normal"])
            yield block.tobytes()
        yield data[HEADER_BYTES + triangles.nbytes :]

    return Parsed(Shape(vertices, np.arange(3 * count).reshape(-1, 3)), moved, single_precision=True)


def _text(text: Text) -> Parsed:
    """Read the facets of a text file, each with vertices of its own."""
    words = split_words(text.content, blanked(text.content, _SOLID_NAME))
    lettered = np.flatnonzero(words.scan[words.starts] >= ord("A"))
    keywords = words.keywords(lettered)

    def following(first: bytes, second: bytes) -> np.ndarray:
        """Find where a keyword comes after another, which it does not in the name of a solid."""
        return lettered[1:][(keywords[:-1] == keyword(first)) & (keywords[1:] == keyword(second))]

    loops, loop_ends = following(b"outer", b"loop"), lettered[keywords == keyword(b"endloop")]
    if not len(loops):
        raise Unreadable("the file has no triangles")
    if len(loops) != len(loop_ends) or (loop_ends < loops).any() or (loops[1:] < loop_ends[:-1]).any():
        raise Unreadable("the file is cut short or damaged: a facet has no 'endloop'")
    sizes, spare = np.divmod(loop_ends - loops - 1, 4)
    if spare.any():
        line = words.line_number(loops[spare > 0][0])
        raise Unreadable(f"the facet at line {line} has a vertex without exactly three numbers")
    if not (keywords[lettered > loop_ends[-1]] == keyword(b"endsolid")).any() and words.word(-1).lower() != b"endfacet":
        raise Unreadable("the file is cut short: it has no 'endsolid'")
    position_words = leading_triples(words, runs(loops + 2, sizes, step=4), np.array([3]), "vertex")
    normals = following(b"facet", b"normal")
    normal_words = normals[np.isin(normals + 5, loops), None] + [1, 2, 3]
    vertices = words.floats(position_words)

    def moved(motion: Motion) -> Iterable[bytes]:
        points = motion.points(vertices[reversed_corners(sizes)] if motion.mirrors else vertices)
        edits = [
            write_numbers(words, position_words, points, motion.scale),
            turned_normals(words, normal_words, motion),
        ]
        return text.encoded(edited(words, edits))

    return Parsed(Shape(vertices, triangulate(vertices, np.arange(len(vertices)), sizes)), moved)


def write(shape: Shape) -> Iterator[bytes]:
    """Yield a binary STL file of the triangles."""
    if shape.faces is None:
        raise Unreadable("a point cloud cannot be written as STL, which holds only triangles")
    yield struct.pack(
        "<80sI", (f"binary STL. SPACE={shape.system}" if shape.system else "binary STL").encode(), len(shape.faces)
    )
    for first in range(0, len(shape.faces), _BLOCK_ROWS):
        corners = shape.vertices[shape.faces[first : first + _BLOCK_ROWS]]
        rows = np.zeros(len(corners), TRIANGLE)
        with np.errstate(all="ignore"):
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            rows["normal"] = np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True))
            rows["corners"] = corners
        yield rows.tobytes()
