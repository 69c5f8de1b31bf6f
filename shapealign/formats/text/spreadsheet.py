"""Write CSV that spreadsheets and R both open as it was meant."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from shapealign.runtime.output import write_pieces

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?", re.ASCII)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Return a table in UTF-8, with a byte-order mark only if it is not all ASCII, because Excel then needs one.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    data = b"".join(_encoded(header, rows))
    return data if data.isascii() else codecs.BOM_UTF8 + data


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write what `csv_bytes` gives, for more rows than memory holds."""
    write_pieces(path, _encoded(header, rows))
    if not all(map(bytes.isascii, _lines_of(path))):
        write_pieces(path, chain([codecs.BOM_UTF8], _lines_of(path)))


def _encoded(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """Yield the lines of a CSV file, in which no cell can act as a formula."""
    writer = csv.writer(stream := io.StringIO())
    for row in chain([header], rows):
        writer.writerow(map(_inert, row))
        yield stream.getvalue().encode("utf-8", "backslashreplace")
        stream.seek(0)
        stream.truncate()


def _lines_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from file


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_START) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
