"""What must not change a pose, and what the aligner must decide by itself."""

import numpy as np
import pytest

from shapealign import align, tuning
from shapealign.alignment import paper_cost
from shapealign.alignment.signature import signature_of
from shapealign.experiments.scrambling import paper_cloud, turned
from shapealign.geometry.rotations import degrees_between, directions, to_z
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from tests.chairs import MIRROR, box, chair, chairs, errors, handed, joined, rotations, scrambled, table, turn


@pytest.mark.parametrize(("count", "seed"), [(2, 0), (5, 1), (12, 2)])
def test_headings_are_found_between_the_bins(count, seed):
    shapes, turns = scrambled(chairs(count), seed=seed)
    assert errors(align(shapes, rotation="upright", up="z"), turns).max() < 0.5


@pytest.mark.parametrize("up", "xyz")
def test_the_up_axis_is_found_and_left_alone(up):
    shapes, turns = scrambled([turned(shape, to_z(up).T) for shape in chairs(8)], up=up)
    result = align(shapes)
    assert (result.settings["rotation"], result.settings["up"]) == ("upright", up)
    assert errors(result, turns).max() < 0.5
    assert np.allclose(rotations(result)[:, "xyz".index(up), "xyz".index(up)], 1)


@pytest.mark.parametrize(("up", "frame"), [("auto", np.eye(3)), ("y", turn(-90, "x"))])
def test_tumbled_chairs_end_on_their_feet_facing_the_usual_way(up, frame):
    shapes, turns = scrambled(chairs(10), "full")
    result = align(shapes, up=up)
    assert result.settings["rotation"] == "full"
    assert degrees_between(rotations(result) @ turns, frame).max() < 2


@pytest.mark.parametrize("slopes", [(20, 10), (30, 30), (60, 0)])
def test_two_drawing_boards_are_seen_to_stand_unless_tumbled(slopes):
    boards = [turned(box([-1, -1, 0], [1, 1, 0.05]), turn(degrees, "x")) for degrees in slopes]
    desks = [joined(table(0), Shape(board.vertices + np.array([0, 0, 1.4]), board.faces)) for board in boards]
    standing = align(scrambled(desks)[0]).settings
    assert (standing["rotation"], standing["up"]) == ("upright", "z")
    assert align(scrambled(desks, "full")[0]).settings["rotation"] == "full"


def test_order_changes_nothing():
    shapes, _ = scrambled(chairs(7))
    order = np.random.default_rng(0).permutation(7)
    assert np.array_equal(align([shapes[index] for index in order]).matrices, align(shapes).matrices[order])


def test_size_place_and_a_global_turn_change_nothing():
    shapes, _ = scrambled(chairs(7))
    moved = [Shape(shape.vertices @ turn(50).T * 10.0**k + 1000 * k, shape.faces) for k, shape in enumerate(shapes)]
    assert degrees_between(rotations(align(moved)) @ turn(50), rotations(align(shapes))).max() < 0.5


def test_flipped_and_doubled_faces_and_clouds_take_the_same_pose():
    shapes, turns = scrambled(chairs(8))
    shapes[0] = Shape(shapes[0].vertices, shapes[0].faces[:, ::-1])
    shapes[1] = Shape(shapes[1].vertices, np.vstack([shapes[1].faces, shapes[1].faces[:30]]))
    shapes[2] = paper_cloud(shapes[2], 3000, 0)
    assert errors(align(shapes), turns).max() < 1.5


@pytest.mark.parametrize("rotation", ["auto", "full"])
def test_a_frame_that_most_share_is_kept_exactly(rotation):
    frame = turn(33)
    shapes = [turned(shape, frame) for shape in chairs(9)]
    shapes[3], shapes[4] = turned(shapes[3], turn(180)), turned(shapes[4], turn(20))
    result = align(shapes, rotation=rotation)
    assert np.array_equal(np.delete(result.matrices, [3, 4], axis=0), np.tile(np.eye(4), (7, 1, 1)))
    assert np.array_equal(result.shapes[3].rotation, np.diag([-1, -1, 1]))
    assert degrees_between(result.shapes[4].rotation, turn(-20)) < 1


def test_aligned_shapes_have_their_up_axis_named():
    assert align([turned(shape, turn(-90, "x")) for shape in chairs(8)]).settings["up"] == "y"


def test_the_reference_stays_and_the_others_come_to_it():
    shapes, turns = scrambled(chairs(6))
    result = align(shapes, reference=2)
    assert np.array_equal(result.shapes[2].matrix, np.eye(4))
    assert degrees_between(rotations(result) @ turns, turns[2]).max() < 0.5


def test_fallen_shapes_are_stood_up_unless_upright_is_asked_for():
    shapes, turns = scrambled(chairs(16))
    for index, fall in enumerate([turn(90, "x"), turn(180, "y")]):
        shapes[index], turns[index] = turned(shapes[index], fall), fall @ turns[index]
    result = align(shapes)
    assert errors(result, turns).max() < 2
    assert "2 stood up" in result.groups[""].summary
    assert np.allclose(rotations(align(shapes, rotation="upright"))[:, 2, 2], 1)


@pytest.mark.parametrize("rotation", ["upright", "full"])
def test_the_rarer_hand_is_mirrored(rotation):
    lefts = np.arange(8) % 3 == 0
    shapes, turns = scrambled(
        [turned(handed(k), MIRROR) if left else handed(k) for k, left in enumerate(lefts)], rotation
    )
    turns[lefts] = turns[lefts] @ MIRROR
    result = align(shapes, rotation=rotation, mirror=True)
    assert [pose.mirrored for pose in result.shapes] == lefts.tolist()
    assert errors(result, turns).max() < 5
    assert not any(pose.mirrored for pose in align(shapes, rotation=rotation).shapes)


def test_mirror_is_suggested_only_for_two_hands():
    def suggested(shapes):
        return "--mirror" in align(scrambled(shapes)[0]).groups[""].summary

    rights = [joined(chair(0), box([0.3, -0.2, 0.5], [0.5 + k / 100, 0, 0.6])) for k in range(6)]
    assert suggested([*rights[:4], *(turned(shape, MIRROR) for shape in rights[4:])])
    assert not suggested(rights)
    assert not suggested(chairs(6))


def test_open_shells_lie_closed_side_up_where_the_network_has_no_opinion(monkeypatch):
    monkeypatch.setattr(tuning, "OPINION", 1)  # or it takes them for bowls
    caps = [directions(3000)[:1300] * [1, 1.3 + k / 20, 1.4] for k in range(4)]
    shapes, turns = scrambled([Shape(cap) for cap in caps], "full")
    result = align(shapes)
    assert (rotations(result) @ turns)[:, 2, 2].min() > 0.99
    assert "own axes" in result.groups[""].summary


@pytest.mark.parametrize("rotation", ["upright", "full"])
def test_symmetric_shapes_are_never_mirrored(rotation):
    result = align(scrambled(chairs(8), rotation)[0], rotation=rotation, mirror=True)
    assert not any(pose.mirrored or pose.symmetric or pose.doubtful for pose in result.shapes)


def test_symmetry_is_no_doubt():
    result = align(scrambled([table(number) for number in range(6)])[0])
    for pose in result.shapes:
        assert pose.symmetric
        assert not pose.doubtful
        assert degrees_between(pose.alternatives[0].rotation, turn(180) @ pose.rotation) < 1


def test_a_repeated_point_is_no_wall():
    sample = sample_shape(Shape(directions(40)), 8192, 0)
    assert signature_of(sample).distinct_normals.shape == (3, 40)


def test_a_stranger_is_flagged_and_least_sure():
    result = align([*scrambled(chairs(12))[0], directions(2000) * [1, 0.3, 0.1]])
    assert [pose.outlier for pose in result.shapes] == [False] * 12 + [True]
    assert result.shapes[-1].confidence < 0.5 < min(pose.confidence for pose in result.shapes[:-1])


def test_noise_as_strong_as_the_signal_is_survived():
    rng = np.random.default_rng(0)
    clouds, turns = scrambled([Shape(paper_cloud(s, 8192, 0) + rng.normal(0, 0.2, (8192, 3))) for s in chairs(8)])
    assert np.median(errors(align(clouds, rotation="upright", up="z"), turns)) < 3


@pytest.mark.parametrize("shape", [directions(500) * [1, 2, 0], directions(500) * [1, 0, 0], directions(4)])
def test_flat_thin_and_tiny_shapes_get_a_rotation(shape):
    for rotation in "auto", "full":
        found = rotations(align([shape, shape @ turn(40).T, shape], rotation=rotation))
        assert np.allclose(found @ found.transpose(0, 2, 1), np.eye(3))
        assert np.allclose(np.linalg.det(found), 1)


@pytest.mark.parametrize("rotation", ["upright", "full"])
def test_shapes_beyond_the_examples_are_posed_as_well(monkeypatch, rotation):
    monkeypatch.setattr(tuning, "EXAMPLES", 8)
    shapes, turns = scrambled(chairs(16), rotation)
    assert errors(align(shapes, rotation=rotation), turns).max() < 2


@pytest.mark.parametrize(
    ("cost", "solver"), [("paper", "ppm"), ("field", "ppm"), ("field", "sdp"), ("default", "spectral")]
)
def test_the_papers_costs_and_solvers_refine_between_bins(monkeypatch, cost, solver):
    monkeypatch.setattr(paper_cost, "_JOINTLY", 4)
    shapes, turns = scrambled([turned(handed(0), turn(-90, "x"))] * 5, up="y")
    assert errors(align(shapes, up="y", cost=cost, solver=solver, points=512, bins=24), turns).max() < 1.5
