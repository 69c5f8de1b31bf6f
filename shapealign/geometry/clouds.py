"""What each point of a cloud can tell from its neighbours: a normal, and the area it stands for."""

from dataclasses import dataclass

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.vectors import cross

_NEIGHBOURS = 12
_FUZZY_NATS, _CRISP_NATS = 0.2, 0.6
_SPLAT_COVER = 3.2  # discs over each spot, on average
_SPLAT_RADII = 0.012, 0.1  # in a cloud that fills the unit ball
_ISOLATED = 9.0  # times the squared spacing of the sparse parts


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    points: np.ndarray  # (n, 3), without repeats
    normals: np.ndarray  # (n, 3)
    areas: np.ndarray  # (n,), relative; 0 for an isolated point
    fuzziness: float  # 0 for surfaces, 1 for a filled volume


def neighbourhoods(points: np.ndarray) -> Neighbourhoods:
    points = points[np.sort(np.unique(points @ [1, np.pi, np.e], return_index=True)[1])]
    spacing, neighbours = _nearest(points, _NEIGHBOURS)
    fuzziness = float(np.interp(_structure_nats(points), [_FUZZY_NATS, _CRISP_NATS], [1, 0]))
    ordered = np.sort(spacing)
    typical, sparse = ordered[len(ordered) // 2], ordered[int(0.9 * len(ordered))]
    # In a fuzzy cloud the density is the signal, so it is not evened out.
    areas = (np.minimum(spacing, 2 * sparse) / max(typical, 1e-30)) ** (1 - fuzziness)
    areas[(spacing > _ISOLATED * sparse) & (fuzziness < 1)] = 0
    normals = _thinnest_directions(_scatter(points, neighbours))
    return Neighbourhoods(points, normals, areas if areas.any() else areas + 1, fuzziness)


def splats_of(points: np.ndarray) -> np.ndarray:
    """(n, 3): for each point, the normal of a disc that just closes the surface there, as long as its radius."""
    spacing, neighbours = _nearest(points, _NEIGHBOURS)
    radii = np.sqrt(spacing * _SPLAT_COVER / _NEIGHBOURS)
    radii = np.minimum(radii, 1.5 * np.sort(radii)[len(radii) // 2]).clip(*_SPLAT_RADII)
    # Averaged over the neighbours once more, or the two sides of a thin wall would look like gravel.
    scatter = _scatter(points, neighbours).take(neighbours.T, axis=2).sum(axis=2)
    return (_thinnest_directions(scatter) * radii[:, None]).astype(np.float32)


def _nearest(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's squared distance to the last of its nearest points, and their indices; it is its own first."""
    points = np.ascontiguousarray(points, np.float64)
    squared, indices = KDTree(points).query(points, k=min(count, len(points)), sqr_dists=True)
    return squared.reshape(len(points), -1)[:, -1], indices.reshape(len(points), -1).astype(np.intp)


def _scatter(points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    near = np.ascontiguousarray(points.T).take(neighbours.T, axis=1)
    near -= near.mean(axis=1, keepdims=True)
    return np.einsum("ikn,jkn->ijn", near, near)


def _thinnest_directions(scatter: np.ndarray) -> np.ndarray:
    """Of (3, 3, n) scatter matrices, by powers of the adjugate: ten times quicker than eigh."""
    scatter = scatter / (np.trace(scatter) + 1e-300) + 1e-6 * np.eye(3)[:, :, None]
    power = np.array([cross(scatter[row - 2], scatter[row - 1]) for row in range(3)])
    for _ in range(3):
        power /= np.trace(power)
        power = np.einsum("ijn,jkn->ikn", power, power)
    normals = power[np.einsum("iin->in", power).argmax(axis=0), :, np.arange(power.shape[2])]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _structure_nats(points: np.ndarray) -> float:
    """How far the cloud's entropy (Kozachenko and Leonenko's estimate) lies below that of a Gaussian blob."""
    if len(points) < 64:
        return np.inf
    points = points[np.random.default_rng(0).permutation(len(points))[:1024]]
    digamma_of_2 = 1 - np.euler_gamma
    volumes = 4 / 3 * np.pi * (_nearest(points, 3)[0] + 1e-30) ** 1.5
    entropy = np.log(len(points) * volumes).mean() - digamma_of_2
    variances = np.linalg.eigvalsh(np.cov(points.T))
    return float(np.log(2 * np.pi * np.e * (variances + 1e-3 * variances[-1])).sum() / 2 - entropy)
