"""Give a mesh a chosen number of evenly spread vertices, and keep its topology: a closed surface stays closed.

Long edges are split and short ones collapsed, as in isotropic remeshing (Botsch and Kobbelt 2004). Each round treats
many edges at once.
"""

import numpy as np
from scipy import sparse

from shapealign.matching.mesh import Mesh, lengths_of, part_of, unit_rows

_LONGEST_EDGE = 1.5  # times the edge of an even mesh
_LEAST_PROGRESS = 0.002  # the share of the vertices that a round of collapses must remove
_MOST_GROWTH = 20  # splitting stops at this many times the wanted vertices, which only slivers would need
_LEAST_COSINE = 0.3  # between a face's normals before and after a collapse


def remeshed(mesh: Mesh, count: int) -> Mesh:
    """Return the surface with `count` vertices, or more if its topology needs them. The faces keep their winding."""
    even_edge = (2 * mesh.face_areas.sum() / count / 3**0.5) ** 0.5
    while len(mesh.vertices) < _MOST_GROWTH * count:
        has_enough = len(mesh.vertices) >= count
        finer = _split(mesh, _LONGEST_EDGE * even_edge if has_enough else even_edge)
        if finer is mesh:
            break
        mesh = finer
    rng = np.random.default_rng(0)
    while (before_count := len(mesh.vertices)) > count:
        mesh = _collapsed(mesh, before_count - count, rng)
        if len(mesh.vertices) > (1 - _LEAST_PROGRESS) * before_count:
            break  # it is done, or what is left holds the topology together
    return mesh


def _edges(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the (e, 2) edges, the (f, 3) edge of each side of each face, and how many faces share each edge."""
    count, sides = len(mesh.vertices), mesh.sides.astype(np.int64)
    keys = sides.min(axis=1) * count + sides.max(axis=1)
    keys, edge_of_side, uses = np.unique(keys, return_inverse=True, return_counts=True)
    return np.column_stack(np.divmod(keys, count)), edge_of_side.reshape(-1, 3), uses


def _split(mesh: Mesh, longest: float) -> Mesh:
    """Halve each edge that is too long and is the longest of all its faces. Return the same mesh if there is none."""
    edges, edge_of_side, uses = _edges(mesh)
    lengths = lengths_of(mesh.vertices, edges)
    ranks = np.argsort(np.argsort(lengths))  # no two are equal, so neighbouring faces agree
    side = ranks[edge_of_side].argmax(axis=1)  # (f,): each face's longest
    edge = edge_of_side[np.arange(len(side)), side]
    halved = (lengths > longest) & (np.bincount(edge, minlength=len(edges)) == uses)
    if not halved.any():
        return mesh
    cut = halved[edge]
    middle = len(mesh.vertices) + (np.cumsum(halved) - 1)[edge[cut]]
    start, end, opposite = (mesh.faces[cut, (side[cut] + step) % 3] for step in range(3))
    halves = np.column_stack([start, middle, opposite]), np.column_stack([middle, end, opposite])
    return Mesh(
        np.vstack([mesh.vertices, mesh.vertices[edges[halved]].mean(axis=1)]), np.vstack([mesh.faces[~cut], *halves])
    )


def _collapsed(mesh: Mesh, most: int, rng: np.random.Generator) -> Mesh:
    """Collapse up to `most` short edges that lie apart, but none that would change the topology or fold a face."""
    count, (edges, _, uses) = len(mesh.vertices), _edges(mesh)
    on_rim = np.zeros(count, bool)
    on_rim[edges[uses != 2]] = True
    allowed = _keeps_topology(edges, uses, on_rim)
    if not allowed.any():
        return mesh

    lengths = lengths_of(mesh.vertices, edges)
    short = np.flatnonzero(allowed & (lengths <= np.median(lengths[allowed])))
    # The noise lets another edge have its turn where the shortest would fold a face.
    shortest_first = short[np.argsort(lengths[short] * rng.uniform(1, 2, len(short)))]
    chosen = _lying_apart(edges[shortest_first], mesh)  # (c, 2)

    # Move both ends of each edge to its middle, and take back the moves that fold a face or are too many.
    weights = np.where(on_rim[chosen], 1.0, 1e-9)[:, :, None]  # a rim stays where it is
    vertices = mesh.vertices.copy()
    vertices[chosen] = ((weights * vertices[chosen]).sum(axis=1) / weights.sum(axis=1))[:, None]
    refused = _on_folded_faces(mesh, vertices)[chosen].any(axis=1)
    refused |= np.cumsum(~refused) > most
    vertices[chosen[refused]] = mesh.vertices[chosen[refused]]

    merged_into = np.arange(count)
    merged_into[chosen[~refused, 1]] = chosen[~refused, 0]
    faces = merged_into[mesh.faces]
    has_three_corners = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return part_of(vertices, faces[has_three_corners])


def _keeps_topology(edges: np.ndarray, uses: np.ndarray, on_rim: np.ndarray) -> np.ndarray:
    """Tell which edges may collapse, by the link condition (Dey et al. 1999).

    An edge's ends may share only the neighbours that lie on its own faces, of which it has `uses`.
    """
    one_way = sparse.csr_array((np.ones(len(edges), np.int32), tuple(edges.T)), shape=(len(on_rim),) * 2)
    adjacency = one_way + one_way.T
    shared_neighbours = adjacency[edges[:, 0]].multiply(adjacency[edges[:, 1]]).sum(axis=1)
    neighbours = adjacency.sum(axis=1)
    pinches = on_rim[edges].all(axis=1) & (uses != 1)
    ends_a_piece = neighbours[edges].sum(axis=1) <= 2 * uses + 2  # of a lone triangle or tetrahedron
    return (shared_neighbours == uses) & ~pinches & ~ends_a_piece


def _on_folded_faces(mesh: Mesh, moved_vertices: np.ndarray) -> np.ndarray:
    """Tell which vertices lie on a face that the move turns over. A face that shrinks to nothing does not count."""
    after = Mesh(moved_vertices, mesh.faces)
    cosines = (unit_rows(after.face_vectors) * unit_rows(mesh.face_vectors)).sum(axis=1)
    is_folded = (cosines < _LEAST_COSINE) & (after.face_areas > 1e-6 * mesh.face_areas)
    on_folded = np.zeros(len(moved_vertices), bool)
    on_folded[mesh.faces[is_folded]] = True
    return on_folded


def _lying_apart(edges: np.ndarray, mesh: Mesh) -> np.ndarray:
    """Choose edges so that no face touches two of them, earlier ones first. This is Luby's independent set."""
    chosen = []
    for _ in range(3):
        ranks = np.arange(len(edges))
        first_here = np.full(len(mesh.vertices), len(edges))
        np.minimum.at(first_here, edges.ravel(), ranks.repeat(2))
        first_nearby = first_here.copy()
        np.minimum.at(first_nearby, mesh.faces.ravel(), first_here[mesh.faces].min(axis=1).repeat(3))
        chosen.append(edges[first_nearby[edges].min(axis=1) == ranks])
        taken = np.zeros(len(mesh.vertices), bool)
        taken[chosen[-1]] = True
        taken[mesh.faces[taken[mesh.faces].any(axis=1)]] = True
        edges = edges[~taken[edges].any(axis=1)]
    return np.concatenate(chosen)
