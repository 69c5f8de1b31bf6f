"""`landmarks --dense`: one mesh on every specimen, and the shape model that they make."""

import csv

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from shapealign import ShapealignError, landmarks
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.projection import on_surface
from shapealign.geometry.shape import Shape
from shapealign.matching import dense
from tests.jobs.lumps import BALL, LUMPS, TIPS, saved, specimen

KEPT = BALL.vertices @ LUMPS[0] < 0.2  # of the broken specimen


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """Two meshes in RAS, a cloud, and a broken mesh."""
    folder = saved(tmp_path_factory.mktemp("dense") / "in", map(specimen, range(2)), ["RAS"] * 2)
    np.save(folder / "s2.npy", trimesh.remesh.subdivide(specimen(2), BALL.faces)[0])
    write_shape(folder / "s3.ply", Shape(specimen(3), BALL.faces[KEPT[BALL.faces].all(axis=1)]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dense, "VERTICES", 2500)
        return landmarks(folder, dense=True, partial=True)


def test_each_vertex_is_the_same_place_on_every_specimen_and_lies_on_it(found):
    assert found.vertices.shape == (4, 2500, 3)
    places = KDTree(found.vertices[0]).query(specimen(0))[1]
    for k in range(4):
        written, there = read_shape(found.output / f"dense/s{k}.ply"), KEPT if k == 3 else slice(None)
        assert np.array_equal(written.faces, found.faces)
        assert written.vertices == pytest.approx(found.vertices[k], abs=1e-4)
        assert np.linalg.norm(found.vertices[k, places] - specimen(k), axis=1)[there].mean() < (0.8 if k == 3 else 0.6)
        some = found.vertices[k, places][there][::40]
        assert np.linalg.norm(on_surface(Shape(specimen(k), BALL.faces), some) - some, axis=1).mean() < 0.04
        mesh, true = (trimesh.Trimesh(*each) for each in ((written.vertices, found.faces), (specimen(k), BALL.faces)))
        assert mesh.is_watertight
        assert mesh.volume == pytest.approx(true.volume, rel=0.15 if k == 3 else 0.02)


def test_the_model_has_the_mean_and_the_ends_of_its_components(found):
    model = found.output / "dense_model"
    mean, low, high = (read_shape(model / f"{name}.ply").vertices for name in ("mean", "pc1_minus", "pc1_plus"))
    sizes = [np.linalg.norm(each - each.mean(axis=0)) for each in found.vertices[:3]]
    assert np.linalg.norm(mean) == pytest.approx(np.mean(sizes), rel=0.01)
    assert (low + high) / 2 == pytest.approx(mean, abs=1e-4)
    *scores, of_broken = [row["PC1"] for row in csv.DictReader((model / "pca.csv").open())]
    assert of_broken == "NA"
    deviation = np.std(np.array(scores, float), ddof=1) * np.mean(sizes)
    assert np.linalg.norm(high - mean) == pytest.approx(2 * deviation, rel=1e-3)
    assert (model / "components.png").read_bytes().startswith(b"\x89PNG")


def test_other_readers_find_the_distance_from_the_mean(found):
    legacy = pytest.importorskip("vtkmodules.vtkIOLegacy")
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader = legacy.vtkPolyDataReader()
    reader.SetFileName(str(found.output / "dense_distances/s1.vtk"))
    reader.Update()
    distances = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("distance_from_mean"))
    assert vtk_to_numpy(reader.GetOutput().GetPoints().GetData()) == pytest.approx(found.vertices[1], abs=1e-4)
    assert (reader.GetOutput().GetNumberOfPolys(), "SPACE=RAS" in reader.GetHeader()) == (len(found.faces), True)
    mean = read_shape(found.output / "dense_model/mean.ply").vertices
    mean_here = trimesh.registration.procrustes(mean, found.vertices[1], reflection=False)[1]
    assert distances == pytest.approx(np.linalg.norm(found.vertices[1] - mean_here, axis=1), abs=0.01)
    ply = trimesh.load(found.output / "dense/s1.ply", process=False)
    assert np.array_equal(ply.metadata["_ply_raw"]["vertex"]["data"]["quality"], distances)
    assert ply.visual.vertex_colors[distances.argmax(), 1] < ply.visual.vertex_colors[distances.argmin(), 1]


def test_landmarks_decide_where_the_surface_cannot():
    ball = dense.Mesh(np.array(BALL.vertices), np.array(BALL.faces))
    template = dense.DenseTemplate.of(ball, np.append(TIPS, -1), 0)
    goals = trimesh.transform_points(LUMPS, trimesh.transformations.rotation_matrix(0.4, [0, 0, 1]))
    surface = template.surface
    fitted = dense.fitted_vertices(template, surface, surface.points, surface.normals, np.vstack([goals, [0, 0, 1]]))
    assert np.linalg.norm(fitted[TIPS] - goals, axis=1).max() < 0.03
    assert np.linalg.norm(fitted, axis=1) == pytest.approx(1, abs=0.01)


def test_clouds_alone_give_no_mesh(tmp_path):
    (tmp_path / "in").mkdir()
    for k in range(2):
        np.save(tmp_path / "in" / f"s{k}.npy", specimen(k))
    with pytest.raises(ShapealignError, match="needs a whole specimen that is a mesh"):
        landmarks(tmp_path / "in", dense=True)
    assert not (tmp_path / "in_marked").exists()
