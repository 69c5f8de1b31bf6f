"""Solve measured differences on any graph: take power steps within each component, and then move whole clusters."""

import time
from collections.abc import Iterator

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.runtime.progress import Progress, silent
from shapealign.sync.checks import generator
from shapealign.sync.power.clusters import components, shift_clusters
from shapealign.sync.power.ppm import solve_ppm
from shapealign.sync.problems.differences import DifferenceProblem
from shapealign.sync.solution import Solution, StopReason

POWER_COMPONENTS, POWER_PAIRS = 256, 500  # beyond that many components, those with fewer pairs get no power steps
POWER_MODULUS, POWER_CELLS = 65_536, 20_000_000  # power steps hold items x labels numbers, several times over
SOFT_CELLS, SOFT_MU = 4_000_000, 10.0
STARTS, POWER_ITERATIONS = 4, 40
COSTLY_MODULUS = 32  # above it, moves of clusters are far cheaper than power steps
AMPLE_EVIDENCE = 1.5  # times the entropy of the labels
MAX_PASSES = 100
LEAST_GAIN = 1e-5  # of the total weight, for a pass to count as progress


def solve_differences(problem: DifferenceProblem, *, seed: int = 0, progress: Progress | None = None) -> Solution:
    """Find labels that agree with as much of the measurements' weight as can be found, on any graph.

    Unlike `solve_ppm`, this copes with chains, grids and several components, and with any modulus. Consistent
    measurements are always solved exactly.

    Parameters
    ----------
    problem : DifferenceProblem
        The measurements, with no noise model and no priors.
    seed : int, default 0
        Seeds the search.
    progress : callable, optional
        Called with a stage's name, its steps done and its steps in all.

    Returns
    -------
    Solution
        The labels. The first item of each connected component has label 0.

    Raises
    ------
    ShapealignError
        If the problem is of another class, or has a noise model or priors.

    Examples
    --------
    >>> problem = DifferenceProblem([(1, 0), (2, 1), (2, 0)], [2, 4, 6], modulus=7)
    >>> solve_differences(problem).labels.tolist()
    [0, 2, 6]
    """
    began = time.perf_counter()
    if not isinstance(problem, DifferenceProblem) or problem.noise is not None or problem.priors is not None:
        raise ShapealignError("solve_differences takes a DifferenceProblem with no noise or priors; use solve_ppm.")
    rng = generator(seed)
    component = components(problem.item_count, problem.pairs[problem.weights > 0])
    labels = np.zeros(problem.item_count, np.int64)
    progress = progress or silent
    progress("Solving", 0, 2)
    for items, part in parts_for_power_steps(problem, component):
        labels[items] = first_labels(part, rng)
    progress("Solving", 1, 2)
    labels, passes, stop_reason = shifted_until_still(problem, labels, rng)
    progress("Solving", 2, 2)
    first_items = np.unique(component, return_index=True)[1]
    labels = (labels - labels[first_items][component]) % problem.label_count
    return Solution(labels, problem.objective(labels), passes, time.perf_counter() - began, stop_reason)


def parts_for_power_steps(
    problem: DifferenceProblem, component: np.ndarray
) -> Iterator[tuple[np.ndarray, DifferenceProblem]]:
    """Yield the items and the problem of each component that is not a tree and that fits in memory."""
    m = problem.label_count
    rows = np.flatnonzero(problem.weights > 0)  # the pairs that count; `owners` has the component of each
    owners, sizes = component[problem.pairs[rows, 0]], np.bincount(component)
    pair_counts = np.bincount(owners, minlength=len(sizes))
    suited = np.flatnonzero((pair_counts >= sizes) & (sizes * m <= POWER_CELLS) & (m <= POWER_MODULUS))
    suited = suited[np.argsort(-pair_counts[suited], kind="stable")]
    # Sorted by component, the items and the pairs of each are one slice.
    items, item_ends = np.argsort(component, kind="stable"), np.cumsum(sizes)
    rows, row_ends = rows[np.argsort(owners, kind="stable")], np.cumsum(pair_counts)
    places = np.argsort(items) - (item_ends - sizes)[component]  # each item's number within its component
    for number in suited[: max(POWER_COMPONENTS, (pair_counts[suited] >= POWER_PAIRS).sum())]:
        own = rows[row_ends[number] - pair_counts[number] : row_ends[number]]
        part = DifferenceProblem(places[problem.pairs[own]], problem.differences[own], m, weights=problem.weights[own])
        yield items[item_ends[number] - sizes[number] : item_ends[number]], part


def first_labels(part: DifferenceProblem, rng: np.random.Generator) -> np.ndarray:
    """Label one component by ever costlier attempts, until one is convincing."""
    found = []
    for labels in attempts(part, rng):
        if is_convincing(part, labels):
            return labels
        found.append(labels)
    return max(found, key=part.objective)


def attempts(part: DifferenceProblem, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield labellings of one component, from the cheapest method to the costliest."""
    if part.label_count > COSTLY_MODULUS:
        yield shift_clusters(part, np.zeros(part.item_count, np.int64), rng)
    # A finite mu is the more accurate near the limit of recovery, but each step costs a product for every frequency.
    most_starts = min(STARTS, SOFT_CELLS // (part.item_count * part.label_count))
    for starts in (1, most_starts) if most_starts > 1 else (1,):
        mu, seed = SOFT_MU if most_starts else np.inf, int(rng.integers(2**32))
        yield solve_ppm(part, starts=starts, mu=mu, settle=False, max_iterations=POWER_ITERATIONS, seed=seed).labels


def is_convincing(part: DifferenceProblem, labels: np.ndarray) -> bool:
    """Tell whether the labels agree with far more measurements than the best of all m^n could by chance.

    This is a Chernoff bound on one labelling, with a union bound over all of them.
    """
    n, m = part.item_count, part.label_count
    share = float(np.mean(part.residuals(labels) == 0))
    if share == 1 or share <= 1 / m:
        return share == 1
    divergence = share * np.log(share * m) + (1 - share) * np.log((1 - share) / (1 - 1 / m))  # from chance, 1 / m
    first, second = part.pairs.T
    ends = np.sort(np.minimum(first, second) * n + np.maximum(first, second))
    distinct = np.count_nonzero(np.diff(ends)) + 1  # a repeat may be a copy, and so no evidence
    return bool(distinct * divergence >= AMPLE_EVIDENCE * n * np.log(m))


def shifted_until_still(
    problem: DifferenceProblem, labels: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, int, StopReason]:
    """Move clusters until that stops gaining. Return the labels, the number of passes, and why it stopped.

    Clusters are drawn by chance, so a pass may succeed after others failed. Small problems can afford to wait.
    """
    patience = int(np.clip(200_000 // (len(problem.pairs) + 1), 1, 20))
    total, objective, idle = problem.weights.sum(), problem.objective(labels), 0
    for passes in range(MAX_PASSES):
        if idle == patience or not problem.weights[problem.residuals(labels) != 0].any():
            return labels, passes, "converged"
        labels = shift_clusters(problem, labels, rng)
        previous, objective = objective, problem.objective(labels)
        idle = 0 if objective - previous > LEAST_GAIN * total else idle + 1
    return labels, MAX_PASSES, "iteration limit"
