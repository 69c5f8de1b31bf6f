"""A light copy of a shape, for pictures."""

from dataclasses import dataclass

import numpy as np

from shapealign.geometry.cleaning import near_the_bulk, usable
from shapealign.geometry.clouds import splats_of
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.simplifying import simplified
from shapealign.geometry.vectors import cross, lengths

MOST_FACES = 6000
FEWEST_FACES = 150
_FULL_CLOUD, _SPARSE_CLOUD = 2500, 400  # points; in large collections, finding their discs is most of a run
_STRAY_RADII = 8  # root-mean-square radii from the centre


@dataclass(frozen=True, eq=False)
class Preview:
    """Simplified geometry in the input's orientation, moved and scaled to fill the unit ball."""

    vertices: np.ndarray  # (n, 3) float32
    faces: np.ndarray | None = None  # (k, 3) uint16; None for a point cloud
    ghost: np.ndarray | None = None  # (g, 3) float32: points of the whole around a part
    splats: np.ndarray | None = None  # (n, 3) float32, for a cloud: see `splats_of`

    def turned(self, rotation: np.ndarray) -> "Preview":
        """Return the preview after a rotation about the origin."""
        vertices, ghost, splats = (
            None if rows is None else rows @ rotation.T.astype(np.float32)
            for rows in (self.vertices, self.ghost, self.splats)
        )
        return Preview(np.asarray(vertices), self.faces, ghost, splats)


def face_budget(collection_size: int) -> int:
    """Return how many faces, or points of a cloud, each preview of a collection may have."""
    return int(np.clip(MOST_FACES * (100 / max(collection_size, 1)) ** 0.6, FEWEST_FACES, MOST_FACES))


def preview_of(shape: Shape, collection_size: int, ghost: np.ndarray | None = None) -> Preview:
    """Simplify a shape as read from its file. The larger the collection, the coarser the preview."""
    shape = _without_strays(usable(shape))
    budget = face_budget(collection_size)
    vertices, faces = _lighter(shape, budget)
    if ghost is None:
        vertices = _in_unit_ball(vertices)
    else:
        if faces is not None:  # simplifying has moved it into the unit cube
            vertices = shape.vertices.min(axis=0) + vertices * np.ptp(shape.vertices, axis=0).max()
        both = _in_unit_ball(np.concatenate([vertices, ghost[:: 1 + len(ghost) // budget]]))
        vertices, ghost = both[: len(vertices)], both[len(vertices) :]
    return Preview(vertices, faces, ghost, splats_of(vertices) if faces is None else None)


def points_of(preview: Preview, count: int) -> np.ndarray:
    """Return up to `count` points, spread evenly over a preview's surface."""
    if preview.faces is None:
        return preview.vertices[:count]  # they are in random order
    corners = preview.vertices[preview.faces]  # (faces, 3 corners, 3)
    first_edges, second_edges = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)  # each (3, faces)
    running_areas = np.cumsum(lengths(cross(first_edges, second_edges)) + 1e-12)
    drawn_faces = np.searchsorted(running_areas, (np.arange(count) + 0.5) * running_areas[-1] / count)
    barycentric = np.random.default_rng(0).dirichlet(np.ones(3), count)  # (count, 3 corners)
    return np.einsum("nc,nci->ni", barycentric, corners[drawn_faces])


def _lighter(shape: Shape, budget: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the vertices and faces of a simplified mesh, or a random subset of a cloud's points and None."""
    if shape.faces is not None:
        mesh = simplified(shape.vertices, shape.faces, budget)
        if mesh.faces is not None and len(mesh.faces):
            return mesh.vertices, mesh.faces.astype(np.uint16, order="C")
    # A mesh of specks, of which simplifying leaves no face, is shown as a cloud too.
    count = len(shape.vertices)
    budget = min(budget, max(budget**2 // _FULL_CLOUD, _SPARSE_CLOUD))
    return shape.vertices[np.random.default_rng(0).choice(count, min(count, budget), replace=False)], None


def _without_strays(mesh: Shape) -> Shape:
    """Leave out specks far from the surface, beside which the shape would be a dot."""
    if mesh.faces is None or near_the_bulk(mesh.vertices).all():
        return mesh
    sample = sample_shape(mesh, 256, seed=0)
    near = np.linalg.norm((mesh.vertices - sample.centre) / sample.radius, axis=1) < _STRAY_RADII
    return mesh if near.all() else usable(Shape(mesh.vertices, mesh.faces[near[mesh.faces].all(axis=1)]))


def _in_unit_ball(points: np.ndarray) -> np.ndarray:
    """Centre on nearly the smallest enclosing ball (Badoiu and Clarkson), which is the same in every pose."""
    rows = np.ascontiguousarray(points.T)
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows = (rows / (np.abs(rows).max() or 1.0)).astype(np.float32)
    half_squares = np.einsum("in,in->n", rows, rows) / 2
    centre = np.zeros(3, np.float32)
    for step in range(2, 40):
        farthest = (half_squares - centre @ rows).argmax()
        centre += (rows[:, farthest] - centre) / step
    rows -= centre[:, None]
    return np.ascontiguousarray(rows.T / (lengths(rows).max() or 1.0))
