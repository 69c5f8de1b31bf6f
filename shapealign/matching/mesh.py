"""Make any triangle soup into a mesh that can be measured: welded, facing outwards, and of a handy size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from shapealign.errors import ShapealignError

FEWEST_VERTICES = 2000
MOST_VERTICES = 20_000
WELD_SHARE = 1e-7  # of the mesh's extent: about the precision of float32, in which STL stores vertices
CRUMB_SHARE = 0.005  # pieces with less of the area are dropped


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that share their vertices, with the measures that matching needs."""

    vertices: np.ndarray  # (v, 3), all used
    faces: np.ndarray  # (f, 3)

    @cached_property
    def face_vectors(self) -> np.ndarray:
        """Each face's normal times its area, as (f, 3)."""
        a, b, c = self.vertices[self.faces.T]
        return np.cross(b - a, c - a) / 2

    @cached_property
    def face_areas(self) -> np.ndarray:
        """Each face's area."""
        return np.linalg.norm(self.face_vectors, axis=1)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The sparse (v, f) matrix that has a one where a vertex is a corner of a face."""
        columns = np.repeat(np.arange(len(self.faces)), 3)
        shape = len(self.vertices), len(self.faces)
        return sparse.csr_array((np.ones(len(columns)), (self.faces.ravel(), columns)), shape=shape)

    @cached_property
    def vertex_areas(self) -> np.ndarray:
        """Each vertex's area, which is a third of that of its faces."""
        return self.incidence @ self.face_areas / 3

    @cached_property
    def sides(self) -> np.ndarray:
        """The (3f, 2) directed sides of the faces, three in a row for each face."""
        return self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)

    def edge_lengths(self) -> sparse.csr_array:
        """Return the graph of the edges, weighted by their lengths."""
        return length_graph(self.vertices, self.sides)

    def hinges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the two rows of `sides` for each edge that exactly two faces share."""
        keys = self.sides.min(axis=1) * len(self.vertices) + self.sides.max(axis=1)
        order = np.argsort(keys, kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        starts = starts[counts == 2]
        return order[starts], order[starts + 1]


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors to a length of 1. A zero vector stays zero."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-300)


def lengths_of(vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the length of each of the (e, 2) edges."""
    return np.linalg.norm(vertices[edges[:, 0]] - vertices[edges[:, 1]], axis=1)


def length_graph(vertices: np.ndarray, edges: np.ndarray) -> sparse.csr_array:
    """Return the symmetric graph of the edges' lengths. An edge may be listed several times."""
    count = len(vertices)
    ends = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64)
    first, second = np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), count)
    lengths = np.linalg.norm(vertices[first] - vertices[second], axis=1)
    return sparse.csr_array((lengths, (first, second)), shape=(count, count))


def tidy_mesh(mesh: Mesh) -> Mesh:
    """Give a `welded` mesh a handy number of vertices, drop its crumbs, and make it face outwards."""
    mesh = without_crumbs(mesh)
    while len(mesh.vertices) < FEWEST_VERTICES:
        mesh = _subdivided(mesh)
    mesh = facing_outwards(mesh)
    return coarsened(mesh, MOST_VERTICES // 2) if len(mesh.vertices) > MOST_VERTICES else mesh


def welded(vertices: np.ndarray, faces: np.ndarray) -> Mesh:
    """Merge coincident vertices, and drop repeated faces and those with no area.

    The result does not depend on the order of the vertices or faces, nor on how the faces are wound.
    """
    order = np.lexsort(vertices.T[::-1])
    step = WELD_SHARE * np.ptp(vertices, axis=0).max() or 1.0
    cells = np.round((vertices[order] - vertices.min(axis=0)) / step)
    _, first, inverse = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    renumber = np.empty(len(vertices), np.int64)
    renumber[order] = inverse.ravel()
    mesh = Mesh(vertices[order[first]], np.unique(np.sort(renumber[faces], axis=1), axis=0))
    if not mesh.face_areas.any():
        raise ShapealignError("its faces have no area")
    return part_of(mesh.vertices, mesh.faces[mesh.face_areas > 0])


def part_of(vertices: np.ndarray, faces: np.ndarray) -> Mesh:
    """Return the mesh of these faces, with only the vertices that they use."""
    used, inverse = np.unique(faces, return_inverse=True)
    return Mesh(vertices[used], inverse.reshape(-1, 3))


def without_crumbs(mesh: Mesh) -> Mesh:
    """Drop the tiny connected pieces, unless together they are much of the surface."""
    pieces = csgraph.connected_components(mesh.edge_lengths())[1][mesh.faces[:, 0]]
    shares = np.bincount(pieces, mesh.face_areas) / mesh.face_areas.sum()
    kept = shares >= CRUMB_SHARE
    return part_of(mesh.vertices, mesh.faces[kept[pieces]]) if shares[kept].sum() > 0.9 else mesh


def _subdivided(mesh: Mesh) -> Mesh:
    """Cut each face into four."""
    from trimesh.remesh import subdivide

    return Mesh(*subdivide(mesh.vertices, mesh.faces)[:2])


def facing_outwards(mesh: Mesh) -> Mesh:
    """Wind the faces of each patch alike, and so that the patch bulges towards its normals."""
    count = len(mesh.faces)
    first, second = mesh.hinges()
    clash = mesh.sides[first, 0] == mesh.sides[second, 0]  # faces that are wound alike run their edge in opposite ways
    # Every face has a node for each of its two windings; hinges join the windings that go together.
    rows = np.concatenate([first // 3, first // 3 + count])
    columns = np.concatenate([second // 3 + count * clash, second // 3 + count * ~clash])
    graph = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(2 * count, 2 * count))
    as_given, reversed_ = csgraph.connected_components(graph, directed=False)[1].reshape(2, count)
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    centres -= np.average(centres, axis=0, weights=mesh.face_areas)
    volumes = (centres * mesh.face_vectors).sum(axis=1)
    enclosed = np.bincount(np.concatenate([as_given, reversed_]), np.concatenate([volumes, -volumes]))
    return Mesh(mesh.vertices, np.where(enclosed[as_given, None] < 0, mesh.faces[:, ::-1], mesh.faces))


def coarsened(mesh: Mesh, count: int) -> Mesh:
    """Collapse the vertices onto `count` seeds along the surface, so that parts that merely touch stay apart."""
    chances = mesh.vertex_areas / mesh.vertex_areas.sum()
    seeds = np.random.default_rng(0).choice(len(chances), count, replace=False, p=chances)
    *_, nearest_seed = csgraph.dijkstra(mesh.edge_lengths(), indices=seeds, min_only=True, return_predecessors=True)
    merged_into = np.where(nearest_seed >= 0, nearest_seed, np.arange(len(nearest_seed)))  # a piece may have no seed
    faces = merged_into[mesh.faces]
    first_of_each = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]
    coarse = Mesh(mesh.vertices, faces[np.sort(first_of_each)])
    return part_of(coarse.vertices, coarse.faces[coarse.face_areas > 0])
