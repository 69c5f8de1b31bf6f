"""Where one spherical descriptor fits another: scores over a grid of rotations, and refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from shapealign.costs import harmonics
from shapealign.geometry.rotations import Z, directions, from_vectors, is_mirrored, standing_on, to_z, turns

_TILTS, _SPINS = 180, 24  # the grid on SO(3): neighbours are about 15 degrees apart
_ORDERS = np.arange(harmonics.DEGREES[-1] + 1)
_PROBE_RADIANS = 0.04
_LONGEST_STEP_RADIANS = 0.2


@dataclass(frozen=True, eq=False)
class Grid:
    """The rotations that a shape may take: each stand, which brings some direction to z, then each spin about z."""

    stands: np.ndarray  # (t, 3, 3)
    spins: int
    upright: bool  # refinement too may only turn about z

    def __reduce__(self) -> tuple[Callable[..., "Grid"], tuple[object, ...]]:
        """A worker builds the full grid's tables once, rather than receive them with each task."""
        return (Grid, (self.stands, self.spins, True)) if self.upright else (full_grid, (bool(self.mirrored.any()),))

    @cached_property
    def rotations(self) -> np.ndarray:
        return (turns(self.spins) @ self.stands[:, None]).reshape(-1, 3, 3)

    @cached_property
    def mirrored(self) -> np.ndarray:
        return np.repeat(is_mirrored(self.stands), self.spins)

    def scores(self, correlations: np.ndarray) -> np.ndarray:
        """(n, m) inner products of flattened blocks with the rotations' Wigner matrices.

        A spin mixes each harmonic only with the other of its order, so a score is a short Fourier series in it.
        """
        terms = np.concatenate([table @ correlations[:, entries].T for entries, table in self._tables])
        angles = np.outer(np.arange(self.spins) * 2 * np.pi / self.spins, _ORDERS)
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(self.spins, -1).astype(np.float32)
        terms = np.ascontiguousarray(terms.reshape(waves.shape[1], len(self.stands), -1).T)
        return (terms.reshape(-1, waves.shape[1]) @ waves.T).reshape(len(correlations), -1)

    @cached_property
    def _tables(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each order: its entries in the blocks, and their factors in each stand's cosine and sine terms."""
        orders = np.repeat(harmonics.ORDER_OF_ROW, 2 * harmonics.DEGREE_OF_ROW + 1)
        stood = harmonics.wigner(self.stands)
        quarter_waves = harmonics.wigner(from_vectors(np.outer(np.pi / 2 / np.maximum(_ORDERS, 1), Z)))
        spun = [
            quarter[harmonics.ORDER_OF_ROW[rows], range(len(quarter[0]))] @ block
            for quarter, block, rows in zip(quarter_waves, stood, harmonics.ROWS, strict=True)
        ]
        table = np.concatenate([harmonics.flattened(stood), harmonics.flattened(spun)])
        return [(entries, table[:, entries]) for entries in (np.flatnonzero(orders == order) for order in _ORDERS)]


def upright_grid(up: str, bins: int, mirror: bool = False) -> Grid:
    return Grid(np.array([to_z(up), np.diag([-1.0, 1, 1]) @ to_z(up)][: 1 + mirror]), bins, True)


@cache
def full_grid(mirror: bool, /) -> Grid:
    stands = standing_on(directions(_TILTS))
    return Grid(np.concatenate([stands, -stands]) if mirror else stands, _SPINS, False)


def correlations(descriptors: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
    """Blocks whose inner product with a rotation's Wigner matrices is the fit of the turned descriptor."""
    return [targets[..., rows, :] @ descriptors[:, rows].transpose(0, 2, 1) for rows in harmonics.ROWS]


def grid_scores(descriptors: np.ndarray, targets: np.ndarray, grid: Grid) -> np.ndarray:
    """(n, m): the fit of each descriptor to its target, or to the one target, in each rotation."""
    return grid.scores(harmonics.flattened(correlations(descriptors, targets)))


def best_fits(descriptors: np.ndarray, target: np.ndarray, grid: Grid, count: int = 1) -> np.ndarray:
    """(n, count, 3, 3): the highest peaks of each descriptor's fit to the target, refined between the grid's points."""
    blocks = correlations(descriptors, target)
    scores, peaks = grid.scores(harmonics.flattened(blocks)), []
    for _ in range(count):
        peaks.append(refined(blocks, grid.rotations[scores.argmax(axis=1)], grid, steps=4))
        traces = peaks[-1].reshape(-1, 9) @ grid.rotations.reshape(-1, 9).T
        scores[traces > 2] = -np.inf  # within 60 degrees
    return np.stack(peaks, axis=1)


def refined(blocks: list[np.ndarray], rotations: np.ndarray, grid: Grid, steps: int) -> np.ndarray:
    """Newton's steps from (n, 3, 3) rotations towards the nearest peak of each one's correlation."""
    slope_and_curvature = _derivatives(grid.upright)
    axes = Z[None] if grid.upright else np.eye(3)
    free = len(axes)
    for _ in range(steps):
        here = [
            block @ turn.transpose(0, 2, 1) for block, turn in zip(blocks, harmonics.wigner(rotations), strict=True)
        ]
        derivatives = (harmonics.flattened(here) @ slope_and_curvature).astype(np.float64)
        bends, ways = np.linalg.eigh(derivatives[:, free:].reshape(-1, free, free))
        slopes = np.einsum("nij,ni->nj", ways, derivatives[:, :free])
        # Where the score is flat or bends upwards, take the longest step uphill.
        moves = slopes / np.maximum(-bends, np.abs(slopes) / _LONGEST_STEP_RADIANS + 1e-5)
        rotations = from_vectors(np.einsum("nij,nj->ni", ways, moves) @ axes) @ rotations
    return rotations


@cache
def _derivatives(upright: bool) -> np.ndarray:
    """First and second derivatives of the Wigner matrices at no turn, a column each."""
    axes = Z[None] if upright else np.eye(3)
    probes = harmonics.wigner(from_vectors(np.concatenate([axes, -axes]) * _PROBE_RADIANS))
    generators = [(block[: len(axes)] - block[len(axes) :]) / (2 * _PROBE_RADIANS) for block in probes]
    products = [(g[:, None] @ g + g @ g[:, None]).reshape(-1, *g.shape[1:]) / 2 for g in generators]
    return np.concatenate([harmonics.flattened(generators), harmonics.flattened(products)]).T
