"""Which columns of a folder's tables are matched."""

import numpy as np
import pytest

from shapealign import match
from shapealign.jobs.match.table_files import comparable_values, read_table
from tests.matching.test_match_tables import is_right, views

IMAGEJ = " ,Area,Mean,Min,Max,XM,YM,X,Y,Ch,Slice\n", "{k},0,{odd},{odd},{odd},{odd},{k},{x},{y},1,1"


def saved(folder, *layouts):
    """Views of one set of landmarks, each in another place and in the next layout. Returns their true labels."""
    tables, truth = views(1, 2, 0.003, (14,) * 6)
    for item, table in enumerate(tables):
        header, row = layouts[item % len(layouts)]
        rows = (row.format(k=k + 1, odd=2 * k + 1, x=x + item, y=y) for k, (x, y) in enumerate(table))
        (folder / f"{item}.csv").write_text(header + "\n".join(rows), "utf-8")
    return truth


@pytest.mark.parametrize(
    "layouts",
    [
        [("size,X (µm),Y (µm)\n", "0.{odd},{x},{y}")],
        [("x_px,y_px,score\n", "{x},{y},0.{odd}")],
        [("X [mm],Y [mm]\n", "{x},{y}"), ("Position Y,Position X\n", "{y},{x}")],
        [("x,y,z\n", "{x},{y},0")],
        [("", "{odd},{x},{y}")],
        [("", "{k},{x},{y}"), ("", "{x},{y}")],
    ],
)
def test_landmarks_are_found_among_the_columns(tmp_path, layouts):
    truth = saved(tmp_path, *layouts)
    matches = match(tmp_path)
    assert (matches.settings["kind"], matches.skipped) == ("landmarks", ())
    assert is_right(matches, truth)


def test_one_other_table_does_not_make_row_numbers_a_descriptor(tmp_path):
    truth = saved(tmp_path, ("", "{k},{x},{y}"))
    (tmp_path / "specimens.csv").write_text("name,age\na,3\nb,9\nc,4\n")
    matches = match(tmp_path)
    assert [entry.path for entry in matches.skipped] == ["specimens.csv"]
    assert is_right(matches, truth)


def test_the_flag_finds_landmarks_among_any_number_of_columns(tmp_path):
    truth = saved(tmp_path, IMAGEJ)
    assert is_right(match(tmp_path, kind="landmarks"), truth)


@pytest.mark.parametrize(("header", "kind"), [("grad_x,grad_y,curvature\n", "descriptors"), ("x,y,z\n", "landmarks")])
def test_other_quantities_and_depth_are_not_dropped(tmp_path, header, kind):
    saved(tmp_path, (header, "{x},{y},0.{odd}"))
    assert match(tmp_path).settings["kind"] == kind
    tables = {file.name: read_table(file, "auto") for file in tmp_path.iterdir()}
    assert {values.shape[1] for values in comparable_values(tables, "auto").values()} == {3}


def test_named_descriptors_may_come_in_any_order(tmp_path):
    tables, truth = views(0, 5, 0.01)
    for item, table in enumerate(tables):
        order = np.roll(range(5), item)
        header = ",".join("abcde"[column] for column in order)
        np.savetxt(tmp_path / f"{item}.csv", table[:, order], delimiter=",", header=header, comments="")
    assert is_right(match(tmp_path), truth)
