import io
import pickle

import numpy as np
import pytest
import trimesh
from PIL import Image

from shapealign import ShapealignError, align
from shapealign.experiments.scrambling import paper_cloud
from tests.chairs import chair, chairs, errors, scrambled


def test_arrays_pairs_and_trimesh_objects_mix():
    shapes, turns = scrambled(chairs(5))
    mesh, part = (trimesh.Trimesh(shape.vertices, shape.faces, process=False) for shape in shapes[:2])
    clouds = [paper_cloud(shape, 3000, 0) for shape in shapes[3:]]
    given = [mesh, trimesh.Scene(part), (shapes[2].vertices.tolist(), shapes[2].faces), clouds[0]]
    result = align([*given, trimesh.PointCloud(clouds[1])])
    assert errors(result, turns).max() < 2
    assert np.array_equal(mesh.vertices, shapes[0].vertices)


def test_open3d_objects_are_accepted():
    open3d = pytest.importorskip("open3d", exc_type=ImportError)
    shapes, turns = scrambled(chairs(4))
    points, triangles = open3d.utility.Vector3dVector, open3d.utility.Vector3iVector
    meshes = [open3d.geometry.TriangleMesh(points(s.vertices), triangles(s.faces.astype("i4"))) for s in shapes[:2]]
    clouds = [open3d.geometry.PointCloud(points(paper_cloud(shape, 3000, 0))) for shape in shapes[2:]]
    tensors = open3d.t.geometry.TriangleMesh.from_legacy(meshes[1]), open3d.t.geometry.PointCloud.from_legacy(clouds[1])
    assert errors(align([meshes[0], clouds[0], *tensors]), turns[[0, 2, 1, 3]]).max() < 2


def test_by_default_a_shape_only_turns_about_its_centre():
    shapes = [(shape.vertices * 7 + 100, shape.faces) for shape in scrambled(chairs(3))[0]]
    mesh = trimesh.Trimesh(*shapes[1], process=False)
    plain, fitted = align(shapes).shapes[1], align(shapes, centre=True, scale=True).shapes[1]
    assert np.linalg.det(plain.matrix) == pytest.approx(1)
    assert np.allclose(plain.apply(mesh.centroid), mesh.centroid, atol=0.02)
    assert np.allclose(fitted.apply(mesh.centroid), 0, atol=0.01)
    assert np.linalg.norm(fitted.apply(mesh.vertices), axis=1).max() == pytest.approx(1)
    assert np.allclose(fitted.rotation, plain.rotation)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_scaled_pose_has_its_rotation_at_any_size(size):
    result = align([(shape.vertices * size, shape.faces) for shape in chairs(2)], scale=True)
    assert np.allclose(result.shapes[0].rotation, np.eye(3))


def test_a_result_shows_its_picture_and_can_be_pickled():
    result = pickle.loads(pickle.dumps(align(chairs(2))))
    assert np.array(Image.open(io.BytesIO(result._repr_png_()))).std() > 10
    assert repr(result).startswith("<Result: 2 shapes aligned")


def test_the_picture_is_unchanged_when_the_caller_moves_the_shapes_in_place():
    shapes = scrambled(chairs(2))[0]
    picture, result = align(shapes).picture(), align(shapes)  # two results, since one might remember its picture
    for shape in shapes:
        shape.vertices[:] = shape.vertices[:, [1, 2, 0]]
    assert result.picture() == picture


@pytest.mark.parametrize(
    ("shapes", "options", "cause"),
    [
        ([], {}, "at least one shape"),
        (chairs(2), {"reference": 0, "to": "ros"}, "only one of them"),
        (chairs(2), {"to": "unity"}, "to must be"),
        ("chairs/", {}, "align_folder"),
        ([chair(0), np.zeros((5, 2))], {}, r"Shape 1 .*\(n, 3\)"),
        ([chair(0), "a.obj"], {}, "Shape 1 .*neither"),
        ([(np.eye(3), [[0, 1, 3]]), chair(0)], {}, "Shape 0 .*vertex"),
        ([(np.eye(3), [[0, 1, 1.5]]), chair(0)], {}, "whole numbers"),
        (chairs(2), {"reference": 2}, "from 0 to 1"),
        (chairs(2), {"up": "w"}, "up must be"),
        (chairs(2), {"bins": 2.5}, "bins must be"),
        (chairs(2), {"cost": "paper", "mirror": True}, "about an up axis"),
    ],
)
def test_bad_arguments_are_named(shapes, options, cause):
    with pytest.raises(ShapealignError, match=cause):
        align(shapes, **options)
