"""Turn families of similar shapes as a whole.

Similar shapes that are all upside down vote for each other, so no single one of them can be corrected alone.
"""

import numpy as np

from shapealign.alignment.candidates import further_turned
from shapealign.alignment.neighbours import in_nats
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.costs.quarter_turns import TURNS
from shapealign.sync import solve_ppm

_MOST_MOVES = 30
_LEAST_GAIN = 1 / 100  # in nats; or rounding would turn a symmetric family for ever


def solve_with_family_moves(problem: PoseProblem, labels: np.ndarray, seed: int) -> np.ndarray:
    """Take power steps from these labels, and between them turn the family that gains most, until none gains."""
    for _ in range(_MOST_MOVES):
        labels = solve_ppm(problem, starts=0, initial=labels, seed=seed).labels
        families, gains = family_gains(problem, labels)
        if not gains.size or gains.max() < _LEAST_GAIN:
            break
        family, turn = np.unravel_index(gains.argmax(), gains.shape)
        labels = np.where(families[family], further_turned(labels)[:, turn], labels)
    return labels


def family_gains(problem: PoseProblem, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (f, n) members of each family, and the (f, 24) nats that it would gain by each further turn."""
    pair_votes = problem.pair_votes(labels)
    as_they_are = pair_votes[:, :, 0]
    clusters = average_linkage(as_they_are + as_they_are.T)[:-1]
    # Turning a cluster is the same as turning all the others back, so the smaller side is the family.
    families = np.where(2 * clusters.sum(axis=1, keepdims=True) > len(labels), ~clusters, clusters)
    members = families.astype(np.float32)
    from_family = np.tensordot(members, pair_votes, 1)  # [family, shape, the shape's turn]
    from_outside = pair_votes.sum(axis=0) - from_family
    # Votes within the family, and within the rest, stay. To the rest, it is as if they had turned the other way.
    of_members = from_family[:, :, :1] + from_outside
    of_others = from_outside[:, :, :1] + from_family[:, :, TURNS.relative[0]]
    nats = in_nats(np.where(families[:, :, None], of_members, of_others))
    priors = np.take_along_axis(np.asarray(problem.priors), further_turned(labels), axis=1).clip(-1e9)
    from_votes = problem.weights @ (nats - nats[:, :, :1]) / 2  # the objective counts each pair once, not at both ends
    earnings = from_votes + members @ priors  # (families, 24)
    return families, earnings - earnings[:, :1]


def average_linkage(likeness: np.ndarray) -> np.ndarray:
    """Cluster n items by their (n, n) likeness, and return the (n - 1, n) members of each cluster as it forms.

    SciPy has this too, but importing it takes longer than aligning.
    """
    count = len(likeness)
    means, members, sizes = likeness.astype(np.float32), np.eye(count, dtype=bool), np.ones(count)
    np.fill_diagonal(means, -np.inf)
    clusters = np.empty((count - 1, count), bool)
    for step in range(count - 1):
        kept, gone = divmod(int(means.argmax()), count)
        totals = sizes[kept] * means[kept] + sizes[gone] * means[gone]
        sizes[kept] += sizes[gone]
        means[kept] = means[:, kept] = totals / sizes[kept]
        means[gone] = means[:, gone] = -np.inf
        clusters[step] = members[kept] = members[kept] | members[gone]
    return clusters
