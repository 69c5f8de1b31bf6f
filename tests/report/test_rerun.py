"""From the real command to the page, and back through the pins."""

import contextlib
import os
import shlex

import numpy as np
import pytest

from shapealign.formats.reading import read_shape
from shapealign.results.transforms import load
from tests.report.examples import align_chairs, boxes, chair, overlap, run_shapealign, turn, write_off


@pytest.mark.skipif(os.name == "nt", reason="the name is not allowed on Windows")
def test_a_rerun_with_the_pins_gives_the_pose_that_the_page_showed(report, tmp_path):
    name = "<img src=x onerror=alert(1)>.off"
    desk = boxes(((0, 0, 0.9), (2, 1, 1)), ((0, 0, 0), (0.7, 1, 0.9)), ((1.9, 0.9, 0), (2, 1, 0.9)))
    write_off(tmp_path / "my chairs" / name, desk)  # unlike the chairs, which would follow the pin of a likeness
    output = align_chairs(tmp_path, 6)
    first = {each.path: each for each in load(output).shapes}
    report.open(output / "report.html")
    report.page.select_option("#order", "By name")
    assert report.names() == sorted(first)
    assert report.labels()[0] == name.removesuffix(".off")
    assert report.page.locator("img").count() == 0
    as_aligned = report.outline(name)
    report.tile(name).click()
    report.click("Quarter right")
    report.press("Escape")
    shown = {path: report.outline(path) for path in first}
    assert overlap(shown[name], as_aligned) < 0.7

    report.download_pins()
    program, *arguments = shlex.split(report.text("#command"))
    assert program == "shapealign"
    with contextlib.chdir(tmp_path):
        run_shapealign(*arguments)

    second = {each.path: each for each in load(output).shapes}
    assert [path for path, each in second.items() if each.pinned] == [name]
    corrected = turn(90) @ first[name].rotation
    assert second[name].rotation == pytest.approx(corrected, abs=1e-7)
    original, copy = (read_shape(folder / name).vertices for folder in (tmp_path / "my chairs", output / "aligned"))
    assert np.diff(copy, axis=0) == pytest.approx(np.diff(original, axis=0) @ corrected.T, abs=1e-5)

    report.open(output / "report.html")
    assert report.badges(name)[0] == "pinned"
    for path, outline in shown.items():
        assert overlap(report.outline(path), outline) > (0.99 if path == name else 0.85)


def test_a_downloaded_pin_does_not_hold_a_file_that_was_replaced(report, tmp_path):
    output = align_chairs(tmp_path, 6)
    report.open(output / "report.html")
    for name in "chair1.off", "chair2.off":
        report.tile(name).hover()
        report.press("r")
    report.download_pins()
    write_off(tmp_path / "my chairs" / "chair1.off", chair(2.01, turn(200)))
    with contextlib.chdir(tmp_path):
        run_shapealign(*shlex.split(report.text("#command"))[1:])

    poses = {each.path: each for each in load(output).shapes}
    assert [path for path, each in poses.items() if each.pinned] == ["chair2.off"]
    assert poses["chair1.off"].rotation @ turn(-200) == pytest.approx(poses["chair0.off"].rotation, abs=0.05)


def test_a_frame_set_on_the_offline_page_holds_on_reruns(report, tmp_path):
    output = align_chairs(tmp_path, 6)
    wanted = turn(180, "y") @ load(output).matrices[:, :3, :3]
    report.open(output / "report.html")
    report.click("Upside down, all")
    report.download_pins()
    with contextlib.chdir(tmp_path):
        run_shapealign(*shlex.split(report.text("#command"))[1:])
    assert load(output).matrices[:, :3, :3] == pytest.approx(wanted, abs=1e-6)
    run_shapealign("align", tmp_path / "my chairs", "-o", output)
    assert load(output).matrices[:, :3, :3] == pytest.approx(wanted, abs=1e-3)
