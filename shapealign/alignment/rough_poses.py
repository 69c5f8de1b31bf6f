"""The search of the first pass: turn the examples jointly, by their spherical descriptors, until they agree."""

import numpy as np

from shapealign import tuning
from shapealign.costs import harmonics
from shapealign.costs.own_axes import own_frames
from shapealign.costs.search import Grid, correlations, grid_scores, refined
from shapealign.geometry.rotations import MIRROR, turns
from shapealign.sync import SOLVERS, CirculantProblem, Problem, solve_ppm

_GRID_STARTS = 6
_FIRST_SHAPES = 32
_POWER_STEPS = 6  # later ones only drift, which refinement does more cheaply
_REFINEMENT_ROUNDS = 5


class RotationProblem(Problem):
    """Labels are a grid's rotations. The score of a pair is an inner product, so L z needs no pair and costs O(n)."""

    def __init__(self, descriptors: np.ndarray, grid: Grid) -> None:
        super().__init__(len(descriptors), len(grid.rotations))
        self.descriptors, self.grid = descriptors, grid

    def apply(self, iterates: np.ndarray) -> np.ndarray:
        """Return L z for (k, n, labels) iterates, in which each shape spreads its weight over several rotations."""

        def averaged(descriptor: np.ndarray, shares: np.ndarray) -> np.ndarray:
            used = np.flatnonzero(shares)
            return np.tensordot(shares[used], harmonics.turned(descriptor, self.grid.rotations[used]), 1)

        return np.stack(
            [self._fields(np.stack(list(map(averaged, self.descriptors, iterate)))) for iterate in iterates]
        )

    def apply_labels(self, labels: np.ndarray) -> np.ndarray:
        """Return L z for (k, n) labellings, in which each shape has one rotation."""
        return np.stack([self._fields(harmonics.turned(self.descriptors, self.grid.rotations[row])) for row in labels])

    def _fields(self, posed: np.ndarray) -> np.ndarray:
        """Score every rotation of each shape against the sum of all the other posed descriptors."""
        return grid_scores(self.descriptors, posed.sum(axis=0) - posed, self.grid)

    def facing(self, descriptors: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Return the label that fits each shape best to some posed shapes. For one, that is a column of L, rounded."""
        target = harmonics.turned(descriptors, self.grid.rotations[labels]).sum(axis=0)
        return grid_scores(self.descriptors, target, self.grid).argmax(axis=1)


def synchronise(descriptors: np.ndarray, grid: Grid, solver: str, seed: int) -> np.ndarray:
    """Return (n, 3, 3) rotations into one frame, refined between the grid's points."""
    if len(descriptors) == 1:
        return own_frames(descriptors, grid)
    if grid.upright and not grid.mirrored.any():
        labels = SOLVERS[solver](CirculantProblem(heading_scores(descriptors, grid)), seed=seed).labels
    else:
        labels = _grid_labels(descriptors, grid, seed)
    rotations = grid.rotations[labels]
    for _ in range(_REFINEMENT_ROUNDS):
        consensus = harmonics.turned(descriptors, rotations).mean(axis=0)
        rotations = refined(correlations(descriptors, consensus), rotations, grid, steps=1)
    return _in_usual_hand(descriptors, rotations, grid)


def _grid_labels(descriptors: np.ndarray, grid: Grid, seed: int) -> np.ndarray:
    """Run the projected power method from several starts on a few shapes, then from the best of those on all."""
    few = RotationProblem(descriptors[:_FIRST_SHAPES], grid)
    items = np.random.default_rng(seed).permutation(few.item_count)[:_GRID_STARTS]
    starts = [few.facing(descriptors[[item]], np.zeros(1, int)) for item in items]
    labels = solve_ppm(few, starts=0, initial=starts, max_iterations=_POWER_STEPS, settle=False).labels
    if len(descriptors) == few.item_count:
        return labels
    problem = RotationProblem(descriptors, grid)
    start = problem.facing(few.descriptors, labels)
    return solve_ppm(problem, starts=0, initial=start, max_iterations=_POWER_STEPS, settle=False).labels


def _in_usual_hand(descriptors: np.ndarray, rotations: np.ndarray, grid: Grid) -> np.ndarray:
    """Mirror the whole frame if need be, so that most shapes keep their hand."""
    if not grid.mirrored.any():
        return rotations
    posed = harmonics.turned(descriptors, rotations)
    fits = grid_scores(descriptors, posed.sum(axis=0) - posed, grid) / len(posed)
    leads = fits[:, ~grid.mirrored].max(axis=1) - fits[:, grid.mirrored].max(axis=1)
    return rotations if np.tanh(leads / tuning.CLEAR_HAND_LEAD).sum() >= 0 else MIRROR @ rotations


def heading_scores(descriptors: np.ndarray, grid: Grid) -> np.ndarray:
    """Return scores[i, j, d]: the fit of shape i, turned d bins further, to shape j."""
    standing = harmonics.turned(descriptors, grid.rotations[:1])
    flat = standing.reshape(len(standing), -1)
    by_bin = [
        harmonics.turned(standing, turn[None]).reshape(flat.shape) @ flat.T for turn in turns(len(grid.rotations))
    ]
    return np.stack(by_bin, axis=2)
