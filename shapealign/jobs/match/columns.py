"""Tell which columns of a table describe its points, by their names and by what the other tables hold."""

import re
from collections import Counter

import numpy as np

from shapealign.formats.text.tables import NumberTable

MOST_OTHER_COLUMNS = 6  # beside x and y, such as a number or a score; with more, x and y are two of the descriptors
FEWEST_LOOSE_NUMBERS = 6

_PLACE = r"pos|position|coord|coordinate|location|centroid|point|landmark|pixel"
_UNIT = r"px|pixels|[nuμmc]?m"
_AXIS = re.compile(rf"(?:{_PLACE})?([xyz])(?:{_PLACE})?(?:{_UNIT})?")
_TRIMMINGS = re.compile(r"[(\[].*|[\W_]")


def coordinates(table: NumberTable, kind: str) -> NumberTable:
    """Keep only the columns for x, y and z, if the table has them: 'X (mm)' is one, and 'grad_x' is not."""
    names = [_TRIMMINGS.sub("", name.casefold()) for name in table.names or ()]
    columns: dict[str, int] = {}
    for column in sorted(range(len(names)), key=lambda column: len(names[column])):  # ImageJ has both X and XM
        if named := _AXIS.fullmatch(names[column]):
            columns.setdefault(named[1], column)
    axes = sorted(columns)
    if axes[:2] != ["x", "y"] or (kind != "landmarks" and len(names) > len(axes) + MOST_OTHER_COLUMNS):
        return table
    return NumberTable(table.values[:, [columns[axis] for axis in axes]], axes)


def in_one_order(tables: dict[str, NumberTable]) -> dict[str, np.ndarray]:
    """Put the columns of tables that have the same column names into the order that most of them have."""
    orders = Counter(tuple(table.names) for table in tables.values() if table.names)
    # By the set of names. The commonest order comes last, and so wins.
    usual = {frozenset(names): names for names in sorted(orders, key=lambda names: (orders[names], names))}

    def ordered(table: NumberTable) -> np.ndarray:
        """Put a table's columns in the order that is usual for their names, or leave them if there is none."""
        names = table.names or []
        wanted = usual.get(frozenset(names), ())
        if not len(wanted) == len(set(names)) == table.values.shape[1]:
            return table.values
        return table.values[:, [names.index(name) for name in wanted]]

    return {path: ordered(table) for path, table in tables.items()}


def without_row_numbers(tables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Drop a first column that numbers the rows in most tables of its width."""
    widths = Counter(table.shape[1] for table in tables.values())
    votes = Counter(table.shape[1] for table in tables.values() if min(table.shape) > 2 and _numbers_rows(table[:, 0]))
    numbered = {width for width, count in votes.items() if count > max(1, widths[width] / 2)}
    return {path: table[:, 1:] if table.shape[1] in numbered else table for path, table in tables.items()}


def _numbers_rows(column: np.ndarray) -> bool:
    """Tell whether a column numbers the rows.

    The rows may be in any order and some numbers left out, unless they are so few that chance could do that.
    """
    if len(column) < FEWEST_LOOSE_NUMBERS:
        return column[0] in (0, 1) and bool((np.diff(column) == 1).all())
    return bool(np.isin(column, np.arange(2 * len(column))).all()) and len(np.unique(column)) == len(column)
