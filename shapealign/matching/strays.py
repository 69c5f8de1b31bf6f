"""Leave out the small parts that float apart from a shape, as scans often have.

Points are placed as far apart as they can be, so every such speck would get one, with no partner on other shapes.
"""

import numpy as np
from scipy.spatial import KDTree

from shapealign.geometry.sampling import Sample
from shapealign.matching.mesh import Mesh, part_of
from shapealign.sync.power.clusters import components

CELL = 0.1  # in root-mean-square radii; parts in neighbouring cells count as touching
CLOUD_SPACINGS = 10  # a cell spans at least so many usual gaps between points, as a cloud is sparse on thin parts
STRAY_SHARE, KEPT_SHARE = 0.05, 0.9  # of the area: each stray has less than the one, and what is left has the other


def mesh_without_strays(mesh: Mesh, sample: Sample) -> Mesh:
    """Drop the stray parts of a mesh. Return the same object if there are none."""
    pieces = components(len(mesh.vertices), mesh.sides)
    if not pieces.any():
        return mesh
    # The sample fills large faces, which another piece may touch far from their corners.
    points = np.concatenate([(mesh.vertices - sample.centre) / sample.radius, sample.points])
    first_of_piece = np.unique(pieces, return_index=True)[1][pieces]
    clusters = _clusters(points / CELL, np.column_stack([np.arange(len(pieces)), first_of_piece]))
    kept = _kept(clusters[mesh.faces[:, 0]], mesh.face_areas)
    return mesh if kept.all() else part_of(mesh.vertices, mesh.faces[kept])


def cloud_without_strays(points: np.ndarray, sample: Sample) -> np.ndarray:
    """Drop the stray parts of a cloud of distinct points. Return the same object if there are none."""
    scaled = (points - sample.centre) / sample.radius
    some = scaled[:: len(scaled) // len(sample.points) + 1]
    spacing = float(np.median(KDTree(some).query(some, k=[2])[0]))
    clusters = _clusters(scaled / max(CELL, CLOUD_SPACINGS * spacing), np.empty((0, 2), np.int64))
    kept = _kept(clusters, np.ones(len(points)))
    return points if kept.all() else points[kept]


def _clusters(points: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """Return each point's cluster. Points in neighbouring unit cells share one, and so do the `joined` pairs."""
    span = 1 << 20  # cells along each axis, so that one integer names a cell
    places = (points + span // 2).clip(0, span - 1).astype(np.int64)
    keys = np.ravel_multi_index(tuple(places.T), (span,) * 3)
    keys, cell_of = np.unique(keys, return_inverse=True)
    cells = np.column_stack(np.unravel_index(keys, (span,) * 3))
    neighbours = KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")
    return components(len(cells), np.concatenate([neighbours, cell_of[joined]]))[cell_of]


def _kept(clusters: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Tell which elements lie in large clusters. All are kept if the large clusters are too little of the whole."""
    shares = np.bincount(clusters, areas) / areas.sum()
    large = shares >= STRAY_SHARE
    return large[clusters] | (shares[large].sum() < KEPT_SHARE)
