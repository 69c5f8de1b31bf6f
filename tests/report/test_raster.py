import numpy as np
import pytest

from shapealign.report.pictures.raster import Markers, camera, render
from tests.report.examples import chair, overlap

FRONT = np.eye(3)
SQUARE = np.array([[-0.5, -0.5, 0], [0.5, -0.5, 0], [0.5, 0.5, 0], [-0.5, 0.5, 0]])
SQUARE_FACES = np.array([[0, 1, 2], [0, 2, 3]])


def drawn(vertices, faces, view=FRONT, **more):
    return np.asarray(render(vertices, faces, view, 80, **more))


@pytest.mark.parametrize("up", "xyz")
def test_the_camera_is_a_rotation_that_keeps_up_upright(up):
    view = camera(up, 35, 22)
    assert view @ view.T == pytest.approx(np.eye(3))
    assert np.linalg.det(view) == pytest.approx(1)
    assert view[:, "xyz".index(up)] == pytest.approx([0, np.cos(np.radians(22)), np.sin(np.radians(22))])


def test_a_square_covers_exactly_its_pixels_with_y_upwards():
    expected = np.zeros((80, 80))
    expected[10:50, 30:70] = 255
    assert np.array_equal(drawn(SQUARE + np.array([0.25, 0.25, 0]), SQUARE_FACES)[..., 3], expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_triangle_covers_its_area_with_soft_edges(seed):
    corners = np.random.default_rng(seed).uniform(-0.9, 0.9, (3, 3))
    area_pixels = abs(np.cross(corners[1] - corners[0], corners[2] - corners[0])[2]) / 2 * 40**2
    cover = drawn(corners, np.array([[0, 1, 2]]))[..., 3] / 255
    assert cover.sum() == pytest.approx(area_pixels, abs=4)
    assert ((cover > 0) & (cover < 1)).any()


def test_of_faces_that_cross_each_shows_where_it_is_nearer():
    rising, falling = (SQUARE + np.outer(SQUARE[:, 0], [0, 0, slope]) for slope in (1, -1))
    both = drawn(np.vstack([rising, falling]), np.vstack([SQUARE_FACES, SQUARE_FACES + 4])).astype(int)
    only_rising, only_falling = drawn(rising, SQUARE_FACES), drawn(falling, SQUARE_FACES)
    assert abs(int(only_rising[40, 50, 0]) - int(only_falling[40, 50, 0])) > 20
    assert both[40, 50] == pytest.approx(only_rising[40, 50], abs=3)
    assert both[40, 30] == pytest.approx(only_falling[40, 30], abs=3)


def test_winding_and_face_order_change_nothing():
    shape, rng = chair(), np.random.default_rng(0)
    vertices = (shape.vertices - [0.5, 0.5, 1]) / 1.3
    shuffled = rng.permuted(rng.permutation(shape.faces), axis=1)
    difference = drawn(vertices, shape.faces, camera()).astype(int) - drawn(vertices, shuffled, camera())
    assert np.abs(difference).mean() < 0.05


def test_a_cloud_looks_like_the_surface_it_lies_on():
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (4000, 3)) * [1, 1, 0]
    assert overlap(drawn(points, None)[..., 3] > 127, drawn(SQUARE, SQUARE_FACES)[..., 3] > 127) > 0.85


def test_a_cloud_is_shaded_as_its_surface_is():
    flat = np.random.default_rng(0).uniform(-0.5, 0.5, (3000, 3)) * [1, 1, 0]
    for slope in 1, -1:
        cloud, square = (points + np.outer(points[:, 0], [0, 0, slope]) for points in (flat, SQUARE))
        middles = (
            picture[30:50, 30:50].mean(axis=(0, 1)) for picture in (drawn(cloud, None), drawn(square, SQUARE_FACES))
        )
        assert next(middles) == pytest.approx(next(middles), abs=8)


def test_what_lies_outside_the_frame_is_cut_off():
    assert (drawn(SQUARE * 9, SQUARE_FACES)[..., 3] == 255).all()
    assert not drawn(SQUARE + np.array([3, 0, 0]), None)[..., 3].any()


def test_a_hidden_marker_is_faint():
    markers = Markers(np.array([[-0.25, 0, 0], [0.25, 0, -0.5]]), np.array([[255, 0, 0], [255, 0, 0]]))
    picture = drawn(SQUARE, SQUARE_FACES, markers=markers)
    assert picture[40, 30].tolist() == [255, 0, 0, 255]
    assert 50 < picture[40, 50, 1] < picture[25, 50, 1]
