import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from shapealign.cli.main import COMMANDS, with_globs_attached
from shapealign.formats.copying import write_shape
from shapealign.geometry.rotations import directions
from shapealign.jobs.align import read
from tests.chairs import chairs, run, scrambled, write_folder

ROOT = Path(__file__).parents[2]


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "in", scrambled(chairs(8))[0])


def test_the_summary_names_what_to_check_and_what_was_skipped(folder):
    np.save(folder / "ball.npy", directions(900) * [1, 0.3, 0.1])
    (folder / "cut\x1b[2J.ply").write_bytes((folder / "c00.ply").read_bytes()[:300])
    done = run("align", folder)
    assert done.exit_code == 0
    for words in (
        "Aligned 9 shapes",
        "came with z up",
        "ball.npy (unlike the others)",
        "cut\\x1b[2J.ply: ",
        "in_aligned",
    ):
        assert words in done.output
    assert run("align", folder, "--strict", "--transforms-only").exit_code == 1
    assert len(json.loads((folder.parent / "in_aligned" / "transforms.json").read_bytes())["shapes"]) == 9


def test_the_summary_gives_a_shared_note_once_and_does_not_count_materials_as_unread(tmp_path):
    folder = tmp_path / "in"
    for number, shape in enumerate(chairs(5)):
        write_shape(folder / f"c{number}.obj", shape)
        (folder / f"c{number}.obj").write_bytes(b"mtllib wood.mtl\n" + (folder / f"c{number}.obj").read_bytes())
    for name, text in {"wood.mtl": "map_Kd oak.png\nmap_Ks lost.png\n", "oak.png": "picture", "a.pdf": "text"}.items():
        (folder / name).write_text(text)
    said = run("align", folder).output
    assert "1 note:\n  c0.obj, c1.obj, c2.obj and 2 others: 'lost.png' is missing, so it is not copied\n" in said
    assert "Not read as shapes: 1 .pdf.\n" in said


def test_a_long_list_says_where_the_rest_is(folder, tmp_path):
    for number in range(7):
        (folder / f"empty{number}.obj").touch()
    assert "  and 2 more; transforms.json lists all\n" in run("align", folder, "-o", tmp_path / "out").output
    words = "apply", tmp_path / "out", folder, "-o", tmp_path / "moved"
    said = run(*words).output
    assert "  and 2 more; --verbose lists all\n" in said
    assert "empty6.obj" not in said
    assert "empty6.obj" in run(*words, "--verbose").output


def test_keep_says_when_it_had_nothing_to_do(folder):
    run("align", folder, "--transforms-only")
    assert "No pose is new or changed." in run("align", folder, "--transforms-only", "--keep").output


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (None, "There is no folder"),
        ([], "holds no shape files"),
        (["empty.obj"], "empty.obj: the file is empty"),
    ],
)
def test_a_folder_without_shapes_gets_one_sentence_and_no_output(tmp_path, files, cause):
    if files is not None:
        (tmp_path / "in").mkdir()
        for name in files:
            (tmp_path / "in" / name).touch()
    done = run("align", tmp_path / "in")
    assert done.exit_code == 1
    assert cause in done.output
    assert len(done.output.splitlines()) == 1
    assert not (tmp_path / "in_aligned").exists()


@pytest.mark.parametrize("flags", ["--bins 1", "--up w", "--jobs 0", "--solver sdp --rotation full"])
def test_wrong_usage_exits_with_2(folder, flags):
    assert run("align", folder, *flags.split()).exit_code == 2


def test_the_script_is_the_command_and_imports_nothing_heavy(folder):
    command = [sys.executable, "-X", "importtime", ROOT / "scripts" / "align_shapes.py", folder, "--transforms-only"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Aligned 8 shapes" in done.stdout
    assert "numpy" in done.stderr
    assert not [name for name in ("scipy", "trimesh", "matplotlib", "PIL", "distributed") if name in done.stderr]


def test_globs_reach_their_flags_in_a_form_that_windows_does_not_expand(folder):
    words = with_globs_attached(["align", str(folder), "--include", "c0[0-3]*", "--exclude", "*3.ply", "--no-cache"])
    assert words[2:] == ["--include=c0[0-3]*", "--exclude=*3.ply", "--no-cache"]
    assert "Aligned 3 shapes" in run(*words).output


def test_apply_says_what_it_moved(folder, tmp_path):
    run("align", folder, "-o", tmp_path / "out", "--transforms-only")
    (folder / "else.xyz").write_text("1 2 3\n")
    done = run("apply", tmp_path / "out", folder, "--strict")
    assert done.exit_code == 1
    assert "Moved 8 files" in done.output
    assert "else.xyz: no shape has its name" in done.output


@pytest.mark.parametrize("rotation", ["upright", "full"])
def test_the_demo_prints_true_errors(tmp_path, rotation):
    done = run("demo", "-o", tmp_path, "--count", 8, "--rotation", rotation)
    assert "True errors: 8 of 8 within" in done.output
    assert (tmp_path / "chairs_aligned" / "report.html").exists()


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_an_example(name):
    assert f"  shapealign {name}" in run(name, "--help").output.partition("Example")[2]


def test_a_bug_is_told_from_a_bad_file_and_verbose_shows_its_traceback(folder, monkeypatch):
    real = read.parse_file
    monkeypatch.setattr(read, "parse_file", lambda file, *more: 1 / 0 if file.name == "c02.ply" else real(file, *more))
    words = "align", folder, "--transforms-only", "--no-cache", "--include", "c0[0-3]*"
    plain, verbose = run(*words).output, run(*words, "--verbose").output
    assert "c02.ply: a bug in shapealign, not a fault of the file (ZeroDivisionError" in plain
    assert "--verbose" in plain
    assert "Traceback" not in plain
    assert verbose.count("Traceback") == 1
    assert "in <lambda>" in verbose
    assert re.findall(r"^(\w+): [\d.]+ s$", verbose, re.MULTILINE) == ["read", "fit", "predict", "correct", "write"]


def test_choices_take_any_letter_case_and_a_misspelt_command_gets_a_suggestion(folder):
    assert "came with z up" in run("align", folder, "--up", "Z", "--rotation", "Upright", "--transforms-only").output
    assert "Did you mean 'align'?" in run("allign", folder).output
    assert "put `align` before it" in run(folder).output
