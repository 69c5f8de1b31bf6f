"""--to and --floor, and a shape that comes alone."""

import json

import numpy as np
import pytest

from shapealign import Model, ShapealignError, align, align_folder, apply, load
from shapealign.alignment.conventions import CONVENTIONS
from shapealign.alignment.settings import CHOICES
from shapealign.experiments.scrambling import turned
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.jobs.align import read
from tests.chairs import chair, chairs, rotations, run, scrambled, turn, write_folder, write_pins

QUICK = {"transforms_only": True, "jobs": 1}
# From the chairs' own frame, which has +z up and -y the front.
FRAMES = {
    "blender": np.eye(3),
    "gltf": np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "ros": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "shapenet": np.array([[-1, 0, 0], [0, 0, 1], [0, 1, 0]]),
}


@pytest.fixture
def posed(tmp_path):
    return write_folder(tmp_path / "posed", chairs(5))


def assert_on_floor(vertices, up):
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    assert np.where(np.arange(3) == "xyz".index(up), low, low + high) == pytest.approx(np.zeros(3), abs=1e-5)


def test_the_conventions_on_offer_are_those_of_the_manual():
    assert set(CHOICES["to"]) == set(CONVENTIONS) == set(FRAMES)
    for name, frame in FRAMES.items():
        assert np.array_equal(CONVENTIONS[name].axes, frame)


def test_tumbled_shapes_with_x_up_face_the_front_that_the_page_shows():
    shapes, turns = scrambled(chairs(6), "full")
    result = align(shapes, up="x", rotation="full")
    assert "+x up and +y the front" in result.groups[""].summary
    x_up_and_y_front = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])
    assert degrees_between(rotations(result) @ turns, x_up_and_y_front).max() < 5


def test_a_posed_folder_takes_one_exact_turn_and_apply_follows(posed, out, tmp_path):
    result = align_folder(posed, out, to="shapenet", floor=True, scale=True, jobs=1)
    assert rotations(result) == pytest.approx(np.tile(FRAMES["shapenet"], (5, 1, 1)), abs=1e-12)
    assert (load(out).groups[""].up, load(out).groups[""].to) == ("y", "shapenet")
    apply(out, posed, tmp_path / "moved", jobs=1)
    for pose in result.shapes:
        assert_on_floor(read_shape(out / "aligned" / pose.path).vertices, "y")
        assert_on_floor(read_shape(tmp_path / "moved" / pose.path).vertices, "y")


def test_shapes_in_memory_and_a_model_take_them_too(posed):
    lying = [turned(shape, turn(90, "y").round()) for shape in chairs(4)]
    pose = align(lying, to="ros", floor=True).shapes[0]
    assert np.array_equal(pose.rotation @ turn(90, "y").round(), FRAMES["ros"])
    assert_on_floor(pose.apply(lying[0].vertices), "z")
    pose = Model(posed, to="gltf", floor=True).pose(chair(1))
    assert np.array_equal(pose.rotation, FRAMES["gltf"])
    assert_on_floor(pose.apply(chair(1).vertices), "y")


def test_keep_and_like_stay_in_the_named_frame_or_convert_it_exactly(posed, out, tmp_path):
    first = align_folder(posed, out, to="ros", floor=True, jobs=1)
    vertices = read_shape(posed / "c00.ply").vertices
    (posed / "c00.ply").unlink()
    write_folder(posed, [turned(chair(6), turn(70))], first=5)
    second = align_folder(posed, out, keep=True, **QUICK)
    assert np.array_equal(second.matrices[:5], first.matrices)
    assert degrees_between(second.shapes[5].rotation @ turn(70), FRAMES["ros"]) < 5
    assert_on_floor(second.shapes[5].apply(read_shape(posed / "c05.ply").vertices), "z")
    third = align_folder(posed, out, keep=True, to="gltf", **QUICK)
    assert (rotations(third)[:5] == FRAMES["gltf"]).all()
    assert_on_floor(third.shapes[0].apply(vertices), "y")  # from its copy
    for to in None, "shapenet":
        like = align_folder(posed / "c01.ply", tmp_path / "like", like=out, to=to, **QUICK)
        assert degrees_between(like.shapes[0].rotation, FRAMES[to or "gltf"]) < 5
        assert like.groups[""].to == (to or "gltf")


def test_pins_are_meant_in_the_named_frame_and_move_with_it(posed, out, tmp_path):
    pins = write_pins(tmp_path / "p.json", {"c00.ply": FRAMES["gltf"] @ turn(10)})
    for to, given in ("gltf", pins), ("ros", None), (None, None):
        result = align_folder(posed, out, to=to, floor=True, pins=given, **QUICK)
        frame = FRAMES[to or "ros"]
        assert rotations(result) == pytest.approx(np.array([frame @ turn(10), *[frame] * 4]), abs=1e-9)
        assert_on_floor(result.shapes[0].apply(read_shape(posed / "c00.ply").vertices), result.groups[""].up)


def test_a_pin_that_waits_for_its_file_turns_with_the_frame(posed, out, tmp_path):
    align_folder(posed, out, to="blender", pins=write_pins(tmp_path / "p.json", {"c00.ply": turn(10)}), **QUICK)
    align_folder(posed, out, to="gltf", exclude="c00*", **QUICK)
    assert align_folder(posed, out, **QUICK).shapes[0].rotation == pytest.approx(FRAMES["gltf"] @ turn(10))


def test_a_persons_frame_is_converted_and_not_judged_again(posed, out, tmp_path):
    upside_down = turn(180, "y").round()
    frame = [{"path": f"c0{k}.ply", "rotation": upside_down.tolist(), "up": "z"} for k in range(3)]
    (tmp_path / "p.json").write_text(json.dumps({"format": 1, "pins": [], "frame": frame}))
    for to, pins in ("gltf", tmp_path / "p.json"), ("ros", None):
        result = align_folder(posed, out, to=to, pins=pins, **QUICK)
        assert (rotations(result) == FRAMES[to] @ upside_down).all()
        assert "You have set the frame" in result.groups[""].summary


def test_shapes_beyond_the_sample_are_placed_too(folder, out, turns, monkeypatch):
    monkeypatch.setattr(read, "SAMPLE", 5)
    result = align_folder(folder, out, to="gltf", floor=True, jobs=1)
    assert degrees_between(rotations(result) @ turns, FRAMES["gltf"]).max() < 5
    for pose in result.shapes:
        assert_on_floor(read_shape(out / "aligned" / pose.path).vertices, "y")


def test_one_file_is_enough_and_its_result_lands_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_folder(tmp_path / "here", scrambled(chairs(2))[0]))
    assert "Aligned 1 shape in" in run("align", "c00.ply", "--to", "blender").output
    assert load("c00_aligned").shapes[0].rotation[2, 2] == pytest.approx(1, abs=0.01)
    assert align_folder(["c00.ply", "c01.ply"], **QUICK).output == tmp_path / "here" / "here_aligned"
    assert [entry.name for entry in tmp_path.iterdir()] == ["here"]


def test_a_lone_shape_that_has_changed_is_posed_like_its_earlier_self(tmp_path, out):
    folder = write_folder(tmp_path / "in", chairs(1))
    first = align_folder(folder, out, **QUICK).shapes[0]
    write_folder(folder, [turned(chair(0), turn(90))])
    second = align_folder(folder, out, keep=True, **QUICK).shapes[0]
    assert degrees_between(second.rotation @ turn(90), first.rotation) < 5


def test_a_reference_cannot_be_combined_with_a_named_frame(posed):
    with pytest.raises(ShapealignError, match="both set the frame"):
        align_folder(posed, to="ros", reference="c00.ply")
