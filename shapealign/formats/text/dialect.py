"""Work out from a sample of its lines how a table of numbers is written."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import decoded
from shapealign.formats.text.spelling import MISSING, number

DELIMITERS = ("\t", ";", "|", ",", None)  # None is any white space
COMMENT_MARKS = ("#", "//", "%")

_SAMPLE_BYTES = 1 << 17
_SAMPLE_LINES = 40
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SEPARATORS = re.compile(r"[\s;|,]+")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Dialect:
    """How a table is written."""

    delimiter: str | None
    decimal_mark: str
    width: int  # the usual number of cells in a row
    rows: list[list[str]]  # a sample of the rows of that width
    numeric_columns: list[int]

    def column(self, index: int) -> list[float]:
        """Return the numbers in a column of the sample."""
        values = (number(row[index], self.decimal_mark) for row in self.rows)
        return [value for value in values if value is not None]


def split_line(line: str, delimiter: str | None) -> list[str]:
    """Split a line into cells, without their quotes and padding."""
    if delimiter is None:
        return [inside or bare for inside, bare in _WORD.findall(line)] if '"' in line else line.split()
    if '"' in line and line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def sniff(content: bytes) -> Dialect:
    """Find the separator that splits most lines alike, then the decimal mark and the columns of numbers."""
    lines = _sample(content)
    best: list[list[str]] = []
    best_delimiter = None
    for delimiter in DELIMITERS:
        rows = [split_line(line, delimiter) for line in lines if delimiter is None or delimiter in line]
        rows = [row for row in rows if _is_well_split(row, least=2 if delimiter == "\t" else 1)]
        counts = Counter(map(len, rows))
        width = max(counts, key=lambda width: (counts[width], width), default=0)
        if counts[width] > len(best):
            best, best_delimiter = [row for row in rows if len(row) == width], delimiter
        if len(best) == len(lines):
            break
    if not best:
        mixed = any(_is_well_split(_SEPARATORS.split(line.strip()), least=3) for line in lines)
        raise Unreadable("the rows mix several separators: use one" if mixed else "the file holds no table of numbers")
    mark = _decimal_mark(best, best_delimiter, content)
    numeric = [index for index, cells in enumerate(zip(*best, strict=True)) if _are_mostly_numbers(cells)]
    if best_delimiter == ",":
        _refuse_split_decimals(best)
    return Dialect(best_delimiter, mark, len(best[0]), best, numeric)


def _sample(content: bytes) -> list[str]:
    """Return lines from all over the file, so that no title or preamble outweighs the table."""
    lines = content[:_SAMPLE_BYTES].splitlines()
    if len(content) > _SAMPLE_BYTES:
        lines = (lines[:-1] + content[len(content) // 2 :][:_SAMPLE_BYTES].splitlines()[1:-1]) or lines
    if any(b"\0" in line.rstrip(b"\0") for line in lines[:_SAMPLE_LINES]):
        raise Unreadable("the file is binary, not a text table")
    lines = [line for line in lines if line.strip(b' \t;,|"\0\x1a')]
    texts = (decoded(line).replace("\ufeff", "") for line in lines[:: -(len(lines) // _SAMPLE_LINES + 1)])
    return [text.partition(" # ")[0] for text in texts if not text.lstrip(' \t"').startswith(COMMENT_MARKS)]


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def _is_well_split(row: list[str], least: int) -> bool:
    """Say whether there are numbers among the cells, and no cell is several numbers run together."""
    others = [cell for cell in row if not _is_number(cell)]
    run_together = (_SEPARATORS.split(cell) for cell in others)
    return len(row) - len(others) >= least and not any(
        len(parts) > 1 and sum(map(_is_number, parts)) >= 2 and _is_number(parts[0]) and _is_number(parts[-1])
        for parts in run_together
    )


def _decimal_mark(rows: list[list[str]], delimiter: str | None, content: bytes) -> str:
    """Return the mark that more cells need. Where 1,234 and 1.234 both fit, a mark is taken to be decimal."""
    if b"," not in content:
        return "."
    cells = [cell for row in rows for cell in row if ("," in cell or "." in cell) and _DIGIT.search(cell)]
    votes = {mark: [cell for cell in cells if number(cell, mark) is not None] for mark in ".,"}
    score = {mark: (len(fitting), sum(mark in cell for cell in fitting)) for mark, fitting in votes.items()}
    if score["."] == score[","] == (0, 0):
        return "." if delimiter == "," or b"." in content else ","
    return "," if score[","] > score["."] else "."


def _are_mostly_numbers(cells: tuple[str, ...]) -> bool:
    given = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(given) and 2 * sum(map(_is_number, given)) >= len(given)


def _refuse_split_decimals(rows: list[list[str]]) -> None:
    """Refuse rows like -0,25,1,03,2,75, whose decimal commas cannot be told from the separators."""
    wholes, fractions = ([cell for row in rows for cell in row[first::2]] for first in (0, 1))
    fits = all(map(str.isdecimal, fractions)) and all(re.fullmatch(r"-?(0|[1-9]\d*)", cell) for cell in wholes)
    if fits and ("-0" in wholes or any(len(cell) > 1 and cell[0] == "0" for cell in fractions)):
        raise Unreadable("commas serve both as separators and as decimal marks: save it with semicolons or tabs")
