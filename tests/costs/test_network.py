import json

import numpy as np
import pytest

from shapealign.costs import network
from shapealign.costs.network import WEIGHTS, judge
from shapealign.costs.quarter_turns import TURNS
from shapealign.costs.views import draw_views
from shapealign.experiments.scrambling import paper_cloud
from tests.chairs import chair, handed


@pytest.fixture(scope="module")
def in_each_turn():
    return (TURNS.rotations @ paper_cloud(handed(0), 2048, 0).T).astype(np.float32)


def test_a_quarter_turn_permutes_the_views_exactly(in_each_turn):
    views = draw_views(in_each_turn)
    assert np.array_equal(views, views[0][TURNS.after.T])
    assert len(np.unique(views[0], axis=0)) == 24


def test_a_quarter_turn_permutes_the_outputs(in_each_turn):
    found = judge(in_each_turn)
    for output in found.descriptors, found.up, found.front:
        assert np.allclose(output, output[0][TURNS.after.T], rtol=0, atol=1e-5)
        assert np.ptp(output[0], axis=0).max() > 0.5


def test_the_shipped_weights_give_what_the_training_code_gave():
    probe = json.loads(network._session().get_modelmeta().custom_metadata_map["probe"])
    found = judge(np.array(probe["cloud"]))
    for name in "descriptors", "up", "front":
        assert np.allclose(getattr(found, name), probe[name], atol=1e-3)


def test_a_chair_stands_and_faces_the_front_as_it_is_made():
    found = judge(np.array([paper_cloud(chair(number), 2048, 0).T for number in range(5)]))
    assert (found.up + found.front).argmax(axis=1).tolist() == [0] * 5


def test_a_shapes_outputs_do_not_depend_on_its_company(in_each_turn):
    assert np.array_equal(judge(in_each_turn[:7]).up[6], judge(in_each_turn[6:7]).up[0])


@pytest.mark.parametrize("extent", [[1, 1, 0], [1, 0, 0], [0, 0, 0]])
def test_flat_clouds_get_finite_outputs(extent):
    found = judge(np.random.default_rng(0).random((1, 3, 100)) * np.array(extent)[:, None])
    assert np.isfinite(found.descriptors).all() and np.isfinite(found.up).all()


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 3e6
