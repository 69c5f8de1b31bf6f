"""Spell many numbers at once."""

from collections.abc import Iterator

import numpy as np

_BLOCK_ROWS = 1 << 15
_MOST_DIGITS = 15  # that survive scaling a float64 by a power of ten


def printed(
    values: np.ndarray, places: int, notation: str, decimal_mark: str, quote: bytes = b""
) -> tuple[np.ndarray, np.ndarray]:
    """Spell finite numbers in printf's notation f or e, and return them end to end with the length of each."""
    if notation == "f" and not quote and places < _MOST_DIGITS:
        sizes = np.abs(values)
        if sizes.max() < 10.0 ** (_MOST_DIGITS - places):
            return _fixed_point(np.rint(sizes * 10.0**places).astype(np.uint64), values < 0, places, decimal_mark)
    style = b"%s%%.%d%s%s " % (quote, places, notation.encode(), quote)
    text = (style * len(values) % tuple(values.tolist())).replace(b".", decimal_mark.encode())
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(" "))
    return np.frombuffer(text.replace(b" ", b""), np.uint8), np.diff(ends, prepend=-1) - 1


def _fixed_point(units: np.ndarray, negative: np.ndarray, places: int, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Fill a table one digit of every number at a time, from the right. Zero bytes pad the short numbers."""
    width = max(len(str(units.max())), places + 1)
    negative = negative & (units > 0)
    table = np.empty((len(units), width + 2), np.uint8)  # a sign, the digits and the mark
    table[:, 0], table[:, -1 - places] = negative * np.uint8(ord("-")), ord(mark)
    lengths = negative + np.uint8(places + 2)
    for power in range(width):
        tens = units // 10
        digits = (units - tens * 10).astype(np.uint8) + ord("0")
        if power > places:
            needed = units > 0
            digits *= needed
            lengths += needed
        table[:, -1 - power - (power >= places)] = digits
        units = tens
    return np.frombuffer(table.tobytes().translate(None, b"\0"), np.uint8), lengths.astype(np.intp)


def lines(style: bytes, rows: np.ndarray) -> Iterator[bytes]:
    """Yield rows printed by one pattern, a block at a time."""
    for first in range(0, len(rows), _BLOCK_ROWS):
        block = rows[first : first + _BLOCK_ROWS]
        yield style * len(block) % tuple(block.ravel().tolist())
