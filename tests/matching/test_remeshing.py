import numpy as np
import pytest
import trimesh

from shapealign.matching.mesh import Mesh, part_of
from shapealign.matching.remeshing import remeshed

BALL = trimesh.creation.icosphere(4)
CAP = part_of(BALL.vertices, BALL.faces[BALL.triangles_center[:, 2] > 0])
SURFACES = {
    "a fine ball": BALL,
    "a coarse box": trimesh.creation.box([1, 2, 3]),
    "a tube of long faces": trimesh.creation.annulus(0.6, 1, 2),
    "an open cap": trimesh.Trimesh(CAP.vertices, CAP.faces),
}


@pytest.mark.parametrize("name", SURFACES)
def test_a_surface_gets_the_wanted_vertices_and_keeps_its_topology_and_size(name):
    before = SURFACES[name]
    mesh = remeshed(Mesh(np.array(before.vertices), np.array(before.faces)), 1000)
    after = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    assert len(mesh.vertices) == 1000
    assert (after.euler_number, after.is_watertight) == (before.euler_number, before.is_watertight)
    assert after.is_winding_consistent
    assert (after.area, after.volume) == pytest.approx((before.area, before.volume), rel=0.08)
    assert after.edges_unique_length.max() < 3 * np.median(after.edges_unique_length)
