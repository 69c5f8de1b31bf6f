"""ADMM for the semidefinite relaxations: maximise <gains, X> where two convex sets meet."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.solution import StopReason

Projection = Callable[[np.ndarray], np.ndarray]

TOLERANCE = 1e-3
MAX_ITERATIONS = 3000
OVER_RELAXATION = 1.6
FIRST_PULL = 4.0  # the norm of gains / penalty at first, beside that of X; the quickest on shape scores
IMBALANCE = 3.0  # one residual this many times the other changes the penalty
FIRST_REVIEW, REVIEW_GROWTH = 5, 1.25  # the penalty changes ever more rarely, so that convergence is kept


@dataclass(frozen=True)
class Relaxation:
    """The solution of a semidefinite relaxation, before it is rounded."""

    matrix: np.ndarray  # X
    value: float  # <gains, X>
    iterations: int
    stop_reason: StopReason


def maximise(
    gains: np.ndarray,
    onto_cone: Projection,
    onto_entries: Projection,
    solution_norm: float,
    tolerance: float,
    max_iterations: int,
) -> Relaxation:
    """Alternate between the semidefinite set and the entry-wise one until both relative residuals are small.

    `solution_norm` is the norm that X would have if it stood for one labelling; it sets the first penalty.
    """
    if not tolerance > 0 or max_iterations < 1:
        raise ShapealignError("The SDP needs a positive tolerance and at least one iteration.")
    pull = gains * (FIRST_PULL * solution_norm / (float(np.linalg.norm(gains)) or 1.0))  # gains / penalty
    matrix, dual = onto_entries(np.zeros_like(gains)), np.zeros_like(gains)
    review: float = FIRST_REVIEW
    stop_reason: StopReason = "iteration limit"
    for iteration in range(1, max_iterations + 1):
        definite = onto_cone(matrix - dual + pull)
        dual += OVER_RELAXATION * definite + (1 - OVER_RELAXATION) * matrix
        previous, matrix = matrix, onto_entries(dual)
        dual -= matrix
        primal_residual = np.linalg.norm(definite - matrix) / np.linalg.norm(matrix)
        dual_residual = np.linalg.norm(matrix - previous) / (np.linalg.norm(pull) or 1.0)
        if max(primal_residual, dual_residual) <= tolerance:
            stop_reason = "converged"
            break
        if iteration >= review:
            review = max(review + FIRST_REVIEW, review * REVIEW_GROWTH)
            balance = float(np.clip(primal_residual / max(dual_residual, 1e-30), 1 / 16, 16))
            if not 1 / IMBALANCE < balance < IMBALANCE:
                pull /= balance**0.5
                dual /= balance**0.5
    return Relaxation(matrix, float(np.sum(gains * matrix, dtype=np.float64)), iteration, stop_reason)
