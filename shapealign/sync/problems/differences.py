"""The paper's own problem: noisy measurements of x_i - x_j mod m."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array, integer_array, require_shape, whole_number
from shapealign.sync.problems.noise import NoiseModel
from shapealign.sync.problems.pairs import PairedProblem
from shapealign.sync.simplex import TIE

MAX_MODULUS = 2**32


class DifferenceProblem(PairedProblem):
    """The paper's own problem, in which each pair has a noisy measurement of the difference of its labels.

    A pair scores its weight where the labels agree with it. With a noise model, it scores its weight times the
    log-likelihood instead.

    Parameters
    ----------
    pairs : array_like of shape (p, 2)
        The two items, i and j, of each pair, numbered from 0. Repeated pairs add up.
    differences : array_like of shape (p,)
        Whole numbers. `differences[k]` measures x_i - x_j mod m for pair k.
    modulus : int
        The number of labels, m, from 2 to 2**32.
    weights : array_like of shape (p,), optional
        How much each pair counts; by default 1.
    noise : NoiseModel, optional
        The law of the measurements' errors.
    item_count : int, optional
        The number of items, n. By default it is one more than the highest number in `pairs`.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If an array has the wrong shape, a weight is negative, or the noise model has another modulus.

    Examples
    --------
    >>> problem = DifferenceProblem([(1, 0), (2, 1), (2, 0)], [2, 4, 6], modulus=7)
    >>> problem.objective([0, 2, 6])
    3.0
    """

    def __init__(
        self,
        pairs: ArrayLike,
        differences: ArrayLike,
        modulus: int,
        *,
        weights: ArrayLike | None = None,
        noise: NoiseModel | None = None,
        item_count: int | None = None,
        priors: ArrayLike | None = None,
    ) -> None:
        modulus = whole_number("The modulus", modulus)
        if not 2 <= modulus <= MAX_MODULUS:
            raise ShapealignError(f"The modulus must be a whole number from 2 to {MAX_MODULUS:,}.")
        super().__init__(pairs, item_count, modulus, priors)
        shape = (len(self.pairs),)
        self.differences = require_shape("differences", integer_array("differences", differences), shape)
        self.differences = self.differences % self.label_count
        self.weights = np.ones(shape) if weights is None else finite_array("weights", weights)
        if (require_shape("weights", self.weights, shape) < 0).any():
            raise ShapealignError("The weights must not be negative.")
        if 1e-6 < self.weights.max(initial=0) < 1e6:
            self.spectrum_type = np.dtype(np.complex64)  # for starts and soft steps; objectives keep full precision
        if not isinstance(noise, NoiseModel | None):
            raise ShapealignError("The noise must be a NoiseModel, such as NoiseModel(probabilities).")
        if noise is not None and noise.modulus != modulus:
            raise ShapealignError(f"The noise model has {noise.modulus} values, but the modulus is {modulus}.")
        self.noise = noise
        self._scores = None if noise is None else noise.log_likelihoods()
        self.offset = float(self.weights.sum() * (1 / modulus if self._scores is None else self._scores.mean()))

    def residuals(self, labels: np.ndarray) -> np.ndarray:
        """Return the noise that these labels imply in each measurement, which is 0 where they agree with it."""
        return (self.differences - labels[self.pairs[:, 0]] + labels[self.pairs[:, 1]]) % self.label_count

    def coefficients(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the (f, p) Fourier coefficients of the pairs' scores."""
        m = self.label_count
        # Each distinct difference is computed once, if that is less work than each pair.
        values, places = (np.arange(m), self.differences) if m < len(self.pairs) else (self.differences, slice(None))
        table = np.exp(-2j * np.pi / m * (np.outer(frequencies, values) % m))
        if self._scores is not None:
            table *= np.fft.rfft(self._scores)[frequencies, None].conj()
        coefficients = table.astype(self.spectrum_type)[:, places]
        return coefficients * self.weights.astype(coefficients.real.dtype)

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        """Compute L z by letting each pair cast a vote at both its items, which takes O(pairs) whatever the modulus."""
        n, m = self.item_count, self.label_count
        tallies = np.array(
            [[np.bincount(cells, self.weights, 2 * n * m) for cells in self._votes(row)] for row in labels]
        ).reshape(-1, 2, n, 2 * m)
        # Each is (k, n, m): the votes that an item gets as the first of its pairs, and as the second.
        as_first, as_second = (tallies[..., :m] + tallies[..., m:]).swapaxes(0, 1)
        if self._scores is None:
            fields = as_first + as_second
        else:
            spectrum = np.fft.rfft(self._scores)
            fields = np.fft.irfft(np.fft.rfft(as_first) * spectrum.conj() + np.fft.rfft(as_second) * spectrum, m)
        return fields - fields.mean(axis=2, keepdims=True)

    def objective(self, labels: ArrayLike) -> float:
        """Return the total score of (n,) labels, as `Problem.objective` describes."""
        if self.noise is not None or self.priors is not None:
            return super().objective(labels)
        return float((self.weights * (self.residuals(self.checked_labels(labels)) == 0)).sum())

    def respond(self, labels: np.ndarray) -> tuple[np.ndarray, float]:
        """Do as `Problem.respond` does. With no noise model and no priors, it needs no array of items by labels."""
        n, m = self.item_count, self.label_count
        if self.noise is not None or self.priors is not None:
            return super().respond(labels)
        agreeing = self.weights * (self.residuals(labels) == 0)
        if n * m <= 16 * len(self.pairs):
            return super().respond(labels)[0], float(agreeing.sum())
        # Most labels get no vote, so tally only those that do: memory then has nothing to do with the modulus.
        votes = np.concatenate(self._votes(labels))
        cells, places = np.unique(votes // (2 * m) * m + votes % m, return_inverse=True)
        tallies = np.bincount(places, np.tile(self.weights, 2))
        own = np.bincount(self.pairs.ravel(), np.repeat(agreeing, 2), n)
        items, highest = cells // m, np.zeros(n)
        np.maximum.at(highest, items, tallies)
        better = (tallies == highest[items]) & (tallies * (1 - TIE) > own[items])
        wanted = labels.copy()
        wanted[items[better]] = cells[better] % m
        return wanted, float(agreeing.sum())

    def _votes(self, labels: np.ndarray) -> list[np.ndarray]:
        """Return the cell of a flat (n, 2m) table that each pair votes for: at its first item, and at its second.

        Labels a and a + m are the same; the table is twice as wide because that saves a slow remainder.
        """
        return [labels.take(other) + cells for other, cells in self._ballots]

    @cached_property
    def _ballots(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each end of the pairs, the item at the other end, and the cell voted for if that item has label 0."""
        m, (first, second) = self.label_count, np.ascontiguousarray(self.pairs.T)
        return [(second, first * (2 * m) + self.differences), (first, second * (2 * m) + m - self.differences)]
