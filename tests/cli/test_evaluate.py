import json

import numpy as np
import pytest

from shapealign.experiments.scrambling import PAPER_DIAGONAL, errors_degrees, paper_cloud, turned
from tests.chairs import chair, chairs, run, turn, write_folder


def test_errors_leave_out_the_one_global_turn():
    turns = np.array([turn(degrees) for degrees in (10, 50, 200, 300, 77)])
    misses = np.array([turn(degrees) for degrees in (0, 0, 0, 4, 180)])
    found = turn(123) @ misses @ turns.transpose(0, 2, 1)
    assert np.allclose(errors_degrees(found, turns), [0, 0, 0, 4, 180], atol=0.05)


def test_clouds_have_the_papers_scale():
    cloud = paper_cloud(chair(0), 8192, 0)
    assert np.linalg.norm(np.ptp(cloud, axis=0)) == pytest.approx(PAPER_DIAGONAL, rel=0.01)
    assert np.allclose(cloud.min(axis=0), -cloud.max(axis=0), atol=0.01)


def test_every_method_is_scored_and_only_ours_is_refined(tmp_path):
    folder = write_folder(tmp_path / "in", [turned(chair(0), turn(-90, "x"))] * 6)
    (folder / "empty.obj").touch()
    flags = "--up y --count 7 --noise 0.01 --points 1024 --bins 12 --trials 2 --dense-sdp"
    done = run("evaluate", folder, "-o", tmp_path / "out", *flags.split())
    found = json.loads((tmp_path / "out" / "evaluation.json").read_bytes())
    errors = {name: method["errors_degrees"] for name, method in found["methods"].items()}
    assert list(errors) == ["ppm", "sdp", "spectral", "reference", "sdp_dense", "default"]
    assert len(errors["ppm"]) == 12
    assert max(errors["default"]) < 2 < max(errors["ppm"]) < 30
    assert max(errors["sdp"] + errors["sdp_dense"]) < 30
    assert f"SNR {found['mean_square_coordinate'] / 0.01**2:.2f}" in done.output
    assert "empty.obj: the file is empty" in done.output
    assert "Warning" not in done.output
    assert {"error_cdf.png", "before_after.png"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_full_rotations_are_covered(tmp_path):
    flags = "--rotation full --noise 0 --points 2048"
    run("evaluate", write_folder(tmp_path / "in", chairs(6)), *flags.split())
    found = json.loads((tmp_path / "in_evaluation" / "evaluation.json").read_bytes())
    assert (found["threshold_degrees"], found["methods"]["default"]["share_within"]) == (15, 1)


@pytest.mark.parametrize("flags", ["--dense-sdp", "--cost paper"])
def test_flags_that_full_rotation_would_ignore_are_refused(tmp_path, flags):
    done = run("evaluate", tmp_path, "--rotation", "full", *flags.split())
    assert (done.exit_code, "need --rotation upright" in done.output) == (2, True)


def test_an_up_axis_that_is_plainly_wrong_gets_a_warning(tmp_path):
    folder = write_folder(tmp_path / "in", [turned(shape, turn(-90, "x")) for shape in chairs(3)])
    done = run("evaluate", folder, "--noise", 0, "--points", 2048, "--bins", 8)
    assert "these shapes seem to have y up, not z" in done.output
