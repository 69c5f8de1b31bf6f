"""A cheap baseline: align every item to one item, and ignore all other pairs."""

import time

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.checks import generator, whole_number
from shapealign.sync.problems.problem import Problem, require_solvable
from shapealign.sync.solution import Solution


def solve_reference(problem: Problem, *, reference: int | None = None, seed: int = 0) -> Solution:
    """Give each item the label that scores best against one reference item. This is a cheap baseline.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    reference : int, optional
        The number of the reference item; by default a random one.
    seed : int, default 0
        Seeds the choice of the reference.

    Returns
    -------
    Solution
        The best labels that were found, and their objective.

    Raises
    ------
    ShapealignError
        If the problem is too large for this solver, or there is no such item.

    Examples
    --------
    >>> problem = DifferenceProblem([(1, 0), (2, 1), (2, 0)], [2, 4, 6], modulus=7)
    >>> labels = solve_reference(problem, reference=0).labels
    >>> ((labels - labels[0]) % 7).tolist()
    [0, 2, 6]
    """
    began = time.perf_counter()
    require_solvable(problem)
    n, m = problem.item_count, problem.label_count
    reference = int(generator(seed).integers(n)) if reference is None else whole_number("reference", reference)
    if not 0 <= reference < n:
        raise ShapealignError(f"The reference must be an item number from 0 to {n - 1}.")
    priors = np.zeros((n, m)) if problem.priors is None else problem.priors
    own_label = priors[reference].argmax()
    alone = np.zeros((1, n, m))
    alone[0, reference, own_label] = 1
    labels = (problem.apply(alone)[0] + priors).argmax(axis=1)
    labels[reference] = own_label
    return Solution(labels, problem.objective(labels), 0, time.perf_counter() - began, "direct")
