"""--like, the examples that a result saves for it, and Model."""

import io
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from shapealign import FileError, Model, ShapealignError, align_folder, load
from shapealign.experiments.scrambling import turned
from shapealign.geometry.rotations import degrees_between, directions
from shapealign.geometry.shape import Shape
from shapealign.results.examples import examples_bytes, load_examples
from tests.chairs import chair, chairs, pistol, rotations, run, scrambled, turn, write_folder, write_pins

STORED = Path(__file__).parents[1] / "stored"
FRAMES = [np.eye(3), turn(180, "x"), turn(25, "y") @ turn(33)]


def new_chairs(tmp_path, count=6, rotation="full"):
    shapes, turns = scrambled([chair(20 + k) for k in range(count)], rotation)
    return write_folder(tmp_path / "new", shapes), turns


def worst(result, turns, frame):
    return degrees_between(rotations(result) @ turns, frame).max()


@pytest.mark.parametrize("frame", FRAMES)
def test_new_shapes_take_the_very_frame_of_a_posed_folder_or_its_result(tmp_path, frame):
    old = write_folder(tmp_path / "old", [turned(shape, frame) for shape in chairs(14)])
    new, turns = new_chairs(tmp_path)
    assert worst(align_folder(new, like=old, transforms_only=True), turns, frame) < 12
    saved = align_folder(old, transforms_only=True).output
    shutil.rmtree(old)
    assert worst(align_folder(new, like=saved), turns, frame) < 12
    alone = align_folder(new / "c00.ply", tmp_path / "one", like=saved / "transforms.json")
    assert worst(alone, turns[:1], frame) < 12
    assert worst(align_folder(new, like=alone.output, transforms_only=True), turns, frame) < 12


def test_shapes_in_the_frame_stay_and_upright_ones_stay_upright(tmp_path):
    old = write_folder(tmp_path / "old", chairs(14))
    posed = align_folder(write_folder(tmp_path / "posed", [chair(20 + k) for k in range(5)]), like=old)
    assert np.array_equal(posed.matrices, np.tile(np.eye(4), (5, 1, 1)))
    new, turns = new_chairs(tmp_path, 12, "upright")
    result = align_folder(new, like=old, transforms_only=True)
    assert np.allclose(rotations(result)[:, 2, 2], 1)
    assert worst(result, turns, np.eye(3)) < 2


def test_each_shape_follows_its_nearest_group_and_a_stranger_is_flagged(tmp_path):
    write_folder(tmp_path / "old" / "chairs", chairs(10))
    write_folder(tmp_path / "old" / "pistols", [turned(pistol(k), turn(90, "x")) for k in range(8)])
    saved = align_folder(tmp_path / "old", per_folder=True, transforms_only=True).output
    shapes, turns = scrambled([chair(21), pistol(21), Shape(directions(3000))], "full")
    result = align_folder(write_folder(tmp_path / "new", shapes), like=saved)
    assert [(pose.group, pose.outlier) for pose in result.shapes[:2]] == [("chairs", False), ("pistols", False)]
    assert degrees_between(rotations(result)[:2] @ turns[:2], np.array([np.eye(3), turn(90, "x")])).max() < 10
    assert result.shapes[2].outlier
    assert "like the examples of pistols" in result.groups["pistols"].summary


def test_pins_and_keep_hold_when_the_examples_are_gone(tmp_path):
    old, (new, turns) = write_folder(tmp_path / "old", chairs(14)), new_chairs(tmp_path)
    (new / "c05.ply").rename(tmp_path / "later.ply")
    before = align_folder(new, like=old, pins=write_pins(tmp_path / "pins.json", {"c00.ply": turn(77)}), centre=True)
    shutil.rmtree(old)
    (tmp_path / "later.ply").rename(new / "c05.ply")
    after = align_folder(new, keep=True)
    assert np.allclose(after.shapes[0].rotation, turn(77))
    assert np.array_equal(after.matrices[1:5], before.matrices[1:])
    assert degrees_between(after.shapes[5].rotation @ turns[5], np.eye(3)) < 12


@pytest.mark.parametrize("left", ["input", "copies", "nothing"])
def test_a_result_without_examples_serves_through_its_files(tmp_path, left):
    shapes, old_turns = scrambled(chairs(12))
    old = write_folder(tmp_path / "old", shapes)
    earlier = align_folder(old, transforms_only=left != "copies")
    (earlier.output / "examples.npz").unlink()
    if left != "input":
        shutil.rmtree(old)
    new, turns = new_chairs(tmp_path)
    if left == "nothing":
        with pytest.raises(FileError, match="its input and its copies are gone"):
            align_folder(new, like=earlier.output)
    else:
        assert worst(align_folder(new, like=earlier.output), turns, earlier.shapes[0].rotation @ old_turns[0]) < 12


@pytest.mark.parametrize(
    ("like", "reason"),
    [("gone", "does not exist"), ("empty", "neither a result"), ("bad", "damaged"), ("later", "upgrade")],
)
def test_an_unusable_like_gets_one_sentence_and_nothing_is_written(tmp_path, like, reason):
    new, _ = new_chairs(tmp_path, 2)
    for name in "empty", "bad", "later":
        (tmp_path / name).mkdir()
    for name in "bad", "later":
        shutil.copy(STORED / "transforms-1.json", tmp_path / name / "transforms.json")
    (tmp_path / "bad" / "examples.npz").write_bytes((STORED / "examples-1.npz").read_bytes()[:999])
    np.savez(tmp_path / "later" / "examples.npz", format=2)
    done = run("align", new, "--like", tmp_path / like, "-o", tmp_path / "out")
    assert (done.exit_code, len(done.output.splitlines())) == (1, 1)
    assert like in done.output and reason in done.output
    assert not (tmp_path / "out").exists()


def test_the_examples_cannot_be_overwritten_or_contradicted(tmp_path):
    saved = align_folder(write_folder(tmp_path / "old", chairs(4)), transforms_only=True).output
    new, _ = new_chairs(tmp_path, 2)
    with pytest.raises(ShapealignError, match="would overwrite"):
        align_folder(new, saved, like=saved)
    with pytest.raises(ShapealignError, match="takes no --per-kind"):
        align_folder(new, like=saved, per_kind=True)
    assert len(load(saved).shapes) == 4


def test_a_model_poses_one_shape_as_the_command_does(tmp_path):
    old, (new, _) = write_folder(tmp_path / "old", chairs(14)), new_chairs(tmp_path, 3)
    shapes, _ = scrambled([chair(20 + k) for k in range(3)], "full")
    model = pickle.loads(pickle.dumps(Model(old, centre=True)))
    expected = align_folder(new, like=old, centre=True, transforms_only=True).matrices
    assert np.allclose([model.pose(shape).matrix for shape in shapes], expected, atol=1e-4)
    with pytest.raises(ShapealignError, match="cannot be used"):
        model.pose([[1, 2]])


def test_the_stored_sample_opens_whole():
    groups = load_examples(STORED / "examples-1.npz")
    assert [(name, posed.up, len(posed.signatures)) for name, posed in groups.items()] == [("chairs", "z", 3)]
    shapes, turns = scrambled([chair(0)], "full")
    pose = Model(STORED / "examples-1.npz").pose(shapes[0])
    assert degrees_between(pose.rotation @ turns[0], np.eye(3)) < 5


@pytest.mark.parametrize("count", [1, 5, 55])
def test_examples_take_a_few_megabytes_however_many_groups_there_are(count):
    posed = load_examples(STORED / "examples-1.npz")["chairs"]
    many = type(posed)(list(posed.signatures) * 85, np.tile(posed.rotations, (85, 1, 1)), "z")
    data = examples_bytes({str(k): many for k in range(count)})
    assert len(data) < 4e6
    assert np.bincount(np.load(io.BytesIO(data))["groups"]).min() >= 20


def test_new_shapes_may_stand_on_another_axis_than_the_examples(tmp_path):
    old = write_folder(tmp_path / "old", chairs(12))
    shapes, turns = scrambled([turned(chair(20 + k), turn(-90, "x")) for k in range(4)], up="y")
    result = align_folder(write_folder(tmp_path / "new", shapes), like=old, rotation="upright", up="y")
    assert worst(result, turns @ turn(-90, "x"), np.eye(3)) < 3


def test_examples_outlast_their_files_under_keep(tmp_path):
    folder = write_folder(tmp_path / "old", chairs(6))
    saved = align_folder(folder, transforms_only=True).output / "examples.npz"
    count = len(np.load(saved)["samples"])
    for file in sorted(folder.iterdir())[2:]:
        file.unlink()
    align_folder(folder, keep=True, transforms_only=True)
    assert len(np.load(saved)["samples"]) == count > 2
