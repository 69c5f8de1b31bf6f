"""Arithmetic on (3, n) arrays, one vector a column; several times quicker than np.cross and np.linalg.norm."""

import numpy as np


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the (3, n) cross products of the columns."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def lengths(vectors: np.ndarray) -> np.ndarray:
    """Return the (n,) lengths of the columns."""
    return np.sqrt(np.einsum("in,in->n", vectors, vectors))
