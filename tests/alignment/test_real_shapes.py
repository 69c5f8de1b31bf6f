"""Floors for accuracy on real collections. docs/benchmarks.md has the figures."""

import numpy as np
import pytest

from shapealign import Model, align
from shapealign.experiments.scrambling import random_turns
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from tests.chairs import errors, scrambled


@pytest.mark.parametrize(
    ("name", "rotation", "degrees", "floor"),
    [
        ("chairs", "upright", 5.5, 0.96),
        ("planes", "upright", 5.5, 0.96),
        ("sofas", "upright", 5.5, 0.96),
        ("desks", "upright", 5.5, 0.76),
        ("chairs", "full", 15, 0.92),
        ("planes", "full", 15, 0.94),
    ],
)
def test_most_are_right_and_the_misses_are_less_sure(data, name, rotation, degrees, floor):
    shapes, turns = scrambled([read_shape(path) for path in sorted((data / name).iterdir())], rotation)
    result = align(shapes)
    found, sureness = errors(result, turns), np.array([pose.confidence for pose in result.shapes])
    assert result.settings["rotation"] == rotation
    assert np.mean(found <= degrees) >= floor
    assert np.sum(sureness[found <= 15, None] > sureness[found > 15]) >= 0.8 * np.sum(found <= 15) * np.sum(found > 15)


def test_teeth_that_came_in_about_one_frame_are_still_brought_to_one_hand(data):
    files = sorted((data / "teeth").iterdir())
    result = align([read_shape(path) for path in files], mirror=True)
    marks = [
        pose.apply(np.loadtxt(data / "teeth_landmarks" / f"{path.stem}.txt"))
        for pose, path in zip(result.shapes, files, strict=True)
    ]
    marks = [each - each.mean(axis=0) for each in marks]
    assert all(np.linalg.det(marks[0].T @ each) > 0 for each in marks)


def test_six_clouds_of_skulls_are_alike_enough_to_place_broken_ones_by_their_fit(data, tmp_path):
    skulls = [read_shape(path) for path in sorted((data / "skulls").iterdir())]
    posed = zip(skulls, align(skulls).shapes, strict=True)
    clouds = [sample_shape(skull, 16_384, 0).points @ pose.rotation.T for skull, pose in posed]
    for number, cloud in enumerate(clouds[:6]):
        np.save(tmp_path / f"{number}.npy", cloud)
    model, rng, misses = Model(tmp_path, partial=True), np.random.default_rng(0), 0
    for cloud, turn in zip(clouds[6:] * 3, random_turns(18, "full", "z", rng), strict=True):
        heights = cloud @ rng.normal(size=3)
        broken = cloud[heights < np.quantile(heights, 0.6)]
        misses += degrees_between(model.pose(broken @ turn.T).rotation @ turn, np.eye(3)) > 15
    assert misses <= 1
