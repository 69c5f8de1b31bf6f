"""A cheap baseline: round the low-rank approximation, and take no power step."""

import time

from shapealign.sync.checks import generator
from shapealign.sync.power.starts import random_columns, without_forbidden
from shapealign.sync.problems.problem import Problem, require_solvable
from shapealign.sync.solution import Solution

COLUMNS = 8


def solve_spectral(problem: Problem, *, seed: int = 0) -> Solution:
    """Round several columns of the low-rank approximation of L, and keep the best."""
    began = time.perf_counter()
    require_solvable(problem)
    rng = generator(seed)
    columns = random_columns(problem, problem.low_rank(rng), COLUMNS, rng)
    labels = without_forbidden(problem, columns).argmax(axis=2)
    objectives = problem.weigh(labels)[1]
    return Solution(labels[objectives.argmax()], float(objectives.max()), 0, time.perf_counter() - began, "direct")
