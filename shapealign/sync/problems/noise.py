"""The paper's noise models, the measurements they give, and the error of an estimate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array, generator, integer_array, require_shape, whole_number


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The law of the noise eta in a measurement x_i - x_j + eta mod m. This is the paper's P_0.

    Parameters
    ----------
    probabilities : array_like of shape (m,)
        `probabilities[y]` is the chance that eta = y.

    Raises
    ------
    ShapealignError
        If there are fewer than two probabilities, one is negative, or they do not sum to 1.

    Examples
    --------
    >>> law = NoiseModel([0.8, 0.1, 0.1])
    >>> pairs, differences = law.measure([0, 1, 2, 2])
    >>> len(pairs)
    6
    """

    probabilities: np.ndarray

    def __post_init__(self) -> None:
        """Check the probabilities, and make them sum to exactly 1."""
        chances = finite_array("probabilities", self.probabilities)
        if chances.ndim != 1 or len(chances) < 2 or chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
            raise ShapealignError("A noise model needs two or more probabilities, none negative, that sum to 1.")
        object.__setattr__(self, "probabilities", chances / chances.sum())

    @classmethod
    def random_corruption(cls, modulus: int, kept_share: float) -> "NoiseModel":
        """Return the law under which a measurement is either right or uniformly random.

        Parameters
        ----------
        modulus : int
            The number of labels, m.
        kept_share : float
            The chance that a measurement is not corrupted: the paper's pi_0.

        Returns
        -------
        NoiseModel
            The law.

        Raises
        ------
        ShapealignError
            If the share does not lie between 0 and 1.

        Examples
        --------
        >>> NoiseModel.random_corruption(2, kept_share=0.5).probabilities.tolist()
        [0.75, 0.25]
        """
        exact = cls(np.arange(whole_number("The modulus", modulus)) == 0)
        return exact.regularised(1 - require_share("kept share", kept_share))

    @classmethod
    def modified_gaussian(cls, modulus: int, sigma: float) -> "NoiseModel":
        """Return the law under which the chance of being z labels out, either way, falls as exp(-z^2 / 2 sigma^2).

        Parameters
        ----------
        modulus : int
            The number of labels, m.
        sigma : float
            The width of the bell curve, in labels.

        Returns
        -------
        NoiseModel
            The law.

        Raises
        ------
        ShapealignError
            If sigma is not positive.

        Examples
        --------
        >>> NoiseModel.modified_gaussian(4, sigma=1).probabilities.round(2).tolist()
        [0.43, 0.26, 0.06, 0.26]
        """
        if not sigma > 0:
            raise ShapealignError("sigma must be positive.")
        values = np.arange(whole_number("The modulus", modulus))
        density = np.exp(-((np.minimum(values, modulus - values) / sigma) ** 2) / 2)
        return cls(np.maximum(density / density.sum(), 1e-300))  # an underflow to 0 would have no logarithm

    @property
    def modulus(self) -> int:
        """The number of values that the noise can take, m."""
        return len(self.probabilities)

    def regularised(self, uniform_share: float) -> "NoiseModel":
        """Mix this law with the uniform one, so that no log-likelihood is extreme. `regularise` also mixes the data.

        Parameters
        ----------
        uniform_share : float
            The share, from 0 to 1, of the measurements that become uniformly random.

        Returns
        -------
        NoiseModel
            The mixed law.

        Raises
        ------
        ShapealignError
            If the share does not lie between 0 and 1.
        """
        share = require_share("uniform share", uniform_share)
        return NoiseModel((1 - share) * self.probabilities + share / self.modulus)

    def log_likelihoods(self) -> np.ndarray:
        """Return the score of each value of the noise.

        Returns
        -------
        ndarray, shape (m,)
            The logarithms of the probabilities.

        Raises
        ------
        ShapealignError
            If a value has no chance at all. Use `regularised` first.
        """
        if not self.probabilities.all():
            raise ShapealignError("The noise model gives some value no chance at all; regularise it first.")
        return np.log(self.probabilities)

    def least_divergence(self) -> float:
        """Return KL_min, the least Kullback-Leibler divergence from this law to a shift of it.

        Returns
        -------
        float
            The divergence. Exact recovery needs about 4 log n / (n p_obs).
        """
        from scipy.special import rel_entr

        law = self.probabilities
        return min(float(rel_entr(law, np.roll(law, shift)).sum()) for shift in range(1, self.modulus))

    def measure(
        self, labels: ArrayLike, *, observed_share: float = 1.0, seed: int | np.random.Generator = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw noisy measurements of the differences of some labels.

        Parameters
        ----------
        labels : array_like of shape (n,)
            The true labels.
        observed_share : float, default 1
            The chance that a pair is measured: the paper's p_obs.
        seed : int or numpy.random.Generator, default 0
            The source of the random draws.

        Returns
        -------
        pairs : ndarray, shape (p, 2)
            The pairs that were measured.
        differences : ndarray, shape (p,)
            Their measurements.

        Raises
        ------
        ShapealignError
            If the labels are not a list of whole numbers, or the share does not lie between 0 and 1.
        """
        labels, rng = integer_array("labels", labels), generator(seed)
        if labels.ndim != 1:
            raise ShapealignError(f"The labels must have shape (n,), not {labels.shape}.")
        pairs = random_pairs(len(labels), require_share("observed share", observed_share), rng)
        noise = rng.choice(self.modulus, len(pairs), p=self.probabilities)
        return pairs, (labels[pairs[:, 0]] - labels[pairs[:, 1]] + noise) % self.modulus


def regularise(
    differences: ArrayLike, noise: NoiseModel, uniform_share: float, *, seed: int | np.random.Generator = 0
) -> tuple[np.ndarray, NoiseModel]:
    """Make a share of the measurements random, as section 3.3 of the paper does.

    Parameters
    ----------
    differences : array_like of shape (p,)
        The measurements.
    noise : NoiseModel
        The law that they follow.
    uniform_share : float
        The share, from 0 to 1, of the measurements that become uniformly random.
    seed : int or numpy.random.Generator, default 0
        The source of the random draws.

    Returns
    -------
    differences : ndarray, shape (p,)
        The new measurements.
    noise : NoiseModel
        The law that those follow.

    Raises
    ------
    ShapealignError
        If a measurement is not a whole number, or the share does not lie between 0 and 1.

    Examples
    --------
    >>> differences, law = regularise([0, 1, 1], NoiseModel([1, 0]), 0.5)
    >>> law.probabilities.tolist()
    [0.75, 0.25]
    """
    law = noise.regularised(uniform_share)
    (rng,) = generator(seed).spawn(1)  # or the seed that drew the noise would pick measurements by it
    differences = integer_array("differences", differences)
    replaced = rng.random(differences.shape) < uniform_share
    return np.where(replaced, rng.integers(noise.modulus, size=differences.shape), differences), law


def misclassification_rate(labels: ArrayLike, truth: ArrayLike, modulus: int) -> float:
    """Return the share of wrong labels after the best common shift, which no measurement can reveal.

    Parameters
    ----------
    labels : array_like of shape (n,)
        The labels that were found.
    truth : array_like of shape (n,)
        The true labels.
    modulus : int
        The number of labels, m.

    Returns
    -------
    float
        The share, from 0 to 1.

    Raises
    ------
    ShapealignError
        If there is no label, or the two arrays differ in shape.

    Examples
    --------
    >>> misclassification_rate([1, 2, 3, 3], [0, 1, 2, 3], modulus=5)
    0.25
    """
    labels, modulus = integer_array("labels", labels), whole_number("The modulus", modulus)
    if labels.size == 0 or modulus < 1:
        raise ShapealignError("The misclassification rate needs at least one label and a positive modulus.")
    shifts = (labels - require_shape("true labels", integer_array("true labels", truth), labels.shape)) % modulus
    return float(labels.size - np.unique(shifts, return_counts=True)[1].max()) / labels.size


def random_pairs(item_count: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Draw each pair i > j with chance `share`, without listing those that are left out."""
    row_starts = np.arange(item_count + 1) * np.arange(-1, item_count) // 2
    total = row_starts[-1]
    chosen = np.arange(total) if share == 1 else np.sort(rng.choice(total, rng.binomial(total, share), replace=False))
    first = np.searchsorted(row_starts, chosen, side="right") - 1
    return np.column_stack([first, chosen - row_starts[first]])


def require_share(name: str, share: float) -> float:
    """Return the share, or refuse one that does not lie between 0 and 1."""
    if not 0 <= share <= 1:
        raise ShapealignError(f"The {name} must lie between 0 and 1.")
    return share
