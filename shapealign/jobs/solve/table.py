"""Read the table of `shapealign solve`: which two items, their measured difference, and its weight."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from shapealign.formats.source import Unreadable, blaming, quoted
from shapealign.formats.text.tables import Records, read_records
from shapealign.jobs.solve.names import Naming

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WEIGHT_NAMES = ("weight", "weights")
_LEAST_WEIGHT = float(np.finfo(np.float64).tiny)


@dataclass(frozen=True, eq=False)
class PairTable:
    """The measurements of a table, sorted so that the order and direction of its rows cannot change the labels."""

    names: list[str]
    pairs: np.ndarray  # (p, 2) places in `names`
    differences: np.ndarray  # (p,), from 0 to modulus - 1
    weights: np.ndarray  # (p,), the largest being 1
    reduced_count: int  # the rows whose difference, in either sign, was as large as the modulus
    guessed_encoding: str | None = None


@dataclass(frozen=True, eq=False)
class _Column:
    """A column in which each distinct cell is converted once, since millions of rows repeat the same few."""

    name: str
    distinct: list[str]  # in the order in which they first come
    codes: np.ndarray  # each row's place in `distinct`
    lines: Sequence[int]

    @classmethod
    def of(cls, records: Records, name: str) -> "_Column":
        places: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(places.__getitem__, records.columns[name]), np.int64, len(records.lines))
        return cls(name, list(places), codes, records.lines)

    def converted(self, convert: Callable[[str], float]) -> np.ndarray:
        """Return each row's value. An error names the first line that has the bad cell."""
        values = []
        for code, cell in enumerate(self.distinct):
            try:
                if not cell:
                    raise Unreadable("is empty")
                values.append(convert(cell))
            except Unreadable as error:
                subject = f"{quoted(cell)} in the column {self.name}" if cell else f"the column {self.name}"
                raise Unreadable(f"line {self.lines[int(np.argmax(self.codes == code))]}: {subject} {error}") from None
        return np.array(values)[self.codes]


def read_pair_table(path: Path, modulus: int, encoding: str | None = None) -> PairTable:
    """Read and check a table of pairs. Rows of weight 0, and items paired with themselves, only name items."""
    records = read_records(path, ("i", "j", "difference"), _WEIGHT_NAMES, encoding)
    with blaming(path):
        if not records.lines:
            raise Unreadable("the table has no rows below its header")
        names, first, second = _items(records)
        signed = _numbers(records, "difference", partial(_difference, modulus=modulus))
        differences, weights = signed % modulus, _weights(records)
        if len(rows := np.flatnonzero((first == second) & (differences != 0) & (weights > 0))):
            name = quoted(names[first[rows[0]]])
            raise Unreadable(f"line {records.lines[rows[0]]}: {name} is paired with itself, with a difference not 0")
        if not weights[first != second].any():
            raise Unreadable("no row joins two different items with a weight above 0")
    # Each pair is stored with its lower item first.
    differences = np.where(first < second, differences, -differences % modulus)
    ends = np.minimum(first, second) * len(names) + np.maximum(first, second)
    order = np.lexsort((weights, differences, ends))
    joins_two = (first != second) & (weights > 0)
    order = order[joins_two[order]]
    pairs = np.column_stack(np.divmod(ends[order], len(names)))
    reduced_count = int((np.abs(signed) >= modulus).sum())
    shares = np.maximum(weights[order] / weights[order].max(), _LEAST_WEIGHT)  # at 0 a row would join nothing
    return PairTable(names, pairs, differences[order], shares, reduced_count, records.guessed_encoding)


def _items(records: Records) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the names in natural order, and each row's two places among them."""
    columns = [_Column.of(records, end) for end in "ij"]
    naming = Naming({cell for column in columns for cell in column.distinct})
    first, second = (column.converted(naming.place) for column in columns)
    return naming.names, first, second


def _weights(records: Records) -> np.ndarray:
    """Return each row's weight, which is 1 if the table has no such column."""
    column = next((name for name in _WEIGHT_NAMES if name in records.columns), None)
    return _numbers(records, column, _weight) if column else np.ones(len(records.lines))


def _weight(number: Decimal) -> float:
    """Return a weight as a float, or refuse one that is negative or that a float cannot hold."""
    if number < 0 or float(number) == np.inf:
        raise Unreadable("is negative" if number < 0 else "is too large")
    if number and not float(number):
        raise Unreadable("is too small")
    return float(number)


def _difference(number: Decimal, modulus: int) -> int:
    """Reduce a difference mod `modulus` so that it fits an array. It is as large as the modulus only if it was."""
    if number != number.to_integral_value():
        raise Unreadable("is not a whole number")
    whole = int(number)
    return whole if abs(whole) < modulus else whole % modulus + modulus


def _numbers(records: Records, column: str, convert: Callable[[Decimal], float]) -> np.ndarray:
    """Read a column of numbers exactly, and convert each."""
    cells = _Column.of(records, column)
    mark = _decimal_mark(set(map(_signed, cells.distinct)))
    return cells.converted(lambda cell: convert(_decimal(_signed(cell), mark)))


def _signed(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-")


def _decimal_mark(cells: set[str]) -> str:
    """Return a comma only if some cell can mean nothing else, as 0,5 does and 1,500 does not."""
    plain = (cell for cell in cells if "," in cell and _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell))
    return "," if any(plain) else "."


def _decimal(cell: str, mark: str) -> Decimal:
    """Read one number, or refuse a cell that is none or could be read in two ways."""
    if not _NUMBER.fullmatch(cell):
        raise Unreadable("is not a number")
    if mark not in cell and _MAYBE_THOUSANDS.fullmatch(cell):
        raise Unreadable("could be a fraction or thousands: write it with no thousands separator, and a decimal point")
    return Decimal(cell.replace(",", "."))
