"""Landmarks: moved with their shapes, and carried to others."""

import csv
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from scipy.spatial import procrustes as scipy_procrustes

from shapealign import FileError, ShapealignError, align_folder, apply, landmarks, match
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.projection import on_surface
from shapealign.geometry.shape import Shape
from shapealign.matching.procrustes import procrustes
from tests.chairs import MIRROR, run, turn
from tests.formats.landmark_samples import GAPPED, RAS, markups, rows
from tests.jobs.lumps import BALL, LUMPS, TIPS, marks_in, points_in, saved, specimen


@pytest.fixture(scope="module")
def aligned(tmp_path_factory):
    """Of three meshes in LPS and one in RAS."""
    root = tmp_path_factory.mktemp("systems")
    folder = saved(root / "in", [specimen(0), specimen(1), specimen(2), specimen(3) * RAS], ["LPS"] * 3 + ["RAS"])
    return align_folder(folder, root / "out", centre=True, export=["tfm", "mlp"], cache=False)


@pytest.mark.parametrize("number", [1, 3])
def test_landmarks_in_any_format_and_system_stay_on_their_shape_and_go_back(aligned, tmp_path, number):
    declared = {name: text for name, text in GAPPED.items() if number == 1 or re.search("json|fcsv|ras", name)}
    files = {f"s{number}_{name}": text(specimen(number)[TIPS]) for name, text in declared.items()}
    applied = apply(aligned.output, marks_in(tmp_path / "marks", files))
    assert (applied.skipped, applied.notes) == ((), ())
    back = apply(aligned.output, applied.output, inverse=True)
    for name in files:
        moved = points_in(applied.output / name)
        assert moved[:-1] == pytest.approx(
            read_shape(aligned.output / f"aligned/s{number}.ply").vertices[TIPS], abs=1e-3
        )
        assert np.isnan(moved[-1]).all()
        assert points_in(back.output / name)[:-1] == pytest.approx(specimen(number)[TIPS], abs=1e-3)


def test_copies_share_one_mark_and_converting_keeps_it(aligned, tmp_path):
    assert [b"SPACE=LPS" in file.read_bytes()[:99] for file in (aligned.output / "aligned").iterdir()] == [True] * 4
    folder = saved(tmp_path / "in", map(specimen, range(2)), ["RAS"] * 2)
    for convert in "obj", "stl":
        assert (
            b"SPACE=RAS" in (align_folder(folder, convert=convert).output / f"aligned/s0.{convert}").read_bytes()[:80]
        )
    assert "RAS" in align_folder(folder, convert="off").notes[0].text


def test_landmarks_half_a_turn_off_or_far_away_are_told(aligned, tmp_path):
    marks = {"s1.txt": rows(specimen(1)[TIPS] * RAS), "s2.txt": rows(specimen(2)[TIPS] * 1000)}
    applied = apply(aligned.output, marks_in(tmp_path / "marks", marks))
    assert ["half a turn" in applied.notes[0].text, "far from" in applied.notes[1].text] == [True, True]
    assert "put on it" in applied.notes[0].text
    assert np.loadtxt(applied.output / "s1.txt") == pytest.approx(aligned.shapes[1].apply(specimen(1)[TIPS]), abs=1e-3)


def test_a_stated_unit_is_used_unless_the_mesh_shares_it(aligned, tmp_path):
    def stated(points):
        return markups(points).replace('"type"', '"coordinateUnits": "um", "type"')

    files = {"s0.mrk.json": stated(specimen(0)[TIPS] * 1000), "s1.mrk.json": stated(specimen(1)[TIPS])}
    applied = apply(aligned.output, marks_in(tmp_path / "marks", files))
    assert applied.notes == ()
    for k, factor in (0, 1000), (1, 1):
        written = json.loads((applied.output / f"s{k}.mrk.json").read_bytes())["markups"][0]["controlPoints"][:-1]
        moved = np.array([point["position"] for point in written]) / factor
        assert moved == pytest.approx(aligned.shapes[k].apply(specimen(k)[TIPS]), abs=1e-3)


def test_apply_leads_with_the_fault_of_a_file_that_has_a_shape(aligned, tmp_path):
    with pytest.raises(ShapealignError, match=r"^s0.tps: line 2 has 2 values"):
        apply(aligned.output, marks_in(tmp_path / "marks", {"s0.tps": "LM=1\n1 2\n", "z.txt": "1 2 3\n"}))


def test_in_a_file_of_many_specimens_each_goes_with_its_shape(aligned, tmp_path):
    text = "".join(
        f"LM3=12\n{rows(specimen(k)[TIPS])}{name}\n" for k, name in enumerate(["ID=s0", "IMAGE=C:\\s1.jpg", "ID=x"])
    )
    applied = apply(aligned.output, marks_in(tmp_path / "marks", {"all.tps": text}))
    for k in 0, 1:
        assert points_in(applied.output / "all.tps", k) == pytest.approx(
            aligned.shapes[k].apply(specimen(k)[TIPS]), abs=1e-3
        )
    assert (applied.output / "all.tps").read_text().endswith(rows(specimen(2)[TIPS]) + "ID=x\n")
    assert "specimen 3 in it is not moved" in applied.notes[0].text


def test_the_matrices_for_slicer_and_meshlab_move_the_inputs_onto_the_copies(aligned):
    meshes = list(ElementTree.parse(aligned.output / "aligned.mlp").iter("MLMesh"))
    assert len(meshes) == 4
    for k, mesh in enumerate(meshes):
        copy, matrix = (
            read_shape(aligned.output / f"aligned/s{k}.ply").vertices,
            np.array(mesh[0].text.split(), float).reshape(4, 4),
        )
        original = read_shape(aligned.output / mesh.get("filename")).vertices
        assert original @ matrix[:3, :3].T + matrix[:3, 3] == pytest.approx(copy, abs=1e-3)
        numbers = np.array(
            re.search("\nParameters:(.*)", (aligned.output / f"tfm/s{k}.ply.tfm").read_text())[1].split(), float
        )
        assert copy @ numbers[:9].reshape(3, 3).T + numbers[9:] == pytest.approx(specimen(k), abs=1e-3)


def test_landmarks_are_carried_onto_each_surface_with_tables_and_a_mean(tmp_path):
    shapes = [specimen(k) @ (MIRROR if k == 4 else np.eye(3)) for k in range(6)]
    files = {f"s{k}.mrk.json": markups(shapes[k][TIPS] * RAS, "RAS") for k in range(2)}
    found = landmarks(saved(tmp_path / "in", shapes), marks_in(tmp_path / "marks", files), mirror=True)
    assert (found.templates, found.labels[0], found.doubtful) == (("s0.ply", "s1.ply"), "é 0", ())
    assert 0 < found.leave_one_out < 0.6
    for k, vertices in enumerate(shapes):
        written = points_in(found.output / f"landmarks/s{k}.mrk.json")
        assert np.isnan(written[-1]).all()
        assert np.linalg.norm(written[:-1] - vertices[TIPS], axis=1).mean() < (0.6 if k > 1 else 1e-4)
        assert on_surface(Shape(vertices, BALL.faces), written[:-1]) == pytest.approx(written[:-1], abs=1e-3)
        for table in "landmarks.tps", "landmarks.csv":
            assert points_in(found.output / table, k)[:-1] == pytest.approx(written[:-1], abs=1e-3)
    assert (found.uncertainties[2:, :-1] > 0).all()
    sizes = [float(row["centroid_size"]) for row in csv.DictReader((found.output / "procrustes.csv").open())]
    assert sizes == pytest.approx([np.linalg.norm(each[:-1] - each[:-1].mean(axis=0)) for each in found.points])
    mean = read_shape(found.output / "mean.ply")
    assert scipy_procrustes(mean.vertices, shapes[3])[2] < 0.01
    assert trimesh.Trimesh(mean.vertices, mean.faces).volume > 0


def test_a_landmark_on_a_lost_piece_is_missing(tmp_path):
    folder, broken = saved(tmp_path / "in", map(specimen, range(4))), specimen(4)
    heights = BALL.vertices @ LUMPS[0]
    write_shape(folder / "s4.ply", Shape(broken, BALL.faces[(heights[BALL.faces] < 0.2).all(axis=1)]))
    (folder / "s0.txt").write_text(rows(specimen(0)[TIPS]))  # among the shapes
    found = landmarks(folder, folder, partial=True)
    errors = np.linalg.norm(np.loadtxt(found.output / "landmarks/s4.txt") - broken[TIPS], axis=1)
    assert np.isnan(errors[heights[TIPS] > 0.45]).all()
    assert (errors[heights[TIPS] < 0] < 1.5).all()


def test_a_broken_template_invents_nothing_on_another_broken_specimen(tmp_path):
    folder = saved(tmp_path / "in", map(specimen, range(4)))
    heights = BALL.vertices @ LUMPS[:2].T
    for number in 4, 5:
        kept = (heights[BALL.faces, number - 4] < 0.2).all(axis=1)
        write_shape(folder / f"s{number}.ply", Shape(specimen(number), BALL.faces[kept]))
    marks = marks_in(tmp_path / "marks", {"s0.txt": rows(specimen(0)[TIPS])})
    from_whole = landmarks(folder, marks, partial=True).points[4]
    (marks / "s5.txt").write_text(rows(specimen(5)[TIPS]))
    assert np.isnan(from_whole).any()
    assert np.array_equal(landmarks(folder, marks, partial=True).points[4], from_whole, equal_nan=True)
    assert not {"s4.ply", "s5.ply"} & set(landmarks(folder).templates)


def test_without_marks_it_suggests_specimens_and_writes_nothing(tmp_path):
    output = run("landmarks", saved(tmp_path / "in", map(specimen, range(6)))).output
    assert len(set(re.findall(r"s\d\.ply", output))) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (
            {"s0.txt": rows(specimen(0)[TIPS]), "s1.txt": rows(specimen(1)[TIPS[:5]])},
            r"s1.txt: it has 5 landmarks, and s0.txt has 12",
        ),
        ({"other.txt": rows(specimen(0)[TIPS])}, "named after a shape, such as s0.ply"),
        ({"s0.txt": rows(specimen(0)[TIPS] * 1000)}, "far from their shape"),
        ({"s0.txt": rows(specimen(0)[TIPS]), "s0_again.txt": rows(specimen(0)[TIPS])}, "already"),
        ({"s0.json": '{"points": []}', "a.txt": "1 2 3"}, r"^\S*s0.json: it is in no landmark format"),
        ({"s0.xlsx": ""}, r"^No file .* is in a landmark format that is read. It holds 1 .xlsx"),
    ],
)
def test_templates_that_cannot_serve_are_refused(tmp_path, files, cause):
    with pytest.raises((FileError, ShapealignError), match=cause):
        landmarks(saved(tmp_path / "in", map(specimen, range(3))), marks_in(tmp_path / "marks", files))
    assert not (tmp_path / "in_marked").exists()


def test_procrustes_removes_pose_and_size_and_its_components_keep_the_distances():
    given = np.array([specimen(k)[TIPS] * (k + 1) for k in range(6)])
    fit, pair = procrustes(given), procrustes(given[:2])
    assert 1 - np.vdot(*pair.coordinates) ** 2 == pytest.approx(scipy_procrustes(given[0], given[1])[2])
    assert np.linalg.norm(fit.scores - fit.scores[0], axis=1) == pytest.approx(
        np.linalg.norm(fit.coordinates - fit.coordinates[0], axis=(1, 2))
    )
    gapped = np.concatenate([given, given[:1] @ turn(40)])
    gapped[-1, 3] = np.nan
    again = procrustes(gapped)
    assert np.isnan(again.sizes[-1])
    assert np.nanmax(np.abs(again.coordinates[-1] - fit.coordinates[0])) < 0.01


@pytest.mark.parametrize("lost", [0, 2])
def test_short_tables_of_x_y_and_z_match_in_any_pose(tmp_path, lost):
    orders = [np.random.default_rng(k).permutation(12)[: 12 - lost * (k == 1)] for k in range(5)]
    files = {f"{k}.csv": "x,y,z\n" + rows(specimen(k)[TIPS[order]], "{},{},{}") for k, order in enumerate(orders)}
    matches = match(marks_in(tmp_path / "in", files), tmp_path / "out")
    meaning = dict(zip(matches.items[0].labels, orders[0], strict=True))
    assert [[meaning[label] for label in item.labels] for item in matches.items] == [order.tolist() for order in orders]


def test_loose_files_get_their_result_in_the_working_folder(tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    shapes = [specimen(number) for number in range(2)]
    saved(here, shapes)
    for k, vertices in enumerate(shapes):
        np.savetxt(f"s{k}.csv", vertices[TIPS], delimiter=",", header="x,y,z", comments="")
    aligned = align_folder(["s0.ply", "s1.ply"], transforms_only=True, jobs=1)
    assert landmarks(["s0.ply", "s1.ply"], "s0.csv", jobs=1).output == here / "here_marked"
    assert apply(aligned, ["s0.csv", "s1.csv"], jobs=1).output == here / "here_moved"
    assert list(tmp_path.iterdir()) == [here]
