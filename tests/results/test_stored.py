"""What users stored with a release must open whole in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from shapealign import FileError, align_folder, load
from shapealign.geometry.rotations import degrees_between
from shapealign.results.pins import load_pins, pin_for, pins_bytes
from shapealign.results.transforms import result_json

STORED = Path(__file__).parents[1] / "stored"


def test_format_1_of_transforms_opens_whole():
    document = json.loads((STORED / "transforms-1.json").read_bytes())
    result = load(STORED / "transforms-1.json")
    again = json.loads(result_json(result))
    assert {name: again[name] for name in document} == document
    assert [pose.pinned for pose in result.shapes] == [False, True, False]
    assert result.skipped[0].reason == "the file is empty"


def test_format_1_of_pins_opens_whole():
    pins = load_pins(STORED / "pins-1.json")
    assert sorted(pins.frame) == ["a.obj", "c.obj"]
    assert np.allclose(pins.fixed["b.obj"].rotation, [[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def test_pins_that_wait_behind_others_of_the_same_name_open_whole():
    pins = load_pins(STORED / "pins-1-waiting.json")
    assert json.loads(pins_bytes(pins)) == json.loads((STORED / "pins-1-waiting.json").read_bytes())
    waiting = pin_for(pins.frame, "a.obj", "bb")
    assert (waiting.up, waiting.to, waiting.label) == ("z", "ros", "2")


def test_a_stored_frame_is_taken_with_its_up_axis(tmp_path):
    result = align_folder(STORED / "shapes", tmp_path / "out", pins=STORED / "pins-1-frame.json", transforms_only=True)
    assert np.allclose(result.shapes[0].rotation, [[1, 0, 0], [0, 0, 1], [0, -1, 0]])
    assert result.groups[""].up == "y"


def test_a_stored_result_still_knows_its_files_and_keeps_its_pins(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".shapealign").touch()
    for name in "transforms", "pins":
        shutil.copy(STORED / f"{name}-1.json", tmp_path / "out" / f"{name}.json")
    stored = load(tmp_path / "out")
    result = align_folder(STORED / "shapes", tmp_path / "out", keep=True, transforms_only=True)
    assert np.array_equal(result.matrices[[0, 2]], stored.matrices[[0, 2]])
    assert result.shapes[1].pinned
    assert degrees_between(result.shapes[1].rotation, stored.shapes[1].rotation) < 1e-4


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 2, from a newer shapealign"),
        ({"format": "1"}, "no format number"),
        ({"shapes": [{"path": "a", "confidence": 1}]}, "'matrix' is missing"),
        ({"shapes": [{"path": "a", "confidence": 1, "matrix": [[0] * 4] * 4}]}, "no inverse"),
        ({"shapes": 3}, "not a result"),
        ({"groups": [{"name": "", "rotation": "upright", "up": "w"}]}, "not known"),
    ],
)
def test_what_cannot_be_opened_says_why(tmp_path, change, cause):
    document = json.loads((STORED / "transforms-1.json").read_bytes()) | change
    (tmp_path / "transforms.json").write_text(json.dumps(document))
    with pytest.raises(FileError, match=cause):
        load(tmp_path)
