import numpy as np
import pytest

from shapealign.costs.fields import field_costs
from shapealign.costs.nearest import nearest_neighbour_costs
from shapealign.geometry.rotations import turns
from shapealign.geometry.sampling import sample_shape
from tests.chairs import handed, turn


def cloud(number, count=1024):
    return sample_shape(handed(number), count, number).points


def test_the_literal_cost_is_the_mean_squared_distance_to_the_nearest_point():
    first, second = cloud(0, 100), cloud(1, 80)
    squares = np.square((first @ turns(8).transpose(0, 2, 1))[:, :, None] - second).sum(axis=3)
    assert np.allclose(nearest_neighbour_costs([first], [second], 8)[0, 0], squares.min(axis=2).mean(axis=1), atol=1e-6)


@pytest.mark.parametrize("cost", [nearest_neighbour_costs, field_costs])
def test_bins_count_anticlockwise(cost):
    assert cost([cloud(0)], [cloud(0) @ turn(5 * 360 / 32).T], 32)[0, 0].argmin() == 5


@pytest.mark.parametrize(("bins", "noise"), [(32, 0), (9, 0), (32, 0.5)])
def test_the_fast_cost_follows_the_literal_one(bins, noise):
    rng = np.random.default_rng(0)
    clouds = [cloud(number) @ turn(70 * number).T + rng.normal(0, noise, (1024, 3)) for number in range(3)]
    fast, literal = (cost(clouds[:1], clouds[1:], bins) for cost in (field_costs, nearest_neighbour_costs))
    assert np.corrcoef(fast.ravel(), literal.ravel())[0, 1] > 0.98
    assert np.abs(fast - literal).max() < 0.15 * literal.max()
