"""Convert decimal numbers eight digits at a time, by arithmetic on 64-bit words.

This is faster than numpy's own text readers (scripts/benchmarks/reading.py). It takes the decimals whose value
it can give exactly, and marks the rest for the caller to convert in another way.
"""

import numpy as np

PADDING = 32  # blank bytes that must follow the text, because words are read past the end of a number

_EACH_BYTE = 0x0101010101010101
_POWERS_OF_TEN = 10.0 ** np.arange(23)
_EXACT_MANTISSA = 2.0**53


def eight_bytes(scan: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the bytes from each position on, with the first in the lowest bits."""
    windows = np.ndarray((len(scan) - 7,), "V8", scan.data, strides=(1,))
    return windows[positions].view("<u8")


def leading_digits(scan: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the value and the length of the run of up to eight digits at each position."""
    return _leading_digits(eight_bytes(scan, positions))


def _leading_digits(word: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the value and the length of the run of digits that starts each 8-byte word, by SWAR arithmetic."""
    word ^= ord("0") * _EACH_BYTE
    others = word + (0x80 - 10) * _EACH_BYTE  # sets the top bit of each byte that is over 9
    others |= word
    others &= 0x80 * _EACH_BYTE
    below_first = others - 1
    below_first &= np.invert(others, out=others)
    bits = np.bitwise_count(below_first) & 0x78
    word <<= 64 - bits  # drops what follows the run, and pads it with leading zeros
    # Join neighbours: digits into pairs, pairs into fours, and fours into the whole.
    for width, factor, mask in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF), (32, 10_000, 0)):
        word *= (factor << width) + 1
        word >>= width
        if mask:
            word &= mask
    return word.view(np.int64), bits >> 3


def decimals(scan: np.ndarray, starts: np.ndarray, ends: np.ndarray, mark: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of each span, and whether it is exactly what `float` would give."""
    negative = scan.take(starts) == ord("-")
    position = starts + negative
    # Gathering is the dearest step, and costs the same for sixteen bytes as for eight.
    windows = np.ndarray((len(scan) - 15,), "V16", scan.data, strides=(1,))[position].view("<u8")
    first, second = windows[0::2], windows[1::2]
    whole, whole_length = _leading_digits(first.copy())
    position += whole_length
    marked = scan.take(position) == mark
    position += marked
    used_bits = (np.minimum(whole_length + marked, 8) << 3).astype(np.uint64)
    fraction, places = _leading_digits(first >> used_bits | second << (64 - used_bits))
    position += places
    divisor = _POWERS_OF_TEN.take(places)
    values = whole * divisor
    values += fraction
    if places.max() == 8:
        fraction, more_places = leading_digits(scan, position)
        position += more_places
        factor = _POWERS_OF_TEN.take(more_places)
        values *= factor
        values += fraction
        divisor *= factor
        places += more_places
    exact = (marked | (places == 0)) & (whole_length + places > 0) & (values < _EXACT_MANTISSA)
    complete = position == ends
    if not complete.all():
        rest = np.flatnonzero(exact & ~complete)
        powers, complete[rest] = _exponents(scan, position[rest], ends[rest], places[rest])
        values[rest] *= _POWERS_OF_TEN.take(powers, mode="clip")
        divisor[rest] = _POWERS_OF_TEN.take(-powers, mode="clip")
    values /= divisor  # both are exact, so the quotient is correctly rounded
    values *= 1 - 2 * negative.view(np.int8)
    return values, exact & complete


def _exponents(
    scan: np.ndarray, starts: np.ndarray, ends: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power of ten by which a span such as e-03 scales a number's digits, and whether it is exact."""
    sign = scan.take(starts + 1)
    position = starts + 1 + ((sign == ord("-")) | (sign == ord("+")))
    exponents, lengths = leading_digits(scan, position)
    powers = np.where(sign == ord("-"), -exponents, exponents) - places
    spelled = (scan.take(starts) | 0x20 == ord("e")) & (lengths > 0) & (position + lengths == ends)
    return powers, spelled & (np.abs(powers) < len(_POWERS_OF_TEN))
