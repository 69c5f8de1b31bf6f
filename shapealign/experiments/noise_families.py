"""The noise of the phase diagrams: laws that depend on one level, and the level up to which recovery is possible."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync import NoiseModel
from shapealign.sync.power.ppm import MuScale


@dataclass(frozen=True, eq=False)
class NoiseFamily(ABC):
    """Noise laws that depend on one level. A higher level is noisier."""

    modulus: int
    observed_share: float = 1.0  # the paper's p_obs
    uniform_share: float = 0.0  # the regularisation of section 3.3

    name: ClassVar[str]
    title: ClassVar[str]
    level_name: ClassVar[str]
    level_range: ClassVar[tuple[float, float]] = (0.0, 1.0)
    mu: ClassVar[float] = 10.0
    mu_scale: ClassVar[MuScale] = "sigma_2"
    scores_likelihood: ClassVar[bool] = True

    @abstractmethod
    def law(self, level: float) -> NoiseModel:
        """Return the law at this level."""

    def signal(self, level: float) -> float:
        """Return KL_min of the law that the solver meets."""
        return self.law(level).regularised(self.uniform_share).least_divergence()

    def margin(self, level: float, item_count: int) -> float:
        """Return the signal divided by what exact recovery needs by Theorems 3 and 4, which is 4 log n / (n p_obs)."""
        return self.signal(level) * item_count * self.observed_share / (4 * math.log(item_count))

    def level_at(self, margin: float, item_count: int) -> float:
        """Find the level that has this margin; at margin 1 it is the threshold.

        Bisection copes with infinite divergences.
        """
        low, high = self.level_range
        for _ in range(32):
            middle = (low + high) / 2
            low, high = (middle, high) if self.margin(middle, item_count) > margin else (low, middle)
        return high


class RandomCorruption(NoiseFamily):
    """The paper's random corruption. The level is the share of the measurements that are random."""

    name, title, level_name = "corruption", "Random corruption", "share corrupted"
    scores_likelihood = False  # counting agreements is the same, and needs no parameter

    def law(self, level: float) -> NoiseModel:
        """Return the law with this share of random measurements."""
        return NoiseModel.random_corruption(self.modulus, 1 - level)

    def signal(self, level: float) -> float:
        """Return m pi_0^2, which KL_min nears as pi_0 falls. With it, the threshold is that of Theorems 1 and 2."""
        return self.modulus * ((1 - level) * (1 - self.uniform_share)) ** 2


class ModifiedGaussian(NoiseFamily):
    """The paper's modified Gaussian noise. The level is its sigma."""

    name, title, level_name = "gaussian", "Modified Gaussian noise", "sigma"
    level_range = (0.3, 1000.0)
    mu, mu_scale = 20.0, "sigma_m"

    def law(self, level: float) -> NoiseModel:
        """Return the law with this sigma."""
        return NoiseModel.modified_gaussian(self.modulus, level)


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenLaw(NoiseFamily):
    """Any law, with a growing share of its measurements corrupted."""

    chances: np.ndarray  # in any proportion

    name = "law"
    title = "The given law"
    level_name = "share corrupted"

    def __post_init__(self) -> None:
        """Refuse a law from which no labels could be recovered."""
        if not (np.isfinite(self.chances).all() and self.chances.min() >= 0 and self.chances.any()):
            raise ShapealignError("The law's chances must be finite, not negative, and not all 0.")
        if self.law(0).least_divergence() < 1e-12:
            raise ShapealignError("The law is the same as a shift of itself, so no method could recover the labels.")

    def law(self, level: float) -> NoiseModel:
        """Return the given law with this share of random measurements."""
        chances = self.chances / self.chances.max()
        return NoiseModel(chances / chances.sum()).regularised(level)


PAPER_MODULI: dict[type[NoiseFamily], tuple[int, ...]] = {RandomCorruption: (2, 10, 20), ModifiedGaussian: (5, 9, 15)}
