"""Laws that hold for any collection, tried on generated ones."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from shapealign import align
from shapealign.costs.quarter_turns import TURNS
from shapealign.experiments.scrambling import random_turns, turned
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.shape import Shape
from tests.chairs import chair, handed, pistol, rotations

quick = settings(max_examples=8, deadline=None, derandomize=True, database=None)
# The pools are small and fixed, since Hypothesis draws other examples when the constants in the source change.
seeds = st.sampled_from([0, 1, 2])
one_shape = st.builds(lambda make, number: make(number), st.sampled_from([chair, handed, pistol]), seeds)
some_chairs = st.sampled_from([(0, 3), (3, 7), (7, 13)]).map(lambda ends: [chair(k) for k in range(*ends)])
ways = st.sampled_from(["quarter", "upright", "full"])


def turns_of(way, count, seed):
    rng = np.random.default_rng(seed)
    return rng.choice(TURNS.rotations, count) if way == "quarter" else random_turns(count, way, "z", rng)


def after(turns, shapes):
    return [turned(shape, turn) for shape, turn in zip(shapes, turns, strict=True)]


@quick
@given(one_shape, ways, seeds)
def test_a_turned_copy_lands_on_its_original(shape, way, seed):
    [turn] = turns_of(way, 1, seed)
    first, second = rotations(align([shape, turned(shape, turn)]))
    assert degrees_between(second @ turn, first) < 0.5


@quick
@given(some_chairs, ways, seeds)
def test_turning_the_inputs_does_not_change_how_they_end_relative_to_each_other(shapes, way, seed):
    turns = turns_of(way, len(shapes), seed)
    before, now = rotations(align(shapes)), rotations(align(after(turns, shapes))) @ turns
    assert degrees_between(now[0].T @ now, before[0].T @ before).max() < 5  # A tumbled shape is only fitted.


@quick
@given(some_chairs, ways, seeds)
def test_order_changes_nothing(shapes, way, seed):
    shapes, order = (
        after(turns_of(way, len(shapes), seed), shapes),
        np.random.default_rng(seed).permutation(len(shapes)),
    )
    assert np.array_equal(align([shapes[index] for index in order]).matrices, align(shapes).matrices[order])


@quick
@given(some_chairs, ways, seeds)
def test_size_and_place_change_nothing(shapes, way, seed):
    shapes, rng = after(turns_of(way, len(shapes), seed), shapes), np.random.default_rng(seed)
    moved = [Shape((one.vertices + rng.normal(0, 50, 3)) * 10 ** rng.uniform(-3, 3), one.faces) for one in shapes]
    assert degrees_between(rotations(align(moved)), rotations(align(shapes))).max() < 1


@quick
@given(some_chairs, ways, seeds)
def test_aligning_a_result_again_turns_nothing(shapes, way, seed):
    shapes = after(turns_of(way, len(shapes), seed), shapes)
    again = rotations(align(after(rotations(align(shapes)), shapes)))
    assert np.array_equal(again, np.tile(np.eye(3), (len(shapes), 1, 1)))


def test_a_cloud_with_swapped_axes_comes_back_to_its_reference():
    """This is a program that was written against version 1.0.0."""
    cloud = np.random.default_rng(0).random((3000, 3)) ** 3 * [3, 2, 1]
    result = align([cloud, cloud[:, [1, 2, 0]]], reference=0, centre=True)
    assert np.array_equal(result.shapes[1].rotation, np.eye(3)[[2, 0, 1]])
