"""Circulant blocks on a list of pairs, the paper's Omega. Time and memory follow the number of pairs."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import checked_pairs, finite_array
from shapealign.sync.eigen import LANCZOS_STEPS, Multiply
from shapealign.sync.problems.circulant import FourierProblem

BAND_ENTRIES = 1 << 21  # frequencies are handled together up to this many numbers
KEPT_ENTRIES = 1 << 25  # beyond this many, a frequency's matrix is made anew each time it is needed
DENSE_SHARE = 1 / 5  # of the n x n entries; a fuller matrix is quicker as a plain array


class PairedProblem(FourierProblem):
    """A problem with circulant blocks on a list of pairs. A subclass gives each pair's Fourier coefficients.

    A pair may come in either order, and repeats add up.
    """

    def __init__(self, pairs: ArrayLike, item_count: int | None, label_count: int, priors: ArrayLike | None) -> None:
        self.pairs, item_count = checked_pairs(pairs, item_count)
        super().__init__(item_count, label_count, priors)
        self._kept: dict[int, Multiply] = {}

    @abstractmethod
    def coefficients(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the (f, p) Fourier coefficients of the pairs' scores."""

    def bands(self) -> Iterator[tuple[slice, Multiply]]:
        """Yield as many frequencies at a time as memory allows, and keep their matrices while there is room."""
        n, highest = self.item_count, self.label_count // 2
        dense = 2 * len(self.pairs) >= DENSE_SHARE * n * n
        entries = n * n if dense else 2 * len(self.pairs)
        width = max(1, BAND_ENTRIES // max(entries, len(self.pairs), LANCZOS_STEPS * n))
        for first in range(1, highest + 1, width):
            band = slice(first, min(first + width, highest + 1))
            multiply = self._kept.get(first)
            if multiply is None:
                coefficients = self.coefficients(np.arange(band.start, band.stop))
                multiply = self._dense_product(coefficients) if dense else self._sparse_product(coefficients)
                if first * entries <= KEPT_ENTRIES:
                    self._kept[first] = multiply
            yield band, multiply

    def _dense_product(self, coefficients: np.ndarray) -> Multiply:
        """Return the product with a full n x n matrix for each frequency."""
        n, (first, second) = self.item_count, self.pairs.T
        matrices = np.zeros((len(coefficients), n * n), self.spectrum_type)
        forward, backward = first * n + second, second * n + first
        for matrix, row in zip(matrices, coefficients, strict=True):
            np.add.at(matrix, forward, row)
            np.add.at(matrix, backward, row.conj())
        return matrices.reshape(-1, n, n).__matmul__

    def _sparse_product(self, coefficients: np.ndarray) -> Multiply:
        """Return the product with one sparse matrix, which has the frequencies along its diagonal."""
        from scipy.sparse import csr_array

        order, columns, row_starts = self._layout
        n, count = self.item_count, len(coefficients)
        data = np.hstack([coefficients, coefficients.conj()]).take(order, axis=1).ravel()
        if count > 1:
            places = np.arange(count, dtype=columns.dtype)[:, None]
            row_starts = np.append(0, row_starts[1:] + places * len(columns)).astype(columns.dtype)
            columns = (columns + places * n).ravel()
        matrix = csr_array((data, columns, row_starts), shape=(count * n, count * n))
        return lambda batch: (matrix @ batch.reshape(count * n, -1)).reshape(batch.shape)

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Both directions of all pairs as compressed rows: their order, their columns, and where each row starts."""
        from scipy.sparse import csr_array

        rows, columns = self.pairs.T.ravel(), self.pairs.T[::-1].ravel()
        # Giving each entry a column of its own turns scipy's conversion into a counting sort.
        places = np.arange(len(rows), dtype=np.int32)
        table = csr_array((columns.astype(np.int32), (rows.astype(np.int32), places)), (self.item_count, len(rows)))
        return table.indices, table.data, table.indptr


class SparseCirculantProblem(PairedProblem):
    """A problem whose scores depend only on the difference of two labels, on a list of pairs.

    Parameters
    ----------
    pairs : array_like of shape (p, 2)
        The two items, i and j, of each pair, numbered from 0. Repeated pairs add up.
    scores : array_like of shape (p, m)
        `scores[k, d]` rewards x_i - x_j = d mod m for pair k.
    item_count : int, optional
        The number of items, n. By default it is one more than the highest number in `pairs`.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If an array has the wrong shape, or a score is not finite.

    Examples
    --------
    >>> SparseCirculantProblem([(1, 0)], [[0, 5, 0, 0]]).objective([2, 3])
    5.0
    """

    def __init__(
        self, pairs: ArrayLike, scores: ArrayLike, *, item_count: int | None = None, priors: ArrayLike | None = None
    ) -> None:
        scores = finite_array("scores", scores)
        if scores.ndim != 2 or len(scores) != len(checked_pairs(pairs, item_count)[0]):
            raise ShapealignError(f"The scores must have shape (p, m), a row for each pair, not {scores.shape}.")
        super().__init__(pairs, item_count, scores.shape[1], priors)
        self._spectra = np.fft.rfft(scores).T
        self.offset = float(scores.sum()) / self.label_count

    def coefficients(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the (f, p) Fourier coefficients of the pairs' scores."""
        return self._spectra[frequencies]
