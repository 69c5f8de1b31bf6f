"""One shape of a collection, read and made ready for either way of matching."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import pdist, squareform

from shapealign.geometry.cleaning import usable
from shapealign.geometry.sampling import Sample, sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.simplifying import light_copy
from shapealign.matching.geodesics import farthest_points, geodesic_graph
from shapealign.matching.mesh import Mesh, lengths_of, tidy_mesh, welded
from shapealign.matching.rigid import SAMPLE_SIZE
from shapealign.matching.strays import cloud_without_strays, mesh_without_strays

SKIN_SHARE = 0.95  # of the faces' sides are shared by exactly two faces
SHARP_COSINE, FLAT_COSINE = 0.5, 1 - 1e-7
PANEL_SHARE = 0.2  # of the length of all edges is sharp or flat in a thing that was drawn with a ruler
PROBES, LIMB_DETOUR = 24, 2.4  # over a ball, the greatest detour is pi / 2


@dataclass(frozen=True, eq=False)
class Specimen:
    """A shape as matching needs it. None of it depends on the order of the file's vertices or faces."""

    sample: Sample
    light: Shape  # enough for aligning and drawing
    mesh: Mesh | None  # None for a cloud, and where it is known not to be needed
    has_limbs: bool


def specimen_of(shape: Shape, kind: str, seed: int) -> Specimen:
    """Clean and sample a shape for this kind of matching. For "auto", also find whether it has limbs."""
    shape = usable(shape)
    if shape.faces is None:
        points = np.unique(shape.vertices, axis=0)
        sample = sample_shape(Shape(points), SAMPLE_SIZE, seed)
        if (kept := cloud_without_strays(points, sample)) is not points:
            sample = sample_shape(Shape(kept), SAMPLE_SIZE, seed)
        return Specimen(sample, Shape(sample.centre + sample.radius * sample.points), None, False)
    whole = welded(shape.vertices, shape.faces)
    sample = sample_shape(Shape(whole.vertices, whole.faces), SAMPLE_SIZE, seed)
    if (body := mesh_without_strays(whole, sample)) is not whole:
        whole, sample = body, sample_shape(Shape(body.vertices, body.faces), SAMPLE_SIZE, seed)
    mesh = None if kind == "rigid" else tidy_mesh(whole)
    limbs = kind == "auto" and mesh is not None and is_skin(whole) and _greatest_detour(mesh) > LIMB_DETOUR
    return Specimen(sample, light_copy(Shape(whole.vertices, whole.faces)), mesh, limbs)


def is_skin(mesh: Mesh) -> bool:
    """Tell whether a mesh is one smooth sheet, as a body is, and not an assembly of panels and rods."""
    first, second = mesh.hinges()
    if 2 * len(first) < SKIN_SHARE * len(mesh.sides):
        return False
    normals = mesh.face_vectors / mesh.face_areas[:, None]
    winding_signs = np.where(mesh.sides[first, 0] == mesh.sides[second, 0], -1, 1)
    cosines = winding_signs * (normals[first // 3] * normals[second // 3]).sum(axis=1)  # of the dihedral angles
    is_ruled = (cosines < SHARP_COSINE) | (cosines > FLAT_COSINE)
    lengths = lengths_of(mesh.vertices, mesh.sides[first])
    return bool(lengths @ is_ruled < PANEL_SHARE * lengths.sum())


def _greatest_detour(mesh: Mesh) -> float:
    """Return the greatest ratio of geodesic to straight distance among well-spread points."""
    probes = farthest_points(lambda k: np.linalg.norm(mesh.vertices - mesh.vertices[k], axis=1), PROBES)
    over = csgraph.dijkstra(geodesic_graph(mesh), indices=probes)[:, probes]
    return float((squareform(over, checks=False) / pdist(mesh.vertices[probes])).max())
