"""NTSYS matrices: one specimen with a landmark in each row, or a specimen in each row."""

import re

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    Span,
    file_bytes,
    lines_in,
    marks_at,
    one_line,
    rows_text,
    value_at,
    words_in,
)
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded

_HEADER = re.compile(rb"(?i)\s*1\s+(\d{1,9})([LBE]?)\s+(\d{1,9})(L?)\s+(?:0|1\s+(\S+))(?:.*DIM\s*=\s*(\d+))?")


def parse(text: Text) -> list[Marks]:
    """Read every specimen of a file."""
    content = text.content
    lines = [line for line in lines_in(content) if not line[0].lstrip().startswith((b'"', b"'"))]
    header = _HEADER.match(content, *lines[0].span()) if lines else None
    if header is None:
        raise Unreadable("it does not start with the header of an NTS matrix, such as '1 40L 153 0 DIM=3'")
    rows, place, columns = int(header[1]), header[2].upper(), int(header[3])
    if header[6] not in (None, b"3") or columns % 3 or not columns:
        raise Unreadable("its landmarks are not in three dimensions")
    words = [word for line in lines[1:] for word in words_in(line)]
    # Row labels come in a list above the matrix (L), at the beginning of each row (B) or at its end (E).
    above = rows * (place == b"L") + columns * bool(header[4])
    width = columns + (place in (b"B", b"E"))
    if len(words) != above + rows * width:
        raise Unreadable(f"its header calls for {above + rows * width:,} labels and values, but {len(words):,} follow")
    table = [words[above + row * width :][:width] for row in range(rows)]
    beside = [row.pop(0 if place == b"B" else -1) for row in table] if width > columns else []
    labels = [decoded(content[start:end]) for start, end in (words[:rows] if place == b"L" else beside)]
    code = value_at(content, header.span(5)) if header[5] else np.nan
    if columns == 3:
        return [_specimen(content, [span for row in table for span in row], code, labels, [])]
    return [_specimen(content, spans, code, [], labels[row : row + 1]) for row, spans in enumerate(table)]


def _specimen(content: bytes, spans: list[Span], code: float, labels: list[str], names: list[str]) -> Marks:
    """Read one specimen. The header's code stands for one missing value, and a landmark that lacks any is missing."""
    coded = [value_at(content, span) == code for span in spans]
    missing = [any(coded[first : first + 3]) for first in range(0, len(coded), 3)]
    return marks_at(content, spans, labels, names, missing=missing)


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write one specimen, with a landmark in each row."""
    labels = ["_".join(one_line(label).split()) for label in marks.labels]
    header = f"1 {len(points)}{'L' * bool(labels)} 3 1 9999 DIM=3"
    return file_bytes([f'"{one_line(name)}', header, *labels, *rows_text(points, "9999")])
