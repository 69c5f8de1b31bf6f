"""The problem that every solver takes: give each of n items one of m labels."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import checked_priors, integer_array, require_shape, whole_number
from shapealign.sync.eigen import leading_subspace
from shapealign.sync.simplex import best_responses, entries_at, one_hot

MAX_CELLS = 2**31  # items x labels: one iterate of this size takes 16 GB


@dataclass(frozen=True)
class LowRank:
    """The rank m - 1 approximation of the debiased L, from which the power steps start."""

    values: np.ndarray  # its eigenvalues, falling: the paper's sigma_2(L) to sigma_m(L)
    column: Callable[[int, int], np.ndarray]  # item, label -> (n, m)


class Problem(ABC):
    """The base class of the problems in which each of n items gets one of m labels.

    The objective is the sum over pairs i < j of L[i, j][x_i, x_j], plus the sum over items of priors[i, x_i]. A
    subclass need only give `apply`. It may replace `apply_labels` and `low_rank` with something quicker.

    Parameters
    ----------
    item_count : int
        The number of items, n.
    label_count : int
        The number of labels, m.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If there is no item, there are fewer than two labels, or the priors forbid every label of an item.

    Examples
    --------
    >>> class AllAlike(Problem):
    ...     def apply(self, iterates):
    ...         centred = iterates - iterates.mean(axis=2, keepdims=True)
    ...         return centred.sum(axis=1, keepdims=True) - centred
    >>> len(set(solve_ppm(AllAlike(5, 3)).labels))
    1
    """

    offset = 0.0  # what debiasing took out of the objective

    def __init__(self, item_count: int, label_count: int, priors: ArrayLike | None = None) -> None:
        item_count, label_count = whole_number("item_count", item_count), whole_number("label_count", label_count)
        if item_count < 1 or label_count < 2:
            raise ShapealignError("A problem needs at least one item and two labels.")
        self.item_count = item_count
        self.label_count = label_count
        self.priors = None if priors is None else checked_priors(priors, item_count, label_count)

    @abstractmethod
    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Multiply iterates by L, which is symmetric and debiased, and whose blocks L[i, i] are zero.

        Parameters
        ----------
        iterates : ndarray, shape (k, n, m)
            A batch of k vectors z.

        Returns
        -------
        ndarray, shape (k, n, m)
            L z for each of them.
        """

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        """Compute L z for a batch of labellings, from (k, n) to (k, n, m)."""
        return self.apply(one_hot(labels, self.label_count))

    def low_rank(self, rng: np.random.Generator) -> LowRank:
        """Return the rank m - 1 approximation of L."""
        n, m = self.item_count, self.label_count

        def multiply(vectors: np.ndarray) -> np.ndarray:
            return self.apply(vectors.T.reshape(-1, n, m)).reshape(-1, n * m).T

        values, vectors = leading_subspace(multiply, n * m, m - 1, rng)
        return LowRank(values, lambda item, label: (vectors @ (values * vectors[item * m + label])).reshape(n, m))

    def fit_to_priors(self, start: np.ndarray) -> np.ndarray:
        """Return the (n, m) start that suits the priors best, among those that L cannot tell from this one."""
        return start

    def objective(self, labels: ArrayLike) -> float:
        """Return the total score of some labels. Each pair counts once, and the priors are added.

        Parameters
        ----------
        labels : array_like of shape (n,)
            Each item's label, from 0 to m - 1.

        Returns
        -------
        float
            The objective, which the solvers maximise.

        Raises
        ------
        ShapealignError
            If the labels have the wrong shape or range.
        """
        return self.respond(self.checked_labels(labels))[1]

    def respond(self, labels: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the label that each item would choose if the others kept these labels, and their objective."""
        (fields,), (objective,) = self.weigh(labels[None])
        return best_responses(fields, labels), float(objective)

    def weigh(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what each item would earn from each label in (k, n) labellings, (k, n, m), and the objectives."""
        fields = self.apply_labels(labels)
        objectives = entries_at(fields, labels).sum(axis=1, dtype=np.float64) / 2 + self.offset
        if self.priors is None:
            return fields, objectives
        return fields + self.priors, objectives + entries_at(self.priors[None], labels).sum(axis=1)

    def matrix(self) -> np.ndarray:
        """Return the debiased L in full. Only the dense SDP needs it.

        Returns
        -------
        ndarray, shape (n * m, n * m)
            Row i * m + a stands for label a of item i.
        """
        n, m = self.item_count, self.label_count
        return self.apply(np.eye(n * m).reshape(-1, n, m)).reshape(n * m, n * m).astype(np.float64)

    def checked_labels(self, labels: ArrayLike) -> np.ndarray:
        """Return the labels as (n,) integers, or refuse them."""
        array = require_shape("labels", integer_array("labels", labels), (self.item_count,))
        if array.min() < 0 or array.max() >= self.label_count:
            raise ShapealignError(f"The labels must lie from 0 to {self.label_count - 1}.")
        return array


def require_solvable(problem: Problem) -> None:
    """Refuse what is no problem, or is too large for a solver that holds a number for each label of each item."""
    if not isinstance(problem, Problem):
        raise ShapealignError(f"A solver takes a Problem, such as a BlockProblem, not {type(problem).__name__}.")
    if problem.item_count * problem.label_count > MAX_CELLS:
        size = f"{problem.item_count:,} items with {problem.label_count:,} labels"
        raise ShapealignError(f"{size} are too many for this solver; solve_differences takes any modulus.")
