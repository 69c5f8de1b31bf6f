"""The semidefinite baseline: relax, solve by ADMM, and round."""

import time
from collections.abc import Callable

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.checks import generator, whole_number
from shapealign.sync.power.starts import without_forbidden
from shapealign.sync.problems.circulant import CirculantProblem, FourierProblem
from shapealign.sync.problems.problem import Problem, require_solvable
from shapealign.sync.sdp.admm import MAX_ITERATIONS, TOLERANCE, Relaxation
from shapealign.sync.sdp.lifted import lifted_relaxation
from shapealign.sync.sdp.matchlift import circulant_matchlift, matchlift
from shapealign.sync.simplex import one_hot
from shapealign.sync.solution import Solution

MAX_ENTRIES = 40_000_000  # of X; ADMM holds about ten arrays of that size
PROBES = 64


def solve_sdp(
    problem: Problem,
    *,
    dense: bool = False,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    seed: int = 0,
) -> Solution:
    """Solve a semidefinite relaxation by ADMM, and round it to labels. This is a strong but slow baseline.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    dense : bool, default False
        Use the full matrix even for circulant blocks with no priors, which are otherwise split by frequency.
    tolerance : float, default 0.001
        ADMM stops when its relative primal and dual residuals are both below this.
    max_iterations : int, default 3000
        The most steps of ADMM.
    seed : int, default 0
        Seeds the rounding.

    Returns
    -------
    Solution
        The best labels that were found, and their objective.

    Raises
    ------
    ShapealignError
        If the problem is too large for this solver, or an option is not valid.

    Examples
    --------
    >>> problem = DifferenceProblem([(1, 0), (2, 1), (2, 0)], [2, 4, 6], modulus=7)
    >>> labels = solve_sdp(problem).labels
    >>> ((labels - labels[0]) % 7).tolist()
    [0, 2, 6]
    """
    began = time.perf_counter()
    require_solvable(problem)
    rng = generator(seed)
    relaxation = relax(problem, dense, tolerance, whole_number("max_iterations", max_iterations))
    labels = np.unique(roundings(problem, relaxation.matrix, rng), axis=0)
    objectives = problem.weigh(labels)[1]
    seconds = time.perf_counter() - began
    best = objectives.argmax()
    return Solution(labels[best], float(objectives[best]), relaxation.iterations, seconds, relaxation.stop_reason)


def relax(problem: Problem, dense: bool, tolerance: float, max_iterations: int) -> Relaxation:
    """Choose the relaxation that suits the problem's structure, and solve it."""
    n, m = problem.item_count, problem.label_count
    if isinstance(problem, FourierProblem) and problem.priors is None and not dense:
        require_room(problem, n * n * m)
        scores = np.fft.irfft(problem.frequency_matrices().transpose(1, 2, 0), m)
        return circulant_matchlift(scores, tolerance=tolerance, max_iterations=max_iterations)
    require_room(problem, (n * m) ** 2)
    if isinstance(problem, FourierProblem) and problem.priors is None:
        return matchlift(problem.matrix(), m, tolerance=tolerance, max_iterations=max_iterations)
    priors = np.zeros((n, m)) if problem.priors is None else problem.priors
    return lifted_relaxation(problem.matrix(), priors, tolerance=tolerance, max_iterations=max_iterations)


def require_room(problem: Problem, entries: int) -> None:
    """Refuse a problem whose matrix X would have too many entries."""
    if entries > MAX_ENTRIES:
        size = f"{problem.item_count:,} items with {problem.label_count:,} labels"
        raise ShapealignError(f"{size} are too many for the SDP solver; use the projected power method (ppm).")


def roundings(problem: Problem, relaxed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round X to (k, n) labellings: from its columns, from random directions, and from X times each of those."""
    n, m = problem.item_count, problem.label_count
    multiply = product_with(relaxed)
    likeliest = relaxed.diagonal().reshape(n, m).argmax(axis=1) if relaxed.ndim == 2 else np.zeros(n, int)
    items = rng.permutation(n)[:PROBES]
    columns = np.zeros((len(items), n, m))
    columns[range(len(items)), items, likeliest[items]] = 1
    probes = np.concatenate([columns, rng.standard_normal((PROBES, n, m))])
    found = []
    for _ in range(3):
        found.append(without_forbidden(problem, multiply(probes)).argmax(axis=2))
        probes = one_hot(found[-1], m)
    return np.concatenate(found)


def product_with(relaxed: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return the product X z for a (k, n, m) batch, up to a constant in each block, whichever form X has."""
    if relaxed.ndim == 2:
        return lambda batch: (batch.reshape(len(batch), -1) @ relaxed).reshape(batch.shape)
    off_diagonal = CirculantProblem(relaxed)
    return lambda batch: off_diagonal.apply(batch) + batch
