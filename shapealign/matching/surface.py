"""Describe a mesh by what bending leaves alone: distances and directions along it, and its spectrum."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigsh

from shapealign.errors import ShapealignError
from shapealign.matching.geodesics import farthest_points, geodesic_graph
from shapealign.matching.mesh import Mesh, unit_rows

ANCHORS = 192
SITES = 2048
EIGENPAIRS = 40
# On a mesh scaled to an area of 1.
HEAT_TIMES = np.geomspace(0.003, 0.1, 5)
BULGE_SCALES = (0.08, 0.16, 0.32)
# Of squared differences in heat signature, bulge and mean distance to the rest.
HEAT_WEIGHT, BULGE_WEIGHT, REMOTENESS_WEIGHT = 0.1, 0.5, 0.5


@dataclass(frozen=True, eq=False)
class IntrinsicSurface:
    """What bending leaves unchanged of a surface, measured from k anchors.

    The anchors are in farthest-point order: tips come first, and every prefix is well spread.
    """

    sites: np.ndarray  # (s, 3), in the mesh's coordinates: the anchors, then more places where a point may be put
    distances: np.ndarray  # (k, s) geodesic, in units of their mean over the surface
    bearings: np.ndarray  # (k, k) complex: in each anchor's tangent plane, the direction away from each other anchor
    descriptors: np.ndarray  # (k, d)


def surface_of(mesh: Mesh, count: int) -> IntrinsicSurface:
    """Describe a mesh that comes from `tidy_mesh`, with at least `count` anchors."""
    unit = Mesh((mesh.vertices - mesh.vertices.mean(axis=0)) / mesh.face_areas.sum() ** 0.5, mesh.faces)
    graph = geodesic_graph(unit)

    @cache
    def distances_from(vertex: int) -> np.ndarray:
        return csgraph.dijkstra(graph, indices=vertex).astype(np.float32)

    anchors = farthest_points(distances_from, max(ANCHORS, count))
    if len(anchors) < max(ANCHORS, count):
        raise ShapealignError(f"it has only {len(anchors)} distinct vertices")
    geodesics = np.stack([distances_from(int(anchor)) for anchor in anchors])
    between = geodesics[:, anchors]  # (k, k), where geodesics is (k, v)
    shares = np.bincount(geodesics.argmin(axis=0), unit.vertex_areas, len(anchors))  # the area of each Voronoi cell
    spacing = np.partition(between, 1)[:, 1].mean()
    normals, bearings = _normals_and_bearings(unit, geodesics, spacing)
    heat = _heat_signatures(unit)[anchors]
    remoteness = between @ shares
    mean_distance = remoteness @ shares
    parts = (
        (HEAT_WEIGHT, np.log(heat / (shares @ heat))),
        (BULGE_WEIGHT, _bulges(unit.vertices[anchors], normals, between, shares)),
        (REMOTENESS_WEIGHT, remoteness[:, None] / mean_distance),
    )
    descriptors = np.hstack([part * (weight / part.shape[1]) ** 0.5 for weight, part in parts])
    evenly = np.searchsorted(np.cumsum(unit.vertex_areas), (np.arange(SITES) + 0.5) / SITES)
    sites = np.concatenate([anchors, np.setdiff1d(evenly, anchors)])
    return IntrinsicSurface(
        mesh.vertices[sites], (geodesics[:, sites] / mean_distance).astype(np.float32), bearings, descriptors
    )


def _normals_and_bearings(mesh: Mesh, geodesics: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the anchors' (k, 3) normals, and the (k, k) gradients of the geodesic distances as complex numbers.

    Both are averaged over a small patch about each anchor, since a graph's distances are rough face by face.
    """
    closeness = np.exp(-((geodesics.min(axis=0).astype(np.float64) / (0.3 * spacing)) ** 2))
    owners = geodesics.argmin(axis=0), np.arange(geodesics.shape[1])
    patches = sparse.csr_array((closeness, owners), shape=geodesics.shape) @ mesh.incidence
    normals = unit_rows(patches @ mesh.face_vectors)
    east = unit_rows(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    frames = east + 1j * np.cross(normals, east)
    corners = mesh.vertices[mesh.faces]
    # The gradient of each corner's hat function, times the face's area.
    slopes = np.cross(unit_rows(mesh.face_vectors)[:, None], corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]) / 2
    places = np.repeat(np.arange(len(corners)), 3), mesh.faces.ravel()
    bearings = np.zeros((len(geodesics), len(geodesics)), np.complex64)
    for axis in range(3):
        gradient = sparse.csr_array((slopes[:, :, axis].ravel(), places), shape=mesh.incidence.shape[::-1])
        bearings += frames[:, axis, None] * ((patches @ gradient) @ geodesics.T)
    np.fill_diagonal(bearings, 0)
    return normals, bearings / (patches @ mesh.face_areas)[:, None].astype(np.float32).clip(1e-30)


def _heat_signatures(mesh: Mesh) -> np.ndarray:
    """Return the (v, times) heat kernel signatures (Sun, Ovsjanikov and Guibas 2009)."""
    corners = mesh.vertices[mesh.faces]
    dots = np.einsum("fcx,fcx->fc", corners[:, [1, 2, 0]] - corners, corners[:, [2, 0, 1]] - corners)
    ends = mesh.faces[:, [1, 2, 0]].ravel(), mesh.faces[:, [2, 0, 1]].ravel()
    half_cotangents = dots / (4 * mesh.face_areas[:, None])  # (f, 3), of the angle at each corner
    halves = sparse.csr_array((half_cotangents.ravel(), ends), shape=(len(mesh.vertices),) * 2)
    weights = halves + halves.T  # the cotangent Laplacian, bounded so that slivers neither cut the surface nor weld it
    weights.data = weights.data.clip(1e-3, 1e3)
    stiffness = (sparse.diags_array(weights.sum(axis=1)) - weights).tocsc()
    mass = sparse.diags_array(mesh.vertex_areas + 1e-3 * mesh.vertex_areas.mean()).tocsc()
    first = np.random.default_rng(0).random(len(mesh.vertices))
    values, vectors = eigsh(stiffness, EIGENPAIRS, mass, sigma=-1.0, v0=first, tol=1e-4)
    return (vectors**2 @ np.exp(-np.outer(values, HEAT_TIMES))).clip(1e-6)


def _bulges(points: np.ndarray, normals: np.ndarray, between: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return how far the surface falls away around each point, as (k, scales). This tells a palm from a hand's back."""
    rises = np.einsum("pqx,px->pq", unit_rows(points[None] - points[:, None]), normals)
    in_scales = between / np.reshape(BULGE_SCALES, (-1, 1, 1))  # (scales, k, k)
    weights = shares * np.exp(-(np.minimum(in_scales, 20) ** 2)) * (between > 0)
    return ((rises * weights).sum(axis=2) / weights.sum(axis=2)).T
