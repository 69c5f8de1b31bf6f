"""What a person did by hand outlives a rerun of `landmarks`. The templates here have their curves in a second file."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from shapealign import FileError, Pose, landmarks
from shapealign.formats.finding import find_files
from shapealign.formats.landmarks.table import LANDMARK_SUFFIXES
from shapealign.jobs.landmarks.corrections import EarlierResult
from shapealign.jobs.landmarks.marked import Layout, marked_specimens
from shapealign.jobs.landmarks.poses import posed_by_landmarks
from shapealign.jobs.landmarks.templates import GivenLandmarks
from shapealign.results.landmarks import digest_of, load_record
from tests.chairs import turn
from tests.formats.landmark_samples import rows, scalismo
from tests.jobs.lumps import TIPS, marks_in, points_in, saved, specimen

SHAPES = [f"s{k}.ply" for k in range(3)]
FIXED, CURVE = TIPS[:8], TIPS[8:]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    root = tmp_path_factory.mktemp("corrections")
    curve = "x (um),y (um),z (um)\n" + rows(specimen(0)[CURVE] * 1000, "{},{},{}")
    marks = marks_in(root / "marks", {"s0.json": scalismo(specimen(0)[FIXED]), "s0_curve.csv": curve})
    return landmarks(saved(root / "in", map(specimen, range(3))), marks, root / "out")


@pytest.fixture
def out(first_run, tmp_path):
    return Path(shutil.copytree(first_run.output, tmp_path / "out"))


@pytest.fixture(scope="module")
def layout(first_run):
    marked = marked_specimens(find_files([first_run.output.with_name("marks")], suffixes=LANDMARK_SUFFIXES), SHAPES)[0]
    return Layout.like(marked["s0.ply"], [1, 1], {shape: shape[:2] for shape in SHAPES})


def saved_edits(out, earlier=None):
    """The notes and the new files of a run that writes nothing itself."""
    (new := out.with_name("new")).mkdir()
    notes = (earlier or EarlierResult.at(out)).save_edits(new)
    return notes, {file.relative_to(new).as_posix(): file.read_bytes() for file in new.glob("landmarks/*")}


def test_fixed_points_and_a_curve_come_back_each_in_its_own_file_format_and_unit(first_run):
    assert first_run.labels == (*(f"L{k}" for k in range(8)), "9", "10", "11", "12")
    assert np.linalg.norm(first_run.points[2] - specimen(2)[TIPS], axis=1).mean() < 0.8
    assert points_in(first_run.output / "landmarks/s2.json") == pytest.approx(first_run.points[2, :8])
    curve = np.loadtxt(first_run.output / "landmarks/s2_curve.csv", delimiter=",", skiprows=1)
    assert curve / 1000 == pytest.approx(first_run.points[2, 8:])


def test_an_edited_file_is_kept_enters_the_tables_and_serves_as_a_template(first_run, out):
    wanted = specimen(1)[FIXED[[1, 0, *range(2, 8)]]]
    (out / "landmarks/s1.json").write_text(edit := scalismo(wanted))
    found = landmarks(first_run.output.with_name("in"), first_run.output.with_name("marks"), out)
    assert (out / "landmarks/s1.json").read_text() == edit
    assert (found.corrected, found.templates) == (("s1.ply",), ("s0.ply",))
    assert points_in(out / "landmarks.tps", 1) == pytest.approx(np.vstack([wanted, first_run.points[1, 8:]]), abs=1e-4)
    assert [row["status"] for row in csv.DictReader((out / "uncertainty.csv").open())][:2] == ["template", "corrected"]
    assert found.uncertainties[2, 0] > 3 * first_run.uncertainties[2, 0]  # its two templates now disagree there
    assert [note.path for note in found.notes if "L0 and L1 seem to be swapped" in note.text] == [
        "s0.json",
        "landmarks/s1.json",
    ]
    assert saved_edits(out)[1]["landmarks/s1.json"] == edit.encode()  # and so the next run keeps it too


def test_a_correction_may_be_saved_in_another_format_or_lack_a_named_landmark(out, layout):
    (out / "landmarks/s1.txt").write_text(rows(specimen(1)[FIXED]))
    (out / "landmarks/s2.json").write_text(json.dumps(json.loads(scalismo(specimen(2)[FIXED]))[:0:-1]))
    found = EarlierResult.at(out).corrections(layout)
    assert found["s1.ply"].files[0].marks.points == pytest.approx(specimen(1)[FIXED], abs=1e-4)
    lacking = np.vstack([[np.nan] * 3, specimen(2)[FIXED[1:]]])
    assert found["s2.ply"].files[0].marks.points == pytest.approx(lacking, nan_ok=True)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"s1_curve.csv": "1,2,3\n"}, "s1_curve.csv: it is edited, and has 1 landmarks where s0_curve.csv has 4"),
        ({"s1.json": '[{"id": "a", "coordinates": [1, 2'}, "s1.json: it is edited, and it is not valid JSON"),
        ({"s1.txt": "1 2 3\n", "s1.json": scalismo(specimen(1)[FIXED])}, "s1.json is edited too"),
    ],
)
def test_a_correction_that_cannot_be_used_is_refused(out, layout, files, cause):
    for name, text in files.items():
        (out / "landmarks" / name).write_text(text)
    with pytest.raises(FileError, match=cause):
        EarlierResult.at(out).corrections(layout)


def test_files_that_no_shape_uses_or_that_are_saved_during_the_run_are_kept(out, layout):
    earlier = EarlierResult.at(out)
    assert earlier.corrections(layout) == {}
    edits = {"landmarks/s1.json": b"late", "landmarks/gone.txt": b"1 2 3", "landmarks/scene.mrml": b"<MRML/>"}
    for path, content in edits.items():
        (out / path).write_bytes(content)
    (out / "landmarks/s2.json").write_bytes((out / "landmarks/s2.json").read_bytes().replace(b"\n", b"\r\n"))
    notes, kept = saved_edits(out, earlier)
    assert kept == edits | {"landmarks/s1_curve.csv": (out / "landmarks/s1_curve.csv").read_bytes()}
    assert [note.path for note in notes] == ["landmarks/gone.txt", "landmarks/s1.json"]


def test_an_edited_table_is_backed_up(out):
    (out / "landmarks.tps").write_text("mine")
    assert [note.path for note in saved_edits(out)[0]] == ["backup_1"]
    assert [(file.name, file.read_text()) for file in (out / "backup_1").iterdir()] == [("landmarks.tps", "mine")]


def test_a_result_with_no_record_is_backed_up_whole(out, layout):
    (out / "written.json").unlink()
    (out / "backup_1").mkdir()
    assert EarlierResult.at(out).corrections(layout) == {}
    [note], kept = saved_edits(out)
    assert (note.path, "no record" in note.text, kept) == ("backup_2", True, {})
    for file in *out.glob("landmarks/*"), out / "landmarks.csv":
        assert (out / "backup_2" / file.relative_to(out)).read_bytes() == file.read_bytes()


def test_format_1_of_the_record_opens_and_knows_its_files(tmp_path):
    (tmp_path / "a.txt").write_text("1 2 3\n")
    stored = Path(__file__).parents[1] / "stored" / "written-1.json"
    assert load_record(stored) == {"landmarks/a.txt": digest_of(tmp_path / "a.txt")}


def test_a_corrected_specimen_that_faced_the_wrong_way_is_posed_by_its_landmarks():
    template = GivenLandmarks(None, specimen(0)[TIPS], [1], [])
    corrections = {name: replace(template, points=template.points @ turn(a).T) for name, a in (("b", 180), ("c", 10))}
    poses = posed_by_landmarks(
        {name: Pose(name, np.eye(4), 0.9) for name in "abc"}, {"a": template}, corrections, False
    )
    assert poses["b"].rotation == pytest.approx(turn(180))
    assert poses["c"].rotation == pytest.approx(np.eye(3))
