"""Landmarks, with the places in their file where their numbers stand."""

import re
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
_WORD = re.compile(rb"[^\s\x1a]+")


@dataclass(frozen=True, eq=False)
class Marks:
    """One specimen's."""

    points: np.ndarray  # (k, 3); NaN where one is missing
    spans: np.ndarray  # (k, 3, 2): where each number starts and ends in the file
    labels: Sequence[str] = ()  # one for each, or none
    names: Sequence[str] = ()  # by which the file calls the specimen
    system: str = ""
    factors: np.ndarray | float = 1.0  # from the numbers as written to the points
    decimal_mark: str = "."


@dataclass(frozen=True, eq=False)
class LandmarkFile:
    text: Text
    specimens: Sequence[Marks]

    def rewritten(self, points: Sequence[np.ndarray | None], missing: str | None = None) -> bytes:
        """With new points for each specimen that is not None. A missing one stays as it is, unless it gets a word."""
        content, edits = self.text.content, list[tuple[list[int], str]]()
        for marks, new in zip(self.specimens, points, strict=True):
            if new is None:
                continue
            old = [content[start:end] for start, end in marks.spans.reshape(-1, 2).tolist()]
            had = max((len(re.split(rb"[.,]|$", word + b".")[1].partition(b"e")[0]) for word in old), default=0)
            places = decimal_places(new / marks.factors, had)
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


def lines_in(content: bytes) -> Iterator[re.Match[bytes]]:
    return (line for line in _LINE.finditer(content) if line[0].strip())


def words_in(line: re.Match[bytes]) -> list[Span]:
    return [word.span() for word in _WORD.finditer(line.string, *line.span())]


def triple_in(line: re.Match[bytes]) -> list[Span]:
    words = [word.span() for word in re.compile(rb"\S+?(?=,?(?:\s|$))").finditer(line.string, *line.span())]
    if len(words) != 3:
        raise complaint(line.string, line.start(), f"has {len(words)} values, and a landmark in 3D has three")
    return words


def complaint(content: bytes, position: int, what: str) -> Unreadable:
    return Unreadable(f"line {len((content[:position] + b'.').splitlines())} {what}")


def value_at(content: bytes, span: Span) -> float:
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
) -> Marks:
    """From the spans of x, y and z of each point in turn. `missing` and `code` say which the format leaves out."""
    points = np.array([value_at(content, span) for span in spans], float).reshape(-1, 3)
    points[np.flatnonzero(missing)] = np.nan
    points[(points == code).all(axis=1) | ~np.isfinite(points).all(axis=1)] = np.nan
    points[coded_as_missing(points)] = np.nan
    commas = any(b"," in content[start:end] and b"." not in content[start:end] for start, end in spans)
    places = np.array(spans, np.intp).reshape(-1, 3, 2)
    return Marks(points * factors, places, labels, names, system, factors, "," if commas else ".")


def rows_text(points: np.ndarray, missing: str, separator: str = " ") -> list[str]:
    places = decimal_places(points) + 1
    return [
        separator.join([f"{value:z.{places}f}" for value in row] if np.isfinite(row).all() else [missing] * 3)
        for row in points
    ]


def one_line(name: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in name)


def file_bytes(lines: Sequence[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode("utf-8", "backslashreplace")
