"""Projection on the semidefinite cone, which is nearly all the work of the dense SDP."""

import numpy as np

SPARE_VECTORS = 24
TRACKED_SHARE = 1 / 5  # above this rank, a full decomposition is as quick
EXACT_EVERY = 50


def working_type(tolerance: float) -> type:
    """Return single precision if the tolerance is loose enough, since that halves the time."""
    return np.float32 if tolerance >= 1e-4 else np.float64


class PositivePart:
    """Keeps the positive eigenvalues of each in a sequence of slowly changing symmetric matrices.

    While there are few, it follows their subspace from one matrix to the next and does not decompose in full.
    """

    def __init__(self) -> None:
        self._followed: np.ndarray | None = None
        self._calls = 0

    def __call__(self, matrix: np.ndarray) -> np.ndarray:
        """Return the nearest positive semidefinite matrix."""
        from scipy.linalg import eigh

        self._calls += 1
        values = None
        if self._followed is not None and self._calls % EXACT_EVERY:
            values, vectors = ritz_pairs(matrix, self._followed)
            if (values > 0).sum() > self._followed.shape[1] - SPARE_VECTORS // 4:
                values = None  # the rank has outgrown the subspace
        if values is None:
            values, vectors = eigh(matrix, driver="evd", check_finite=False)
        rank = int((values > 0).sum())
        width = rank + SPARE_VECTORS + rank // 8
        self._followed = vectors[:, -width:] if width <= TRACKED_SHARE * len(matrix) else None
        root = vectors[:, len(values) - rank :] * np.sqrt(values[len(values) - rank :])
        return root @ root.T


def ritz_pairs(matrix: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the best eigenpairs, rising, within the span of `guess` and its first two products with `matrix`."""
    from scipy.linalg import eigh, qr

    basis, products = guess, matrix @ guess
    for _ in range(2):
        fresh = products[:, -guess.shape[1] :]
        for _ in range(2):  # once is not enough when the guess is nearly right
            fresh = qr(fresh - basis @ (basis.T @ fresh), mode="economic", check_finite=False)[0]
        basis, products = np.hstack([basis, fresh]), np.hstack([products, matrix @ fresh])
    values, mixtures = eigh(basis.T @ products, driver="evd", check_finite=False)
    return values, basis @ mixtures
