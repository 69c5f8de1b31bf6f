"""Lay one template mesh onto a specimen, so that each vertex marks the same place on both.

The smooth warp of warp.py brings the mesh close. Non-rigid ICP on the mesh itself then closes the gap, with a
stiffness that falls step by step (Amberg et al. 2007). Lengths are in root-mean-square radii, in the common frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pykdtree.kdtree import KDTree
from scipy import sparse
from scipy.sparse.linalg import splu

from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.sequences import scattered_order
from shapealign.geometry.shape import Shape
from shapealign.matching.mesh import Mesh, coarsened, facing_outwards, lengths_of, unit_rows, welded, without_crumbs
from shapealign.matching.remeshing import remeshed
from shapealign.matching.warp import POINTS, OrientedPoints, float32, gaussians, warped

VERTICES = 10_000
SURFACE_POINTS = 40_000
_MOST_REMESHED = 1_000_000  # vertices
_STIFFNESSES = (100.0, 20.0, 4.0, 1.0)  # a pull spreads over about the root of so many edges
_ROUNDS = 3
_NORMAL_WEIGHT = 0.15
_CONSISTENT_WINDING = 0.3  # the least mean cosine between the normals of the mesh and of the specimen
_GUIDE_WIDTH, _MOST_GUIDES = 0.25, 300
_COVERED_EDGES = 1.5  # a vertex further from a broken specimen lies on a piece that is lost


@dataclass(frozen=True, eq=False)
class DenseTemplate:
    """The mesh that is laid onto every specimen."""

    mesh: Mesh
    surface: OrientedPoints
    landmark_vertices: np.ndarray  # (k,): the vertex at each landmark, or -1 where the template lacks it

    @classmethod
    def of(cls, mesh: Mesh, landmark_vertices: np.ndarray, seed: int) -> "DenseTemplate":
        """Sample the mesh for the warp."""
        sample = sample_shape(Shape(mesh.vertices, mesh.faces), POINTS, seed)
        surface = OrientedPoints.of(sample.centre + sample.radius * sample.points, sample.normals)
        return cls(Mesh(mesh.vertices, mesh.faces), surface, landmark_vertices)

    @cached_property
    def smoothers(self) -> list[Callable[[np.ndarray], np.ndarray]]:
        """A smoothing function for each stiffness. Each worker factors them once, since factors do not pickle."""
        return [_smoother(self.mesh, stiffness) for stiffness in _STIFFNESSES]


def template_mesh(vertices: np.ndarray, faces: np.ndarray) -> Mesh:
    """Make a specimen's triangles into an even mesh of `VERTICES` vertices that faces outwards."""
    mesh = facing_outwards(without_crumbs(welded(vertices, faces)))
    if len(mesh.vertices) > _MOST_REMESHED:  # clustering is much quicker, but may pinch the surface
        mesh = coarsened(mesh, _MOST_REMESHED // 2)
    return remeshed(mesh, VERTICES)


def nearest_vertices(mesh: Mesh, landmarks: np.ndarray) -> np.ndarray:
    """Return the vertex that is nearest to each of (k, 3) landmarks, or -1 for a missing one."""
    known, nearest = np.isfinite(landmarks).all(axis=1), np.full(len(landmarks), -1)
    if known.any():
        nearest[known] = KDTree(float32(mesh.vertices)).query(float32(landmarks[known]))[1]
    return nearest


def fitted_vertices(
    template: DenseTemplate, target: OrientedPoints, points: np.ndarray, normals: np.ndarray, landmarks: np.ndarray
) -> np.ndarray:
    """Return the template's (v, 3) vertices on a specimen.

    `points` and `normals` sample the specimen more densely than `target` does. Its (k, 3) `landmarks` draw the
    template's landmark vertices to them. Where a broken specimen has lost a piece, the mesh keeps the warped
    template's form.
    """
    usable = np.flatnonzero((template.landmark_vertices >= 0) & np.isfinite(landmarks).all(axis=1))
    usable = usable[:: 1 + len(usable) // _MOST_GUIDES]
    guides, goals = template.landmark_vertices[usable], landmarks[usable]
    mesh = template.mesh
    vertices = warped(template.surface, target, mesh.vertices, guides, goals)
    pulls = _Pulls(mesh, vertices, points, normals, target.whole)
    for smoothed in template.smoothers:
        start = vertices = _pinned(vertices, guides, goals)
        for step in range(_ROUNDS):
            vertices = start + smoothed(vertices + pulls.on(vertices, step) - start)
    return vertices + pulls.onto_surface(vertices)


def _pinned(vertices: np.ndarray, guides: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """Move the rows `guides` to their goals, and their surroundings with them, by Gaussian interpolation."""
    if not len(guides):
        return vertices
    basis = gaussians(vertices, vertices[guides], _GUIDE_WIDTH)  # (v, k)
    ridge = 0.05 * np.eye(len(guides))  # neighbouring landmarks that disagree must not tear the mesh
    return vertices + basis @ np.linalg.solve(basis[guides] + ridge, goals - vertices[guides])


def _smoother(mesh: Mesh, stiffness: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that smooths (v, 3) moves along the mesh: it solves (I + stiffness L) x = moves."""
    adjacency = (mesh.incidence @ mesh.incidence.T > 0).astype(float)
    laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency
    system = sparse.csc_matrix(sparse.eye_array(len(mesh.vertices)) + stiffness * laplacian)
    return splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


class _Pulls:
    """How a specimen's surface pulls on the vertices of a mesh that lies close to it.

    Neighbours are sought by position and normal together, so that each side of a thin wall finds its own side.
    """

    def __init__(self, mesh: Mesh, vertices: np.ndarray, points: np.ndarray, normals: np.ndarray, whole: bool) -> None:
        self._mesh, self._whole, self._share = mesh, whole, len(points) // _ROUNDS
        order = scattered_order(len(points))  # so that any slice covers the surface
        self._points, normals = points[order], normals[order]
        nearest = KDTree(float32(vertices)).query(float32(self._points), eps=0.5)[1]
        cosines = (normals * self._normals_at(vertices)[nearest]).sum(axis=1)
        # A cloud, or a mesh that is wound both ways, has normals of either sign. Those follow the template's.
        signs = np.sign(cosines.mean()) if abs(cosines.mean()) > _CONSISTENT_WINDING else np.copysign(1, cosines)
        self._normals = normals * np.reshape(signs, (-1, 1))
        self._keys = _search_keys(self._points, self._normals)
        self._tree = KDTree(self._keys)
        self._edge = float(np.median(lengths_of(vertices, mesh.sides)))

    def on(self, vertices: np.ndarray, step: int) -> np.ndarray:
        """Return the (v, 3) moves that bring the mesh to the surface, and into the parts of it that are not covered."""
        normals = self._normals_at(vertices)
        keys, count = _search_keys(vertices, normals), len(vertices)
        forwards = self._towards_planes(vertices, keys)
        rows = slice(step * self._share, (step + 1) * self._share)  # each round takes other points
        nearest = KDTree(keys).query(self._keys[rows], eps=1.0)[1].astype(np.intp)
        offsets = self._points[rows] - vertices[nearest]
        # An offset within a vertex's own cell says nothing about where the vertex should slide.
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        uncovered = (1 - self._edge / np.maximum(lengths, self._edge)) * offsets
        heights = (offsets - uncovered) * self._normals[rows]
        backwards = uncovered + heights.sum(axis=1, keepdims=True) * self._normals[rows]
        totals = np.column_stack([np.bincount(nearest, column, count) for column in backwards.T])
        return (forwards + totals) / (1 + np.bincount(nearest, minlength=count))[:, None]

    def onto_surface(self, vertices: np.ndarray) -> np.ndarray:
        """Return the last small moves, straight onto the nearest piece of surface."""
        return self._towards_planes(vertices, _search_keys(vertices, self._normals_at(vertices)), _COVERED_EDGES)

    def _towards_planes(self, vertices: np.ndarray, keys: np.ndarray, reach_edges: float = np.inf) -> np.ndarray:
        """Return the move of each vertex to a small disc about its nearest point, if that is within reach."""
        nearest = self._tree.query(keys, eps=1.0)[1]
        offsets, normals = self._points[nearest] - vertices, self._normals[nearest]
        across = (offsets * normals).sum(axis=1, keepdims=True) * normals
        along = offsets - across
        beyond = 1 - self._edge / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), self._edge)
        reach = self._edge * (reach_edges if self._whole else _COVERED_EDGES)
        return (across + beyond * along) * (np.linalg.norm(offsets, axis=1, keepdims=True) < reach)

    def _normals_at(self, vertices: np.ndarray) -> np.ndarray:
        return unit_rows(self._mesh.incidence @ Mesh(vertices, self._mesh.faces).face_vectors)


def _search_keys(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    return float32(np.hstack([points, _NORMAL_WEIGHT * normals]))
