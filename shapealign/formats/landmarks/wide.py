"""Tables with a row for each of x, y and z, or with a specimen in each row under x1, y1, z1, x2 and so on."""

import re

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    Span,
    complaint,
    lines_in,
    marks_at,
    one_line,
    rows_text,
)
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded
from shapealign.formats.text.spreadsheet import csv_bytes

_COLUMN = re.compile(r"([xyz])[._ ]?(\d+)", re.IGNORECASE)
NUMBERED_HEADER = b"".join(
    rb"(?=[^\r\n]*\b%s[._ ]?0*%s\b)" % each for each in ((b"x", b"[01]"), (b"y", b"[01]"), (b"[xyz]", b"2"))
)


def parse(text: Text) -> list[Marks]:
    content, lines = text.content, list(lines_in(text.content))
    lines = lines[next((k for k, line in enumerate(lines) if re.match(NUMBERED_HEADER, line[0], re.IGNORECASE)), 0) :]
    delimiter = next((each for each in (b"\t", b";", b",") if each in lines[0][0]), None)
    lines = [line for line in lines if line[0].strip(b" \t;,")]
    rows = [_cells(line, delimiter) for line in lines]

    def word(span: Span) -> str:
        return decoded(content[span[0] : span[1]]).strip()

    if [word(row[0]).lower() for row in rows[-3:]] == ["x", "y", "z"] and len(rows) <= 4:
        if len(set(map(len, rows[-3:]))) > 1:
            raise Unreadable("its rows for x, y and z differ in length")
        triples = list(zip(*rows[-3:], strict=True))[1:]
        labels = list(map(word, rows[0][1 - len(rows[-1]) :])) if len(rows) == 4 else []
        padding = len(triples) > 1 and not any(map(word, triples[-1])) and not any(labels[-1:])  # a last separator
        count = len(triples) - padding
        return [marks_at(content, [span for triple in triples[:count] for span in triple], labels[:count])]
    named = {(int(m[2]), m[1].lower()): k for k, span in enumerate(rows[0]) if (m := _COLUMN.fullmatch(word(span)))}
    if not named or set(named) != {(number, axis) for number, _ in named for axis in "xyz"}:
        raise Unreadable("not every landmark has its three columns, as in x1, y1, z1")
    specimens = []
    for line, row in zip(lines[1:], rows[1:], strict=True):
        extra = len(row) - len(rows[0])  # R names no column of row names
        if extra not in (0, 1) or extra != len(rows[1]) - len(rows[0]):
            raise complaint(content, line.start(), f"has {len(row)} values under {len(rows[0])} names")
        if word(row[0]).lower() == "total":
            continue
        columns = [named[key] + extra for key in sorted(named)]
        specimens.append(marks_at(content, [row[k] for k in columns], (), [word(span) for span in row[: min(columns)]]))
    return [marks for marks in specimens if np.isfinite(marks.points).any()]  # not a row of units


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    if not marks.names and len(model.specimens) == 1:
        return model.rewritten([points], missing="NaN")
    return wide_bytes([name], [points])


def wide_bytes(names: list[str], specimens: list[np.ndarray], **more: list[float]) -> bytes:
    """As geomorph's `arrayspecs` takes them. `more` are further columns, before the coordinates."""
    header = [f"{axis}{number + 1}" for number in range(len(specimens[0])) for axis in "xyz"]
    rows = (
        [one_line(name), *(cell(values[row]) for values in more.values()), *" ".join(rows_text(points, "NA")).split()]
        for row, (name, points) in enumerate(zip(names, specimens, strict=True))
    )
    return csv_bytes(["specimen", *more, *header], rows)


def cell(value: float) -> str:
    return np.format_float_positional(value + 0.0, 8, fractional=False, trim="-") if np.isfinite(value) else "NA"


def _cells(line: re.Match[bytes], delimiter: bytes | None) -> list[Span]:
    """Without their quotes."""
    pattern = (
        rb'(?:^|(?<=[\r\n%s])) *(?:"([^"]*)"|([^%s]*))' % (delimiter, delimiter) if delimiter else rb'"([^"]*)"|(\S+)'
    )
    return [found.span(found.lastindex or 0) for found in re.compile(pattern).finditer(line.string, *line.span())]
