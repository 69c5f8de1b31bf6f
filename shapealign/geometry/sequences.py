"""Numbers that are spread evenly without being random, so that a result needs no seed."""

import numpy as np

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def golden_fractions(count: int) -> np.ndarray:
    """Return the low-discrepancy sequence of the golden ratio: any run of it covers the range from 0 to 1 evenly."""
    multiples = np.arange(count) * _GOLDEN_RATIO
    return multiples - np.floor(multiples)


def scattered_order(count: int) -> np.ndarray:
    """Return an order of so many items in which any run is drawn evenly from them all."""
    return np.argsort(golden_fractions(count))
