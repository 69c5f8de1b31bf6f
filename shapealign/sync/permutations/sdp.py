"""The semidefinite baseline for joint matching: dense MatchLift, rounded to permutations."""

import time

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.permutations.ascent import with_unmatched
from shapealign.sync.permutations.problem import PermutationProblem
from shapealign.sync.sdp.admm import MAX_ITERATIONS, TOLERANCE
from shapealign.sync.sdp.matchlift import matchlift
from shapealign.sync.sdp.solver import MAX_ENTRIES
from shapealign.sync.solution import Solution

ROUNDED_BLOCKS = 32


def match_by_sdp(
    problem: PermutationProblem, *, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS, seed: int = 0
) -> Solution:
    """Relax, then round column blocks of X, and X times each rounding, and keep the best objective."""
    began = time.perf_counter()
    n, m = problem.item_count, problem.point_count
    require_small(n, m)
    relaxed = matchlift(problem.scores.toarray(), m, tolerance=tolerance, max_iterations=max_iterations)
    roundings = []
    for item in np.random.default_rng(seed).permutation(n)[:ROUNDED_BLOCKS]:
        column = relaxed.matrix[:, item * m : (item + 1) * m]
        for _ in range(3):
            roundings.append(problem.project(column.reshape(n, m, m)))
            column = relaxed.matrix @ (roundings[-1].reshape(-1, 1) == np.arange(m)).astype(column.dtype)
    labels = max(roundings, key=problem.objective)
    if problem.partial:
        labels = with_unmatched(problem, labels)
    seconds = time.perf_counter() - began
    return Solution(labels, problem.objective(labels), relaxed.iterations, seconds, relaxed.stop_reason)


def require_small(items: int, points: int) -> None:
    """Refuse a problem whose matrix X would not fit in memory."""
    if (items * points) ** 2 > MAX_ENTRIES:
        size = f"{items:,} items with {points:,} points"
        raise ShapealignError(f"{size} are too many for the SDP solver; use the projected power method (ppm).")
