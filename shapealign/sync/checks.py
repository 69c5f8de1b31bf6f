"""Checks of the arguments that callers hand to problems and solvers."""

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError


def whole_number(name: str, value: object) -> int:
    """Return the value as a Python integer, since products of NumPy's narrow ones overflow."""
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.ndim == 0 else value
    if not isinstance(number, int | float) or number % 1 != 0:
        raise ShapealignError(f"{name} must be a whole number, not {value!r}.")
    return int(number)


def generator(seed: int | np.random.Generator) -> np.random.Generator:
    """Return the random generator for a seed, or refuse a bad seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ShapealignError(f"The seed must be a whole number from 0, not {seed!r}.") from None


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as an array, or refuse them if they are ragged or not real numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ShapealignError(f"The rows of the {name} must all have the same length.") from None
    if array.dtype.kind not in "biuf":
        raise ShapealignError(f"The {name} must be real numbers.")
    return array


def finite_array(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as an array of float64, or refuse them if any is not finite."""
    array = real_array(name, values)
    if not np.isfinite(array).all():
        raise ShapealignError(f"The {name} must be finite real numbers.")
    return array.astype(np.float64, copy=False)


def integer_array(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as an array of int64, or refuse them if any is not a whole number that fits."""
    array = real_array(name, values)
    if array.dtype.kind == "f" and (finite_array(name, array) % 1).any():
        raise ShapealignError(f"The {name} must be whole numbers.")
    if array.dtype.kind in "uf" and (np.abs(array) >= 2.0**63).any():
        raise ShapealignError(f"The {name} are too large.")
    return array.astype(np.int64, copy=False)


def require_shape(name: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the array, or refuse it if it has another shape."""
    if array.shape != shape:
        raise ShapealignError(f"The {name} must have shape {shape}, not {array.shape}.")
    return array


def checked_pairs(pairs: ArrayLike, item_count: int | None) -> tuple[np.ndarray, int]:
    """Return the (p, 2) item numbers and the item count, which by default is one more than the highest number."""
    array = integer_array("pairs", pairs)
    if array.size == 0:
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ShapealignError(f"The pairs must have shape (p, 2), not {array.shape}.")
    highest = int(array.max(initial=-1))
    item_count = highest + 1 if item_count is None else whole_number("item_count", item_count)
    if array.min(initial=0) < 0 or highest >= item_count:
        raise ShapealignError(f"The pairs must hold item numbers from 0 to {item_count - 1}.")
    if (array[:, 0] == array[:, 1]).any():
        raise ShapealignError("An item cannot be paired with itself.")
    return array, item_count


def checked_priors(priors: ArrayLike, item_count: int, label_count: int) -> np.ndarray:
    """Return the (n, m) priors as floats, or refuse them if they forbid every label of an item."""
    array = require_shape("priors", real_array("priors", priors).astype(np.float64), (item_count, label_count))
    if not np.isfinite(array.max(axis=1)).all():
        raise ShapealignError("The priors must be finite or -inf, and leave every item at least one label.")
    return array
