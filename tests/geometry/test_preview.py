import numpy as np
import pytest
import trimesh

from shapealign.geometry.preview import face_budget, preview_of
from shapealign.geometry.shape import Shape
from shapealign.report.pictures.raster import camera, render
from tests.report.examples import boxes, chair, overlap, turn


def subdivided(shape, times):
    vertices, faces = shape.vertices, shape.faces
    for _ in range(times):
        vertices, faces = trimesh.remesh.subdivide(vertices, faces)
    return Shape(vertices, faces)


def outline(preview, rotation=None):
    view = camera() if rotation is None else camera() @ rotation
    return np.asarray(render(preview.vertices, preview.faces, view, 100))[..., 3] > 127


@pytest.mark.parametrize(("collection_size", "likeness"), [(10, 0.97), (1000, 0.9), (50_000, 0.7)])
def test_a_preview_keeps_its_budget_and_its_likeness(collection_size, likeness):
    preview = preview_of(subdivided(chair(), 4), collection_size)
    assert len(preview.faces) <= face_budget(collection_size)
    assert np.linalg.norm(preview.vertices, axis=1).max() == pytest.approx(1)
    assert overlap(outline(preview), outline(preview_of(chair(), 1))) > likeness


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 4e6)])
def test_size_place_and_heading_change_nothing_else(scale, offset):
    moved = Shape(chair(rotation=turn(40)).vertices * scale + offset, chair().faces)
    assert overlap(outline(preview_of(moved, 1), turn(40)), outline(preview_of(chair(), 1))) > 0.93


def test_a_leg_thinner_than_a_cell_survives():
    table = subdivided(boxes(((0, 0, 1), (1, 1, 1.1)), ((0.5, 0.5, 0), (0.502, 0.502, 1))), 5)
    extent = np.ptp(preview_of(table, 10_000).vertices, axis=0)
    assert extent[2] / extent[0] == pytest.approx(1.1, abs=0.1)


def test_broken_unused_and_stray_parts_do_not_shrink_the_shape():
    shape = subdivided(chair(), 1)
    extra = [[np.nan, 0, 0], [1e9, 0, 0], [900, 0, 0], [900, 0.01, 0], [900, 0, 0.01]]
    first = len(shape.vertices)
    faces = np.vstack([shape.faces, [[0, 1, first], [first + 2, first + 3, first + 4]]])
    messy = Shape(np.vstack([shape.vertices, extra]), faces)
    assert overlap(outline(preview_of(messy, 1)), outline(preview_of(shape, 1))) > 0.99


def test_a_cloud_is_thinned_over_its_whole_length_and_always_alike():
    cloud = Shape(np.linspace(0, 1, 50_000)[:, None] * [1, 2, 3])
    preview = preview_of(cloud, 10_000)
    assert preview.faces is None
    assert len(preview.vertices) == face_budget(10_000)
    assert np.histogram(preview.vertices[:, 0], 4)[0].min() > len(preview.vertices) / 6
    assert np.array_equal(preview.vertices, preview_of(cloud, 10_000).vertices)


def test_a_mesh_of_specks_becomes_a_cloud():
    rng = np.random.default_rng(0)
    corners = np.repeat(rng.random((500, 3)), 3, axis=0) + 1e-9 * rng.random((1500, 3))
    preview = preview_of(Shape(corners, np.arange(1500).reshape(-1, 3)), 1)
    assert preview.faces is None
    assert outline(preview).mean() > 0.1
