"""Which shapes follow a pin."""

import numpy as np
import pytest

from shapealign.alignment.following import Following
from shapealign.alignment.posed import PosedShapes
from shapealign.geometry.rotations import degrees_between
from tests.alignment.scores import signatures_of
from tests.chairs import chairs, pistol, turn


@pytest.fixture(scope="module")
def posed():
    """Eight chairs, and then five pistols."""
    return PosedShapes(signatures_of([*chairs(8), *map(pistol, range(5))]), np.tile(np.eye(3), (13, 1, 1)), "z")


def followers(posed, pins, held=()):
    pinned = PosedShapes([posed.signatures[row] for row in pins], np.array(list(pins.values())), "z")
    return Following(posed, upright=False, mirror=False).solve_with_pins(pinned, list(pins), held)[1]


def test_a_family_follows_its_pin_and_the_other_shapes_stay(posed):
    found = followers(posed, {8: turn(180)})
    assert sorted(found) == [9, 10, 11, 12]
    assert max(degrees_between(further, turn(180)) for further, _ in found.values()) < 0.1


def test_a_pin_that_confirms_a_pose_moves_nothing(posed):
    assert followers(posed, {8: np.eye(3), 0: np.eye(3)}) == {}


def test_a_held_shape_never_follows(posed):
    found = followers(posed, {8: turn(180), 9: turn(180)}, held=[12])
    assert sorted(found) == [10, 11]
