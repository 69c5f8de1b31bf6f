"""What every solver returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

StopReason = Literal["converged", "cycle", "iteration limit", "direct"]


@dataclass(frozen=True)
class Solution:
    """The labels that a solver found.

    Attributes
    ----------
    labels : ndarray, shape (n,)
        Each item's label, from 0.
    objective : float
        The score of each pair, counted once, plus the priors.
    iterations : int
        The steps of the run that gave these labels.
    seconds : float
        How long the solver took.
    stop_reason : {"converged", "cycle", "iteration limit", "direct"}
        Why that run ended. It is "direct" for a method that does not iterate.

    Examples
    --------
    >>> solution = solve_ppm(DifferenceProblem([(1, 0)], [2], modulus=7))
    >>> round(solution.objective, 6), solution.stop_reason
    (1.0, 'converged')
    """

    labels: np.ndarray
    objective: float
    iterations: int
    seconds: float
    stop_reason: StopReason
