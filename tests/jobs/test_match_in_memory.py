import numpy as np
import pytest

from shapealign import match
from shapealign.experiments.scrambling import paper_cloud
from tests.chairs import chair, scrambled


@pytest.mark.parametrize("as_clouds", [False, True])
def test_shapes_in_memory_get_corresponding_points(as_clouds):
    shapes, turns = scrambled([chair(0)] * 3)
    found = match([paper_cloud(shape, 1000, 0) for shape in shapes] if as_clouds else shapes, points=12)
    assert found.settings["kind"] == "rigid"
    posed = np.array(
        [(item.points - item.points.mean(axis=0)) @ turn for item, turn in zip(found.items, turns, strict=True)]
    )
    assert np.linalg.norm(posed - posed[0], axis=2).mean() < 0.05
    assert np.linalg.norm(posed, axis=2).mean() > 0.25  # points that all lay on one spot would agree too


def test_item_k_is_shape_k_even_beyond_ten_and_given_as_vertices_and_faces():
    shape = chair(0)
    found = match([(shape.vertices + 100 * k, shape.faces) for k in range(11)], points=8, jobs=1)
    assert [round(item.points.mean() / 100) for item in found.items] == list(range(11))
