"""What each point of a cloud can tell from its neighbours: a normal, and the area it stands for."""

from dataclasses import dataclass

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.sequences import golden_fractions
from shapealign.geometry.vectors import cross

_NEIGHBOURS = 12
_LEAF_SIZE = 32  # larger leaves are quicker to build, and only some of the points are searched for
_PROBED_SHARE, _ALL_PROBED = 0.18, 1024  # of a cloud's points; a cloud of so few has no detail to spare
_LENDING_SPACING = 3.0  # a probe whose squared spacing is so many times the usual lends nothing
_FUZZY_NATS, _CRISP_NATS = 0.2, 0.6
_SPLAT_COVER = 3.2  # discs over each spot, on average
_SPLAT_RADII = 0.012, 0.1  # in a cloud that fills the unit ball
_ISOLATED = 9.0  # times the squared spacing of the sparse parts


@dataclass(frozen=True, eq=False)
class LocalSurface:
    """The piece of surface that each point of a cloud stands for."""

    points: np.ndarray  # (n, 3), without repeats
    normals: np.ndarray  # (n, 3)
    areas: np.ndarray  # (n,), relative; 0 for an isolated point
    fuzziness: float  # 0 for surfaces, 1 for a filled volume


def local_surface(points: np.ndarray) -> LocalSurface:
    """Estimate a normal and an area for each distinct point of an (n, 3) cloud, from its nearest neighbours."""
    keys = points @ [1, np.pi, np.e]  # a hash: different points almost never share a key
    if not np.diff(np.sort(keys)).all():
        first_of_each = np.unique(keys, return_index=True)[1]
        points = points[np.sort(first_of_each)]
    squared, neighbours, probe_of, fair_count = _probed(points)
    spacing = squared[:, -1].take(probe_of)  # (n,): the squared distance to the farthest neighbour
    fuzziness = float(np.interp(_structure_nats(points, squared[:fair_count]), [_FUZZY_NATS, _CRISP_NATS], [1, 0]))
    ordered = np.sort(spacing)
    typical, sparse = ordered[len(ordered) // 2], ordered[int(0.9 * len(ordered))]
    # In a fuzzy cloud the density is the signal, so it is not evened out.
    areas = (np.minimum(spacing, 2 * sparse) / max(typical, 1e-30)) ** (1 - fuzziness)
    areas[(spacing > _ISOLATED * sparse) & (fuzziness < 1)] = 0
    normals = _thinnest_directions(_scatter(points, neighbours)).take(probe_of, axis=0)
    return LocalSurface(points, normals, areas if areas.any() else areas + 1, fuzziness)


def splats_of(points: np.ndarray) -> np.ndarray:
    """Return (n, 3) splats: discs that just close the surface, each as its normal times its radius."""
    points = np.ascontiguousarray(points, np.float64)
    squared, neighbours = _search(KDTree(points), points)
    radii = np.sqrt(squared[:, -1] * _SPLAT_COVER / _NEIGHBOURS)
    radii = np.minimum(radii, 1.5 * np.sort(radii)[len(radii) // 2]).clip(*_SPLAT_RADII)
    # Averaged over the neighbours once more, or the two sides of a thin wall would look like gravel.
    scatter = _scatter(points, neighbours).take(neighbours.T, axis=2).sum(axis=2)
    return (_thinnest_directions(scatter) * radii[:, None]).astype(np.float32)


def _probed(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Find the nearest neighbours of some of the points, the probes.

    Searching is most of the time that a cloud takes, so a point next to a probe borrows that probe's neighbours.
    Return the (probes, k) squared distances and indices, in which each probe is its own first neighbour; the (n,)
    probe of each point; and how many of the first probes are a fair draw from the cloud.
    """
    points, count = np.ascontiguousarray(points, np.float64), len(points)
    tree, probe_of = KDTree(points, _LEAF_SIZE), np.full(count, -1)
    probed_share = max(_PROBED_SHARE, (_ALL_PROBED / count) ** 2)
    drawn = np.flatnonzero(golden_fractions(count) < probed_share)  # in no pattern that a file's order might have
    squared, neighbours = _search(tree, points.take(drawn, axis=0))
    usual = np.sort(squared[:, -1])[len(drawn) // 2]
    lenders = np.flatnonzero(squared[:, -1] < _LENDING_SPACING * usual)
    for rank in reversed(range(1, neighbours.shape[1])):  # nearer ranks come later, so they win
        probe_of[neighbours[lenders, rank]] = lenders
    probe_of[drawn] = np.arange(len(drawn))
    if len(rest := np.flatnonzero(probe_of < 0)):  # points that are next to no probe become probes themselves
        probe_of[rest] = len(drawn) + np.arange(len(rest))
        more_squared, more_neighbours = _search(tree, points[rest])
        squared, neighbours = np.concatenate([squared, more_squared]), np.concatenate([neighbours, more_neighbours])
    return squared, neighbours, probe_of, len(drawn)


def _search(tree: KDTree, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (n, k) squared distances and indices of each point's nearest neighbours."""
    squared, found = tree.query(points, k=min(_NEIGHBOURS, tree.n), sqr_dists=True)
    return squared.reshape(len(points), -1), found.reshape(len(points), -1).astype(np.intp)


def _scatter(points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return the (3, 3, n) scatter matrices of the points that each row of the (n, k) indices names."""
    near = np.ascontiguousarray(points.T).take(neighbours.T, axis=1)  # (3, k, n)
    near -= near.mean(axis=1, keepdims=True)
    return np.einsum("ikn,jkn->ijn", near, near)


def _thinnest_directions(scatter: np.ndarray) -> np.ndarray:
    """Return the (n, 3) eigenvectors of least eigenvalue of (3, 3, n) scatter matrices, which are the normals.

    This is inverse iteration by repeated squaring of the adjugate, and is ten times quicker than eigh.
    """
    scatter = scatter / (np.trace(scatter) + 1e-300) + 1e-6 * np.eye(3)[:, :, None]
    power = np.array([cross(scatter[row - 2], scatter[row - 1]) for row in range(3)])
    for _ in range(3):
        power /= np.trace(power)
        power = np.einsum("ijn,jkn->ikn", power, power)
    longest_row = np.einsum("iin->in", power).argmax(axis=0)  # (n,): by now, every row lies along the eigenvector
    normals = power[longest_row, :, np.arange(power.shape[2])]  # (n, 3)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _structure_nats(points: np.ndarray, squared: np.ndarray) -> float:
    """Return how far the cloud's entropy (Kozachenko and Leonenko's estimate) lies below that of a Gaussian blob.

    It is taken at one scale, whatever the density: that of the second neighbour among 1,024 points.
    """
    if len(points) < 64:
        return np.inf
    rank = min(max(round(len(points) / 512), 2), _NEIGHBOURS - 1)
    digamma = sum(1 / k for k in range(1, rank)) - np.euler_gamma
    entropy = np.log(len(points) * 4 / 3 * np.pi) + 1.5 * np.log(squared[:, rank] + 1e-30).mean() - digamma
    coordinates = np.ascontiguousarray(points.T)  # NumPy is quicker along long rows
    mean = coordinates.sum(axis=1) / len(points)
    variances = np.linalg.eigvalsh(coordinates @ points / len(points) - np.outer(mean, mean))
    return float(np.log(2 * np.pi * np.e * (variances + 1e-3 * variances[-1])).sum() / 2 - entropy)
