"""The folders that a user meets first: two programs' axes, duplicates, shadow planes and a single file."""

import numpy as np
import pytest

from shapealign import Model, align
from shapealign.costs.quarter_turns import TURNS
from shapealign.experiments.scrambling import paper_cloud, turned
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.shape import Shape
from tests.chairs import box, chair, chairs, errors, joined, pistol, rotations, scrambled, turn, write_folder

Y_UP = turn(-90, "x").round()


@pytest.mark.parametrize("count", [5, 20])
def test_half_with_another_up_axis_get_an_exact_quarter_turn_and_the_summary_says_so(count):
    turns = np.array([Y_UP if k % 2 else np.eye(3) for k in range(count)])
    result = align([turned(shape, each) for shape, each in zip(chairs(count), turns, strict=True)])
    assert np.array_equal(rotations(result), turns.transpose(0, 2, 1))
    assert f"{count - count // 2} of {count} shapes came in" in result.groups[""].summary


def test_any_quarter_turns_are_undone_exactly():
    turns = np.random.default_rng(0).choice(TURNS.rotations, 12)
    ends = rotations(align([turned(shape, each) for shape, each in zip(chairs(12), turns, strict=True)])) @ turns
    assert np.array_equal(ends, np.tile(np.eye(3), (12, 1, 1)))


def test_turned_duplicates_do_not_outvote_a_posed_folder():
    found = rotations(align([*chairs(5), *[turned(chair(0), turn(90).round())] * 8]))
    assert np.array_equal(found, [np.eye(3)] * 5 + [turn(-90).round()] * 8)


def test_a_turned_copy_that_differs_only_by_a_small_handle_is_turned_back():
    mugs = [joined(box([-1, -1, 0], [1, 1, 2 + k / 4]), box([-0.1, 1, 0.6], [0.1, 1.7, 1.4])) for k in range(10)]
    found = rotations(align([*mugs, turned(mugs[0], turn(90).round())]))
    assert np.array_equal(found[10] @ turn(90).round(), found[0])


def test_two_samples_of_one_shape_end_on_each_other_among_other_shapes():
    shapes, turns = scrambled([*chairs(5), *(Shape(paper_cloud(pistol(0), 6000, seed)) for seed in (1, 2))], "full")
    ends = rotations(align(shapes)) @ turns
    assert degrees_between(ends[5], ends[6]) < 1


@pytest.mark.parametrize("every", [1, 4])
def test_a_shadow_plane_decides_neither_pose_nor_centre(every):
    bare, turns = scrambled(chairs(8))
    corners = np.array([[-3.0, -3, 0], [3, -3, 0], [3, 3, 0], [-3, 3, 0]]) + np.array([0.5, 0, 0])

    def with_plane(shape):
        return joined(shape, Shape(corners + shape.vertices.min(axis=0) * [0, 0, 1], np.array([[0, 1, 2], [0, 2, 3]])))

    result = align([shape if k % every else with_plane(shape) for k, shape in enumerate(bare)], centre=True)
    assert errors(result, turns).max() < 1
    assert np.abs(result.matrices - align(bare, centre=True).matrices).max() < 0.05


@pytest.mark.parametrize("number", range(3))
def test_one_tumbled_chair_ends_standing_and_facing_the_front(number):
    shapes, turns = scrambled([chair(number)], "full", seed=number)
    result = align(shapes)
    assert degrees_between(rotations(result) @ turns, np.eye(3)) < 2
    assert not result.shapes[0].doubtful


def test_a_tumbled_kind_with_a_slanting_mirror_plane_ends_level():
    shapes, turns = scrambled([pistol(k) for k in range(8)], "full")
    ends = rotations(align(shapes)) @ turns
    assert degrees_between(ends, ends.round()).max() < 10


def test_examples_that_are_slightly_askew_are_matched_exactly(tmp_path):
    model = Model(write_folder(tmp_path, [turned(shape, turn(2.5)) for shape in chairs(6)]))
    assert degrees_between(model.pose(turned(chair(9), turn(70))).rotation @ turn(70), turn(2.5)) < 0.5
