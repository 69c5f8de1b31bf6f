import numpy as np
import pytest

from shapealign.alignment.parts.fitting import unit_samples
from shapealign.alignment.parts.signs import Wholeness, is_one_sided
from shapealign.alignment.signature import signature_of_points
from shapealign.geometry.rotations import directions
from shapealign.geometry.shape import Shape
from tests.alignment.scores import signatures_of

EGG = directions(6000) * [1, 0.8, 1.3]


def test_a_cap_is_one_sided_and_a_closed_surface_is_not():
    cap, whole = signatures_of([Shape(EGG[EGG[:, 2] > 0.5]), Shape(EGG)])
    assert is_one_sided(cap)
    assert not is_one_sided(whole)


def test_wholes_are_told_from_shapes_with_less_surface():
    wholes = [Shape(EGG * size) for size in np.linspace(0.97, 1.03, 4)]
    signatures = signatures_of([*wholes, Shape(EGG[EGG[:, 2] > -0.2]), Shape(EGG / 2)])
    assert Wholeness.of(signatures)(signatures).tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize("count", [64, 1236, 1237, 2048])
def test_the_samples_of_a_whole_hold_all_its_points_and_the_first_few_lie_all_over(count):
    points = directions(count).T  # from the top down
    samples = unit_samples(signature_of_points(points, points, unit=1, fuzziness=0), np.eye(3), radius=1)
    assert np.unique(samples, axis=1).shape[1] == count
    assert np.histogram(samples[2, :40], bins=4, range=(-1.1, 1.1))[0].min() >= 5
