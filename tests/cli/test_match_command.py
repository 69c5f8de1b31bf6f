import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from shapealign import Skipped, load_matches
from shapealign.cli.main import main
from shapealign.errors import FileError
from shapealign.report.pictures.sheet import caption
from shapealign.runtime.output import MARKER, READY

STORED = Path(__file__).parents[1] / "stored" / "matches-1.json"
POINTS = np.random.default_rng(0).random((12, 2)).round(3) * 100


def run(*arguments):
    return CliRunner().invoke(main, ["match", *map(str, arguments)], catch_exceptions=False)


def lines(shift, pattern):
    rows = np.roll(POINTS, -shift, axis=0)
    return "".join(pattern.format(k=k + 1, x=x, y=y) + "\n" for k, (x, y) in enumerate(rows))


@pytest.fixture
def folder(tmp_path):
    """View k starts at point k, and each is saved in another way."""
    folder = tmp_path / "views"
    (folder / "Süd $x^").mkdir(parents=True)
    (folder / "0.txt").write_text(lines(0, "{x:.3f} {y:.3f}"))
    (folder / "1.CSV").write_text("id;Y;X\n" + lines(1, "{k};{y:.3f};{x:.3f}").replace(".", ","))
    (folder / "2.tsv").write_text(lines(2, "{x:.3f}\t{y:.3f}"), "utf-16")
    (folder / "Süd $x^" / "$3.csv").write_text("name,x,y\n" + lines(3, "p{k},{x:.3f},{y:.3f}"))
    return folder


def test_landmark_tables_are_read_as_people_save_them(folder):
    result = run(folder)
    out = folder.with_name("views_matches")
    assert "Took the files for tables of landmarks" in result.output
    content = json.loads((out / "matches.json").read_text("utf-8"))
    assert content["format"] == 1
    assert [item["path"] for item in content["items"]] == ["0.txt", "1.CSV", "2.tsv", "Süd $x^/$3.csv"]
    assert [item["labels"] for item in content["items"]] == [np.roll(range(12), -k).tolist() for k in range(4)]
    assert Image.open(out / "matches.png").width > 1000


def test_the_flag_overrides_the_kind_and_unusable_files_are_named(folder, tmp_path):
    (folder / "empty.txt").write_text("")
    result = run(folder, "-o", tmp_path / "out", "--kind", "descriptors", "--strict")
    matches = load_matches(tmp_path / "out")
    assert result.exit_code == 1
    assert "  1.CSV: it has 3 columns of numbers, and the other tables have 2" in result.output
    assert [entry.path for entry in matches.skipped] == ["1.CSV", "empty.txt"]
    assert matches.settings["kind"] == "descriptors"
    assert not (tmp_path / "out" / "matches.png").exists()


def test_row_numbers_are_not_taken_for_a_descriptor(tmp_path):
    (tmp_path / "in").mkdir()
    for shift in 0, 5:
        (tmp_path / "in" / f"{shift}.txt").write_text(lines(shift, "{k} {x:.3f} {y:.3f}"))
    assert "of landmarks" in run(tmp_path / "in", "-o", tmp_path / "out").output
    assert load_matches(tmp_path / "out").items[1].labels[0] == 5


def test_too_few_files_give_the_reasons_and_leave_nothing(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.txt").write_text("1 2\n3 4\n")
    (tmp_path / "in" / "b.txt").write_text("no numbers here")
    result = run(tmp_path / "in", "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert "at least two" in result.output
    assert "b.txt: the file holds no table of numbers" in result.output
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_the_output(folder):
    result = run(folder, "-o", folder)
    assert result.exit_code == 1
    assert "would overwrite the input" in result.output


def test_a_result_that_was_killed_while_moving_into_place_opens(folder, tmp_path):
    run(folder, "-o", tmp_path / "whole")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / MARKER).touch()
    (tmp_path / "whole").rename(tmp_path / "out" / READY)
    assert len(load_matches(tmp_path / "out").items) == 4


def test_the_default_output_lies_beside_a_link_as_that_of_align_does(folder, tmp_path):
    (tmp_path / "link").symlink_to(folder)
    assert run(tmp_path / "link").exit_code == 0
    assert (tmp_path / "link_matches" / "matches.json").exists()


def test_format_1_still_opens():
    matches = load_matches(STORED)
    assert [item.labels.tolist() for item in matches.items] == [[0, 1, 2], [2, -1, 0, 1], [1, 0]]
    assert matches.items[1].confidence.tolist() == [1, 0, 1, 1]
    assert matches.skipped == (Skipped("d.txt", "the file is empty"),)
    assert matches.settings["kind"] == "descriptors"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "format 2, from a newer shapealign; upgrade"),
        ('"format": 1', '"format": "1"', "no format number"),
        ('"items"', '"shapes"', "'items' is missing"),
        ("[0, 1, 2]", "[0, 1, 1]", "label twice"),
        ("[0, 1, 2]", "[0, 1.5, 2]", "not whole numbers"),
        ("[0, 1, 2]", "[0, 1]", "differ in length"),
        ("{", "", "not valid JSON"),
    ],
)
def test_a_newer_or_damaged_file_gets_a_clear_message(tmp_path, old, new, message):
    (tmp_path / "matches.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(FileError, match=message):
        load_matches(tmp_path)


@pytest.mark.parametrize(("path", "shown"), [("Süd/череп.csv", "Süd/череп.csv"), ("歯\n\udcff", r"\u6b6f\n\udcff")])
def test_captions_escape_only_what_the_font_cannot_draw(path, shown):
    assert caption(path) == shown
