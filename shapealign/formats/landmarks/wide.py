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

_SPECIMEN = "specimen"  # heads our own tables, in which a specimen may be called Total
_FORMULA_GUARD = re.compile(r"^'(?= *[-=+@])")  # `csv_bytes` adds it to keep a name from being run as a formula
_COLUMN = re.compile(r"([xyz])[._ ]?(\d+)", re.IGNORECASE)
NUMBERED_HEADER = b"".join(
    rb"(?=[^\r\n]*\b%s[._ ]?0*%s\b)" % each for each in ((b"x", b"[01]"), (b"y", b"[01]"), (b"[xyz]", b"2"))
)


def parse(text: Text) -> list[Marks]:
    """Read the table, from its header on if a title stands above that."""
    content, lines = text.content, list(lines_in(text.content))
    header = next((k for k, line in enumerate(lines) if re.match(NUMBERED_HEADER, line[0], re.IGNORECASE)), 0)
    delimiter = next((each for each in (b"\t", b";", b",") if each in lines[header][0]), None)
    lines = [line for line in lines[header:] if line[0].strip(b" \t;,")]
    rows = [_cells(line, delimiter) for line in lines]
    if [_text(content, row[0]).lower() for row in rows[-3:]] == ["x", "y", "z"] and len(rows) <= 4:
        return [_from_axis_rows(content, rows)]
    return _from_specimen_rows(content, rows)


def _from_axis_rows(content: bytes, rows: list[list[Span]]) -> Marks:
    """Read one specimen from a row for each of x, y and z, perhaps under a row of labels."""
    if len(set(map(len, rows[-3:]))) > 1:
        raise Unreadable("its rows for x, y and z differ in length")
    triples = list(zip(*rows[-3:], strict=True))[1:]
    labels = [_text(content, span) for span in rows[0][1 - len(rows[-1]) :]] if len(rows) == 4 else []
    if len(triples) > 1 and not any(_text(content, span) for span in triples[-1]) and not any(labels[-1:]):
        triples.pop()  # each row ends in a separator
    return marks_at(content, [span for triple in triples for span in triple], labels[: len(triples)])


def _from_specimen_rows(content: bytes, rows: list[list[Span]]) -> list[Marks]:
    """Read a specimen from each row under the header. The cells beside its coordinates are its names."""
    header = [_text(content, span) for span in rows[0]]
    named = {(int(m[2]), m[1].lower()): column for column, name in enumerate(header) if (m := _COLUMN.fullmatch(name))}
    if not named or set(named) != {(number, axis) for number, _ in named for axis in "xyz"}:
        raise Unreadable("not every landmark has its three columns, as in x1, y1, z1")
    specimens: list[Marks] = []
    for row in rows[1:]:
        extra = len(row) - len(header)  # R names no column of row names
        if extra not in (0, 1) or extra != len(rows[1]) - len(header):
            raise complaint(content, row[0][0], f"has {len(row)} values under {len(header)} names")
        is_total = _text(content, row[0]).lower() == "total"
        if is_total and header[0] != _SPECIMEN:
            continue
        columns = [named[key] + extra for key in sorted(named)]
        others = row[: min(columns)] or row[max(columns) + 1 :]
        names = [_FORMULA_GUARD.sub("", _text(content, span)) for span in others]
        marks = marks_at(content, [row[column] for column in columns], (), names)
        sums = sum(np.nan_to_num(each.points) for each in specimens) if is_total else np.nan
        if not np.allclose(marks.points, sums, atol=0.01):
            specimens.append(marks)
    return [marks for marks in specimens if np.isfinite(marks.points).any()]  # not a row of units


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write one specimen in the model's layout."""
    if not marks.names and len(model.specimens) == 1:
        return model.rewritten([points], missing="NaN")
    return wide_bytes([name], [points])


def wide_bytes(names: list[str], specimens: list[np.ndarray], **more: list[float]) -> bytes:
    """Write a row for each specimen, as geomorph's `arrayspecs` takes them.

    `more` are columns before the coordinates.
    """
    header = [f"{axis}{number + 1}" for number in range(len(specimens[0])) for axis in "xyz"]
    rows = (
        [one_line(name), *(cell(values[row]) for values in more.values()), *" ".join(rows_text(points, "NA")).split()]
        for row, (name, points) in enumerate(zip(names, specimens, strict=True))
    )
    return csv_bytes([_SPECIMEN, *more, *header], rows)


def cell(value: float) -> str:
    """Spell a number with eight digits and no exponent, or as NA."""
    return np.format_float_positional(value + 0.0, 8, fractional=False, trim="-") if np.isfinite(value) else "NA"


def _cells(line: re.Match[bytes], delimiter: bytes | None) -> list[Span]:
    """Return the span of each cell of a line, without its quotes. With no delimiter, spaces part the cells."""
    in_quotes = rb'"((?:[^"]|"")*)"'
    if delimiter:
        pattern = rb"(?:^|(?<=[\r\n%s])) *(?:%s|([^%s]*))" % (delimiter, in_quotes, delimiter)
    else:
        pattern = rb"%s|(\S+)" % in_quotes
    return [found.span(found.lastindex or 0) for found in re.compile(pattern).finditer(line.string, *line.span())]


def _text(content: bytes, span: Span) -> str:
    """Return a cell's text. Within quotes, a doubled quote stands for one."""
    text = decoded(content[span[0] : span[1]]).strip()
    return text.replace('""', '"') if content[span[0] - 1 : span[0]] == b'"' else text
