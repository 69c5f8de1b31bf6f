"""A frame that a person has set."""

import json

import numpy as np
import pytest

from shapealign import align, align_folder, load
from shapealign.experiments.scrambling import turned
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.report.pictures.before_after import shown_indices
from tests.chairs import chair, chairs, rotations, run, scrambled, turn, write_folder

TIP = turn(90, "x").round()


def set_frame(file, result, whole_turn):
    frame = [{"path": p.path, "rotation": (whole_turn @ p.rotation).tolist(), "up": "z"} for p in result.shapes[:4]]
    file.write_text(json.dumps({"format": 1, "pins": [], "frame": frame}))
    return file


@pytest.mark.parametrize("options", [{}, {"keep": True}, {"reference": "c01.ply"}, {"centre": True, "scale": True}])
def test_it_turns_every_shape_about_its_centre_and_holds(folder, out, tmp_path, options):
    first = align_folder(folder, out, transforms_only=True, **options)
    for pins in set_frame(tmp_path / "p.json", first, TIP), None:
        again = align_folder(folder, out, pins=pins, transforms_only=True, **options)
        assert np.allclose(rotations(again), TIP @ rotations(first), atol=1e-6)
        assert (again.groups[""].up, "You have set the frame" in again.groups[""].summary) == ("z", True)
        points = read_shape(folder / "c00.ply").vertices
        before, after = (result.shapes[0].apply(points) for result in (first, again))
        assert np.linalg.norm(after.mean(axis=0) - before.mean(axis=0)) < np.ptp(before, axis=0).max() / 2
        assert np.ptp(after, axis=0) == pytest.approx(np.ptp(before @ TIP.T, axis=0))


def test_new_shapes_and_the_copies_of_lost_ones_take_it(folder, out, turns, tmp_path):
    first, points = align_folder(folder, out), read_shape(folder / "c07.ply").vertices
    (folder / "c07.ply").unlink()
    align_folder(folder, out, keep=True, pins=set_frame(tmp_path / "p.json", first, TIP))
    added, more = scrambled([chair(9), chair(10)], seed=5)
    result = align_folder(write_folder(folder, added, first=8), out, keep=True)
    wanted = TIP @ first.shapes[0].rotation @ turns[0]
    assert degrees_between(rotations(result) @ np.array([*turns, *more]), wanted).max() < 2
    assert read_shape(out / "aligned/c07.ply").vertices == pytest.approx(result.shapes[7].apply(points), abs=1e-4)
    like = align_folder(write_folder(tmp_path / "new", added), like=out, transforms_only=True)
    assert degrees_between(rotations(like) @ more, wanted).max() < 5


def test_a_posed_folder_turns_by_exact_quarter_turns(tmp_path, out):
    folder = write_folder(tmp_path / "in", chairs(8))
    pins = set_frame(tmp_path / "p.json", align_folder(folder, out, transforms_only=True), TIP)
    assert (rotations(align_folder(folder, out, pins=pins, transforms_only=True)) == TIP).all()


def test_the_summary_and_the_table_tell_what_was_turned(tmp_path, out):
    shapes = chairs(9)
    shapes[4] = type(shapes[4])(shapes[4].vertices @ turn(90).T, shapes[4].faces)
    assert "Turned 1; 8 stand as they came." in run("align", write_folder(tmp_path / "in", shapes), "-o", out).output
    last = [line.rpartition(",")[2] for line in (out / "transforms.csv").read_text("utf-8-sig").splitlines()]
    assert last == ["degrees", *["0.0"] * 4, "90.0", *["0.0"] * 4]


def test_the_summary_and_the_picture_show_which_shapes_were_tipped(tmp_path, out):
    shapes = chairs(40)
    shapes[:3] = map(turned, shapes, [turn(90, "x"), turn(180, "y"), turn(90)])
    said = run("align", write_folder(tmp_path / "in", shapes), "-o", out, "--transforms-only").output
    for line in "c00.ply (90 degrees, tipped)", "c01.ply (180 degrees, turned over)", "c02.ply (90 degrees)":
        assert line in said
    assert {0, 1, 2} < set(shown_indices(load(out)))


def test_a_convention_comes_with_how_sure_its_up_and_front_are():
    summary = align(chairs(4), to="gltf").groups[""].summary
    assert "+z the front; up is sure (" in summary
    assert "and front is sure (" in summary


QUICK = {"transforms_only": True, "jobs": 1}


def test_pins_and_frames_wait_while_other_files_of_the_same_names_use_the_output(tmp_path, out):
    folders = [write_folder(tmp_path / str(k), scrambled(chairs(4), seed=k)[0]) for k in range(2)]
    wanted = []
    for folder, degrees in zip(folders, (9, -9), strict=True):
        plain = align_folder(folder, out, **QUICK)
        assert not any(pose.pinned for pose in plain.shapes)
        document = json.loads(set_frame(tmp_path / "p.json", plain, TIP).read_text())
        document["pins"] = [{"path": "c00.ply", "rotation": (turn(degrees) @ TIP @ plain.shapes[0].rotation).tolist()}]
        (tmp_path / "p.json").write_text(json.dumps(document))
        wanted.append(rotations(align_folder(folder, out, pins=tmp_path / "p.json", **QUICK)))
    for k in 0, 1, 0:
        again = align_folder(folders[k], out, **QUICK)
        assert rotations(again) == pytest.approx(wanted[k], abs=1e-6)
        assert again.notes[0].text.startswith(f"it replaces the result for {folders[1 - k]}; the pins and the frame")


def test_the_frame_of_one_folder_waits_while_that_is_left_out(tmp_path, out):
    for name in "ab":
        write_folder(tmp_path / "in" / name, chairs(4))
    options = {"per_folder": True, **QUICK}
    pins = set_frame(tmp_path / "p.json", align_folder(tmp_path / "in", out, **options), TIP)
    align_folder(tmp_path / "in", out, pins=pins, **options)
    align_folder(tmp_path / "in", out, exclude="a", **options)
    assert (rotations(align_folder(tmp_path / "in", out, **options)) == [*[TIP] * 4, *[np.eye(3)] * 4]).all()


def test_a_flag_that_cannot_take_effect_says_why(tmp_path, out):
    folder = write_folder(tmp_path / "in", chairs(4))
    first = align_folder(folder, out, rotation="full", up="z", **QUICK)
    [note] = align_folder(folder, out, keep=True, up="y", **QUICK).notes
    assert "--up y cannot change the result's up axis, z, since its poses are kept" in note.text
    [note] = align_folder(folder, out, up="y", pins=set_frame(tmp_path / "p.json", first, TIP), **QUICK).notes
    assert "--up y cannot change the result's up axis, z, since you have set the frame; use --to" in note.text
    [note] = align_folder(folder, out, like=folder, **QUICK).notes
    assert "--like does not set the frame" in note.text
