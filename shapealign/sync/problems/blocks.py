"""Problems with any m x m blocks: the Markov random fields of the paper's last section."""

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.sync.checks import checked_pairs, finite_array
from shapealign.sync.problems.problem import Problem


class BlockProblem(Problem):
    """A problem with any score for each two labels of each two items.

    Parameters
    ----------
    blocks : array_like of shape (n, n, m, m)
        `blocks[i, j, a, b]` rewards x_i = a with x_j = b. Where `blocks[i, j]` and the transpose of `blocks[j, i]`
        differ, their mean is used. `blocks[i, i]` is ignored.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If an array has the wrong shape, or a score is not finite.

    Examples
    --------
    >>> alike = np.tile(np.eye(2), (3, 3, 1, 1))
    >>> solve_ppm(BlockProblem(alike, priors=[[0, 1], [0, 0], [0, 0]])).labels.tolist()
    [1, 1, 1]
    """

    def __init__(self, blocks: ArrayLike, *, priors: ArrayLike | None = None) -> None:
        blocks = finite_array("blocks", blocks)
        if blocks.ndim != 4 or blocks.shape[0] != blocks.shape[1] or blocks.shape[2] != blocks.shape[3]:
            raise ShapealignError(f"The blocks must have shape (n, n, m, m), not {blocks.shape}.")
        n, _, m, _ = blocks.shape
        super().__init__(n, m, priors)
        blocks = (blocks + blocks.transpose(1, 0, 3, 2)) / 2
        blocks[range(n), range(n)] = 0
        means = blocks.mean(axis=(2, 3), keepdims=True)
        self._matrix = (blocks - means).transpose(0, 2, 1, 3).reshape(n * m, n * m)
        self.offset = float(means.sum()) / 2

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Multiply a (k, n, m) batch of iterates by L, as `Problem.apply` describes."""
        return (iterates.reshape(len(iterates), -1) @ self._matrix).reshape(iterates.shape)


class SparseBlockProblem(Problem):
    """A problem with any score for each two labels, on a list of pairs.

    Parameters
    ----------
    pairs : array_like of shape (p, 2)
        The two items, i and j, of each pair, numbered from 0. Repeated pairs add up.
    blocks : array_like of shape (p, m, m)
        `blocks[k, a, b]` rewards x_i = a with x_j = b for pair k.
    item_count : int, optional
        The number of items, n. By default it is one more than the highest number in `pairs`.
    priors : array_like of shape (n, m), optional
        A score that each item gets for its own label. -inf forbids that label.

    Raises
    ------
    ShapealignError
        If an array has the wrong shape, or a score is not finite.

    Examples
    --------
    >>> chain = SparseBlockProblem([(0, 1), (1, 2)], [np.eye(2), np.eye(2)])
    >>> chain.objective([0, 0, 1])
    1.0
    """

    def __init__(
        self, pairs: ArrayLike, blocks: ArrayLike, *, item_count: int | None = None, priors: ArrayLike | None = None
    ) -> None:
        from scipy.sparse import bsr_array

        blocks = finite_array("blocks", blocks)
        pairs, n = checked_pairs(pairs, item_count)
        if blocks.ndim != 3 or len(blocks) != len(pairs) or blocks.shape[1] != blocks.shape[2]:
            raise ShapealignError(f"The blocks must have shape (p, m, m), one for each pair, not {blocks.shape}.")
        m = blocks.shape[1]
        super().__init__(n, m, priors)
        means = blocks.mean(axis=(1, 2), keepdims=True)
        rows, columns = pairs.T.ravel(), pairs.T[::-1].ravel()
        order = np.argsort(rows, kind="stable")
        both_ways = np.concatenate([blocks - means, (blocks - means).transpose(0, 2, 1)])[order]
        row_starts = np.searchsorted(rows[order], np.arange(n + 1))
        self._matrix = bsr_array((both_ways, columns[order], row_starts), shape=(n * m, n * m))
        self.offset = float(means.sum())

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Multiply a (k, n, m) batch of iterates by L, as `Problem.apply` describes."""
        return (self._matrix @ iterates.reshape(len(iterates), -1).T).T.reshape(iterates.shape)
