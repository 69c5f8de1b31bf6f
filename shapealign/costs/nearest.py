"""The paper's cost, literally: one nearest-neighbour query for every point, pair and bin. It is the reference."""

from collections.abc import Sequence

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.geometry.rotations import turns


def nearest_neighbour_costs(moving: Sequence[np.ndarray], fixed: Sequence[np.ndarray], bins: int) -> np.ndarray:
    """Return costs[i, j, d]: the mean squared distance from moving[i], turned d bins about z, to fixed[j]."""
    trees = [KDTree(np.ascontiguousarray(points, np.float32)) for points in fixed]
    costs = np.empty((len(moving), len(fixed), bins))
    for i, points in enumerate(moving):
        queries = (points @ turns(bins).transpose(0, 2, 1)).reshape(-1, 3).astype(np.float32)
        for j, tree in enumerate(trees):
            costs[i, j] = tree.query(queries, sqr_dists=True)[0].reshape(bins, -1).mean(axis=1, dtype=np.float64)
    return costs
