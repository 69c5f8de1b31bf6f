"""A cheap baseline: round the low-rank approximation, and take no power step."""

import time

from shapealign.sync.checks import generator
from shapealign.sync.power.starts import random_columns, without_forbidden
from shapealign.sync.problems.problem import Problem, require_solvable
from shapealign.sync.solution import Solution

COLUMNS = 8


def solve_spectral(problem: Problem, *, seed: int = 0) -> Solution:
    """Round several columns of the low-rank approximation of L, and keep the best. This is a cheap baseline.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    seed : int, default 0
        Seeds the choice of the columns.

    Returns
    -------
    Solution
        The best labels that were found, and their objective.

    Raises
    ------
    ShapealignError
        If the problem is too large for this solver.

    Examples
    --------
    >>> problem = DifferenceProblem([(1, 0), (2, 1), (2, 0)], [2, 4, 6], modulus=7)
    >>> labels = solve_spectral(problem).labels
    >>> ((labels - labels[0]) % 7).tolist()
    [0, 2, 6]
    """
    began = time.perf_counter()
    require_solvable(problem)
    rng = generator(seed)
    columns = random_columns(problem, problem.low_rank(rng), COLUMNS, rng)
    labels = without_forbidden(problem, columns).argmax(axis=2)
    objectives = problem.weigh(labels)[1]
    return Solution(labels[objectives.argmax()], float(objectives.max()), 0, time.perf_counter() - began, "direct")
