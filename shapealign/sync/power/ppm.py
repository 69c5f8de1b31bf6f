"""The projected power method: Algorithm 1 of Chen and Candès."""

import math
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import generator, whole_number
from shapealign.sync.power.ascent import ascend
from shapealign.sync.power.starts import from_priors, given_iterates, random_columns, without_forbidden
from shapealign.sync.problems.problem import LowRank, Problem, require_solvable
from shapealign.sync.simplex import best_responses, project_on_simplex
from shapealign.sync.solution import Solution, StopReason

MuScale = Literal["sigma_2", "sigma_m"]

TOLERANCE = 5e-3  # a step this short, beside the iterate's distance from the uniform one, is no step
ROUNDING_MU = 1e15  # a step this long only rounds, and a longer one could overflow


@dataclass(frozen=True)
class Run:
    """Where one start ended."""

    labels: np.ndarray
    iterations: int
    stop_reason: StopReason


def solve_ppm(
    problem: Problem,
    *,
    starts: int = 8,
    initial: ArrayLike | None = None,
    mu: float = math.inf,
    mu_scale: MuScale = "sigma_2",
    settle: bool = True,
    max_iterations: int = 100,
    seed: int = 0,
) -> Solution:
    """Run the projected power method from several starts, and keep the labels with the best objective.

    Each step is z <- P(mu L z), where P projects each item on the simplex. `starts=1, settle=False` is the algorithm as
    the paper has it.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    starts : int, default 8
        How many random columns of the low-rank approximation to start from. It may be 0 if `initial` is given. Priors
        add one more start.
    initial : array_like, optional
        Further starts: labels of shape (n,) or (k, n), or iterates of shape (k, n, m).
    mu : float, default inf
        The length of a step. An infinite one rounds to labels at each step.
    mu_scale : {"sigma_2", "sigma_m"}, default "sigma_2"
        The singular value of L by which mu is divided.
    settle : bool, default True
        Finish each run at labels that no single item can improve. This also ends a cycle.
    max_iterations : int, default 100
        The most steps from each start.
    seed : int, default 0
        Seeds the starts.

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
    >>> labels = solve_ppm(problem).labels
    >>> ((labels - labels[0]) % 7).tolist()
    [0, 2, 6]
    """
    began = time.perf_counter()
    require_solvable(problem)
    starts, max_iterations = whole_number("starts", starts), whole_number("max_iterations", max_iterations)
    if starts < (1 if initial is None else 0) or max_iterations < 1:
        raise ShapealignError("The power method needs at least one start and one iteration.")
    if not mu > 0 or mu_scale not in ("sigma_2", "sigma_m"):
        raise ShapealignError("mu must be positive, and mu_scale 'sigma_2' or 'sigma_m'.")
    rng = generator(seed)
    step, batches = mu, []
    if starts or math.isfinite(mu):
        low_rank = problem.low_rank(rng)
        step = scaled_step(mu, mu_scale, low_rank)
        if starts:
            batches.append(random_columns(problem, low_rank, starts, rng))
            if problem.priors is not None:
                batches.append(from_priors(problem, problem.priors))
            batches = [batch * step for batch in batches] if math.isfinite(step) else batches
    if initial is not None:
        batches.append(given_iterates(problem, initial))
    runs = power_steps(problem, np.concatenate(batches), step, max_iterations)
    if settle:
        runs = [
            run if math.isinf(step) and run.stop_reason == "converged" else settled(problem, run, rng, max_iterations)
            for run in runs  # rounded steps that have converged are settled already
        ]
    objectives = problem.weigh(np.stack([run.labels for run in runs]))[1]
    best = runs[objectives.argmax()]
    return Solution(
        best.labels, float(objectives.max()), best.iterations, time.perf_counter() - began, best.stop_reason
    )


def scaled_step(mu: float, mu_scale: MuScale, low_rank: LowRank) -> float:
    """Divide mu by the chosen eigenvalue of L. An infinite step means rounding."""
    sigma = float(low_rank.values[0 if mu_scale == "sigma_2" else -1])
    return mu / sigma if sigma > 0 and mu < ROUNDING_MU else math.inf


def power_steps(problem: Problem, starts: np.ndarray, step: float, max_iterations: int) -> list[Run]:
    """Run the power method from each of the (k, n, m) starts."""
    starts = without_forbidden(problem, starts)
    if math.isfinite(step):
        return projected_steps(problem, project_on_simplex(starts), step, max_iterations)
    return rounded_steps(problem, starts.argmax(axis=2), max_iterations)


def rounded_steps(problem: Problem, labels: np.ndarray, max_iterations: int) -> list[Run]:
    """Take power steps with infinite mu on (k, n) labels. A run that does not converge gives the best labels it met."""
    runs = []
    previous, best, best_objectives = labels, labels, np.full(len(labels), -np.inf)
    for iteration in range(1, max_iterations + 1):
        fields, objectives = problem.weigh(labels)
        best = np.where((objectives >= best_objectives)[:, None], labels, best)
        best_objectives = np.maximum(objectives, best_objectives)
        following = best_responses(fields, labels)
        converged = (following == labels).all(axis=1) & (objectives == best_objectives)
        ended = (following == previous).all(axis=1) | converged
        runs += [Run(best[k], iteration, "converged" if converged[k] else "cycle") for k in np.flatnonzero(ended)]
        previous, labels, best, best_objectives = (a[~ended] for a in (labels, following, best, best_objectives))
        if ended.all():
            break
    return runs + [Run(row, max_iterations, "iteration limit") for row in best]


def projected_steps(problem: Problem, iterates: np.ndarray, step: float, max_iterations: int) -> list[Run]:
    """Take power steps with finite mu on (k, n, m) iterates."""
    runs = []
    previous = iterates
    for iteration in range(1, max_iterations + 1):
        fields = problem.apply(iterates)
        following = project_on_simplex(step * (fields if problem.priors is None else fields + problem.priors))
        short = TOLERANCE * lengths(following - 1 / problem.label_count)
        converged = lengths(following - iterates) <= short
        ended = (lengths(following - previous) <= short) | converged
        runs += [
            Run(following[k].argmax(axis=1), iteration, "converged" if converged[k] else "cycle")
            for k in np.flatnonzero(ended)
        ]
        previous, iterates = iterates[~ended], following[~ended]
        if ended.all():
            break
    return runs + [Run(iterate.argmax(axis=1), max_iterations, "iteration limit") for iterate in iterates]


def settled(problem: Problem, run: Run, rng: np.random.Generator, max_steps: int) -> Run:
    """Continue a run until no single item can improve its label."""
    labels, steps, arrived = ascend(problem, run.labels, rng, max_steps)
    return Run(labels, run.iterations + steps, "converged" if arrived else "iteration limit")


def lengths(batch: np.ndarray) -> np.ndarray:
    """Return the Frobenius norm of each of k iterates."""
    return np.sqrt(np.einsum("knm,knm->k", batch, batch))
