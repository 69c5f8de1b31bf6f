"""Read a collection of tables, and tell what they hold."""

from collections import Counter
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.text.tables import NumberTable, read_numbers
from shapealign.jobs.match.columns import coordinates, in_one_order, without_row_numbers

TABLE_SUFFIXES = frozenset([".txt", ".csv", ".tsv", ".dat"])
MOST_ROWS = 1000  # a pair's assignment takes cubic time
CLOUD_ROWS = 200  # tables of x, y and z that are this long are scans


def read_table(path: Path, kind: str) -> NumberTable:
    """Read a table of numbers.

    Unless it holds descriptors, only its columns for x, y and z are kept, if it has such.
    """
    table = read_numbers(path)
    table = table if kind == "descriptors" else coordinates(table, kind)
    if not np.isfinite(table.values).all(axis=1).any():
        raise FileError(path, "every row has a missing value")
    return table


def comparable_values(tables: dict[str, NumberTable], kind: str) -> dict[str, np.ndarray]:
    """Return the columns that say something about the points, in one order. A constant z is dropped from landmarks."""
    values = without_row_numbers(in_one_order(tables))
    spatial = [path for path, table in tables.items() if table.names == ["x", "y", "z"] and values[path].shape[1] == 3]
    flat = all(np.nanmin(values[path][:, 2]) == np.nanmax(values[path][:, 2]) for path in spatial)
    if flat and (kind == "landmarks" or (kind == "auto" and not are_scans(values))):
        values |= {path: values[path][:, :2] for path in spatial}
    return values


def are_scans(tables: dict[str, np.ndarray]) -> bool:
    """Tell whether most tables are long lists of x, y and z, and so point clouds."""
    return 2 * sum(table.shape[1] == 3 and len(table) >= CLOUD_ROWS for table in tables.values()) > len(tables)


def are_other_quantities(tables: dict[str, NumberTable], values: dict[str, np.ndarray]) -> bool:
    """Tell whether the tables have three columns whose names are not those of axes."""
    names = ("".join(table.names or "xyz").lower() for table in tables.values())
    return usual_width(values) == 3 and not any(each.endswith(("xyz", "ras", "lps")) for each in names)


def table_kind(tables: dict[str, np.ndarray]) -> str:
    """Take tables of two or three columns for landmarks, and others for descriptors."""
    return "landmarks" if usual_width(tables) in (2, 3) else "descriptors"


def usual_width(tables: dict[str, np.ndarray]) -> int:
    """Return the number of columns that most tables have."""
    widths = Counter(table.shape[1] for table in tables.values())
    return max(widths, key=lambda width: (widths[width], width))


def misfits(tables: dict[str, np.ndarray], kind: str) -> dict[str, str]:
    """Return the tables that cannot be matched with the rest, each with the reason."""
    width = usual_width(tables)
    rule = f"the other tables have {width}"
    if kind == "landmarks" and width != 3:
        width, rule = 2, "landmarks have 2" if width == 2 else "landmarks have 2 or 3"
    reasons = {}
    for path, table in tables.items():
        if table.shape[1] != width:
            reasons[path] = f"it has {table.shape[1]} columns of numbers, and {rule}"
        elif len(table) > MOST_ROWS:
            reasons[path] = f"it has {len(table):,} rows, more than the limit of {MOST_ROWS:,}"
    return reasons
