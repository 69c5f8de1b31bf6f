"""The real server, as a browser and as any other program meet it."""

import http.client
import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from shapealign import FileError, Review, ShapealignError, align_folder, load, tuning
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from tests.chairs import box, chairs, joined, rotations, scrambled, snapshot, table, turn, write_folder
from tests.report.browsing import Report

STORED = Path(__file__).parents[1] / "stored"
NO_CHANGE = {"corrections": [], "frames": []}


@pytest.fixture
def result(tmp_path):
    """Four desks among chairs, which cannot tell a desk's front."""
    desks = [joined(table(number), box([0.3, -0.3, 0], [0.7, 0.3, 0.6])) for number in range(4)]
    return align_folder(write_folder(tmp_path / "in", scrambled([*desks, *chairs(10)])[0]), tmp_path / "out")


@pytest.fixture
def tab(browser, tmp_path):
    """Opens an address in a new tab."""
    tabs = []

    def opened(address):
        tabs.append(Report(browser.new_page(), tmp_path))
        tabs[-1].page.goto(address)
        tabs[-1].page.locator("#write-status").filter(has_text="result").wait_for()
        return tabs[-1]

    yield opened
    for each in tabs:
        each.page.close()
        assert [error for error in each.errors if "ERR_" not in error] == []
        assert {urlsplit(address).hostname for address in each.requests} == {"127.0.0.1"}


@contextmanager
def killed_afterwards(out):
    command = [sys.executable, "-m", "shapealign", "review", str(out), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def ask(review, asked, body=None, headers=None, secret=None):
    parts = urlsplit(review.address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=20)
    content = json.dumps(body) if isinstance(body, dict | list) else body
    path = (parts.path if secret is None else secret) + asked
    connection.request("GET" if body is None else "POST", path, content, headers or {})
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def correct(review, path, rotation):
    return json.loads(
        ask(review, "change", NO_CHANGE | {"corrections": [{"name": path, "rotation": rotation.tolist()}]})[1]
    )


def write(review):
    state = json.loads(ask(review, "write", {})[1])
    while state["writing"]:
        time.sleep(0.05)
        state = json.loads(ask(review, "state")[1])
    return state["outcome"]


def test_a_correction_pulls_its_likes_survives_a_kill_and_is_written(result, tab):
    with killed_afterwards(result.output) as address:
        report = tab(address)
        report.tile("c00.ply").hover()
        report.press("w")
        report.page.get_by_text("3 shapes follow").wait_for()
        report.click("Undo")
        report.page.locator("#show-followers").wait_for(state="hidden")
        report.tile("c00.ply").hover()
        report.press("w")
        report.page.get_by_text("3 shapes follow").wait_for()
    report.page.locator("#trouble").wait_for()
    assert np.array_equal(load(result.output).matrices, result.matrices)
    with killed_afterwards(result.output) as address:
        report = tab(address)
        report.click("Show them")
        assert sorted(report.names()) == ["c01.ply", "c02.ply", "c03.ply"]
        report.click("Write the result")
        report.page.get_by_text("Written to").wait_for()
    written, wanted = load(result.output), np.array([*(turn(180) @ rotations(result)[:4]), *rotations(result)[4:]])
    assert np.allclose(rotations(written), wanted, atol=0.02)
    assert np.array_equal(written.matrices[4:], result.matrices[4:])
    original = read_shape(result.output.parent / "in/c02.ply").vertices
    assert read_shape(result.output / "aligned/c02.ply").vertices == pytest.approx(
        written.shapes[2].apply(original), abs=1e-4
    )
    assert np.allclose(align_folder(result.output.parent / "in", result.output).matrices, written.matrices, atol=1e-6)


def test_two_tabs_set_the_frame_and_correct_a_shape_and_lose_neither(result, tab):
    with Review(result.output) as review:
        one, other = tab(review.address), tab(review.address)
        one.click("Upside down, all")
        other.tile("c05.ply").hover()
        other.press("r")
        for each in one, other:
            each.page.get_by_text("1 marked right, 1 frame turned").wait_for()
        other.page.close()
        one.click("Write the result")
        one.page.get_by_text("Written to").wait_for()
    written = load(result.output)
    assert np.allclose(rotations(written), turn(180, "y") @ rotations(result), atol=1e-6)
    assert [pose.path for pose in written.shapes if pose.pinned] == ["c05.ply"]
    with Review(result.output) as review:
        state = json.loads(ask(review, "state")[1])
        assert (state["written"], state["corrections"], state["frames"]) == (True, [], [])
    kept = align_folder(result.output.parent / "in", result.output, keep=True)
    assert np.array_equal(kept.matrices, written.matrices)


def test_shapes_beyond_the_examples_follow_too(result, monkeypatch):
    ordered = sorted(result.shapes, key=lambda pose: pose.digest)
    desks = [place for place, pose in enumerate(ordered) if pose.path < "c04"]
    monkeypatch.setattr(tuning, "EXAMPLES", desks[-1])
    with Review(result.output) as review:
        pinned = ordered[desks[0]]
        followers = dict(correct(review, pinned.path, turn(180) @ pinned.rotation)["followers"])
    assert followers.keys() == {ordered[place].path for place in desks[1:]}


def test_only_its_own_page_is_answered_and_faults_are_refused_with_their_cause(result):
    before = snapshot(result.output)
    with Review(result.output) as review:
        secret = urlsplit(review.address).path
        for wrong in "/", "/guess/", secret[:-2] + "/", secret[:-1]:
            assert ask(review, "", secret=wrong)[0] == ask(review, "write", {}, secret=wrong)[0] == 403
        for host in "example.org", "localhost.example.org", "127.0.0.1@example.org", "":
            assert ask(review, "", headers={"Host": host})[0] == 403
        assert ask(review, "write", {}, {"Origin": "http://example.org"})[0] == 403
        assert ask(review, "", headers={"Host": "localhost:9"})[0] == 200  # through a tunnel
        for asked in "transforms.json", "../transforms.json", "aligned/c00.ply":
            assert ask(review, asked)[0] == 404
        assert ask(review, "change", "{", {"Content-Length": str(10**10)})[0] == 413
        assert ask(review, "change", "{}", {"Content-Length": "-1"})[0] == 411
        faults = {
            "{": "not valid JSON",
            "[" * 100_000: "not valid JSON",
            "[]": "no correction",
            json.dumps(NO_CHANGE | {"frames": [3]}): "no correction",
            json.dumps(NO_CHANGE | {"corrections": [{"name": "../x"}]}): "not in this result",
            json.dumps(NO_CHANGE | {"frames": [{"name": "", "rotation": [[2, 0, 0]] * 3}]}): "not a rotation",
            json.dumps(NO_CHANGE | {"frames": [{"name": "", "rotation": (-np.eye(3)).tolist()}]}): "mirror",
        }
        for body, cause in faults.items():
            status, answer = ask(review, "change", body)
            assert (status, cause in answer) == (400, True)
        assert review._server.socket.getsockname()[0] == "127.0.0.1"
    assert snapshot(result.output) == before


def test_a_folder_or_a_port_in_use_is_refused(result):
    with Review(result.output):
        with pytest.raises(FileError, match="has it open"):
            Review(result.output)
        with pytest.raises(FileError, match="has it open"):
            align_folder(result.output.parent / "in", result.output)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ShapealignError, match="cannot be used"):
        Review(result.output, port=taken.getsockname()[1])
    Review(result.output).close()


def test_a_first_release_result_without_copies_is_corrected_and_stays_without(tmp_path):
    shutil.copytree(STORED / "shapes", tmp_path / "in")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/.shapealign").touch()
    document = json.loads((STORED / "transforms-1.json").read_bytes())
    document["settings"]["input"] = str(tmp_path / "in")
    (tmp_path / "out/transforms.json").write_text(json.dumps(document))
    shutil.copy(STORED / "pins-1.json", tmp_path / "out/pins.json")
    before = load(tmp_path / "out")
    with Review(tmp_path / "out") as review:
        correct(review, "a.obj", turn(7))
        assert write(review).startswith("Written")
    after = load(tmp_path / "out")
    assert [pose.pinned for pose in after.shapes] == [True, True, False]
    assert degrees_between(rotations(after), [turn(7), *rotations(before)[1:]]).max() < 1e-3
    assert not (tmp_path / "out/aligned").exists()


def test_with_its_input_changed_or_gone_a_shape_is_written_from_its_copy(result):
    folder = result.output.parent / "in"
    originals = [read_shape(folder / f"c0{k}.ply").vertices for k in (5, 6)]
    (folder / "c05.ply").unlink()
    with Review(result.output) as review:
        shutil.copy(folder / "c07.ply", folder / "c06.ply")
        for degrees in 90, 180:
            ask(review, "change", NO_CHANGE | {"frames": [{"name": "", "rotation": turn(degrees).tolist()}]})
            assert write(review) == f"Written to {result.output}."
    for pose, original in zip(load(result.output).shapes[5:7], originals, strict=True):
        assert read_shape(result.output / "aligned" / pose.path).vertices == pytest.approx(
            pose.apply(original), abs=1e-4
        )


def test_a_failed_write_is_told_and_loses_nothing(result, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("shapealign.jobs.align.publish.write_transforms", full)
    with Review(result.output) as review:
        correct(review, "c05.ply", turn(7))
        assert "No space left" in write(review)
    assert np.array_equal(load(result.output).matrices, result.matrices)
    with Review(result.output) as review:
        assert [name for name, _ in json.loads(ask(review, "state")[1])["corrections"]] == ["c05.ply"]


def test_more_corrections_never_undo_the_following_even_if_most_shapes_follow(tmp_path, tab):
    """Seven desks are alike and three chairs are not, so most of the unpinned shapes should follow."""
    desks = [joined(table(number), box([0.3, -0.3, 0], [0.7, 0.3, 0.6])) for number in range(7)]
    result = align_folder(write_folder(tmp_path / "in", [*desks, *chairs(3)]), tmp_path / "out", transforms_only=True)
    with Review(result.output, jobs=1) as review:
        report = tab(review.address)
        for name in "c00.ply", "c01.ply":
            report.tile(name).click(modifiers=["Control"])
        report.press("w", "Escape")
        report.page.get_by_text("5 shapes follow").wait_for()
        report.tile("c02.ply").hover()
        report.press("r")
        report.page.locator("#write-status").filter(has_text="Saved, but").wait_for()
        assert report.text("#followed") == "4 shapes follow your corrections."
        report.page.select_option("#convention", "gltf")
        report.page.locator("#write-status").filter(has_text="Saved, but").wait_for()
    with Review(result.output, jobs=1) as review:
        assert json.loads(ask(review, "state")[1])["to"] == "gltf"
        assert write(review).startswith("Written")
    written = load(result.output)
    wanted = turn(-90, "x") @ np.array([*(turn(180) @ rotations(result)[:7]), *rotations(result)[7:]])
    assert degrees_between(rotations(written), wanted).max() < 2
    assert (written.groups[""].up, written.groups[""].to, written.settings["to"]) == ("y", "gltf", "gltf")
