"""Leading eigenpairs of operators that are known only by their products.

scipy has such solvers, but not for a batch of operators at once, and importing it takes longer than a whole solve.
"""

from collections.abc import Callable

import numpy as np

Multiply = Callable[[np.ndarray], np.ndarray]

LANCZOS_STEPS = 24  # a start need only reach the basin of the power steps
ORTHOGONAL_STEPS = 12
SPARE_VECTORS = 4
SAFE_EXPONENT = 256


def leading_eigenpairs(multiply: Multiply, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the highest eigenvalue (f,) and its vector (f, n) of each of f Hermitian operators, by Lanczos steps.

    `multiply` maps (f, n, 1) to (f, n, 1); `first` (f, n) holds the vectors to start from.
    """
    count, size = first.shape
    steps = min(LANCZOS_STEPS, size)
    basis = np.zeros((count, steps, size), first.dtype)
    tridiagonal = np.zeros((count, steps + 1, steps + 1))
    vector = first / np.linalg.norm(first, axis=1, keepdims=True)
    for step in range(steps):
        basis[:, step] = vector
        product = multiply(vector[:, :, None])[:, :, 0]
        if step == 0:
            scale = exact_scale(product)
        if scale != 1:
            product = product * scale
        before = np.linalg.norm(product, axis=1)
        # The product is made orthogonal to the whole basis, and not only to its last two vectors.
        overlaps = (basis[:, : step + 1] @ product.conj()[:, :, None]).conj()
        product = product - (overlaps.transpose(0, 2, 1) @ basis[:, : step + 1])[:, 0]
        length = np.linalg.norm(product, axis=1)
        length[length <= 1e-3 * before] = 0  # the space is exhausted, and only rounding error is left
        tridiagonal[:, step, step], tridiagonal[:, step + 1, step] = overlaps[:, step, 0].real, length
        vector = product / np.where(length > 0, length, np.inf)[:, None]
    values, mixtures = np.linalg.eigh(tridiagonal[:, :steps, :steps])
    return values[:, -1] / scale, (mixtures[:, None, :, -1].astype(basis.dtype) @ basis)[:, 0]


def exact_scale(values: np.ndarray) -> float:
    """Return 1, or a power of two that keeps the squares of extreme values from overflowing or vanishing."""
    exponent = int(np.frexp(np.abs(values).max())[1])
    return 1.0 if abs(exponent) < SAFE_EXPONENT else 2.0 ** -max(exponent, -1000)


def leading_subspace(
    multiply: Multiply, size: int, rank: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Find the `rank` highest eigenvalues, falling, and their (size, rank) vectors for a real symmetric operator.

    This is orthogonal iteration with a Rayleigh-Ritz step, which keeps large negative eigenvalues out.
    """
    width = min(rank + SPARE_VECTORS, size)
    vectors = rng.standard_normal((size, width))
    products = multiply(vectors)
    for _ in range(ORTHOGONAL_STEPS):
        basis = np.linalg.qr(np.hstack([vectors, products])).Q
        products = multiply(basis)
        values, mixtures = np.linalg.eigh(basis.T @ products)
        best = mixtures[:, ::-1][:, :width]
        vectors, products = basis @ best, products @ best
    return values[::-1][:rank], vectors[:, :rank]
