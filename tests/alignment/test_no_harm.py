"""What came right stays exactly as it came, and what came wrong is still mended."""

import numpy as np
import pytest

from shapealign import align, tuning
from shapealign.experiments.scrambling import turned
from shapealign.geometry.rotations import degrees_between, from_vectors, to_z
from tests.chairs import chairs, errors, handed, pistol, rotations, scrambled, table, turn, vase


def unturned(result):
    return (rotations(result) == np.eye(3)).all(axis=(1, 2))


@pytest.mark.parametrize("examples", [256, 24])
@pytest.mark.parametrize("rotation", ["auto", "full"])
def test_a_posed_library_stays_and_its_one_stray_is_mended(monkeypatch, rotation, examples):
    monkeypatch.setattr(tuning, "EXAMPLES", examples)
    shapes = [*chairs(12), *(make(k) for make in (pistol, table, vase) for k in range(8))]
    shapes[5] = turned(shapes[5], turn(130))
    result = align(shapes, rotation=rotation)
    assert np.flatnonzero(~unturned(result)).tolist() == [5]
    assert degrees_between(result.shapes[5].rotation, turn(-130)) < 3


def test_round_shapes_are_not_spun():
    assert unturned(align(scrambled([vase(k) for k in range(6)])[0])).all()


def test_a_fallen_round_shape_is_raised_by_the_shortest_way():
    shapes = [vase(k) for k in range(8)]
    shapes[2] = turned(shapes[2], turn(70, "x") @ turn(100))
    assert degrees_between(align(shapes).shapes[2].rotation, turn(-70, "x")) < 3


@pytest.mark.parametrize("up", "yz")
def test_flat_shapes_with_no_base_have_their_up_axis_found(up):
    posed = [turned(pistol(k), to_z(up).T) for k in range(12)]
    shapes, turns = scrambled(posed, up=up)
    result = align(shapes)
    assert (result.settings["rotation"], result.settings["up"]) == ("upright", up)
    assert errors(result, turns).max() < 2


def test_scans_that_came_a_few_degrees_apart_are_brought_together():
    turns = from_vectors(np.random.default_rng(0).normal(0, 0.06, (10, 3)))
    result = align([turned(handed(0), each) for each in turns])
    assert errors(result, turns).max() < 1
    assert degrees_between(rotations(result), np.eye(3)).max() < 15


def test_a_part_of_the_folder_with_another_up_axis_is_stood_up():
    shapes = chairs(24)
    shapes[:6] = [turned(shape, turn(-90, "x")) for shape in shapes[:6]]
    result = align(shapes)
    assert unturned(result)[6:].all()
    assert degrees_between(rotations(result)[:6], turn(90, "x")).max() < 2
