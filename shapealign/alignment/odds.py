"""How much a shape's own axes say that it came square, or level. Their error is taken to be Gaussian."""

import numpy as np

from shapealign.costs.quarter_turns import TURNS


def peak_density(spread_radians: float) -> float:
    """Return the density at the middle of a narrow Gaussian on the rotations, relative to the uniform one."""
    return 8 * np.pi**2 / (2 * np.pi * spread_radians**2) ** (3 / 2)


def square_odds(offset_degrees: float, precision_degrees: float) -> float:
    """Return how much likelier this offset is for a shape that came square than for one that came any way."""
    offset, spread = np.radians(offset_degrees), _spread(precision_degrees)
    return float(np.exp(-((offset / spread) ** 2) / 2) * peak_density(spread) / len(TURNS))


def level_odds(found: np.ndarray, precision_degrees: float) -> np.ndarray:
    """Return the same odds for x, y and z alone, from how far each is tilted in the nearest of (k, 3, 3) frames."""
    tilts, spread = np.arccos(np.abs(found).max(axis=(0, 1)).clip(max=1)), _spread(precision_degrees)
    share_of_directions = 3 * spread**2  # that the Gaussians about the six directions cover
    return np.exp(-((tilts / spread) ** 2) / 2) / share_of_directions


def _spread(precision_degrees: float) -> float:
    """Return the standard deviation in radians. A precision is two of them."""
    return float(np.radians(precision_degrees)) / 2
