"""MatchLift (Chen, Guibas and Huang 2014): maximise <L, X> with X_ii = I, X >= 0 and [[m, 1'], [1, X]] semidefinite.

These constraints force every row and column of every block to sum to 1. So X is 11'/m plus a semidefinite matrix
whose blocks are centred, and MatchLift's term in lambda is constant. ADMM converges faster in that form.
"""

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.sync.checks import finite_array
from shapealign.sync.eigen import exact_scale
from shapealign.sync.sdp.admm import MAX_ITERATIONS, TOLERANCE, Relaxation, maximise
from shapealign.sync.sdp.semidefinite import PositivePart, working_type
from shapealign.sync.simplex import project_on_simplex


def matchlift(
    scores: np.ndarray, label_count: int, *, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Relaxation:
    """Solve the dense form, for any (nm, nm) matrix of m x m blocks. Each block of X relaxes a permutation matrix."""
    scores, m = finite_array("scores", scores), label_count
    if scores.ndim != 2 or scores.shape[0] != scores.shape[1] or m < 1 or len(scores) % m:
        raise ShapealignError(f"The scores must be a square matrix of {m} x {m} blocks, not {scores.shape}.")
    n = len(scores) // m
    items = np.arange(n)
    positive_part = PositivePart()

    def onto_cone(matrix: np.ndarray) -> np.ndarray:
        return positive_part(centre_blocks(matrix, m)) + 1 / m

    def onto_entries(matrix: np.ndarray) -> np.ndarray:
        matrix = np.maximum(matrix, 0)
        matrix.reshape(n, m, n, m)[items, :, items] = np.eye(m)
        return matrix

    gains = centre_blocks((scores + scores.T) / 2, m)
    gains.reshape(n, m, n, m)[items, :, items] = 0
    gains = (gains / (np.abs(gains).max() or 1.0)).astype(working_type(tolerance))
    found = maximise(gains, onto_cone, onto_entries, n * m**0.5, tolerance, max_iterations)
    return Relaxation(found.matrix, float(np.vdot(scores, found.matrix)), found.iterations, found.stop_reason)


def circulant_matchlift(
    scores: np.ndarray, *, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Relaxation:
    """Solve the form for circulant blocks, each held as its first column: `scores` and X are (n, n, m).

    Some optimal X then has circulant blocks too, so the semidefinite projection splits by frequency.
    """
    n, _, m = scores.shape
    items = np.arange(n)

    def onto_cone(blocks: np.ndarray) -> np.ndarray:
        """Clip each frequency's negative eigenvalues. Frequency 0 is fixed, since every block sums to 1."""
        spectra = np.fft.rfft(blocks).transpose(2, 0, 1)
        values, vectors = np.linalg.eigh(spectra[1:])
        spectra[1:] = (vectors * np.maximum(values, 0)[:, None]) @ vectors.conj().transpose(0, 2, 1)
        spectra[0] = 1
        return np.fft.irfft(spectra.transpose(1, 2, 0), m)

    def onto_entries(blocks: np.ndarray) -> np.ndarray:
        blocks = project_on_simplex(blocks)
        blocks[items, items] = np.arange(m) == 0
        return blocks

    gains = scores - scores.mean(axis=2, keepdims=True)
    found = maximise(gains * exact_scale(gains), onto_cone, onto_entries, n, tolerance, max_iterations)
    return Relaxation(found.matrix, m * float(np.vdot(scores, found.matrix)), found.iterations, found.stop_reason)


def centre_blocks(matrix: np.ndarray, label_count: int) -> np.ndarray:
    """Make each row and each column of each block sum to 0, in place."""
    size, m = len(matrix), label_count
    matrix = np.ascontiguousarray(matrix)
    rows, columns = matrix.reshape(-1, m), matrix.reshape(-1, m, size)
    rows -= (rows @ np.full(m, 1 / m, matrix.dtype))[:, None]
    columns -= columns.mean(axis=1, keepdims=True)
    return matrix
