"""Find the header and the rows of a table of numbers, among titles, comments and footers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.formats.source import Unreadable
from shapealign.formats.text.dialect import COMMENT_MARKS, DELIMITERS, Dialect, sniff, split_line
from shapealign.formats.text.encoding import Text, as_text, decoded
from shapealign.formats.text.spelling import MISSING, SPREADSHEET_ERRORS, number
from shapealign.formats.text.splitting import blanked, rest_of_line, split_cells
from shapealign.formats.text.words import Words, keyword

_TRAILING_COMMENT = re.compile(rb"#(?:(?<=\d[ \t]#)|(?<=\d  #)) [^\r\n]*")
_NO_BREAK_SPACE = re.compile(rb"\xa0(?:(?<=[\d\s,;]\xa0)|(?=-?\d))")  # as legacy code pages write it
_QUOTED_CELL = re.compile(rb'(?<![^,;\t|\r\n])"(?:[^"]|""){0,4096}+"(?![^,;\t|\r\n])')
_TOTALS = (b"total", b"totals", b"sum")
_HEADER_DEPTH = 8  # how many lines above the first row may hold the names


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The cells of a table, and which lines are its header and its rows."""

    text: Text
    cells: Words
    dialect: Dialect
    names: list[str] | None
    headed: bool  # whether the names can be from a header row, and not only from a comment or a title
    above: list[str]  # the last few lines before the rows
    heads: np.ndarray  # the first cell of each line that may be a row
    widths: np.ndarray
    declared_count: int | None  # from a lone number above the rows

    def read(self, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return the first cell of each row, and its numbers in some columns. A missing value is NaN."""
        wanted = np.array(columns)
        present = wanted < self.widths[:, None]
        indices = self.heads[:, None] + wanted * present
        values, valid = self.cells.numbers(indices)
        valid &= present
        is_row = np.ones(len(values), bool)
        last_row = np.flatnonzero(valid.any(axis=1)).max(initial=-1)
        for row in np.flatnonzero(~valid.all(axis=1)).tolist():
            cells = self._cells(row)
            strange = [c for c, ok in zip(columns, valid[row], strict=True) if not ok and not _is_missing(cells, c)]
            if not valid[row].any() and strange and (row > last_row or self._is_header(cells)):
                is_row[row] = False  # a footer, or the header of a second part
            elif strange and strange[0] >= len(cells):
                raise self._uneven(row)
            elif strange:
                raise self.cells.complaint(self.heads[row] + strange[0], "a number")
        values[~valid] = np.nan
        self._check_widths(is_row)
        return self.heads[is_row], values[is_row]

    def _cells(self, row: int) -> list[str]:
        return _line_cells(self.cells, self.heads[row], self.widths[row])

    def _is_header(self, cells: list[str]) -> bool:
        return self.names is not None and [*filter(None, cells)] == [*filter(None, self.names)]

    def _check_widths(self, is_row: np.ndarray) -> None:
        """Refuse a row with a value too many or too few. Colours or normals in only some rows are allowed."""
        if self.dialect.delimiter not in (None, ","):
            return
        uneven = is_row & np.isin(np.abs(self.widths - self.dialect.width), (1, 2))
        if self.names and self.dialect.delimiter:
            uneven &= self.widths > len(self.names)
        rows = np.flatnonzero(uneven)
        shifted = rows[self.cells.numbers(self.heads[rows] + self.widths[rows] - 1)[1]]
        if self.dialect.numeric_columns[-1] < self.dialect.width - 1:  # an optional note ends the usual row
            shifted = shifted[self.widths[shifted] != self.dialect.numeric_columns[-1] + 1]
        if len(shifted):
            raise self._uneven(shifted[0])

    def _uneven(self, row: int) -> Unreadable:
        line = self.cells.line_number(self.heads[row])
        return Unreadable(f"line {line} has {self.widths[row]} values where the others have {self.dialect.width}")


def read_grid(data: bytes) -> CellGrid:
    """Split a table into cells, and find its header and its rows."""
    text = as_text(data)
    content = _with_whole_cells(text.content)
    dialect = sniff(content)
    if not dialect.numeric_columns:
        raise Unreadable("the file holds no table of numbers")
    scan = blanked(content, _TRAILING_COMMENT, _NO_BREAK_SPACE)
    cells = split_cells(text.content, scan, dialect.delimiter, dialect.decimal_mark)
    heads, widths = cells.line_bounds[:-1], np.diff(cells.line_bounds)
    counts = np.zeros(len(heads), bool)  # PTS puts the number of points above each scan
    if dialect.width >= 3:
        counts[widths == 1] = [cells.word(head).isdigit() for head in heads[widths == 1].tolist()]
    candidates = np.flatnonzero(~_are_comments(cells, heads) & ~counts)
    first = _first_row(((int(line), _line_cells(cells, heads[line], widths[line])) for line in candidates), dialect)
    above = [_raw_line(cells, head) for head in heads[max(first - _HEADER_DEPTH, 0) : first]]
    declared = int(cells.word(heads[first - 1])[:18]) if first and counts[first - 1] else None
    body = candidates[candidates >= first]
    if len(body) > 1 and cells.word(heads[body[-1]]).lower() in _TOTALS:
        body = body[:-1]
    headed = any(not line.lstrip().startswith(COMMENT_MARKS) and (dialect.delimiter or "") in line for line in above)
    return CellGrid(text, cells, dialect, _names(above, dialect), headed, above, heads[body], widths[body], declared)


def _with_whole_cells(content: bytes) -> bytes:
    """Put spaces for the line breaks inside quoted cells, so that every byte keeps its place."""
    if b'"' not in content:
        return content
    return _QUOTED_CELL.sub(lambda cell: cell[0].replace(b"\n", b" ").replace(b"\r", b" "), content)


def _first_row(lines: Iterable[tuple[int, list[str]]], dialect: Dialect) -> int:
    """Find the first row. Rows of missing values count if they lead straight to numbers, but not above a header."""
    first = None
    for line, cells in lines:
        if first is None and line and all(_is_dashes(cells, column) for column in dialect.numeric_columns):
            continue  # no units, or a rule, under the header
        if len(cells) == dialect.width and all(_is_missing(cells, column) for column in dialect.numeric_columns):
            first = line if first is None else first
        elif _is_row(cells, dialect) and not _numbers_its_columns(cells, dialect):
            return line if first is None else first
        else:
            first = None
    raise Unreadable("the file holds no table of numbers")


def _is_dashes(cells: list[str], column: int) -> bool:
    return column < len(cells) and set(cells[column]) == {"-"}


def _is_missing(cells: list[str], column: int) -> bool:
    return column < len(cells) and cells[column].lower() in MISSING


def _line_cells(cells: Words, head: int, width: int) -> list[str]:
    return [decoded(cells.word(index)) for index in range(head, head + width)]


def _raw_line(cells: Words, head: int) -> str:
    place = int(cells.starts[head])
    start = max(cells.text.rfind(end, 0, place) for end in (b"\n", b"\r")) + 1
    return decoded(rest_of_line(cells.text, start))


def _are_comments(cells: Words, heads: np.ndarray) -> np.ndarray:
    """Tell which rows, given by their first cells, are comments. A spreadsheet's #N/A is none."""
    starts = cells.starts[heads]
    first, second = cells.scan[starts], cells.scan[starts + 1]
    marked = np.isin(first, [ord(mark[0]) for mark in COMMENT_MARKS]) & ((first != ord("/")) | (second == first))
    marked[marked] = ~np.isin(cells.keywords(heads[marked]), [keyword(error.encode()) for error in SPREADSHEET_ERRORS])
    return marked


def _is_row(cells: list[str], dialect: Dialect) -> bool:
    """Say whether a line is a row. One with a slip in it counts, so that it is reported and not taken for a title."""
    wanted = [cells[column] for column in dialect.numeric_columns if column < len(cells)]
    numbers = sum(any(number(cell, mark) is not None for mark in ".,") for cell in wanted)
    if len(cells) == dialect.width:
        return 2 * numbers >= len(wanted) or (numbers > 0 and any(cell.lower() in MISSING for cell in wanted))
    return numbers == len(wanted) >= min(3, len(dialect.numeric_columns))


def _numbers_its_columns(cells: list[str], dialect: Dialect) -> bool:
    """Say whether this is the header 0,1,2 that pandas writes, above rows that are never so plain."""
    labels = cells[1:] if not cells[0] else cells
    if len(labels) < 2 or labels != [str(index) for index in range(len(labels))]:
        return False
    others = [row for row in dialect.rows if row != cells]
    return not cells[0] or (bool(others) and all(dialect.decimal_mark in row[-1] for row in others))


def _names(above: list[str], dialect: Dialect) -> list[str] | None:
    """Find the line that names the columns: the nearest that has an x and a y, or else the nearest that fits."""
    fitting = []
    for line in reversed(above):
        bare = line.lstrip(" \ufeff").lstrip("#/%").strip(" ")
        for delimiter in (dialect.delimiter, *DELIMITERS):
            names = split_line(re.sub(r"(?<!\s)\s+(?=[(\[])", "", bare) if delimiter is None else bare, delimiter)
            if len(names) == dialect.width - 1:  # R names no column of row names, and rows may end in a delimiter
                names = [*names, ""] if not any(row[-1] for row in dialect.rows) else ["", *names]
            if len(names) > dialect.width and dialect.delimiter is not None:
                names = names if dialect.delimiter == delimiter else []
            elif len(names) != dialect.width:
                continue
            if any(names):
                fitting.append(names)
                break
    axes = (names for names in fitting if {"x", "y"} <= {word for name in names for word in name_words(name)})
    plain = (names for names in fitting if all(names[column] for column in dialect.numeric_columns[1:]))
    return next(axes, next(plain, None))


def name_words(name: str) -> list[str]:
    """Split a column's name into words: 'normalX (mm)' gives normal, x and mm."""
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[XYZ])(?=[A-Z][a-z])", " ", name).lower())
