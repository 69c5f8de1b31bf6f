import numpy as np
import pytest

from shapealign import FileError, ShapealignError, Skipped, align_folder, apply
from shapealign.formats.reading import read_shape
from shapealign.jobs.apply.companions import NameIndex

SHAPES = [
    "a07.off",
    "a07_b.off",
    "left/t1.ply",
    "left/t3.ply",
    "right/t1.ply",
    "x/1f3/models/m.obj",
    "x/2e4/models/m.obj",
    "chair.stl",
]


@pytest.mark.parametrize(
    ("companion", "owners"),
    [
        ("A07.csv", ["a07.off"]),
        ("a07.off.ply", ["a07.off"]),
        ("a07_landmarks.txt", ["a07.off"]),
        ("a07_b_full scan.ply", ["a07_b.off"]),
        ("marks/a07.csv", ["a07.off"]),
        ("a07/crown.ply", ["a07.off"]),
        ("right/t1.txt", ["right/t1.ply"]),
        ("t1.txt", ["left/t1.ply", "right/t1.ply"]),
        ("points/2e4.pts", ["x/2e4/models/m.obj"]),
        ("1f3/parts/leg.obj", ["x/1f3/models/m.obj"]),
        ("a070.csv", []),
        ("chair_2.csv", []),
        ("chair_old.csv", ["chair_old.stl"]),
        ("left/t2.csv", []),
        ("marks/left/t3.csv", ["left/t3.ply"]),
        ("marks/t3.csv", ["left/t3.ply"]),
        ("right/t3.csv", []),
    ],
)
def test_names_find_their_shapes(companion, owners):
    assert NameIndex(SHAPES, ["chair_old.stl", "a07.csv"]).owners(companion) == owners


def test_landmarks_move_with_their_shapes_and_back(folder, out, tmp_path):
    result = align_folder(folder, out, centre=True, scale=True, transforms_only=True)
    marks = tmp_path / "marks"
    marks.mkdir()
    text = "name,x,y,z\ntip,1.5,2.25,-3.0\nbase,0.5,0.125,8.0\n"
    for name in "c03_marks.csv", "stranger.csv":
        (marks / name).write_text(text)
    applied = apply(out, marks)
    assert applied.moved == {"c03_marks.csv": "c03.ply"}
    assert [(entry.path, entry.reason) for entry in applied.skipped] == [("stranger.csv", "no shape has its name")]
    points, copy = read_shape(marks / "c03_marks.csv").vertices, applied.output / "c03_marks.csv"
    assert np.allclose(read_shape(copy).vertices, result.shapes[3].apply(points), atol=1e-4)
    assert copy.read_text().splitlines()[1].startswith("tip,")
    back = apply(out, applied.output, inverse=True)
    assert not back.skipped
    assert np.allclose(read_shape(back.output / "c03_marks.csv").vertices, points, atol=1e-4)


def test_one_text_file_is_landmarks_if_it_names_a_shape_and_otherwise_a_list(folder, out, tmp_path):
    align_folder(folder, out, transforms_only=True)
    (tmp_path / "c03_marks.txt").write_text("1 2 3\n4 5 6\n")
    (tmp_path / "files.txt").write_text("c03_marks.txt\n")
    for name in "c03_marks.txt", "files.txt":
        assert apply(out, tmp_path / name, tmp_path / "moved").moved == {"c03_marks.txt": "c03.ply"}


def test_the_default_outputs_of_align_and_apply_differ(folder):
    result = align_folder(folder, transforms_only=True)
    assert apply(result.output, folder).output == folder.with_name("in_moved")


def test_a_default_output_is_not_replaced_by_a_run_on_other_files(folder, out):
    align_folder(folder, out, transforms_only=True)
    first = apply(out, folder / "c00.ply").output
    with pytest.raises(FileError, match="another choice of files"):
        apply(out, folder / "c01.ply")
    assert [path.name for path in first.glob("*.ply")] == ["c00.ply"]
    assert len(apply(out, folder).moved) == 8


def test_a_missing_file_in_a_list_costs_that_file_alone(folder, out, tmp_path):
    (tmp_path / "files.txt").write_text("in/c00.ply\nin/gone.ply\nin/c01.ply\n")
    result = align_folder(tmp_path / "files.txt", out, transforms_only=True)
    applied = apply(out, tmp_path / "files.txt")
    assert [pose.path for pose in result.shapes] == list(applied.moved) == ["c00.ply", "c01.ply"]
    assert result.skipped == applied.skipped == (Skipped("gone.ply", "the file does not exist"),)


def test_landmarks_among_the_shapes_are_left_for_apply(folder, out):
    for number in range(8):
        marks = read_shape(folder / f"c{number:02}.ply").vertices[:16]
        np.savetxt(folder / f"c{number:02}.txt", marks) if number else np.save(folder / "c00_marks.npy", marks)
    (folder / "c01.tps").write_text("LM3=1\n1 2 3\n")
    result = align_folder(folder, out)
    assert (len(result.shapes), len(result.skipped)) == (8, 8)
    assert "shapealign apply" in result.skipped[0].reason
    applied = apply(result, folder)
    assert applied.moved["c00_marks.npy"] == "c00.ply"
    assert np.allclose(
        np.loadtxt(applied.output / "c03.txt"), read_shape(out / "aligned/c03.ply").vertices[:16], atol=1e-5
    )
    assert (applied.skipped, applied.moved["c01.tps"]) == ((), "c01.ply")


def test_apply_names_what_stops_it(folder, out, tmp_path):
    with pytest.raises(FileError, match=r"no transforms\.json"):
        apply(folder, folder)
    align_folder(folder, out, transforms_only=True)
    with pytest.raises(FileError, match="overwrite the input"):
        apply(out, folder, out)
    (tmp_path / "none").mkdir()
    with pytest.raises(ShapealignError, match="no file that can be moved"):
        apply(out, tmp_path / "none")
