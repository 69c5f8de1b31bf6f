"""Simplify a mesh by vertex clustering: merge the vertices in each cell of a grid. It needs no connectivity or winding.

Inside this file vertices are (3, n) and faces (3, k), since numpy is several times quicker along long rows.
"""

import numpy as np

from shapealign.geometry.shape import Shape
from shapealign.geometry.vectors import cross, lengths

_FINEST_CELLS = 400  # along the longest side; finer than any picture shows
_HEAVY_FACES, _HEAVY_CELLS = 200_000, 125  # either way there are fewer occupied cells than an index can count
_INDEX_BITS = 21  # three indices fit one integer
_ROD_FACES = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])


def simplified(vertices: np.ndarray, faces: np.ndarray, most_faces: int) -> Shape:
    """Simplify (n, 3) vertices and (k, 3) faces to at most `most_faces`, moved and scaled into the unit cube.

    The grid is made coarser until few enough faces are left. Parts thinner than a cell are kept as slim rods.
    """
    vertices, faces = np.ascontiguousarray(vertices.T), np.ascontiguousarray(faces.T)
    vertices = vertices - vertices.min(axis=1, keepdims=True)
    vertices /= vertices.max() or 1.0
    if faces.shape[1] <= most_faces:
        return _without_unused(*_welded(vertices, faces, 100 * _FINEST_CELLS))
    vertices, faces = _welded(vertices, faces, _FINEST_CELLS if faces.shape[1] <= _HEAVY_FACES else _HEAVY_CELLS)
    cells = _FINEST_CELLS if faces.shape[1] <= most_faces else 2.2 * most_faces**0.5
    while True:
        cell_of, count = _cells(vertices, cells)
        merged = _sorted_corners(cell_of.take(faces))
        spans_three_cells = (merged[0] < merged[1]) & (merged[1] < merged[2])
        kept, rods = _distinct_faces(merged, spans_three_cells), np.empty((2, 0), int)
        if kept.shape[1] <= most_faces:
            rods = _stranded_edges(merged, kept)
        excess = (kept.shape[1] + len(_ROD_FACES) * rods.shape[1]) / most_faces
        if excess <= 1:
            break
        cells *= min(0.88, excess**-0.7)
    corners = _means(vertices, cell_of, count)
    if cells < _FINEST_CELLS:
        corners += _sharpening(vertices, faces, cell_of, corners).clip(-0.5 / cells, 0.5 / cells)
    rod_corners = _rod_corners(corners[:, rods[0]], corners[:, rods[1]], min(0.25 / cells, 0.015))
    rod_faces = count + 4 * np.arange(rods.shape[1])[:, None, None] + _ROD_FACES
    return _without_unused(np.hstack([corners, rod_corners]), np.hstack([kept, rod_faces.reshape(-1, 3).T]))


def _cells(vertices: np.ndarray, cells: float) -> tuple[np.ndarray, int]:
    """Number the occupied cells, and say which one each vertex is in."""
    x, y, z = (vertices * cells + 0.5).astype(np.int64)
    stride = int(cells) + 2
    keys = (x * stride + y) * stride + z
    if stride**3 < 8 * len(keys):  # a table is quicker than a sort
        occupied = np.zeros(stride**3, dtype=bool)
        occupied[keys] = True
        return (np.cumsum(occupied, dtype=np.int64) - 1)[keys], int(occupied.sum())
    distinct, cell_of = np.unique(keys, return_inverse=True)
    return cell_of, len(distinct)


def _sums(rows: np.ndarray, cell_of: np.ndarray, count: int) -> np.ndarray:
    """Sum each of the (r, n) rows within each cell, giving (r, count)."""
    return np.array([np.bincount(cell_of, row, count) for row in rows], dtype=float)


def _means(vertices: np.ndarray, cell_of: np.ndarray, count: int) -> np.ndarray:
    return _sums(vertices, cell_of, count) / np.bincount(cell_of, minlength=count)


def _welded(vertices: np.ndarray, faces: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge what no picture could tell apart. Faces that shrink to an edge stay, since wires consist of them."""
    cell_of, count = _cells(vertices, cells)
    merged = _sorted_corners(cell_of.take(faces))
    return _means(vertices, cell_of, count), _distinct_faces(merged, merged[0] < merged[2])


def _sorted_corners(faces: np.ndarray) -> np.ndarray:
    """Sort the three indices of each face."""
    low, high = faces.min(axis=0), faces.max(axis=0)
    return np.array([low, faces.sum(axis=0) - low - high, high])


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)  # several times quicker than the hashing in np.unique
    return np.concatenate([keys[:1], keys[1:][keys[1:] > keys[:-1]]])


def _distinct_faces(faces: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return each wanted face once. A face's three sorted indices are packed into one integer to compare them."""
    packed = (faces[0] << _INDEX_BITS | faces[1]) << _INDEX_BITS | faces[2]
    shifts, mask = np.array([[2 * _INDEX_BITS], [_INDEX_BITS], [0]]), (1 << _INDEX_BITS) - 1
    return (_distinct(packed[wanted]) >> shifts) & mask


def _stranded_edges(merged: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return the (2, e) edges that faces shrank to and that no kept face has: legs and rails thinner than a cell."""
    low, middle, high = merged
    is_edge = (low < high) & ((middle == low) | (middle == high))
    edges = _distinct((low << _INDEX_BITS | high)[is_edge])  # each packed into one integer
    sides = kept[[0, 0, 1]] << _INDEX_BITS | kept[[1, 2, 2]]  # (3, kept faces)
    sides = np.sort(np.append(sides, 1 << 2 * _INDEX_BITS))  # the sentinel keeps the search in bounds
    is_stranded = sides[np.searchsorted(sides, edges)] != edges
    return np.array(np.divmod(edges[is_stranded], 1 << _INDEX_BITS))


def _sharpening(vertices: np.ndarray, faces: np.ndarray, cell_of: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return the (3, cells) steps from each cell's mean to the point nearest the planes of its faces.

    That point minimises the quadric error (Lindstrom 2000), which keeps edges sharp.
    """
    first, second, third = (vertices.take(corner, axis=1) for corner in faces)
    normals = cross(second - first, third - first)
    x, y, z = normals / np.sqrt(lengths(normals)).clip(1e-30)  # so that each product is weighted by area
    offset = x * first[0] + y * first[1] + z * first[2]
    terms = np.array([x * x, x * y, x * z, y * y, y * z, z * z, x * offset, y * offset, z * offset])
    sums = np.sum([_sums(terms, cell_of.take(corner), means.shape[1]) for corner in faces], axis=0)
    stiffness = sums[np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])]  # (3, 3, cells): the symmetric part of each quadric
    pull = sums[6:] - np.einsum("ijn,jn->in", stiffness, means)
    a, b, c = stiffness + np.eye(3)[:, :, None] * (0.02 * np.trace(stiffness) + 1e-20)  # a spring to the mean
    adjugate = np.array([cross(b, c), cross(c, a), cross(a, b)])  # Cramer's rule beats a solver call a cell
    return np.einsum("ijn,jn->in", adjugate, pull) / np.einsum("in,in->n", a, adjugate[0])


def _rod_corners(starts: np.ndarray, ends: np.ndarray, radius: float) -> np.ndarray:
    """Return the corners of a slim tetrahedron along each edge, which looks about equally thick from every side."""
    along = ends - starts
    one = cross(along, np.eye(3)[:, np.abs(along).argmin(axis=0)])
    one, other = (radius * side / lengths(side).clip(1e-30) for side in (one, cross(along, one)))
    return np.stack([starts + one, starts - one, ends + other, ends - other], axis=2).reshape(3, -1)


def _without_unused(vertices: np.ndarray, faces: np.ndarray) -> Shape:
    """Make a shape of (3, n) vertices and (3, k) faces, without the vertices that no face uses."""
    used = np.bincount(faces.ravel(), minlength=vertices.shape[1]) > 0
    return Shape(vertices[:, used].T, (np.cumsum(used) - 1).take(faces).T)


def light_copy(shape: Shape, most: int = 12_000) -> Shape:
    """Return a copy with at most `most` faces, or points of a cloud, in the shape's own coordinates."""
    if shape.faces is None:
        return Shape(shape.vertices[:: 1 + len(shape.vertices) // most])
    in_cube = simplified(shape.vertices, shape.faces, most)
    return Shape(shape.vertices.min(axis=0) + in_cube.vertices * np.ptp(shape.vertices, axis=0).max(), in_cube.faces)
