import numpy as np
import pytest
import trimesh

from shapealign.geometry.shape import Shape
from shapealign.report.pictures.marked_shapes import _is_open, _posed
from shapealign.report.pictures.raster import camera

BALL = trimesh.creation.icosphere(4)


@pytest.mark.parametrize("side", [1, -1])
def test_an_open_shell_is_seen_from_outside_whichever_way_it_lay(side):
    faces = BALL.faces[side * BALL.triangles_center[:, 2] > 0]
    points = BALL.vertices[np.unique(faces)]
    seen = _posed([points, points], False, _is_open(Shape(BALL.vertices, faces)))
    assert seen[:, 2].argmax() == (side * points[:, 2]).argmax()


def test_closed_shapes_with_one_up_axis_are_seen_upright():
    points = BALL.vertices * [1, 2, 3]
    seen = _posed([points, points], False, _is_open(Shape(points, BALL.faces)))
    assert np.allclose(seen, points @ camera("z").T)


def test_a_box_with_no_floor_is_no_shell():
    box = trimesh.creation.box().subdivide().subdivide().subdivide().subdivide()
    assert not _is_open(Shape(box.vertices, box.faces[box.face_normals[:, 2] > -0.5]))
