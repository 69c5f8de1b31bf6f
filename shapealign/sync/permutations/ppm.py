"""The projected power method over permutations: section 4.3 of Chen and Candès."""

import time
from collections.abc import Callable

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.eigen import leading_subspace
from shapealign.sync.permutations.ascent import ascend, with_unmatched
from shapealign.sync.permutations.problem import PermutationProblem
from shapealign.sync.solution import Solution, StopReason

_MOST_FACTORED = 128  # points an item; the time of the rank m approximation grows with their cube
_PRODUCTS = 4


def match_by_ppm(
    problem: PermutationProblem, *, starts: int = 12, settle: bool = True, max_iterations: int = 100, seed: int = 0
) -> Solution:
    """Repeat Z <- P(L Z) from several column blocks of L's rank m approximation, and keep the best objective.

    The solution's labels are (n, m). `starts=1, settle=False` is the algorithm as the paper has it.
    """
    began = time.perf_counter()
    if starts < 1 or max_iterations < 1:
        raise ShapealignError("The power method needs at least one start and one iteration.")
    n, m = problem.item_count, problem.point_count
    rng = np.random.default_rng(seed)
    column_of = _column_blocks(problem, rng)
    runs = []
    for item in np.lexsort((rng.random(n), -problem.counts))[:starts]:
        start = problem.project(column_of(item).reshape(n, m, m))
        labels, iterations, reason = power_steps(problem, start, max_iterations)
        if settle and reason != "converged":
            labels, reason = ascend(problem, labels, m), "converged"
        runs.append((labels, iterations, reason))
    labels, iterations, reason = max(runs, key=lambda run: problem.objective(run[0]))
    if problem.partial:
        labels = with_unmatched(problem, labels)
    return Solution(labels, problem.objective(labels), iterations, time.perf_counter() - began, reason)


def _column_blocks(problem: PermutationProblem, rng: np.random.Generator) -> Callable[[int], np.ndarray]:
    """Return the function that gives an item's (n m, m) block of L's rank m approximation.

    For large items the block comes from a power of L instead.
    """
    n, m = problem.item_count, problem.point_count
    # An item matches itself. Without that, L of two items has no positive part to speak of and the steps only swap.
    own = np.repeat(problem.trust.max(axis=1).toarray().ravel(), m)[:, None]

    def multiply(block: np.ndarray) -> np.ndarray:
        return problem.scores @ block + own * block

    def of_power(item: int) -> np.ndarray:
        """Return the item's column block of a power of L."""
        block = np.eye(n * m, m, -item * m, np.float32)
        for _ in range(_PRODUCTS):
            block = multiply(block)
        return block

    if m > _MOST_FACTORED:
        return of_power
    values, vectors = leading_subspace(multiply, n * m, m, rng)
    return lambda item: vectors @ (values * vectors[item * m : (item + 1) * m]).T


def power_steps(
    problem: PermutationProblem, labels: np.ndarray, max_iterations: int
) -> tuple[np.ndarray, int, StopReason]:
    """Repeat Z <- P(L Z) until it stands still or cycles. Return the labels, the steps, and why it stopped."""
    previous = labels
    for iteration in range(1, max_iterations + 1):
        blocks = [problem.votes(labels, item, problem.point_count) for item in range(problem.item_count)]
        for block, row in zip(blocks, labels, strict=True):
            block[range(len(block)), row[: len(block)]] += 1e-9 * (block.max() or 1.0)  # a tie changes nothing
        following = problem.project(blocks)
        if np.array_equal(following, labels):
            return labels, iteration, "converged"
        if np.array_equal(following, previous):
            return max(labels, following, key=problem.objective), iteration, "cycle"
        previous, labels = labels, following
    return labels, max_iterations, "iteration limit"
