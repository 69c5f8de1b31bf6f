"""The Point Cloud Library's PCD: text, binary, or binary compressed with LZF."""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shapealign.formats.bodies import BinaryBody, TextBody
from shapealign.formats.elements import Element, Property, element_mesh
from shapealign.formats.motion import DOUBLES, Motion, finite_sample, type_to_hold
from shapealign.formats.parsed import Parsed
from shapealign.formats.source import Source, Unreadable, check_count, cut_short
from shapealign.formats.text.encoding import Text, as_text
from shapealign.formats.text.splitting import split_words, without_comments

_DATA_LINE = re.compile(rb"(?i)[\r\n]DATA[ \t]+(ascii|binary_compressed|binary)[ \t]*(?:\r?\n|\r)")
_FIELDS_LINE = re.compile(rb"(?i)(?<![^\r\n])[ \t]*(?:FIELDS|COLUMNS)[ \t][^\r\n]*([\r\n]+)")
_TYPE_LINES = re.compile(rb"(?i)(?<![^\r\n])[ \t]*(?:SIZE|TYPE)[ \t][^\r\n]*[\r\n]+")
_SET_VIEWPOINT = re.compile(rb"(?im)^VIEWPOINT\s+(?!(?:-?0[.0]*\s+){3}1[.0]*\s)\S")  # other than 0 0 0 1 0 0 0
_MOST_VALUES = 4096  # for one point
_LONGEST_LITERAL = 32


@dataclass(frozen=True)
class _PcdHeader:
    content: bytes
    storage: bytes
    point_count: int
    names: list[str]
    dtypes: list[np.dtype]
    repeats: list[int]

    def elements(self) -> list[Element]:
        """Describe the points as PLY would. A field of several values becomes numbered properties."""
        fields = zip(self.names, self.dtypes, self.repeats, strict=True)
        properties = [
            Property(name if repeat == 1 else f"{name}_{number}", dtype)
            for name, dtype, repeat in fields
            for number in range(repeat)
        ]
        return [Element("vertex", self.point_count, properties)]

    def retyped(self, dtype: np.dtype) -> bytes:
        """Return the header with another type for x, y and z."""
        dtypes = [dtype if name in ("x", "y", "z") else old for name, old in zip(self.names, self.dtypes, strict=True)]
        sizes, kinds = " ".join(str(d.itemsize) for d in dtypes), " ".join(d.kind.upper() for d in dtypes)
        untyped = _TYPE_LINES.sub(b"", self.content)  # which the oldest files lack
        return _FIELDS_LINE.sub(rf"\g<0>SIZE {sizes}\1TYPE {kinds}\1".encode(), untyped)

    def field_widths(self) -> list[int]:
        """Return the bytes that each field takes for one point."""
        return [dtype.itemsize * repeat for dtype, repeat in zip(self.dtypes, self.repeats, strict=True)]


def parse(source: Source) -> Parsed:
    """Read the points in any of the three kinds of storage."""
    text = as_text(source.data)
    header = _header(text.content)
    parsed, stored = _parsed(text, header), dict(zip(header.names, header.dtypes, strict=True)).get("x")

    def notes(motion: Motion) -> list[str]:
        wide = type_to_hold(motion.points(finite_sample(parsed.shape.vertices)), np.dtype("f4")).itemsize > 4
        found = parsed.notes(motion)
        if wide and stored is not None and stored.itemsize <= 4:
            found.append(DOUBLES)
        if _SET_VIEWPOINT.search(header.content):
            found.append("its VIEWPOINT is not moved")
        return found

    return replace(parsed, notes=notes)


def _parsed(text: Text, header: _PcdHeader) -> Parsed:
    """Read the points after a header, whether they are text, binary or compressed."""
    start = len(header.content)
    if header.storage == b"ascii":
        words = split_words(text.content, without_comments(text.content), start)
        return element_mesh(TextBody(text, words, start), header.elements(), header.retyped)
    if header.storage == b"binary":
        return element_mesh(BinaryBody(text.content, start), header.elements(), header.retyped)
    rows = _unpack(header, text.content[start:])
    parsed = element_mesh(BinaryBody(header.content + rows, start), header.elements(), header.retyped)

    def moved(motion: Motion) -> Iterable[bytes]:
        copy = b"".join(parsed.moved(motion))
        new_header = _header(copy)
        return [new_header.content, _pack(new_header, copy[len(new_header.content) :])]

    return replace(parsed, moved=moved)


def _header(content: bytes) -> _PcdHeader:
    """Read the header, and refuse one whose lists of fields do not fit each other."""
    end = _DATA_LINE.search(content)
    if end is None:
        raise Unreadable("the file is cut short or is not PCD: its header has no DATA line")
    lines = (line.split() for line in content[: end.start()].decode("latin-1").lower().splitlines())
    entries = {words[0]: words[1:] for words in lines if words}
    try:
        names = entries.get("fields") or entries["columns"]
        sizes, kinds = entries.get("size", ["4"] * len(names)), entries.get("type", ["f"] * len(names))
        dtypes = [
            np.dtype(f"<{kind}{int(size)}") for kind, size in zip(kinds, sizes, strict=True) if kind in ("f", "i", "u")
        ]
        repeats = [int(repeat) for repeat in entries.get("count", ["1"] * len(names))]
        count = (
            int(entries["points"][0]) if "points" in entries else int(entries["width"][0]) * int(entries["height"][0])
        )
        if not len(names) == len(dtypes) == len(repeats) or min(count, *repeats) < 0 or sum(repeats) > _MOST_VALUES:
            raise ValueError
    except (LookupError, ValueError, TypeError, OverflowError):
        raise Unreadable("the PCD header lacks FIELDS or POINTS, or its SIZE, TYPE and COUNT do not fit them") from None
    check_count(count, "points")
    return _PcdHeader(content[: end.end()], end[1].lower(), count, names, dtypes, repeats)


def _unpack(header: _PcdHeader, data: bytes) -> bytes:
    """Decompress the data, which holds one field after another, and return it one point after another."""
    widths, count = header.field_widths(), header.point_count
    packed_size = int.from_bytes(data[:4], "little")
    if len(data) < 8 + packed_size:
        raise cut_short(count, "points")
    values = np.frombuffer(_lzf_decompress(data[8 : 8 + packed_size], count * sum(widths)), np.uint8)
    fields = np.split(values, count * np.cumsum(widths[:-1], dtype=int))
    return np.hstack([field.reshape(count, width) for field, width in zip(fields, widths, strict=True)]).tobytes()


def _pack(header: _PcdHeader, data: bytes) -> bytes:
    """Encode the data as valid LZF of literal runs alone, which makes it 3 % larger."""
    rows = np.frombuffer(data, np.uint8).reshape(header.point_count, -1)
    fields = np.split(rows, np.cumsum(header.field_widths()[:-1], dtype=int), axis=1)
    values = np.concatenate([field.ravel() for field in fields])
    starts = np.arange(0, len(values), _LONGEST_LITERAL)
    packed = np.insert(values, starts, np.minimum(len(values) - starts, _LONGEST_LITERAL) - 1)
    return struct.pack("<II", len(packed), len(values)) + packed.tobytes()


def _lzf_decompress(data: bytes, size: int) -> bytearray:
    """Unpack LZF data, in which each control byte starts either literal bytes or a repeat of earlier ones."""
    result, place = bytearray(), 0
    while place < len(data) - 1 and len(result) < size:
        control = data[place]
        if control < _LONGEST_LITERAL:
            result += data[place + 1 : place + control + 2]
            place += control + 2
            continue
        length = (control >> 5) + 2
        if length == 9 and place + 2 < len(data):
            place += 1
            length += data[place]
        distance = ((control & 31) << 8) + data[place + 1] + 1
        place += 2
        if distance > len(result):
            break
        start = len(result) - distance
        earlier = result[start : start + length]
        result += earlier if distance >= length else (earlier * (length // distance + 1))[:length]
    if len(result) != size:
        raise Unreadable("the compressed points are damaged")
    return result
