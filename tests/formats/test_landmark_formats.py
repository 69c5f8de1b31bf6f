import json
import re

import numpy as np
import pytest

from shapealign import FileError
from shapealign.formats.landmarks.table import read_landmarks
from shapealign.formats.landmarks.tps import tps_bytes
from shapealign.formats.landmarks.wide import wide_bytes
from shapealign.formats.motion import Motion
from shapealign.formats.reading import read_shape
from shapealign.jobs.apply.companions import NameIndex
from shapealign.jobs.apply.landmark_files import owners_in
from tests.formats.landmark_samples import GAPPED, RAS, amira, flat, markups, rows, scalismo

POINTS = np.random.default_rng(0).uniform(-20, 20, (7, 3))


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_landmarks(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", GAPPED)
def test_each_is_read_and_rewritten_with_only_its_coordinates_changed(tmp_path, name, encoding):
    file = read(tmp_path, name, GAPPED[name](POINTS).encode(encoding))[1]
    [marks] = file.specimens
    in_lps = marks.points * (RAS if marks.system == "RAS" else 1)
    assert in_lps[:-1] == pytest.approx(POINTS, abs=1e-4)
    assert np.isnan(in_lps[-1]).all()
    rewritten = file.rewritten([marks.points / 2]).decode(encoding)
    assert re.sub(r"\d+", "0", rewritten) == re.sub(r"\d+", "0", GAPPED[name](POINTS / 2))
    assert read(tmp_path, name, rewritten)[1].specimens[0].points == pytest.approx(
        marks.points / 2, abs=1e-4, nan_ok=True
    )


@pytest.mark.parametrize("name", GAPPED)
def test_each_is_written_for_another_specimen_with_its_labels(tmp_path, name):
    row, file = read(tmp_path, name, GAPPED[name](POINTS))
    new = np.vstack([[np.nan] * 3, POINTS + 1])
    again, copy = read(tmp_path, name, row.function("write")(file, file.specimens[0], new, "b\n=1"))
    assert (again, copy.specimens[0].system) == (row, file.specimens[0].system)
    assert copy.specimens[0].points == pytest.approx(new, abs=1e-4, nan_ok=True)
    assert list(copy.specimens[0].labels) == list(file.specimens[0].labels)


@pytest.mark.parametrize("name", GAPPED)
def test_a_damaged_file_is_refused_or_read_but_never_crashes(tmp_path, name):
    whole, rng, refused = GAPPED[name](POINTS).encode(), np.random.default_rng(0), 0
    assert len(read(tmp_path, name, whole)[1].specimens) == 1
    for cut, length in zip(rng.integers(len(whole), size=60), rng.choice([1, 9, 9999], 60), strict=True):
        try:
            file = read(tmp_path, name, whole[:cut] + whole[cut + length :])[1]
            file.rewritten([marks.points for marks in file.specimens])
        except FileError as error:
            refused += error.path.endswith(name)
    assert 0 < refused < 60


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tps", "LM=2\n1 2\n3 4\n", "line 2 has 2 values"),
        ("a.tps", "LM3=2\n1 2 3\nID=a\n", "2 points, but 1 follow"),
        ("a.nts", "1 1 6 0 DIM=2\n1 2 3 4 5 6\n", "not in three dimensions"),
        ("a.fcsv", "# CoordinateSystem = 2\n1,2,3,4\n", "neither LPS nor RAS"),
        ("a.mrk.json", '{"markups": [{"type": "ROI"}]}', "region or a plane"),
        ("a.json", '[{"id": "a", "coordinates": [1, 2]}]', "not in three dimensions"),
        ("a.json", '[{"id": "a", "coordinates": [1, 2, "3"]}]', "not three numbers"),
        ("a.json", '[{"id": "a", "coordinates": [1, 2, 3]},', "not valid JSON"),
        ("a.txt", rows(POINTS.T, "{} {} {} {} {} {} {}"), "along the rows"),
        ("a.csv", flat(POINTS[:4], ","), "along the rows"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, content, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, name, content)


@pytest.mark.parametrize("name", ["nts.txt", "morphologika.txt", "axes.csv"])
def test_landmarks_in_another_layout_are_not_read_as_a_cloud(tmp_path, name):
    (tmp_path / name).write_text(GAPPED[name](POINTS))
    with pytest.raises(FileError, match="holds landmarks"):
        read_shape(tmp_path / name)


@pytest.mark.parametrize("code", [9999, -999, -99, 999.99, 1e20])
def test_a_code_stays_in_any_format_unless_it_lies_among_the_points(code):
    matrix = np.eye(4)
    matrix[:3, 3] = 5
    assert Motion(matrix).points(np.vstack([POINTS, [code] * 3]))[-1].tolist() == [code] * 3
    assert Motion(matrix).points(np.vstack([POINTS + code, [code] * 3]))[-1].tolist() == [code + 5] * 3


@pytest.mark.parametrize(
    "text",
    [
        "Skulls, 2021\n\nid,x1,y1,z1,x2,y2,z2\na,1,2,3,4,5,6\n",
        "sep=;\nid;z2;y2;x2;z1;y1;x1\na;6;5;4;3;2;1\n",
        "id,x1,y1,z1,x2,y2,z2\na,1,2,3,4,5,6\nTotal,1,2,3,4,5,6\n",
        "specimen,x1,y1,z1,x2,y2,z2\na,1,2,3,4,5,6\nTotal,1,2,3,4,5,6\n",
    ],
)
def test_a_wide_table_may_have_a_title_a_total_and_any_order(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert [marks.points.tolist() for marks in read_landmarks(tmp_path / "a.csv")[1].specimens] == [
        [[1, 2, 3], [4, 5, 6]]
    ]


def test_a_wide_table_that_lacks_a_column_is_not_taken_for_one_landmark_a_row(tmp_path):
    (tmp_path / "a.csv").write_text("id,x1,y1,z1,x2,y2\na,1,2,3,4,5\nb,2,3,4,5,6\n")
    with pytest.raises(FileError, match="not every landmark has its three columns"):
        read_landmarks(tmp_path / "a.csv")


def test_scalismos_json_is_read_moved_and_written(tmp_path):
    row, file = read(tmp_path, "a.json", scalismo(POINTS))
    [marks] = file.specimens
    assert (marks.points.tolist(), marks.labels[6], marks.notes_if_moved) == (POINTS.tolist(), "L6", [])
    moved = json.loads(file.rewritten([POINTS + 1]))
    assert np.array([entry["coordinates"] for entry in moved]) == pytest.approx(POINTS + 1)
    assert moved[0]["uncertainty"] == json.loads(scalismo(POINTS))[0]["uncertainty"]
    written = json.loads(row.function("write")(file, marks, np.vstack([[np.nan] * 3, POINTS[1:]]), "b"))
    assert written == [{"id": f"L{k}", "coordinates": POINTS[k].tolist()} for k in range(1, 7)]
    assert "not turned" in read(tmp_path, "a.json", scalismo(POINTS, [1, 1, 5]))[1].specimens[0].notes_if_moved[0]


@pytest.mark.parametrize(
    ("name", "text", "millimetres"),
    [
        ("a.mrk.json", markups(POINTS).replace('"type"', '"coordinateUnits": "um", "type"'), 1e-3),
        ("a.mrk.json", markups(POINTS).replace('"type"', '"coordinateUnits": ["cm", "UCUM", "x"], "type"'), 10),
        ("a.landmarkAscii", amira(POINTS).replace("ContentType", 'Units { Coordinates "microns" } ContentType'), 1e-3),
        ("a.csv", "x (µm),y (µm),z (µm)\n" + rows(POINTS, "{},{},{}"), 1e-3),
        ("a.csv", "X [metres],Y [metres],Z [metres]\n" + rows(POINTS, "{},{},{}"), 1000),
        ("a.csv", "x（cm）,y（cm）,z（cm）\n" + rows(POINTS, "{},{},{}"), 10),
        ("a.csv", "x_pos,y_pos,z_pos\n" + rows(POINTS, "{},{},{}"), 1),
    ],
)
def test_a_stated_unit_is_read_as_millimetres_and_written_as_it_was(tmp_path, name, text, millimetres):
    row, file = read(tmp_path, name, text)
    [marks] = file.specimens
    assert marks.points[:7] / millimetres == pytest.approx(POINTS, abs=1e-4)
    again = read(tmp_path, name, row.function("write")(file, marks, 2 * marks.points, "b"))[1].specimens[0]
    assert again.unit == millimetres
    assert again.points[:7] / millimetres == pytest.approx(2 * POINTS, abs=1e-4)


def test_an_nts_code_in_one_coordinate_makes_the_landmark_missing(tmp_path):
    text = "1 2L 6 1 999 DIM=3\na b\n1 2 3 4 999 6\n1 2 3 4 5 6\n"
    file = read(tmp_path, "a.nts", text)[1]
    assert [np.isnan(marks.points).sum(axis=1).tolist() for marks in file.specimens] == [[0, 3], [0, 0]]
    assert b" 4 999 6\n" in file.rewritten([marks.points + 1 for marks in file.specimens])


@pytest.mark.parametrize(("name", "write"), [("landmarks.csv", wide_bytes), ("landmarks.tps", tps_bytes)])
def test_the_names_in_our_own_tables_lead_back_to_their_shapes(tmp_path, name, write):
    names = ["nb", "nb\u00a0sp", "nb_sp", "歯\u3000標本", 'a"b', '"c"', "-left", "=1", " pad ", "x,y;z", "two\nlines"]
    names += ["Total", "back\\slash", "v1.2", "left/t3"]
    shapes = [f"{each}.ply" for each in names]
    file = read(tmp_path, name, write(names, [POINTS] * len(names)))[1]
    assert owners_in(file, name, NameIndex(shapes, [])) == [[shape] for shape in shapes]


def test_the_names_of_a_wide_table_may_follow_its_coordinates(tmp_path):
    file = read(tmp_path, "a.csv", "x1,y1,z1,x2,y2,z2,specimen\n1,2,3,4,5,6,a07\n")[1]
    assert file.specimens[0].names == ["a07"]
