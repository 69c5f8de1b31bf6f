"""--together: the files of one folder are one object."""

import numpy as np
import pytest

from shapealign import Review, align_folder, load
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.shape import Shape
from shapealign.jobs.align import read
from shapealign.jobs.align.together import look_like_objects
from tests.chairs import chairs, rotations, run, scrambled, turn, write_pins
from tests.report.test_review import correct, write

QUICK = {"transforms_only": True, "jobs": 1}
COUNT = 6


@pytest.fixture
def turns():
    return scrambled(chairs(COUNT))[1]


@pytest.fixture
def folder(tmp_path):
    """Each of the folders 0 to 5 holds the upper and the lower half of a chair."""
    for number, shape in enumerate(scrambled(chairs(COUNT))[0]):
        heights = shape.vertices[shape.faces, 2].mean(axis=1)
        for name, half in ("top", heights > np.median(heights)), ("under", heights <= np.median(heights)):
            write_shape(tmp_path / "in" / str(number) / f"{name}.ply", Shape(shape.vertices, shape.faces[half]))
    return tmp_path / "in"


def assert_whole(result):
    assert len(result.shapes) == 2 * COUNT
    assert np.array_equal(result.matrices[::2], result.matrices[1::2])


@pytest.mark.parametrize("sample", [100, 4])
def test_the_files_of_a_folder_get_one_matrix_and_stand_on_the_floor_as_one(folder, out, turns, monkeypatch, sample):
    monkeypatch.setattr(read, "SAMPLE", sample)
    (folder / "0" / "broken.obj").touch()
    result = align_folder(folder, out, together=True, floor=True, scale=True, **QUICK)
    assert_whole(result)
    assert [entry.path for entry in result.skipped] == ["0/broken.obj"]
    found = rotations(result)[::2] @ turns
    assert degrees_between(found, found[0]).max() < 5
    for pair in zip(result.shapes[::2], result.shapes[1::2], strict=True):
        halves = [(pose, read_shape(folder / pose.path)) for pose in pair]
        top, under = (pose.apply(half.vertices[half.faces.ravel()])[:, 2].min() for pose, half in halves)
        assert (top > 0.01, under) == (True, pytest.approx(0, abs=1e-9))


def test_a_pin_on_any_file_moves_its_object_and_a_new_file_joins_it(folder, out, tmp_path):
    first = align_folder(folder, out, together=True, **QUICK)
    pins = write_pins(tmp_path / "p.json", {"2/under.ply": turn(9) @ first.shapes[4].rotation})
    (folder / "3" / "top.ply").rename(folder / "3" / "renamed.ply")
    second = align_folder(folder, out, keep=True, pins=pins, **QUICK)
    poses = {pose.path: pose for pose in second.shapes}
    assert [path for path, pose in poses.items() if pose.pinned] == ["2/top.ply", "2/under.ply"]
    assert poses["2/top.ply"].rotation == pytest.approx(turn(9) @ first.shapes[4].rotation)
    for name in "renamed", "top", "under":
        assert np.array_equal(poses[f"3/{name}.ply"].matrix, first.shapes[6].matrix)


def test_a_review_shows_and_corrects_whole_objects(folder, out):
    first = align_folder(folder, out, together=True, floor=True, jobs=1)
    assert "under.ply" not in (out / "report.html").read_text("utf-8")
    with Review(out, jobs=1) as review:
        correct(review, "1/top.ply", turn(9) @ first.shapes[2].rotation)
        assert write(review).startswith("Written")
    assert_whole(second := load(out))
    assert second.shapes[3].rotation == pytest.approx(turn(9) @ first.shapes[3].rotation)
    assert read_shape(out / "aligned/1/under.ply").vertices[:, 2].min() == pytest.approx(0, abs=1e-6)


def test_the_flag_is_suggested_where_folders_look_like_objects(folder):
    assert "--together" in run("align", folder, "--transforms-only").output
    assert "--together" not in run("align", folder, "--transforms-only", "--together").output
    assert look_like_objects(["arm/arm.dae", "arm/arm_collision.stl"])
    assert not look_like_objects(["chair/chair_1.off", "chair/chair_2.off", "bed/bed_1.off", "bed/bed_2.off"])
    assert not look_like_objects(["a/models/model.obj", "b/models/model.obj"])
    assert not look_like_objects(["a.ply", "b.ply"])


def test_a_reference_from_outside_is_not_taken_for_a_file_of_the_top_folder(folder, out, turns, tmp_path):
    write_shape(tmp_path / "model.ply", chairs(1)[0])
    result = align_folder(folder / "0", out, together=True, reference=tmp_path / "model.ply", **QUICK)
    assert degrees_between(rotations(result) @ turns[0], np.eye(3)).max() < 5
