"""The semidefinite relaxation for general blocks and priors, where X stands for z z'.

MatchLift uses every label of every item at once, which is right only when a common shift changes nothing. Here X_ii
is diagonal with trace 1, and the priors lie on the diagonal of L. For circulant blocks it is MatchLift, divided by m.
"""

import numpy as np

from shapealign.sync.sdp.admm import Relaxation, maximise
from shapealign.sync.sdp.semidefinite import PositivePart, working_type
from shapealign.sync.simplex import project_on_simplex

HOPELESS = 4  # times the most that pairs can give a label; from 2 on, no best labelling is lost


def lifted_relaxation(scores: np.ndarray, priors: np.ndarray, *, tolerance: float, max_iterations: int) -> Relaxation:
    """Maximise <scores, X> / 2 + <priors, diag X> for symmetric (nm, nm) scores and (n, m) priors."""
    n, m = priors.shape
    # A huge prior would drown all other scores. Only its lead matters, and beyond what pairs can make up it is a ban.
    behind = priors.max(axis=1, keepdims=True) - priors
    reach = np.abs(scores).sum(axis=1).reshape(n, m).max(axis=1, keepdims=True)
    items, allowed = np.arange(n), behind <= HOPELESS * reach
    positive_part = PositivePart()

    def onto_cone(matrix: np.ndarray) -> np.ndarray:
        """Project onto the semidefinite matrices whose blocks have equal sums, as those of z z' do."""
        for _ in range(2):  # rows, then columns: every z has the same sum in all its blocks
            blocks = matrix.reshape(n, m, n * m)
            means = blocks.mean(axis=1, keepdims=True)
            matrix = (blocks - means + means.mean(axis=0)).reshape(n * m, n * m).T
        return positive_part(matrix)

    def onto_entries(matrix: np.ndarray) -> np.ndarray:
        """Project onto the non-negative matrices whose own blocks are diagonal, with trace 1 and no banned label."""
        beliefs = project_on_simplex(np.where(allowed, matrix.diagonal().reshape(n, m), -np.inf))
        matrix = np.ascontiguousarray(np.maximum(matrix, 0) * np.outer(allowed, allowed))
        matrix.reshape(n, m, n, m)[items, :, items] = 0
        np.fill_diagonal(matrix, beliefs.ravel())
        return matrix

    gains = scores / 2 - np.diag(np.where(allowed, behind, 0).ravel())
    scaled = (gains / (np.abs(gains).max() or 1.0)).astype(working_type(tolerance))
    found = maximise(scaled, onto_cone, onto_entries, n, tolerance, max_iterations)
    value = float(np.vdot(gains, found.matrix) + priors.max(axis=1).sum())
    return Relaxation(found.matrix, value, found.iterations, found.stop_reason)
