"""Where the power steps begin. A start is an (n, m) array that is high at the labels it favours."""

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array, real_array, require_shape
from shapealign.sync.problems.problem import LowRank, Problem
from shapealign.sync.simplex import one_hot


def random_columns(problem: Problem, low_rank: LowRank, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` columns of the low-rank approximation, from different items for as long as there are any."""
    items = np.resize(rng.permutation(problem.item_count), count).tolist()
    labels = np.resize(rng.permutation(problem.label_count), count).tolist()
    columns = (low_rank.column(item, label) for item, label in zip(items, labels, strict=True))
    return np.stack([problem.fit_to_priors(column) for column in columns])


def from_priors(problem: Problem, priors: np.ndarray) -> np.ndarray:
    """Return what each item would earn if the others followed their priors. The columns of L know nothing of those."""
    beliefs = np.exp(priors - priors.max(axis=1, keepdims=True))
    return problem.apply((beliefs / beliefs.sum(axis=1, keepdims=True))[None]) + priors


def given_iterates(problem: Problem, initial: ArrayLike) -> np.ndarray:
    """Check a caller's labels, (n,) or (k, n), or iterates, (k, n, m), and return them as iterates."""
    array = real_array("initial values", initial)
    if array.ndim not in (1, 2, 3) or array.size == 0:
        raise ShapealignError(f"The initial values must have shape (n,), (k, n) or (k, n, m), not {array.shape}.")
    if array.ndim == 3:
        shape = len(array), problem.item_count, problem.label_count
        return require_shape("initial iterates", finite_array("initial iterates", array), shape)
    return one_hot(np.stack([problem.checked_labels(row) for row in np.atleast_2d(array)]), problem.label_count)


def without_forbidden(problem: Problem, starts: np.ndarray) -> np.ndarray:
    """Set the entries of the labels that the priors forbid to -inf."""
    return starts if problem.priors is None else np.where(np.isfinite(problem.priors), starts, -np.inf)
