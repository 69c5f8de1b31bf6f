"""Landmarks, with the places in their file where their numbers stand."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.formats.motion import coded_as_missing
from shapealign.formats.source import Unreadable, quoted
from shapealign.formats.text.editing import decimal_places
from shapealign.formats.text.encoding import Text, decoded
from shapealign.formats.text.spelling import MISSING, number

Span = tuple[int, int]
_LINE = re.compile(rb"[^\r\n\x1a]+")
_UNWRITABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")  # controls, surrogates, unassigned codes, and line and paragraph breaks
_WORD = re.compile(rb"[^\s\x1a]+")


@dataclass(frozen=True, eq=False)
class Marks:
    """The landmarks of one specimen in a file."""

    points: np.ndarray  # (k, 3); NaN where one is missing
    spans: np.ndarray  # (k, 3, 2): where each number starts and ends in the file
    labels: Sequence[str] = ()  # one for each, or none
    names: Sequence[str] = ()  # by which the file calls the specimen
    system: str = ""
    factors: np.ndarray | float = 1.0  # from the numbers as written to the points
    decimal_mark: str = "."
    unit: float = 1.0  # in millimetres, if the file states one; the factors include it
    notes_if_moved: Sequence[str] = ()  # about what a moved copy leaves as it was


@dataclass(frozen=True, eq=False)
class LandmarkFile:
    """A file's text, and the specimens in it."""

    text: Text
    specimens: Sequence[Marks]

    def rewritten(self, points: Sequence[np.ndarray | None], missing: str | None = None) -> bytes:
        """Return the file with new points for each specimen whose entry is not None.

        The numbers of a missing point stay as they are, unless `missing` gives a word to write for them.
        """
        content, edits = self.text.content, list[tuple[list[int], str]]()
        for marks, new in zip(self.specimens, points, strict=True):
            if new is None:
                continue
            old = [content[start:end] for start, end in marks.spans.reshape(-1, 2).tolist()]
            places = decimal_places(new / marks.factors, max(map(_places_in, old), default=0))
            for row, spans in zip(new / marks.factors, marks.spans.tolist(), strict=True):
                if np.isfinite(row).all():
                    words = [f"{value:z.{places}f}".replace(".", marks.decimal_mark) for value in row]
                    edits += zip(spans, words, strict=True)
                elif missing is not None:
                    edits += [(span, missing) for span in spans]
        pieces, done = [], 0
        for (start, end), word in sorted(edits):
            pieces += [content[done:start], word.encode()]
            done = end
        return b"".join(self.text.encoded([*pieces, content[done:]]))


def _places_in(word: bytes) -> int:
    """Count the decimal places of a number as it is written."""
    fraction = re.split(rb"[.,]|$", word + b".")[1]
    return len(fraction.partition(b"e")[0])


def lines_in(content: bytes) -> Iterator[re.Match[bytes]]:
    """Find the lines that are not blank."""
    return (line for line in _LINE.finditer(content) if line[0].strip())


def words_in(line: re.Match[bytes]) -> list[Span]:
    """Return the span of each word of a line."""
    return [word.span() for word in _WORD.finditer(line.string, *line.span())]


def triple_in(line: re.Match[bytes]) -> list[Span]:
    """Return the spans of the three numbers of a line, or refuse the line."""
    words = [word.span() for word in re.compile(rb"\S+?(?=,?(?:\s|$))").finditer(line.string, *line.span())]
    if len(words) != 3:
        raise complaint(line.string, line.start(), f"has {len(words)} values, and a landmark in 3D has three")
    return words


def json_triples(content: bytes, key: bytes) -> list[list[Span]]:
    """Find the spans of the three numbers in each JSON list that has this key."""
    number, string = rb"\s*([-+\w.]+)\s*", rb'"(?:[^"\\]|\\.)*"'
    # Other strings are matched too, so that nothing inside one is taken for a key.
    pattern = rb'"%s"\s*:\s*\[%s,%s,%s\]|%s' % (key, number, number, number, string)
    return [[found.span(axis) for axis in (1, 2, 3)] for found in re.finditer(pattern, content, re.DOTALL) if found[1]]


def complaint(content: bytes, position: int, what: str) -> Unreadable:
    """Make an error that names the line at a position in the file."""
    line_number = len((content[:position] + b".").splitlines())
    return Unreadable(f"line {line_number} {what}")


def value_at(content: bytes, span: Span) -> float:
    """Read one number, which may have a decimal comma. A word for "no value" gives NaN."""
    word = decoded(content[span[0] : span[1]]).strip()
    value = np.nan if word.lower() in MISSING else number(word, "," if "," in word and "." not in word else ".")
    if value is None:
        raise complaint(content, span[0], f"has {quoted(word)} where a number belongs")
    return value


def marks_at(
    content: bytes,
    spans: Sequence[Span],
    labels: Sequence[str] = (),
    names: Sequence[str] = (),
    system: str = "",
    factors: np.ndarray | float = 1.0,
    missing: Sequence[bool] = (),
    code: float = np.nan,
    unit: float = 1.0,
) -> Marks:
    """Read landmarks from the spans of x, y and z of each point in turn.

    A point is missing if `missing` says so, if all three of its numbers are `code`, or if they are a usual code such as
    9999.
    """
    points = np.array([value_at(content, span) for span in spans], float).reshape(-1, 3)
    points[np.flatnonzero(missing)] = np.nan
    points[(points == code).all(axis=1) | ~np.isfinite(points).all(axis=1)] = np.nan
    points[coded_as_missing(points)] = np.nan
    commas = any(b"," in content[start:end] and b"." not in content[start:end] for start, end in spans)
    places = np.array(spans, np.intp).reshape(-1, 3, 2)
    return Marks(points * factors, places, labels, names, system, factors, "," if commas else ".", unit)


def rows_text(points: np.ndarray, missing: str, separator: str = " ") -> list[str]:
    """Spell each point as a row of text, with the word `missing` three times for a missing one."""
    places = decimal_places(points) + 1
    return [
        separator.join([f"{value:z.{places}f}" for value in row] if np.isfinite(row).all() else [missing] * 3)
        for row in points
    ]


def one_line(name: str) -> str:
    """Replace what cannot stand in a line of text, such as a line break, with underscores."""
    return "".join("_" if unicodedata.category(letter) in _UNWRITABLE else letter for letter in name)


def file_bytes(lines: Sequence[str]) -> bytes:
    """Join lines into a UTF-8 file."""
    return "".join(line + "\n" for line in lines).encode("utf-8", "backslashreplace")
