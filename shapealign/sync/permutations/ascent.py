"""Improve a labelling of points one item at a time, which cannot cycle as power steps can."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from shapealign.sync.permutations.problem import UNMATCHED, PermutationProblem

LEAST_AGREEMENT = 0.25  # in partial matching, a point with less is better off alone
MAX_SWEEPS = 100


def ascend(problem: PermutationProblem, labels: np.ndarray, label_count: int, price: float = 0.0) -> np.ndarray:
    """Reassign one item at a time until none can improve.

    Two points pay `price` times their pair's weight to share a label.
    """
    labels = labels.copy()
    for _ in range(MAX_SWEEPS):
        changed = False
        for item, count in enumerate(problem.counts):
            gains = problem.votes(labels, item, label_count)
            if price:
                gains -= price * problem.voters(labels, item, label_count)
            points, best = linear_sum_assignment(gains, maximize=True)
            improvement = (gains[points, best] - gains[points, labels[item, :count]]).sum()
            if improvement > 1e-12 * np.abs(gains).max():
                labels[item, :count], changed = best, True
        if not changed:
            break
    return labels


def with_unmatched(problem: PermutationProblem, labels: np.ndarray) -> np.ndarray:
    """Let points leave labels that their matches do not bear out, to form new ones or to stay alone.

    No item need hold every label, so there may be more labels than any item has points.
    """
    present = labels != UNMATCHED
    # Each item could always move all its points to unused labels, were there as many labels as points in all.
    label_count = min(int(problem.counts.sum()), 4 * problem.point_count)
    for _ in range(2):  # the second round starts with the room that lone points took up in the first
        labels = ascend(problem, labels, label_count, LEAST_AGREEMENT)
        labels[problem.agreement(labels) < LEAST_AGREEMENT] = UNMATCHED
        shared, renumbered = np.unique(labels[labels >= 0], return_inverse=True)
        labels[labels >= 0] = renumbered
        result, alone = labels.copy(), present & (labels == UNMATCHED)
        # For the next round, each item's lone points take the first labels after the shared ones.
        labels[alone] = len(shared) + (np.cumsum(alone, axis=1) - 1)[alone]
        label_count = len(shared) + 2 * problem.point_count
    result[problem.support(result) == 0] = UNMATCHED
    return result
