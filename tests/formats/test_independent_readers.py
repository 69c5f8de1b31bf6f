"""Other libraries write files for us to read, and read the copies that we write."""

import numpy as np
import pytest
import trimesh

from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.shape import Shape
from tests.formats.samples import COLOURS, FACES, MESHES, NORMALS, VERTICES, copied, motion, moved, volume

MATRIX = motion(3, mirror=True, scale=2)
TURNED_NORMALS = NORMALS @ MATRIX[:3, :3].T / 2


@pytest.fixture(scope="module")
def open3d():
    return pytest.importorskip("open3d", exc_type=ImportError)


def assert_is_the_moved_solid(vertices, faces):
    vertices, faces = np.asarray(vertices), np.asarray(faces)
    np.testing.assert_allclose(vertices[faces].mean(axis=1), moved(MATRIX, VERTICES)[FACES].mean(axis=1), atol=1e-4)
    assert volume(vertices, faces) == pytest.approx(8 * volume(VERTICES, FACES), rel=1e-4)


@pytest.mark.parametrize("name", sorted(MESHES.keys() - {"binary.off", "mesh.npz"}))
def test_trimesh_reads_a_mirrored_copy(name, tmp_path):
    mesh = trimesh.load(copied(tmp_path, name, MESHES[name], MATRIX), force="mesh", process=False)
    assert_is_the_moved_solid(mesh.vertices, mesh.faces)


@pytest.mark.parametrize("suffix", ["obj", "off", "ply", "stl", "glb"])
def test_trimesh_reads_what_we_write_and_we_read_what_it_writes(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    write_shape(path, Shape(moved(MATRIX, VERTICES), FACES[:, ::-1]))
    mesh = trimesh.load(path, force="mesh", process=False)
    assert_is_the_moved_solid(mesh.vertices, mesh.faces)
    mesh.export(path)
    shape = read_shape(path)
    assert_is_the_moved_solid(shape.vertices, shape.faces)


@pytest.mark.parametrize(
    ("suffix", "text"), [("ply", True), ("ply", False), ("off", True), ("obj", True), ("stl", False), ("gltf", False)]
)
def test_a_mesh_goes_from_open3d_through_a_copy_and_back(open3d, suffix, text, tmp_path):
    vectors, path = open3d.utility.Vector3dVector, tmp_path / f"a.{suffix}"
    mesh = open3d.geometry.TriangleMesh(vectors(VERTICES), open3d.utility.Vector3iVector(FACES))
    mesh.compute_triangle_normals()
    mesh.vertex_normals, mesh.vertex_colors = vectors(NORMALS), vectors(COLOURS / 255)
    assert open3d.io.write_triangle_mesh(str(path), mesh, write_ascii=text)
    copy = open3d.io.read_triangle_mesh(str(copied(tmp_path, path.name, path.read_bytes(), MATRIX)))
    winding = -1 if suffix == "gltf" else 1  # Open3D ignores glTF's rule that a mirroring node reverses it
    assert_is_the_moved_solid(copy.vertices, np.asarray(copy.triangles)[:, ::winding])
    if suffix in ("ply", "off"):
        np.testing.assert_allclose(np.asarray(copy.vertex_normals), TURNED_NORMALS, atol=1e-5)
        np.testing.assert_allclose(np.asarray(copy.vertex_colors), COLOURS / 255, atol=1e-5)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [("pcd", {}), ("pcd", {"write_ascii": True}), ("pcd", {"compressed": True})]
    + [(suffix, {}) for suffix in ("ply", "xyz", "xyzn", "xyzrgb", "pts")],
)
def test_a_cloud_goes_from_open3d_through_a_copy_and_back(open3d, suffix, options, tmp_path):
    def repeated(rows):  # so that there is something to compress
        return np.r_[np.tile(rows, (5, 1)), np.repeat(rows[:1], 300, axis=0)]

    vectors, path = open3d.utility.Vector3dVector, tmp_path / f"a.{suffix}"
    cloud = open3d.geometry.PointCloud(vectors(repeated(VERTICES)))
    cloud.normals, cloud.colors = vectors(repeated(NORMALS)), vectors(repeated(COLOURS / 255))
    assert open3d.io.write_point_cloud(str(path), cloud, **options)
    copy = open3d.io.read_point_cloud(str(copied(tmp_path, path.name, path.read_bytes(), MATRIX)))
    np.testing.assert_allclose(np.asarray(copy.points), repeated(moved(MATRIX, VERTICES)), atol=1e-5)
    if suffix in ("pcd", "ply", "xyzn"):
        np.testing.assert_allclose(np.asarray(copy.normals), repeated(TURNED_NORMALS), atol=1e-5)
    if suffix in ("pcd", "ply", "xyzrgb", "pts"):
        np.testing.assert_allclose(np.asarray(copy.colors), repeated(COLOURS / 255), atol=1e-5)
