"""Moves of whole clusters of items, for graphs along which power steps spread slowly: chains, grids and trees.

Items that agree with a measurement between them are joined. Shifting the clusters is then a smaller problem of the
same kind, which is treated in the same way. No move lowers the objective, and a consistent table ends solved.
"""

import numpy as np

from shapealign.sync.power.ascent import ascend
from shapealign.sync.problems.differences import DifferenceProblem

STEPS_A_LEVEL = 12


def shift_clusters(problem: DifferenceProblem, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Improve the labels by one multilevel pass, from single items up to whole components and back."""
    labels = ascend(problem, labels, rng, STEPS_A_LEVEL)[0]
    residuals = problem.residuals(labels)
    if not residuals.any():
        return labels
    clusters = components(problem.item_count, firmest_pairs(problem, residuals == 0, rng))
    coarse = between_clusters(problem, clusters, residuals)
    if coarse.item_count == problem.item_count:
        return labels
    shifts = shift_clusters(coarse, np.zeros(coarse.item_count, np.int64), rng)
    if not shifts.any():
        return labels
    return ascend(problem, (labels + shifts[clusters]) % problem.label_count, rng, STEPS_A_LEVEL)[0]


def components(item_count: int, pairs: np.ndarray) -> np.ndarray:
    """Return the number of each item's connected component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(item_count, item_count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def firmest_pairs(problem: DifferenceProblem, agreeing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose for each item its heaviest pair among those that the labels agree with. Some noise varies the choice."""
    pairs = problem.pairs[agreeing]
    firmness = problem.weights[agreeing] * rng.uniform(1, 1.5, len(pairs))
    firmest = np.zeros(problem.item_count)
    np.maximum.at(firmest, pairs.ravel(), np.repeat(firmness, 2))
    return pairs[(firmest[pairs] == firmness[:, None]).any(axis=1)]


def between_clusters(problem: DifferenceProblem, clusters: np.ndarray, residuals: np.ndarray) -> DifferenceProblem:
    """Return the coarse problem, whose items are the clusters and whose labels are their shifts.

    Equal measurements between the same two clusters are merged.
    """
    count, m = int(clusters.max()) + 1, problem.label_count
    first, second = clusters[problem.pairs.T]
    outer = first != second
    first, second, residuals = first[outer], second[outer], residuals[outer]
    differences = np.where(first < second, residuals, -residuals % m)
    ends = np.minimum(first, second) * count + np.maximum(first, second)
    if count * count * m < 2**63:
        keys, places = np.unique(ends * m + differences, return_inverse=True)
        ends, differences = np.divmod(keys, m)
    else:  # one number cannot hold both
        keys, places = np.unique(np.column_stack([ends, differences]), axis=0, return_inverse=True)
        ends, differences = keys.T
    weights = np.bincount(places.ravel(), problem.weights[outer])
    return DifferenceProblem(np.column_stack(np.divmod(ends, count)), differences, m, weights=weights, item_count=count)
