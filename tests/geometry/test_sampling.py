import numpy as np
import pytest

from shapealign.errors import ShapealignError
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from tests.chairs import box, chair, joined

BRICK = box([0, 0, 0], [4, 2, 1])


def test_points_follow_area_and_carry_their_faces_normals():
    sample = sample_shape(BRICK, 7000, 0)
    assert np.allclose(np.abs(sample.normals).mean(axis=0), np.array([2, 4, 8]) / 14, atol=1e-3)
    assert np.allclose(sample.centre, [2, 1, 0.5], atol=0.01)
    assert sample.reach == pytest.approx(21**0.5 / 2, abs=0.01)
    assert np.square(sample.points).sum(axis=1).mean() == pytest.approx(1)


def test_the_seed_alone_decides_the_points():
    first, again, other = (sample_shape(BRICK, 100, seed).points for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("size", "place"), [(1e-9, 0), (1e30, 0), (1, 4e6)])
def test_unit_and_place_do_not_matter(size, place):
    moved = Shape(BRICK.vertices * size + place, BRICK.faces)
    assert np.allclose(sample_shape(moved, 500, 0).points, sample_shape(BRICK, 500, 0).points, atol=1e-6)


def test_stray_vertices_and_empty_faces_do_not_matter():
    vertices = np.vstack([[[np.nan] * 3, [900, 0, 0]], BRICK.vertices])
    faces = np.vstack([BRICK.faces + 2, [[0, 3, 4], [5, 5, 6]]])
    assert np.allclose(sample_shape(Shape(vertices, faces), 500, 0).points, sample_shape(BRICK, 500, 0).points)


def test_a_speck_far_away_does_not_set_the_size():
    sample = sample_shape(joined(BRICK, box([500, 0, 0], [500.2, 0.2, 0.2])), 4000, 0)
    assert sample.reach == pytest.approx(21**0.5 / 2, abs=0.1)


def test_a_cloud_of_uneven_density_with_outliers_has_the_surfaces_centre():
    points = sample_shape(BRICK, 12_000, 0)
    points = np.random.default_rng(0).permutation(points.points * points.radius + points.centre)
    uneven = np.vstack([points[:1500], points[1500:][points[1500:, 0] < 1], [[300, 0, 0], [0, -200, 0]]])
    assert np.allclose(sample_shape(Shape(uneven), 4096, 0).centre, [2, 1, 0.5], atol=0.1)


def test_noise_is_told_from_surfaces():
    points = sample_shape(chair(0), 4096, 0).points
    noisy = points + np.random.default_rng(0).normal(0, 0.6, points.shape)
    assert [sample_shape(Shape(cloud), 4096, 0).fuzziness for cloud in (points, noisy)] == [0, 1]


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [(np.ones((9, 3)), "coincide"), (np.full((9, 3), np.nan), "finite"), (np.eye(3)[:2], "fewer than 4")],
)
def test_what_is_no_shape_is_refused(vertices, cause):
    with pytest.raises(ShapealignError, match=cause):
        sample_shape(Shape(vertices), 100, 0)
