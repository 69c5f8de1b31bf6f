"""--partial, and the close fit."""

import csv

import numpy as np
import pytest

from shapealign import align, align_folder, load
from shapealign.experiments.scrambling import random_turns
from shapealign.geometry.rotations import degrees_between, directions, from_vectors
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.visibility import seen_from
from tests.chairs import MIRROR, chair, chairs, errors, rotations, scrambled, turn, write_folder, write_pins


def bone(number, count=6000):
    """A lumpy thing with no symmetry, centred. All have the same lumps, a little changed."""
    rng, rays = np.random.default_rng(number), directions(count)
    lumps = np.random.default_rng(99).normal(size=(14, 3))
    lumps /= np.linalg.norm(lumps, axis=1, keepdims=True)
    heights = np.linspace(-0.35, 0.6, 14) * rng.uniform(0.9, 1.1, 14)
    points = rays * (1 + np.exp(14 * (rays @ lumps.T - 1)) @ heights)[:, None] * [1.4, 1, 0.8]
    return points - sample_shape(Shape(points), 8192, 0).centre


def piece(number, kept=0.55):
    points = bone(number)
    heights = points @ np.random.default_rng(number).normal(size=3)
    return points[heights < np.quantile(heights, kept)]


def view(shape, seed):
    sample, rng = sample_shape(shape, 8192, 0), np.random.default_rng(seed)
    points = sample.points * sample.radius + sample.centre
    return Shape(points[seen_from(points.T, 3 * turn(rng.uniform(0, 360)) @ [1, 0, rng.uniform(0.4, 0.9)])])


def specimens(folder, wholes=3, parts=5, clouds=None):
    """Returns the moves from the true frame. Parts are the majority."""
    clouds = clouds or [*map(bone, range(wholes)), *map(piece, range(10, 10 + parts))]
    moves = np.tile(np.eye(4), (len(clouds), 1, 1))
    moves[:, :3, :3] = random_turns(len(clouds), "full", "z", np.random.default_rng(0))
    moves[:, :3, 3] = np.random.default_rng(1).uniform(-5, 5, (len(clouds), 3))
    write_folder(
        folder, [Shape(cloud @ move[:3, :3].T + move[:3, 3]) for cloud, move in zip(clouds, moves, strict=True)]
    )
    return moves


def assert_in_place(result, moves):
    ends = result.matrices @ moves
    sizes = np.cbrt(np.linalg.det(ends))
    assert sizes.min() > 0  # or all would be mirror images
    assert degrees_between(ends[:, :3, :3] / sizes[:, None, None], ends[0, :3, :3] / sizes[0]).max() < 5
    assert np.linalg.norm(ends[:, :3, 3], axis=1).max() < 0.08 * sizes[0]
    assert np.allclose(sizes, sizes[0], rtol=0.08)


def test_parts_lie_where_their_wholes_would_and_are_marked(tmp_path):
    moves = specimens(tmp_path / "in")
    result = align_folder(tmp_path / "in", partial=True, centre=True, scale=True)
    assert_in_place(result, moves)
    marks = [False] * 3 + [True] * 5
    assert [pose.part for pose in load(result.output).shapes] == marks
    with (result.output / "transforms.csv").open(encoding="utf-8-sig") as file:
        assert [row["part"] == "1" for row in csv.DictReader(file)] == marks
    assert (result.output / "report.html").read_text("utf-8").count('"ghost":') == 5


def test_one_whole_mirror_images_and_clutter(tmp_path):
    mount = np.random.default_rng(0).uniform([-0.4, -0.4, 0], [0.4, 0.4, 0], (130, 3))
    clouds = [
        bone(0),
        piece(11) @ MIRROR,
        np.vstack([piece(12), mount + np.array([0, 0, piece(12)[:, 2].min() - 0.2])]),
    ]
    moves = specimens(tmp_path / "in", clouds=clouds)
    moves[1, :3, :3] = moves[1, :3, :3] @ MIRROR
    result = align_folder(tmp_path / "in", partial=True, centre=True, mirror=True, transforms_only=True)
    assert_in_place(result, moves)


def test_parts_like_wholes_with_pins_and_keep(tmp_path):
    wholes = write_folder(tmp_path / "wholes", [Shape(bone(k)) for k in range(4)])
    moves = specimens(tmp_path / "in", 0, 4)
    (tmp_path / "in" / "c03.ply").rename(tmp_path / "later.ply")
    pins = write_pins(tmp_path / "pins.json", {"c00.ply": moves[0, :3, :3].T})
    before = align_folder(tmp_path / "in", like=wholes, partial=True, centre=True, pins=pins, transforms_only=True)
    (tmp_path / "later.ply").rename(tmp_path / "in" / "c03.ply")
    after = align_folder(tmp_path / "in", keep=True, transforms_only=True)
    assert_in_place(after, moves)
    assert np.allclose(after.matrices[0, :3, :3] @ moves[0, :3, :3], np.eye(3))
    assert np.array_equal(after.matrices[1:3], before.matrices[1:])
    assert all(pose.part for pose in after.shapes)


def test_new_parts_join_a_kept_result(tmp_path):
    moves = specimens(tmp_path / "in")
    (tmp_path / "in" / "c07.ply").rename(tmp_path / "later.ply")
    before = align_folder(tmp_path / "in", partial=True, centre=True, transforms_only=True)
    (tmp_path / "later.ply").rename(tmp_path / "in" / "c07.ply")
    after = align_folder(tmp_path / "in", keep=True, transforms_only=True)
    assert np.array_equal(after.matrices[:7], before.matrices)
    assert_in_place(after, moves)


def test_a_part_that_fits_in_two_places_is_in_doubt():
    def dumbbell(number):
        end = bone(number, 4000) * 0.5 + [1.5, 0, 0]
        return np.vstack([end, end @ turn(180).T, bone(number + 5, 4000) * 0.6 + [0, 1.2, 0]])

    result = align([*map(dumbbell, range(3)), dumbbell(3)[:4000], dumbbell(4)[4000:]], partial=True)
    assert [(pose.part, pose.doubtful) for pose in result.shapes[3:]] == [(True, True), (True, False)]


def test_the_flag_is_suggested_for_parts_only():
    views = [view(chair(20 + k), k) for k in range(5)]
    assert (
        "--partial"
        in align(scrambled([*map(Shape, map(bone, range(6))), *(Shape(piece(k)) for k in (11, 12, 13))], "full")[0])
        .groups[""]
        .summary
    )
    assert "--partial" not in align(scrambled(chairs(12), "full")[0]).groups[""].summary
    assert "--partial" not in align([*chairs(8), *views], partial=True).groups[""].summary


@pytest.mark.parametrize("wholes", [0, 12])
def test_views_of_varied_shapes(wholes):
    shapes, turns = scrambled([*chairs(wholes), *(view(chair(20 + k), k) for k in range(12))])
    result = align(shapes, partial=True, rotation="upright", up="z")
    assert np.mean(errors(result, turns)[wholes:] < 15) > 0.9
    assert all(pose.part for pose in result.shapes[wholes:])


def test_repeat_scans_end_on_top_of_each_other(tmp_path):
    rng = np.random.default_rng(0)
    dense = bone(0, 100_000)
    clouds = [dense[rng.choice(len(dense), 12_000, replace=False)] + rng.normal(0, 1e-3, (12_000, 3)) for _ in range(4)]
    moves = specimens(tmp_path / "in", clouds=clouds)
    result = align_folder(tmp_path / "in", centre=True, transforms_only=True)
    ends = result.matrices @ moves
    assert degrees_between(ends[:, :3, :3], ends[0, :3, :3]).max() < 0.1
    assert np.ptp(ends[:, :3, 3], axis=0).max() < 2e-3
    assert "4 fitted closely" in result.groups[""].summary


def test_a_close_fit_spares_what_came_right_and_varied_shapes():
    clouds = [bone(0, count) for count in (9000, 10_000, 11_000, 12_000, 13_000)]
    nudge = from_vectors(np.radians([0.5, 0.3, 0.4]))
    found = rotations(align([*clouds, bone(0, 9500) @ nudge.T]))
    assert np.array_equal(found[:5], np.tile(np.eye(3), (5, 1, 1)))
    assert degrees_between(found[5], nudge.T) < 0.1
    assert "closely" not in align(scrambled(chairs(8))[0]).groups[""].summary


def test_posed_wholes_and_parts_stay_as_they_came(tmp_path):
    unturned = np.tile(np.eye(3), (8, 1, 1))
    varied = align(
        [Shape(shape.vertices * (1 + k / 5), shape.faces) for k, shape in enumerate(chairs(8))], partial=True
    )
    assert np.array_equal(rotations(varied), unturned)
    assert not any(pose.part for pose in varied.shapes)
    assert np.array_equal(rotations(align([*map(bone, range(4)), *map(piece, range(10, 14))], partial=True)), unturned)


def test_a_pin_on_a_part_sets_the_frame_of_a_fresh_result(tmp_path):
    moves = specimens(tmp_path / "in", 2, 3)
    pins = write_pins(tmp_path / "pins.json", {"c03.ply": moves[3, :3, :3].T})
    result = align_folder(tmp_path / "in", partial=True, centre=True, pins=pins, transforms_only=True)
    assert_in_place(result, moves)
    assert degrees_between(rotations(result) @ moves[:, :3, :3], np.eye(3)).max() < 5


def test_saved_wholes_place_new_parts_when_their_files_are_gone(tmp_path):
    moves = specimens(tmp_path / "in", 2, 3)
    (tmp_path / "in" / "c04.ply").rename(tmp_path / "later.ply")
    before = align_folder(tmp_path / "in", partial=True, centre=True, transforms_only=True)
    for name in "c00.ply", "c01.ply":
        (tmp_path / "in" / name).unlink()
    (tmp_path / "later.ply").rename(tmp_path / "in" / "c04.ply")
    assert_in_place(align_folder(tmp_path / "in", keep=True, transforms_only=True), moves)
    assert len(np.load(before.output / "examples.npz")["samples"]) == 2


def test_mixed_units_are_pointed_out():
    assert "share their units" in align([bone(0), bone(1) * 1000, piece(10)], partial=True).groups[""].summary
