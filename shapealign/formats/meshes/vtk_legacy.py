"""Replace some arrays of a legacy VTK file, and keep every other byte.

VTK's own writer would round text to six digits, and turn all VECTORS but the first into plain fields.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.polygons import reversed_corners
from shapealign.formats.scenes.markup import spliced
from shapealign.formats.source import Unreadable, quoted

_END = rb"[ \t]*\r?\n"
_POINTS = re.compile(rb"(?i)\bPOINTS\s+\d+\s+(?P<type>\w+)(?:%s)?" % _END)
_POLYGONS = re.compile(rb"(?i)\bPOLYGONS\s+\d+\s+\d+(?:%s)?(?P<offsets>\s*OFFSETS\b)?" % _END)
_CONNECTIVITY = re.compile(rb"(?i)CONNECTIVITY\s+(?P<type>\w+)(?:%s)?" % _END)
_ATTRIBUTE = rb"(?:NORMALS|VECTORS|TENSORS6?|SCALARS)\s+(\S+)\s+\w+(?:(?:\s+\d+)?\s+LOOKUP_TABLE\s+\S+)?"
_FIELD = rb"(?<=\n)[ \t]*(\S+)[ \t]+\d+[ \t]+\d+[ \t]+[a-z_]\w+"
_ARRAY = re.compile(rb"(?i)(?:%s|%s)(?:%s)?" % (_FIELD, _ATTRIBUTE, _END))  # a field may be called Normals
_SPACE_FIELD = re.compile(rb"(?is)\bSPACE\s+1\s+1\s+string\s+.?(LPS|RAS)")
_WORD = re.compile(rb"(\S+)")

_Edit = tuple[int, int, bytes]


@dataclass(frozen=True, eq=False)
class Change:
    """New values for one array, in the type that it has."""

    section: str  # the keyword after which it comes
    name: str
    values: np.ndarray


def rewritten(
    content: bytes, stored: np.dtype, points: np.ndarray, changes: Sequence[Change], sizes: np.ndarray, motion: Motion
) -> list[bytes]:
    """Return the file with new points and arrays. Polygons of the given sizes, if any, are reversed."""
    *preamble, body = content.split(b"\n", 2)
    start, is_text = sum(map(len, preamble)) + 2, body.lstrip()[:5].upper() == b"ASCII"  # the title may say anything
    replaced = _text_edit if is_text else _binary_edit
    header = _found(_POINTS, content, start, "points")
    edits = [replaced(content, header.end(), points, stored)]
    if points.dtype != stored:
        edits.append((*header.span("type"), b"float" if points.itemsize == 4 else b"double"))
    for change in changes:
        edits.append(replaced(content, _start_of(change, content, start), change.values, change.values.dtype))
    if len(sizes):
        edits.append(_reversed_polygons(content, start, sizes, is_text))
    if motion.system and (mark := _SPACE_FIELD.search(content, start)):
        edits.append((*mark.span(1), motion.system.encode()))
    return spliced(content, edits)


def _found(pattern: re.Pattern[bytes], content: bytes, start: int, what: str) -> re.Match[bytes]:
    if (found := pattern.search(content, start)) is None:
        raise Unreadable(f"the header of its {what} is not one that can be rewritten: use --convert")
    return found


def _start_of(change: Change, content: bytes, start: int) -> int:
    """Return where an array's values start."""
    what = f"array {quoted(change.name)}"
    place = _found(re.compile(rb"(?i)%s\s" % change.section.encode()), content, start, what).end()
    while True:
        header = _found(_ARRAY, content, place, what)
        if unquote((header[1] or header[2]).decode("utf-8", "replace")) == change.name:
            return header.end()
        place = header.end()


def _binary_edit(content: bytes, start: int, values: np.ndarray, stored: np.dtype) -> _Edit:
    return start, start + values.size * stored.itemsize, values.astype(values.dtype.newbyteorder(">")).tobytes()


def _text_edit(content: bytes, start: int, values: np.ndarray, stored: np.dtype) -> _Edit:
    """Spell each value with the fewest digits that give it back exactly, between the old spaces and line ends."""
    pieces = _words_and_gaps(content, start, values.size)
    end = start + sum(map(len, pieces))
    pieces[1::2] = values.ravel().astype("S32").tolist()
    return start, end, b"".join(pieces)


def _words_and_gaps(content: bytes, start: int, count: int) -> list[bytes]:
    """Return the next so many words, each after the white space that comes before it."""
    pieces = _WORD.split(content[start:], count)[:-1]
    if len(pieces) != 2 * count:
        raise Unreadable("the file is cut short: it ends within an array")
    return pieces


def _reversed_polygons(content: bytes, start: int, sizes: np.ndarray, is_text: bool) -> _Edit:
    """Return the edit that reverses the corners of every polygon, as a mirror image needs."""
    header, order, width = _found(_POLYGONS, content, start, "polygons"), reversed_corners(sizes), 4
    if header["offsets"]:
        header = _found(_CONNECTIVITY, content, header.end(), "polygons")
        width = 8 if b"64" in header["type"] or b"long" in header["type"] else 4
    else:  # before version 5 each polygon starts with its size, which stays in place
        places = np.arange(sizes.sum()) + np.repeat(np.arange(len(sizes)) + 1, sizes)
        corner_order, order = order, np.arange(sizes.sum() + len(sizes))
        order[places] = places[corner_order]
    if not is_text:
        values = np.frombuffer(content, f"V{width}", len(order), header.end())
        return header.end(), header.end() + values.nbytes, values[order].tobytes()
    pieces = _words_and_gaps(content, header.end(), len(order))
    words = pieces[1::2]
    pieces[1::2] = [words[number] for number in order.tolist()]
    text = b"".join(pieces)
    return header.end(), header.end() + len(text), text
