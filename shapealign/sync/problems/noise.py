"""The paper's noise models, the measurements they give, and the error of an estimate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array, generator, integer_array, require_shape, whole_number


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A measurement is x_i - x_j + eta mod m, and `probabilities[y]` is the chance that eta = y: the paper's P_0."""

    probabilities: np.ndarray

    def __post_init__(self) -> None:
        chances = finite_array("probabilities", self.probabilities)
        if chances.ndim != 1 or len(chances) < 2 or chances.min() < 0 or abs(chances.sum() - 1) > 1e-6:
            raise ShapealignError("A noise model needs two or more probabilities, none negative, that sum to 1.")
        object.__setattr__(self, "probabilities", chances / chances.sum())

    @classmethod
    def random_corruption(cls, modulus: int, kept_share: float) -> "NoiseModel":
        """A measurement is right with chance `kept_share`, the paper's pi_0, and otherwise uniformly random."""
        exact = cls(np.arange(whole_number("The modulus", modulus)) == 0)
        return exact.regularised(1 - require_share("kept share", kept_share))

    @classmethod
    def modified_gaussian(cls, modulus: int, sigma: float) -> "NoiseModel":
        """The chance of being z labels out, either way round, falls as exp(-z^2 / 2 sigma^2)."""
        if not sigma > 0:
            raise ShapealignError("sigma must be positive.")
        values = np.arange(whole_number("The modulus", modulus))
        density = np.exp(-((np.minimum(values, modulus - values) / sigma) ** 2) / 2)
        return cls(np.maximum(density / density.sum(), 1e-300))  # an underflow to 0 would have no logarithm

    @property
    def modulus(self) -> int:
        return len(self.probabilities)

    def regularised(self, uniform_share: float) -> "NoiseModel":
        """This law mixed with the uniform one, so that no log-likelihood is wild. `regularise` also mixes the data."""
        share = require_share("uniform share", uniform_share)
        return NoiseModel((1 - share) * self.probabilities + share / self.modulus)

    def log_likelihoods(self) -> np.ndarray:
        if not self.probabilities.all():
            raise ShapealignError("The noise model gives some value no chance at all; regularise it first.")
        return np.log(self.probabilities)

    def least_divergence(self) -> float:
        """KL_min: the least Kullback-Leibler divergence from this law to a shift of it."""
        from scipy.special import rel_entr

        law = self.probabilities
        return min(float(rel_entr(law, np.roll(law, shift)).sum()) for shift in range(1, self.modulus))

    def measure(
        self, labels: ArrayLike, *, observed_share: float = 1.0, seed: int | np.random.Generator = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pairs (p, 2) and their noisy differences (p,). Each pair is seen with chance `observed_share`, or p_obs."""
        labels, rng = integer_array("labels", labels), generator(seed)
        if labels.ndim != 1:
            raise ShapealignError(f"The labels must have shape (n,), not {labels.shape}.")
        pairs = random_pairs(len(labels), require_share("observed share", observed_share), rng)
        noise = rng.choice(self.modulus, len(pairs), p=self.probabilities)
        return pairs, (labels[pairs[:, 0]] - labels[pairs[:, 1]] + noise) % self.modulus


def regularise(
    differences: ArrayLike, noise: NoiseModel, uniform_share: float, *, seed: int | np.random.Generator = 0
) -> tuple[np.ndarray, NoiseModel]:
    """Section 3.3 of the paper: make a share of the measurements random, and give the law that they then follow."""
    law = noise.regularised(uniform_share)
    (rng,) = generator(seed).spawn(1)  # or the seed that drew the noise would pick measurements by it
    differences = integer_array("differences", differences)
    replaced = rng.random(differences.shape) < uniform_share
    return np.where(replaced, rng.integers(noise.modulus, size=differences.shape), differences), law


def misclassification_rate(labels: ArrayLike, truth: ArrayLike, modulus: int) -> float:
    """The share of wrong labels after the best common shift, which no measurement can reveal."""
    labels, modulus = integer_array("labels", labels), whole_number("The modulus", modulus)
    if labels.size == 0 or modulus < 1:
        raise ShapealignError("The misclassification rate needs at least one label and a positive modulus.")
    shifts = (labels - require_shape("true labels", integer_array("true labels", truth), labels.shape)) % modulus
    return float(labels.size - np.unique(shifts, return_counts=True)[1].max()) / labels.size


def random_pairs(item_count: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Each pair i > j with chance `share`, without listing those that are left out."""
    row_starts = np.arange(item_count + 1) * np.arange(-1, item_count) // 2
    total = row_starts[-1]
    chosen = np.arange(total) if share == 1 else np.sort(rng.choice(total, rng.binomial(total, share), replace=False))
    first = np.searchsorted(row_starts, chosen, side="right") - 1
    return np.column_stack([first, chosen - row_starts[first]])


def require_share(name: str, share: float) -> float:
    if not 0 <= share <= 1:
        raise ShapealignError(f"The {name} must lie between 0 and 1.")
    return share
