"""Where one spherical descriptor fits another: scores over a grid of rotations, and refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from shapealign.costs import harmonics
from shapealign.geometry.rotations import MIRROR, Z, directions, from_vectors, is_mirrored, standing_on, to_z, turns

_TILTS, _SPINS = 180, 24  # the grid on SO(3): neighbours are about 15 degrees apart
HEADINGS = 32  # that are tried about an up axis, before Newton's steps
_ORDERS = np.arange(harmonics.DEGREES[-1] + 1)
_PROBE_RADIANS = 0.04  # the step of the central differences that give the derivatives
_LONGEST_STEP_RADIANS = 2 * np.pi / _SPINS  # of Newton's method: the grid's spacing
_LEAST_CURVATURE = 1e-5  # keeps a step finite where the score is quite flat


@dataclass(frozen=True, eq=False)
class Grid:
    """The rotations that a shape may take: each stand, which brings some direction to z, then each spin about z."""

    stands: np.ndarray  # (t, 3, 3)
    spins: int
    upright: bool  # refinement too may only turn about z

    def __reduce__(self) -> tuple[Callable[..., "Grid"], tuple[object, ...]]:
        """Pickle the full grid by name, so that a worker builds its tables once and no task carries them."""
        return (Grid, (self.stands, self.spins, True)) if self.upright else (full_grid, (bool(self.mirrored.any()),))

    @cached_property
    def rotations(self) -> np.ndarray:
        """All (stands x spins, 3, 3) rotations. The spin varies fastest."""
        return (turns(self.spins) @ self.stands[:, None]).reshape(-1, 3, 3)

    @cached_property
    def mirrored(self) -> np.ndarray:
        return np.repeat(is_mirrored(self.stands), self.spins)

    def scores(self, correlations: np.ndarray) -> np.ndarray:
        """Return the (n, rotations) inner products of n rows of flattened blocks with the rotations' Wigner matrices.

        A spin mixes each harmonic only with the other of its order, so a score is a short Fourier series in the spin.
        """
        terms = np.concatenate([table @ correlations[:, entries].T for entries, table in self._tables])
        angles = np.outer(np.arange(self.spins) * 2 * np.pi / self.spins, _ORDERS)  # (spins, orders)
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(self.spins, -1).astype(np.float32)
        wave_count = waves.shape[1]  # a cosine and a sine for each order
        terms = np.ascontiguousarray(terms.reshape(wave_count, len(self.stands), -1).T)  # (n, stands, waves)
        return (terms.reshape(-1, wave_count) @ waves.T).reshape(len(correlations), -1)

    @cached_property
    def _tables(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each order, list its entries in the flattened blocks and their (2 x stands, entries) factors.

        The factors give each stand's cosine term, and then each stand's sine term.
        """
        orders = np.repeat(harmonics.ORDER_OF_ROW, 2 * harmonics.DEGREE_OF_ROW + 1)
        stood = harmonics.wigner(self.stands)
        # The sine term is the score after a spin by a quarter of the order's wavelength.
        quarter_waves = harmonics.wigner(from_vectors(np.outer(np.pi / 2 / np.maximum(_ORDERS, 1), Z)))
        spun = [
            quarter[harmonics.ORDER_OF_ROW[rows], range(len(quarter[0]))] @ block
            for quarter, block, rows in zip(quarter_waves, stood, harmonics.ROWS, strict=True)
        ]
        table = np.concatenate([harmonics.flattened(stood), harmonics.flattened(spun)])
        return [(entries, table[:, entries]) for entries in (np.flatnonzero(orders == order) for order in _ORDERS)]


def upright_grid(up: str, bins: int, mirror: bool = False) -> Grid:
    """Return the grid that takes `up` to z and then tries `bins` headings, in both hands if `mirror` is set."""
    stands = [to_z(up), MIRROR @ to_z(up)] if mirror else [to_z(up)]
    return Grid(np.array(stands), bins, True)


@cache
def full_grid(mirror: bool, /) -> Grid:
    """Return the grid over all rotations, and over their mirror images too if `mirror` is set."""
    stands = standing_on(directions(_TILTS))
    return Grid(np.concatenate([stands, -stands]) if mirror else stands, _SPINS, False)


def correlations(descriptors: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
    """Return an (n, 2l + 1, 2l + 1) block for each degree l, which correlates each descriptor with its target.

    The inner product of the blocks with a rotation's Wigner matrices is the fit of the turned descriptor.
    """
    return [targets[..., rows, :] @ descriptors[:, rows].transpose(0, 2, 1) for rows in harmonics.ROWS]


def grid_scores(descriptors: np.ndarray, targets: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the (n, rotations) fit of each descriptor to its own target, or to a single one, all over the grid."""
    return grid.scores(harmonics.flattened(correlations(descriptors, targets)))


def likeness(descriptors: np.ndarray, rotations: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the cosine between the target and each unit descriptor, after its rotation."""
    return np.tensordot(harmonics.turned(descriptors, rotations), target, 2) / (np.linalg.norm(target) + 1e-12)


def best_fits(descriptors: np.ndarray, target: np.ndarray, grid: Grid, count: int = 1) -> np.ndarray:
    """Return the (n, count, 3, 3) highest peaks of each descriptor's fit to the target, refined off the grid."""
    blocks = correlations(descriptors, target)
    scores, peaks = grid.scores(harmonics.flattened(blocks)), []
    for _ in range(count):
        peaks.append(refined(blocks, grid.rotations[scores.argmax(axis=1)], grid, steps=3))
        traces = peaks[-1].reshape(-1, 9) @ grid.rotations.reshape(-1, 9).T
        scores[traces > 2] = -np.inf  # non-maximum suppression within 60 degrees, where the trace 1 + 2 cos is 2
    return np.stack(peaks, axis=1)


def refined(blocks: list[np.ndarray], rotations: np.ndarray, grid: Grid, steps: int) -> np.ndarray:
    """Move each of (n, 3, 3) rotations towards the nearest peak of its correlation, by Newton's method."""
    slope_and_curvature = _derivatives(grid.upright)
    axes = Z[None] if grid.upright else np.eye(3)
    free = len(axes)
    for _ in range(steps):
        here = [
            block @ turn.transpose(0, 2, 1) for block, turn in zip(blocks, harmonics.wigner(rotations), strict=True)
        ]
        derivatives = (harmonics.flattened(here) @ slope_and_curvature).astype(np.float64)
        gradients, hessians = derivatives[:, :free], derivatives[:, free:].reshape(-1, free, free)
        curvatures, eigenvectors = np.linalg.eigh(hessians)
        slopes = np.einsum("nij,ni->nj", eigenvectors, gradients)  # (n, free): along each eigenvector
        # Where the score is flat or bends upwards, take the longest step uphill.
        moves = slopes / np.maximum(-curvatures, np.abs(slopes) / _LONGEST_STEP_RADIANS + _LEAST_CURVATURE)
        rotations = from_vectors(np.einsum("nij,nj->ni", eigenvectors, moves) @ axes) @ rotations
    return rotations


@cache
def _derivatives(upright: bool) -> np.ndarray:
    """Return the first and then the second derivatives of the Wigner matrices at the identity, a column each."""
    axes = Z[None] if upright else np.eye(3)
    probes = harmonics.wigner(from_vectors(np.concatenate([axes, -axes]) * _PROBE_RADIANS))
    generators = [(block[: len(axes)] - block[len(axes) :]) / (2 * _PROBE_RADIANS) for block in probes]
    products = [(g[:, None] @ g + g @ g[:, None]).reshape(-1, *g.shape[1:]) / 2 for g in generators]
    return np.concatenate([harmonics.flattened(generators), harmonics.flattened(products)]).T
