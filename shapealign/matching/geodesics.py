"""Distances along a surface, and points spread evenly by them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from shapealign.matching.mesh import Mesh, length_graph


def geodesic_graph(mesh: Mesh) -> sparse.csr_array:
    """Return a connected graph whose shortest paths are close to geodesics.

    Paths along edges alone zigzag, so the graph also cuts across each pair of neighbouring faces.
    """
    first, second = mesh.hinges()
    opposite = mesh.faces[:, [2, 0, 1]].ravel()
    shortcuts = np.column_stack([opposite[first], opposite[second]])
    return length_graph(mesh.vertices, np.concatenate([mesh.sides, shortcuts, bridges(mesh)]))


def bridges(mesh: Mesh) -> np.ndarray:
    """Return the (b, 2) edges that join a mesh's pieces where they come closest, by Borůvka's algorithm."""
    found = np.empty((0, 2), np.int64)
    while True:
        count, pieces = csgraph.connected_components(length_graph(mesh.vertices, np.concatenate([mesh.sides, found])))
        if count == 1:
            return found
        # Any two pieces differ in some bit of their number, so one search for each bit finds every vertex's nearest
        # vertex on another piece.
        gaps, strangers = np.full(len(pieces), np.inf), np.zeros(len(pieces), np.int64)
        for bit in range(int(count - 1).bit_length()):
            side = (pieces >> bit) & 1
            halves = np.flatnonzero(side), np.flatnonzero(1 - side)
            for here, there in halves, halves[::-1]:
                gap, nearest = KDTree(mesh.vertices[there]).query(mesh.vertices[here])
                closer = gap < gaps[here]
                gaps[here[closer]], strangers[here[closer]] = gap[closer], there[nearest[closer]]
        order = np.lexsort((gaps, pieces))
        closest = order[np.unique(pieces[order], return_index=True)[1]]
        found = np.concatenate([found, np.column_stack([closest, strangers[closest]])])


def farthest_points(distances_from: Callable[[int], np.ndarray], count: int) -> np.ndarray:
    """Choose points by farthest-point sampling, and return their indices. Every prefix of them is well spread too."""
    chosen = [int(distances_from(0).argmax())]
    gaps = distances_from(chosen[0]).copy()
    while len(chosen) < count and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        np.minimum(gaps, distances_from(chosen[-1]), out=gaps)
    return np.array(chosen)
