"""Read text tables as people, scanners and spreadsheets save them."""

import csv
import io
import os
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from shapealign.formats.source import Unreadable, blaming, quoted, read_bytes
from shapealign.formats.text.dialect import DELIMITERS, split_line
from shapealign.formats.text.encoding import as_text, code_page_of, decoded
from shapealign.formats.text.grid import read_grid

_HEADER_DEPTH = 200  # lines of titles and comments that may come before the header
_PADDING = " \t\u00a0\u202f\u3000\u200b\ufeff\x1a\0"


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The columns of numbers in a table."""

    values: np.ndarray  # (rows, columns) float64; a missing value is NaN
    names: list[str] | None


@dataclass(frozen=True, eq=False)
class Records:
    """Some named columns of a table, as text."""

    columns: dict[str, list[str]]  # trimmed cells, under the names asked for; an absent optional column has no key
    lines: Sequence[int]  # where each row is in the file, from 1
    guessed_encoding: str | None = None


def read_numbers(path: str | os.PathLike[str]) -> NumberTable:
    """Read every column of numbers. Columns of text, and the row numbers that R and pandas add, are left out."""
    with blaming(path):
        grid = read_grid(read_bytes(path))
        columns = grid.dialect.numeric_columns
        if grid.names and not grid.names[0] and columns[0] == 0 and len(columns) > 1:
            columns = columns[1:]
        names = grid.names and [grid.names[column] for column in columns]
        return NumberTable(grid.read(columns)[1], names)


def read_records(
    path: str | os.PathLike[str], required: Sequence[str], optional: Sequence[str] = (), encoding: str | None = None
) -> Records:
    """Read some named columns as text. The header may follow titles, and have any order and letter case."""
    with blaming(path):
        data = read_bytes(path)
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Unreadable("this is a workbook or an archive: save the table as CSV")
        text, guessed = _text_of(data, encoding)
        stream = io.StringIO(text, newline=None)
        header_line, delimiter, header = _find_header(stream, required)
        wanted = [name for name in (*required, *optional) if _plain(name) in header]
        if twice := [name for name in wanted if header.count(_plain(name)) > 1]:
            raise Unreadable(f"the header on line {header_line} has two columns named {twice[0]!r}")
        cells, lines = _cells(stream, header_line, delimiter, header)
    columns = {
        name: [cell.strip(_PADDING) for cell in cells[header.index(_plain(name)) :: len(header)]] for name in wanted
    }
    return Records(columns, lines, guessed)


def _text_of(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Decode a file, and return the text with its code page if that had to be guessed."""
    text = as_text(data)
    if encoding and not (text.mark or text.wide_encoding):
        try:
            return text.content.decode(encoding), None
        except LookupError:
            raise Unreadable(f"there is no encoding called {quoted(encoding)}") from None
        except UnicodeError:
            raise Unreadable(f"it is not valid {encoding}") from None
    page = code_page_of(text.content)
    return decoded(text.content) if page in (None, "cp1252") else text.content.decode(str(page), "replace"), page


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip(_PADDING).lstrip("#/% ").casefold())


def _find_header(stream: io.StringIO, required: Sequence[str]) -> tuple[int, str | None, list[str]]:
    """Find the first line that names the required columns. Return its number, its delimiter and its names."""
    wanted = {_plain(name) for name in required}
    nearest: list[str] = []
    for number, line in enumerate(islice(stream, _HEADER_DEPTH), 1):
        for delimiter in DELIMITERS:
            if delimiter is None or delimiter in line:
                header = [_plain(name) for name in split_line(line.lstrip("#/% ").rstrip("\n"), delimiter)]
                if wanted <= set(header) and (delimiter or not re.search(r"[,;:|]", line)):
                    return number, delimiter, header
                nearest = max(nearest, header, key=lambda names: len(wanted.intersection(names)))
    missing = [name for name in required if _plain(name) not in nearest]
    if len(missing) < len(required):
        raise Unreadable(f"the header has no column named {' or '.join(missing)}: it needs {', '.join(required)}")
    raise Unreadable(f"the table has no header row naming the columns {', '.join(required)}")


def _cells(stream: io.StringIO, done: int, delimiter: str | None, header: list[str]) -> tuple[list[str], Sequence[int]]:
    """Return all the cells below the header, row after row, and the line of each row."""
    cells: list[str] = []
    lines, width = array("q"), len(header)
    for line, row in _rows(stream, done, delimiter):
        if len(row) != width or not row[0].isdigit():  # most rows need no closer look
            filled = [index for index, cell in enumerate(row) if cell.strip(_PADDING)]
            if not filled or (len(row) != width and row[0].lstrip().startswith(("#", "//"))):
                continue
            if _plain(row[0]) == header[0] and [*map(_plain, row)] == header:
                continue
            if filled[-1] >= width:
                raise Unreadable(f"line {line} has more values than the header has names: {quoted(row[filled[-1]])}")
            row = (row + [""] * width)[:width]
        cells += row
        lines.append(line)
    return cells, lines


def _rows(stream: io.StringIO, done: int, delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. `done` lines have been read already."""
    if delimiter is None:
        yield from ((line, split_line(text, None)) for line, text in enumerate(stream, done + 1))
        return
    # The added line is an empty row of its own, unless an open quote swallows it.
    reader = csv.reader(chain(stream, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    row: list[str] = []
    start = end = done
    try:
        for row in reader:
            start, end = end + 1, done + reader.line_num
            yield start, row
    except csv.Error:
        raise Unreadable(f"a quote on line {end + 1} is never closed") from None
    if row:
        raise Unreadable(f"a quote on line {start} is never closed")
