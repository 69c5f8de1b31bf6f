"""Problems whose scores depend on x_i - x_j mod m alone.

Their blocks are circulant, so the FFT splits L into one Hermitian n x n matrix a frequency. Leaving out
frequency 0 is the paper's debiasing.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array
from shapealign.sync.eigen import Multiply, leading_eigenpairs
from shapealign.sync.problems.problem import LowRank, Problem
from shapealign.sync.simplex import one_hot


class FourierProblem(Problem):
    """A problem with circulant blocks, however they are stored. A subclass need only give `bands`."""

    spectrum_type: np.dtype = np.dtype(np.complex128)

    @abstractmethod
    def bands(self) -> Iterator[tuple[slice, Multiply]]:
        """Yield slices of the frequencies that cover 1 to m // 2, each with its product from (f, n, k) to (f, n, k)."""

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Multiply a (k, n, m) batch of iterates by L, as `Problem.apply` describes."""
        spectra = np.fft.rfft(iterates).transpose(2, 1, 0).astype(self.spectrum_type, order="C")
        spectra[0] = 0
        for band, multiply in self.bands():
            spectra[band] = multiply(spectra[band])
        return np.fft.irfft(np.ascontiguousarray(spectra.transpose(2, 1, 0)), self.label_count)

    def low_rank(self, rng: np.random.Generator) -> LowRank:
        """Approximate L by one eigenpair for each frequency, which is just what it has when there is no noise."""
        n, m = self.item_count, self.label_count
        values, vectors = np.zeros(m // 2 + 1), np.zeros((m // 2 + 1, n), self.spectrum_type)
        first = rng.standard_normal(n).astype(self.spectrum_type)
        for band, multiply in self.bands():
            values[band], vectors[band] = leading_eigenpairs(multiply, np.broadcast_to(first, vectors[band].shape))

        def column(item: int, label: int) -> np.ndarray:
            spectra = vectors.T * (values * vectors[:, item].conj())  # (n, frequencies)
            return np.roll(np.fft.irfft(spectra, m), label, axis=1)

        frequencies = np.arange(1, m)
        with_conjugates = values[np.minimum(frequencies, m - frequencies)]  # f and m - f share their eigenvalue
        return LowRank(np.sort(with_conjugates)[::-1], column)

    def fit_to_priors(self, start: np.ndarray) -> np.ndarray:
        """Shift all labels of an (n, m) start by the amount that suits the priors best."""
        if self.priors is None:
            return start
        m = self.label_count
        allowed = np.isfinite(self.priors)
        finite = np.where(allowed, self.priors, 0)
        priors = finite - ~allowed * (1 + 2 * np.abs(finite).max(axis=1).sum())  # a ban outweighs all preferences
        chosen = np.fft.rfft(one_hot(start.argmax(axis=1), m))
        fit_by_shift = np.fft.irfft((np.fft.rfft(priors) * chosen.conj()).sum(axis=0), m)
        return np.roll(start, fit_by_shift.argmax(), axis=1)

    def frequency_matrices(self) -> np.ndarray:
        """Return the (m // 2 + 1, n, n) Hermitian matrices in full."""
        n = self.item_count
        matrices = np.zeros((self.label_count // 2 + 1, n, n), np.complex128)
        for band, multiply in self.bands():
            matrices[band] = multiply(np.broadcast_to(np.eye(n, dtype=self.spectrum_type), matrices[band].shape))
        return matrices


class CirculantProblem(FourierProblem):
    """A problem whose scores depend only on the difference of two labels, for all pairs of items.

    Parameters
    ----------
    scores : array_like of shape (n, n, m)
        `scores[i, j, d]` rewards x_i - x_j = d mod m. Where `scores[i, j, d]` and `scores[j, i, -d]` differ, their mean
        is used. `scores[i, i]` is ignored.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If an array has the wrong shape, or a score is not finite.

    Examples
    --------
    >>> scores = np.zeros((2, 2, 4))
    >>> scores[1, 0, 1] = scores[0, 1, -1] = 5
    >>> CirculantProblem(scores).objective([2, 3])
    5.0
    """

    def __init__(self, scores: ArrayLike, *, priors: ArrayLike | None = None) -> None:
        scores = finite_array("scores", scores)
        if scores.ndim != 3 or scores.shape[0] != scores.shape[1]:
            raise ShapealignError(f"The scores must have shape (n, n, m), not {scores.shape}.")
        n, _, m = scores.shape
        super().__init__(n, m, priors)
        spectra = np.fft.rfft(scores).transpose(2, 0, 1)
        self._matrices = np.ascontiguousarray(spectra + spectra.conj().transpose(0, 2, 1))
        self._matrices /= 2
        self._matrices[:, range(n), range(n)] = 0
        self.offset = float(self._matrices[0].real.sum()) / (2 * m)

    def bands(self) -> Iterator[tuple[slice, Multiply]]:
        """Yield all frequencies as one band."""
        yield slice(1, None), self._matrices[1:].__matmul__
