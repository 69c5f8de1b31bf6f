import csv
import errno
import json
import os
import shutil

import numpy as np
import pytest

from shapealign import FileError, ShapealignError, align_folder, load
from shapealign.alignment.settings import CHOICES
from shapealign.experiments.scrambling import turned
from shapealign.formats.copying import CONVERSIONS, write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.jobs.align import copier, fit, read
from shapealign.sync import SOLVERS
from tests.chairs import chair, chairs, errors, handed, rotations, scrambled, snapshot, table, turn, write_folder

QUICK = {"transforms_only": True, "rotation": "upright"}


def test_a_folder_gets_its_result_beside_it_and_is_not_changed(folder, turns):
    (folder / "broken.stl").touch()
    before = snapshot(folder)
    result = align_folder(folder)
    out = folder.with_name("in_aligned")
    assert snapshot(folder) == before
    assert errors(result, turns).max() < 0.5
    assert [(entry.path, entry.reason) for entry in result.skipped] == [("broken.stl", "the file is empty")]
    for pose in result.shapes:
        copy, source = read_shape(out / "aligned" / pose.path), read_shape(folder / pose.path)
        assert np.allclose(copy.vertices, pose.apply(source.vertices), atol=1e-6)
    assert result.picture() == (out / "before_after.png").read_bytes()
    assert "c07.ply" in (out / "report.html").read_text("utf-8")
    assert np.array_equal(load(out).matrices, result.matrices)


def test_jobs_and_the_cache_change_no_byte(tmp_path):
    folder = write_folder(tmp_path / "in", scrambled(chairs(30))[0])
    for name, options in enumerate([{"jobs": 1, "cache": False}, {"jobs": 3}, {}]):
        align_folder(folder, tmp_path / str(name), **QUICK, **options)
    assert snapshot(tmp_path / "0") == snapshot(tmp_path / "1") == snapshot(tmp_path / "2")


def test_the_cache_spares_parsing_and_solving_but_not_for_other_content(folder, out, tmp_path, monkeypatch):
    monkeypatch.setenv("SHAPEALIGN_CACHE", str(tmp_path / "cache"))
    align_folder(folder, out, cache=False, **QUICK)
    assert not (tmp_path / "cache").exists()
    first = align_folder(folder, out, **QUICK)
    monkeypatch.setattr(read, "parse_file", None)
    with monkeypatch.context() as patch:
        patch.setattr(fit, "align_group", None)
        assert np.array_equal(align_folder(folder, out, **QUICK).matrices, first.matrices)
    write_shape(folder / "c00.ply", chair(9))
    assert [entry.path for entry in align_folder(folder, out, **QUICK).skipped] == ["c00.ply"]
    for options in {"seed": 1}, {"cache": False}:
        with pytest.raises(ShapealignError, match="No file"):
            align_folder(folder, out, **QUICK, **options)


def test_the_table_has_the_matrices_and_names_stay_text(folder, out):
    (folder / "c00.ply").rename(folder / "=1+1 é.ply")
    result = align_folder(folder, out, **QUICK)
    row = next(csv.DictReader((out / "transforms.csv").read_text("utf-8-sig").splitlines()))
    assert row["path"] == "'=1+1 é.ply"
    assert [float(row[f"m{i}{j}"]) for i in "1234" for j in "1234"] == result.matrices[0].ravel().tolist()


def test_a_name_that_is_not_unicode_survives(folder, out):
    name = os.fsdecode(b"caf\xe9.ply")
    try:
        (folder / "c00.ply").rename(folder / name)
    except OSError:
        pytest.skip("this file system refuses such names")
    align_folder(folder, out)
    assert name in [pose.path for pose in load(out).shapes]
    assert (out / "aligned" / name).exists()


def test_converted_copies_follow_the_matrix(folder, out):
    shutil.copy(folder / "c00.ply", folder / "twin.ply")
    write_shape(folder / "twin.off", chair(3))
    result = align_folder(folder, out, convert="obj", centre=True, scale=True)
    assert {"c00.obj", "twin.ply.obj", "twin.off.obj"} <= set(snapshot(out / "aligned"))
    expected = result.shapes[0].apply(read_shape(folder / "c00.ply").vertices)
    assert np.allclose(read_shape(out / "aligned" / "c00.obj").vertices, expected, atol=1e-6)


def test_the_choices_on_offer_are_those_that_exist():
    assert set(CHOICES["convert"]) == set(CONVERSIONS)
    assert set(CHOICES["solver"]) == set(SOLVERS)


def test_files_can_be_chosen_by_glob_or_by_list(folder, out, tmp_path):
    def paths(source, **options):
        return [pose.path for pose in align_folder(source, out, **QUICK, **options).shapes]

    (tmp_path / "list.txt").write_text("in/c01.ply\nin/c04.ply\n")
    assert paths(folder, include="c0[1-4]*", exclude=["c02*", "c03*"]) == ["c01.ply", "c04.ply"]
    assert paths(tmp_path / "list.txt") == paths([folder / "c04.ply", folder / "c01.ply"]) == ["c01.ply", "c04.ply"]


def test_the_default_output_is_not_replaced_by_a_run_on_other_files(folder, tmp_path):
    for _ in range(2):
        align_folder(folder, **QUICK)
    for source, options in ([folder / "c00.ply", folder / "c01.ply"], {}), (folder, {"exclude": "c00*"}):
        with pytest.raises(FileError, match="another choice of files"):
            align_folder(source, **options, **QUICK)
    (tmp_path / "two.txt").write_text("in/c01.ply\nin/c04.ply\n")
    assert align_folder(tmp_path / "two.txt", **QUICK).output == tmp_path / "two_aligned"


def test_a_reference_may_lie_inside_or_outside(folder, out, turns, tmp_path):
    inside = align_folder(folder, out, reference="c03.ply", **QUICK)
    assert np.array_equal(inside.shapes[3].matrix, np.eye(4))
    write_shape(tmp_path / "model.obj", turned(chair(20), turn(25)))
    outside = align_folder(folder, out, reference=tmp_path / "model.obj", **QUICK)
    assert degrees_between(rotations(outside) @ turns, turn(25)).max() < 0.5
    (folder / "bad.ply").touch()
    for reference, cause in ("gone.ply", "does not exist"), ("bad.ply", "reference cannot be used: the file is empty"):
        with pytest.raises(FileError, match=cause):
            align_folder(folder, out, reference=reference, **QUICK)


def test_each_folder_of_a_tree_is_aligned_on_its_own(tmp_path, out):
    shapes, turns = scrambled(chairs(5))
    write_folder(tmp_path / "tree" / "chair" / "train", shapes)
    tables = scrambled([turned(table(number), turn(-90, "x")) for number in range(4)], up="y")[0]
    write_folder(tmp_path / "tree" / "table", tables)
    write_folder(tmp_path / "tree" / "alone", shapes[:1])
    result = align_folder(tmp_path / "tree", out, per_folder=True)
    assert {name: group.up for name, group in result.groups.items()} == {"alone": "z", "chair": "z", "table": "y"}
    assert degrees_between(rotations(result)[1:6] @ turns, np.eye(3)).max() < 0.5
    assert (result.shapes[0].path, result.skipped) == ("alone/c00.ply", ())


def test_an_earlier_result_inside_the_input_is_not_read(folder):
    for _ in range(2):
        assert len(align_folder(folder, folder / "result").shapes) == 8


def test_no_output_may_overwrite_inputs_or_a_strangers_files(folder, out, tmp_path):
    align_folder(folder, out)
    (tmp_path / "linked").mkdir()
    for name in "c00.ply", "c01.ply":
        (tmp_path / "linked" / name).symlink_to(out / "aligned" / name)
    before = snapshot(tmp_path)
    for source, target in (folder, folder), (folder, tmp_path), (out / "aligned", out), (tmp_path / "linked", out):
        with pytest.raises(FileError, match="overwrite the input"):
            align_folder(source, target)
    with pytest.raises(FileError, match="did not write"):
        align_folder(folder, tmp_path / "linked")
    assert snapshot(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_result_whole(folder, out, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    align_folder(folder, out)
    before = snapshot(out)
    monkeypatch.setattr(copier, "write_copy", full)
    with pytest.raises(FileError, match="No space left"):
        align_folder(folder, out, seed=1)
    assert snapshot(out) == before


@pytest.mark.parametrize(("module", "function"), [(read, "parse_file"), (copier, "write_copy")])
def test_a_crash_on_one_file_costs_that_file(folder, out, monkeypatch, module, function):
    real = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *given: os._exit(9) if "c02" in str(given[:2]) else real(*given))
    align_folder(folder, out, cache=False)
    (skipped,) = json.loads((out / "transforms.json").read_bytes())["skipped"]
    assert skipped["path"] == "c02.ply"
    assert "crashed" in skipped["reason"]
    assert len(snapshot(out / "aligned")) == 7


def test_the_close_fit_does_not_use_a_file_that_has_changed_since_it_was_read(tmp_path, out):
    shapes, turns = scrambled([handed(0)] * 4)
    folder = write_folder(tmp_path / "in", shapes)

    def replace_one(stage, done, total):
        if (stage, done) == ("Fitting closely", 0):
            write_shape(folder / "c02.ply", turned(shapes[2], turn(3)))

    result = align_folder(folder, out, jobs=1, progress=replace_one, **QUICK)
    assert [(note.path, note.text) for note in result.notes] == [
        ("c02.ply", "it is not fitted closely: it has changed since it was aligned")
    ]
    assert errors(result, turns).max() < 2
