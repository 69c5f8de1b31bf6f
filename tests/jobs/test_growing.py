"""--keep and --pins."""

import json
import shutil

import numpy as np
import pytest

from shapealign import FileError, ShapealignError, align_folder, tuning
from shapealign.experiments.scrambling import turned
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.jobs.align import read
from tests.chairs import (
    MIRROR,
    box,
    chair,
    chairs,
    errors,
    joined,
    rotations,
    scrambled,
    snapshot,
    table,
    turn,
    write_folder,
)
from tests.chairs import write_pins as pins_file

QUICK = {"transforms_only": True}


@pytest.mark.parametrize("examples", [256, 5])
def test_new_and_changed_files_join_and_the_others_stay_exactly(folder, out, turns, monkeypatch, examples):
    monkeypatch.setattr(tuning, "EXAMPLES", examples)
    first = align_folder(folder, out, reference="c01.ply", centre=True, scale=True, **QUICK)
    write_shape(folder / "c00.ply", turned(chair(30), turn(100)))
    write_shape(folder / "c08.ply", turned(chair(31), turn(-60)))
    second = align_folder(folder, out, keep=True, **QUICK)
    assert np.array_equal(second.matrices[1:8], first.matrices[1:])
    assert errors(second, np.array([turn(100), *turns[1:], turn(-60)])).max() < 0.5
    assert second.settings["scale"]


@pytest.mark.parametrize("sample", [2000, 4])
def test_a_kept_copy_keeps_its_name_when_a_file_of_the_same_stem_is_added(folder, out, monkeypatch, sample):
    monkeypatch.setattr(read, "SAMPLE", sample)
    align_folder(folder, out, convert="obj")
    before = snapshot(out / "aligned")
    for number in range(8):
        write_shape(folder / f"c0{number}.off", chair(30 + number))
    result = align_folder(folder, out, keep=True)
    after = snapshot(out / "aligned")
    assert before.items() <= after.items()
    assert len(after) == 16
    assert [result.settings["copies"][path] for path in ("c03.ply", "c03.off")] == ["c03.obj", "c03.off.obj"]


def test_a_kept_shape_outlives_its_file(folder, out):
    first = align_folder(folder, out)
    copy = (out / "aligned" / "c02.ply").read_bytes()
    (folder / "c02.ply").unlink()
    second = align_folder(folder, out, keep=True)
    assert np.array_equal(second.matrices, first.matrices)
    assert (out / "aligned" / "c02.ply").read_bytes() == copy
    assert [note.path for note in second.notes] == ["c02.ply"]


def test_a_run_without_copies_keeps_those_that_could_not_be_made_again(folder, out):
    align_folder(folder, out, convert="off")
    copy = (out / "aligned" / "c02.off").read_bytes()
    (folder / "c02.ply").unlink()
    for _ in range(2):
        align_folder(folder, out, keep=True, **QUICK)
        assert snapshot(out / "aligned") == {"c02.off": copy}


def test_a_kept_shape_keeps_its_materials_when_they_are_gone_too(tmp_path, out):
    folder = write_folder(tmp_path / "in", chairs(3), ".obj")
    files = {"c00.obj": b"mtllib m.mtl\n" + (folder / "c00.obj").read_bytes(), "m.mtl": b"map_Kd t.png", "t.png": b"t"}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    align_folder(folder, out)
    before = snapshot(out / "aligned")
    for name in files:
        (folder / name).unlink()
    align_folder(folder, out, keep=True)
    assert snapshot(out / "aligned") == before
    assert set(files) < set(before)


def test_a_kept_shape_without_its_file_is_converted_from_its_copy(folder, out):
    align_folder(folder, out, convert="off")
    vertices = read_shape(out / "aligned" / "c02.off").vertices
    (folder / "c02.ply").unlink()
    assert not align_folder(folder, out, keep=True, convert="npy").skipped
    assert np.array_equal(np.load(out / "aligned" / "c02.npy"), vertices)


def test_the_last_file_left_is_still_kept(folder, out):
    first = align_folder(folder, out, **QUICK)
    for path in sorted(folder.iterdir())[1:]:
        path.unlink()
    second = align_folder(folder, out, keep=True, **QUICK)
    assert np.array_equal(second.matrices, first.matrices)
    assert (len(second.notes), second.skipped) == (7, ())


def test_new_shapes_follow_a_frame_whose_up_axis_is_not_the_inputs(folder, out, turns, tmp_path):
    write_shape(tmp_path / "y_up.ply", turned(chair(0), turn(-90, "x")))
    assert align_folder(folder, out, reference=tmp_path / "y_up.ply", **QUICK).settings["up"] == "y"
    added, more = scrambled([chair(number) for number in range(8, 12)], seed=5)
    result = align_folder(write_folder(folder, added, first=8), out, keep=True, **QUICK)
    assert degrees_between(rotations(result) @ np.array([*turns, *more]), turn(-90, "x")).max() < 1.5
    assert result.settings["up"] == "y"


def test_keep_refuses_a_stance_that_the_earlier_shapes_do_not_have(folder, out):
    align_folder(folder, out, **QUICK)
    with pytest.raises(ShapealignError, match="have z up"):
        align_folder(folder, out, keep=True, up="y", **QUICK)
    align_folder(folder, out, rotation="full", **QUICK)
    with pytest.raises(ShapealignError, match="share no up axis"):
        align_folder(folder, out, keep=True, rotation="upright", **QUICK)


def test_keep_refuses_what_would_move_earlier_shapes(folder, out, tmp_path):
    assert "no earlier poses to keep" in align_folder(folder, out, keep=True, **QUICK).groups[""].summary
    for options in {"centre": True}, {"reference": "c03.ply"}:
        with pytest.raises(FileError, match=r"--keep|kept"):
            align_folder(folder, out, keep=True, **options, **QUICK)
    with pytest.raises(ShapealignError, match="still in the input"):
        align_folder(write_folder(tmp_path / "other", chairs(2), first=50), out, keep=True, **QUICK)


def test_one_pin_pulls_like_shapes_along_and_survives_reruns(tmp_path, out):
    """Nothing in chairs tells which end of a desk is its front."""
    desks = [joined(table(number), box([0.3, -0.3, 0], [0.7, 0.3, 0.6])) for number in range(4)]
    folder = write_folder(tmp_path / "in", scrambled([*desks, *chairs(10)])[0])
    first = rotations(align_folder(folder, out, **QUICK))
    wanted = np.array([*(turn(180) @ first[:4]), *first[4:]])
    pinned = align_folder(folder, out, pins=pins_file(tmp_path / "pins.json", {"c00.ply": wanted[0]}), **QUICK)
    assert np.allclose(pinned.shapes[0].rotation, wanted[0], atol=1e-12)
    assert "3 turned with the pins" in pinned.groups[""].summary
    assert [pose.pinned for pose in pinned.shapes] == [True] + [False] * 13
    assert degrees_between(rotations(pinned), wanted).max() < 0.5
    assert degrees_between(rotations(align_folder(folder, out, seed=1, **QUICK)), wanted).max() < 0.5
    freed = align_folder(folder, out, pins=pins_file(tmp_path / "none.json", {}), **QUICK)
    assert degrees_between(rotations(freed), first).max() < 0.5
    assert not (out / "pins.json").exists()


def test_a_pin_never_turns_the_whole_collection(tmp_path, out):
    folder = write_folder(tmp_path / "in", scrambled([chair(0)] * 4)[0])
    first = rotations(align_folder(folder, out, keep=True, **QUICK))
    pins = pins_file(tmp_path / "pins.json", {"c00.ply": turn(180) @ first[0]})
    found = degrees_between(rotations(align_folder(folder, out, pins=pins, **QUICK)), first)
    assert np.allclose(found, [180, 0, 0, 0], atol=0.5)


def test_with_no_earlier_result_pins_set_the_frame(folder, out, turns, tmp_path):
    result = align_folder(folder, out, pins=pins_file(tmp_path / "p.json", {"c04.ply": turn(10).round(2)}), **QUICK)
    assert degrees_between(rotations(result) @ turns, turn(10) @ turns[4]).max() < 1


def test_a_pin_moves_a_kept_shape_and_no_other(folder, out, tmp_path):
    first = align_folder(folder, out, **QUICK)
    second = align_folder(folder, out, keep=True, pins=pins_file(tmp_path / "p.json", {"c00.ply": turn(5)}), **QUICK)
    assert np.allclose(second.shapes[0].rotation, turn(5))
    assert np.array_equal(second.matrices[1:], first.matrices[1:])


@pytest.mark.parametrize("replaced", [False, True])
def test_new_pins_leave_the_pin_of_an_absent_file_waiting(folder, out, tmp_path, replaced):
    first = rotations(align_folder(folder, out, **QUICK))
    wanted = {"c00.ply": turn(10) @ first[0], "c01.ply": turn(-10) @ first[1]}  # too slight to be followed
    align_folder(folder, out, pins=pins_file(tmp_path / "p.json", wanted), **QUICK)
    shutil.move(folder / "c00.ply", tmp_path)
    if replaced:
        write_shape(folder / "c00.ply", chair(40))
    align_folder(folder, out, pins=pins_file(tmp_path / "p.json", {"c02.ply": first[2]}), **QUICK)
    shutil.move(tmp_path / "c00.ply", folder / "c00.ply")
    result = align_folder(folder, out, **QUICK)
    assert [pose.path for pose in result.shapes if pose.pinned] == ["c00.ply", "c02.ply"]
    assert np.allclose(result.shapes[0].rotation, wanted["c00.ply"])


def test_a_saved_pin_waits_while_its_file_is_another(folder, out, tmp_path):
    align_folder(folder, out, pins=pins_file(tmp_path / "p.json", {"c00.ply": turn(5)}), **QUICK)
    shutil.move(folder / "c00.ply", tmp_path)
    write_shape(folder / "c00.ply", chair(40))
    changed = align_folder(folder, out, **QUICK)
    assert not changed.shapes[0].pinned
    assert "has changed" in changed.notes[0].text
    shutil.move(tmp_path / "c00.ply", folder / "c00.ply")
    assert np.allclose(align_folder(folder, out, **QUICK).shapes[0].rotation, turn(5))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not valid JSON"),
        ([], "no format number"),
        ({"format": 2}, "newer shapealign"),
        ({"format": 1}, "'pins' is missing"),
        ({"format": 1, "pins": [3]}, "not a pins file"),
        ({"format": 1, "pins": [{"path": "c00.ply", "rotation": [1, 2]}]}, "c00.ply is not 3 rows"),
        ({"format": 1, "pins": [{"path": "c00.ply", "rotation": (2 * np.eye(3)).tolist()}]}, "not a rotation"),
        ({"format": 1, "pins": [{"path": "c00.ply", "rotation": MIRROR.tolist()}]}, "needs --mirror"),
        ({"format": 1, "pins": [{"path": "else.ply", "rotation": np.eye(3).tolist()}]}, "none of its pins"),
    ],
)
def test_bad_pins_are_refused_with_their_cause(folder, out, tmp_path, content, cause):
    (tmp_path / "p.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(FileError, match=cause):
        align_folder(folder, out, pins=tmp_path / "p.json", **QUICK)
    assert not out.exists()


@pytest.mark.parametrize("options", [{}, {"per_kind": True}, {"like": True}])
def test_poses_that_were_saved_without_a_digest_are_kept_and_get_one(folder, out, options):
    options = {name: folder if name == "like" else value for name, value in options.items()}
    first = align_folder(folder, out, jobs=1, **options, **QUICK)
    document = json.loads((out / "transforms.json").read_bytes())
    for entry in document["shapes"]:
        del entry["digest"]
        entry["matrix"][0][3] += 5  # no run would find this by itself
    (out / "transforms.json").write_text(json.dumps(document))
    second = align_folder(folder, out, keep=True, jobs=1, **QUICK)
    assert second.matrices[:, 0, 3] == pytest.approx(first.matrices[:, 0, 3] + 5)
    assert [pose.digest for pose in second.shapes] == [pose.digest for pose in first.shapes]
