"""Families of like shapes. A family that is turned over holds itself so, and no step of one shape can mend it."""

import numpy as np


def linked(likeness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average linkage, as SciPy has it, whose import takes longer than aligning.

    Returns the (n - 1, n) members of each cluster in the order of their forming, and the likeness of its two parts.
    """
    n = len(likeness)
    means, members = likeness.astype(np.float64), np.eye(n, dtype=bool)
    np.fill_diagonal(means, -np.inf)
    clusters, levels = np.empty((n - 1, n), bool), np.empty(n - 1)
    for step in range(n - 1):
        kept, gone = divmod(int(means.argmax()), n)
        levels[step] = means[kept, gone]
        means[kept] = means[:, kept] = np.average(
            means[[kept, gone]], axis=0, weights=members[[kept, gone]].sum(axis=1)
        )
        means[gone] = means[:, gone] = -np.inf
        clusters[step] = members[kept] = members[kept] | members[gone]
    return clusters, levels


def families_of(pair_votes: np.ndarray) -> np.ndarray:
    """(f, n) members, as floats: groups that vote for each other as they stand, and are no majority."""
    clusters = linked(pair_votes[:, 0])[0][:-1]
    return np.where(2 * clusters.sum(axis=1, keepdims=True) > len(pair_votes), ~clusters, clusters).astype(np.float32)


def outside_votes(families: np.ndarray, pair_votes: np.ndarray) -> np.ndarray:
    """(f, turns): of all other shapes for each family, after a further turn of it as a whole."""
    return np.einsum("fhj,fj->fh", np.tensordot(families, pair_votes, 1), 1 - families)
