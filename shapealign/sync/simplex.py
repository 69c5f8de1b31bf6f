"""Work with iterates, which hold one point of the standard simplex for each item, along their last axis."""

import numpy as np

TIE = 1e-9  # of an item's best score: a smaller gain is rounding error


def project_on_simplex(values: np.ndarray) -> np.ndarray:
    """Return the nearest non-negative vectors that sum to one (Duchi et al. 2008). Entries may be -inf."""
    # Whatever lies more than 1 below the largest entry ends as 0, so clipping there changes nothing.
    values = np.maximum(values - values.max(axis=-1, keepdims=True), -1)
    sums = np.cumsum(np.sort(values, axis=-1)[..., ::-1], axis=-1)
    sizes = np.arange(1, values.shape[-1] + 1, dtype=sums.dtype)
    threshold = ((sums - 1) / sizes).max(axis=-1, keepdims=True)
    return np.maximum(values - threshold, 0)


def one_hot(labels: np.ndarray, label_count: int) -> np.ndarray:
    """Return the corners of the simplex that stand for these labels."""
    corners = np.zeros((*labels.shape, label_count))
    np.put_along_axis(corners, labels[..., None], 1.0, axis=-1)
    return corners


def entries_at(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each item's entry for its own label: (..., n, m) and (..., n) give (..., n)."""
    return np.take_along_axis(values, labels[..., None], axis=-1)[..., 0]


def best_responses(fields: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each item's best label. In a tie, it keeps the label that it has."""
    best = fields.argmax(axis=-1)
    highest = entries_at(fields, best)
    return np.where(entries_at(fields, labels) >= highest - TIE * np.abs(highest), labels, best)
