"""Folders larger than the sample, which is made small here."""

import csv
import json
import os
from contextlib import nullcontext

import numpy as np
import pytest

from shapealign import align_folder, load
from shapealign.experiments.scrambling import turned
from shapealign.formats.copying import write_shape
from shapealign.formats.reading import read_shape
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.jobs.align import copier, read, stream
from shapealign.report.page import choice
from shapealign.results import journal
from tests.chairs import (
    chair,
    chairs,
    errors,
    handed,
    pistol,
    rotations,
    run,
    scrambled,
    snapshot,
    turn,
    vase,
    write_folder,
    write_pins,
)

COUNT = 30


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(read, "SAMPLE", 12)
    monkeypatch.setattr(stream, "_CHUNK", 4)
    monkeypatch.setattr(journal, "_HELD_IN_MEMORY", 0)


@pytest.fixture
def turns():
    return scrambled(chairs(COUNT))[1]


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "in", scrambled(chairs(COUNT))[0])


def assert_copies_match(result, folder, out):
    names = result.settings.get("copies", {})
    assert set(snapshot(out / "aligned")) == {names.get(pose.path, pose.path) for pose in result.shapes}
    for pose in result.shapes:
        copy = read_shape(out / "aligned" / names.get(pose.path, pose.path))
        assert np.allclose(copy.vertices, pose.apply(read_shape(folder / pose.path).vertices), atol=1e-5)


@pytest.mark.parametrize("rotation", ["upright", "full"])
def test_the_rest_joins_the_frame_of_the_sample(tmp_path, out, rotation):
    shapes, turns = scrambled(chairs(COUNT), rotation)
    result = align_folder(write_folder(tmp_path / "in", shapes), out, centre=True)
    assert isinstance(result.shapes, tuple)
    assert [pose.path for pose in result.shapes] == [f"c{number:02}.ply" for number in range(COUNT)]
    assert errors(result, turns).max() < 5
    assert "sample of 12 shapes" in result.groups[""].summary
    assert np.array_equal(load(out).matrices, result.matrices)
    assert len(list(csv.DictReader((out / "transforms.csv").read_text().splitlines()))) == COUNT
    assert_copies_match(result, tmp_path / "in", out)


def test_a_posed_folder_stays_exactly_as_it_came(tmp_path, out):
    result = align_folder(write_folder(tmp_path / "in", chairs(COUNT)), out, transforms_only=True)
    assert np.array_equal(rotations(result), np.tile(np.eye(3), (COUNT, 1, 1)))


def test_the_number_of_jobs_changes_no_byte(folder, tmp_path):
    for jobs in 1, 3:
        align_folder(folder, tmp_path / str(jobs), jobs=jobs, transforms_only=True, cache=False)
    assert snapshot(tmp_path / "1") == snapshot(tmp_path / "3")


def test_any_shape_can_be_the_reference_or_pinned(folder, out, tmp_path, turns):
    for number in 0, 1, 2:
        result = align_folder(folder, out, reference=f"c0{number}.ply", transforms_only=True)
        assert result.shapes[number].degrees == 0
        assert errors(result, turns).max() < 5
    pins = write_pins(tmp_path / "pins.json", {"c05.ply": turn(40), "c06.ply": turn(40) @ turns[5] @ turns[6].T})
    result = align_folder(folder, tmp_path / "pinned", pins=pins, transforms_only=True)
    assert [pose.path for pose in result.shapes if pose.pinned] == ["c05.ply", "c06.ply"]
    assert errors(result, turns).max() < 5


def test_a_pin_pulls_similar_shapes_beyond_the_sample(tmp_path, out):
    folder = write_folder(tmp_path / "in", scrambled([*chairs(24), *[pistol(0)] * 8])[0])
    before = rotations(align_folder(folder, out, transforms_only=True))
    pins = write_pins(tmp_path / "pins.json", {"c24.ply": turn(180) @ before[24]})
    moved = degrees_between(rotations(align_folder(folder, out, pins=pins, transforms_only=True)), before)
    assert (moved[:24] < 5).all()
    assert (moved[24:] > 170).all()


def test_kept_poses_stay_though_their_files_break(folder, out, monkeypatch):
    monkeypatch.setattr("shapealign.tuning.EXAMPLES", 16)
    first = align_folder(folder, out)
    for number in range(0, COUNT, 3):
        (folder / f"c{number:02}.ply").write_text("broken")
    shapes, turns = scrambled(chairs(COUNT + 6))
    write_folder(folder, shapes[COUNT:], first=COUNT)
    second = align_folder(folder, out, keep=True)
    assert np.array_equal(second.matrices[:COUNT], first.matrices)
    assert errors(second, turns).max() < 5
    assert len(snapshot(out / "aligned")) == COUNT + 6
    assert sum("earlier pose is kept" in note.text for note in second.notes) == COUNT // 3


def test_like_and_kinds_reach_the_rest(folder, out, tmp_path, turns, monkeypatch):
    result = align_folder(folder, out, like=write_folder(tmp_path / "posed", chairs(8)), transforms_only=True)
    assert degrees_between(rotations(result) @ turns, np.eye(3)).max() < 5
    monkeypatch.setattr(read, "SAMPLE", 7)
    write_folder(folder, map(vase, range(16)), first=COUNT)
    groups = [pose.group for pose in align_folder(folder, tmp_path / "kinds", per_kind=True).shapes]
    assert groups == ["kind 1"] * COUNT + ["kind 2"] * 16


def test_a_file_of_many_shapes_gets_one_copy_with_all_moved(tmp_path, out):
    shapes, turns = scrambled(chairs(COUNT))
    clouds = np.array([sample_shape(shape, 2048, 0).points for shape in shapes])
    np.save(tmp_path / "shard.npy", clouds)
    result = align_folder(tmp_path / "shard.npy", out)
    assert errors(result, turns).max() < 5
    moved = [pose.apply(cloud) for pose, cloud in zip(result.shapes, clouds, strict=True)]
    assert np.allclose(np.load(out / "aligned" / "shard.npy"), moved)


def test_parts_beyond_the_sample_are_placed(tmp_path, out):
    whole = sample_shape(handed(0), 6000, 0).points
    shapes, turns = scrambled([Shape(whole[whole[:, 1] > -0.2] if k % 4 == 0 else whole) for k in range(20)], "full")
    result = align_folder(write_folder(tmp_path / "in", shapes), out, partial=True, transforms_only=True)
    assert [pose.part for pose in result.shapes] == [k % 4 == 0 for k in range(20)]
    assert errors(result, turns).max() < 5


def test_unreadable_files_do_not_starve_the_sample(tmp_path, out):
    shapes, turns = scrambled(chairs(14))
    folder = write_folder(tmp_path / "in", shapes)
    for number in range(300):
        (folder / f"junk{number}.ply").write_text("junk")
    result = align_folder(folder, out, transforms_only=True)
    assert (len(result.shapes), len(result.skipped)) == (14, 300)
    assert errors(result, turns).max() < 5


def test_names_that_collide_when_converted_keep_their_copies(folder, out):
    write_folder(folder, scrambled(chairs(COUNT))[0], ".off")
    assert_copies_match(align_folder(folder, out, convert="obj"), folder, out)


@pytest.mark.parametrize(("module", "function"), [(read, "parse_file"), (copier, "write_copy")])
def test_a_crash_costs_only_its_file(folder, out, monkeypatch, module, function):
    real, fatal = getattr(module, function), ("c02", "c13", "c24")

    def crashing(*given):
        return os._exit(9) if any(f"{name}.ply" in str(given[:2]) for name in fatal) else real(*given)

    monkeypatch.setattr(module, function, crashing)
    assert [entry.path[:3] for entry in align_folder(folder, out, cache=False).skipped] == list(fatal)
    assert len(snapshot(out / "aligned")) == COUNT - 3


def stop_at(count):
    def progress(stage, done, total):
        if stage == "Aligning all" and done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("changed", [False, True])
def test_a_stopped_run_resumes_unless_a_file_has_changed(folder, out, tmp_path, monkeypatch, changed):
    with pytest.raises(KeyboardInterrupt):
        align_folder(folder, out, cache=False, jobs=1, progress=stop_at(24))
    assert not (out / "transforms.json").exists()
    with next(out.glob("*/*journal")).open("ab") as torn:
        torn.write(b'["0123", tr')
    if changed:
        write_shape(folder / "c00.ply", chair(99))
    log, real = tmp_path / "read", read.parse_file

    def logging(file, *more):
        with log.open("a") as lines:
            print(file.name, file=lines)
        return real(file, *more)

    with monkeypatch.context() as patch:
        patch.setattr(read, "parse_file", logging)
        align_folder(folder, out, cache=False)
    assert len(log.read_text().split()) == (COUNT if changed else COUNT - 8)
    align_folder(folder, tmp_path / "at_once", cache=False)
    resumed, at_once = snapshot(out), snapshot(tmp_path / "at_once")
    assert resumed.keys() == at_once.keys()
    assert [name for name in resumed if resumed[name] != at_once[name]] == ["report.html"]  # it names its folder


def test_the_page_of_a_huge_result_shows_some_and_counts_all(folder, out, monkeypatch):
    monkeypatch.setattr(choice, "MOST_SHOWN", 20)
    write_shape(folder / "odd.ply", vase(0))
    done = run("align", folder, "-o", out)
    assert "Aligned 31 shapes" in done.output
    page = json.loads(
        (out / "report.html").read_text("utf-8").split('type="application/json">')[1].split("</script>")[0]
    )
    assert "odd.ply" in [shape["path"] for shape in page["shapes"]]
    assert len(page["shapes"]) < 20
    assert page["hidden"]["shapes"] == sum(page["hidden"]["confidences"]) == 31 - len(page["shapes"])
    assert len(snapshot(out / "aligned")) == 31


def test_small_folders_give_the_same_on_a_worker_each(tmp_path):
    for name in "abc":
        write_folder(tmp_path / "in" / name, scrambled(chairs(4), seed=ord(name))[0])
    for jobs in 2, 4:  # four workers would outnumber the folders
        align_folder(
            tmp_path / "in", tmp_path / str(jobs), per_folder=True, jobs=jobs, cache=False, transforms_only=True
        )
    assert snapshot(tmp_path / "2") == snapshot(tmp_path / "4")


@pytest.mark.parametrize("changed", ["bin", "png"])
def test_a_resumed_run_notices_a_change_in_the_files_that_shapes_refer_to(tmp_path, out, monkeypatch, changed):
    def write(number, shape):
        points = sample_shape(shape, 512, 0).points.astype("<f4")
        document = {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 0}]}],
            "accessors": [{"bufferView": 0, "componentType": 5126, "count": len(points), "type": "VEC3"}],
            "bufferViews": [{"buffer": 0, "byteLength": points.nbytes}],
            "buffers": [{"uri": f"{number}.bin", "byteLength": points.nbytes}],
            "images": [{"uri": "shared.png"}],
        }
        (folder / f"{number}.bin").write_bytes(points.tobytes())
        if not (folder / f"{number}.gltf").exists():
            (folder / f"{number}.gltf").write_text(json.dumps(document))

    monkeypatch.setattr(read, "SAMPLE", 3)
    (folder := tmp_path / "in").mkdir()
    (folder / "shared.png").write_text("old")
    for number, shape in enumerate(chairs(8)):
        write(number, shape)
    with pytest.raises(KeyboardInterrupt):
        align_folder(folder, out, jobs=1, progress=stop_at(8))
    number = next(out.glob("*/aligned/*.gltf")).stem
    write(number, turned(chair(0), turn(90))) if changed == "bin" else (folder / "shared.png").write_text("new")
    resumed, at_once = align_folder(folder, out, jobs=1), align_folder(folder, tmp_path / "at_once", jobs=1)
    assert np.array_equal(resumed.matrices, at_once.matrices)
    assert snapshot(out / "aligned") == snapshot(tmp_path / "at_once" / "aligned")


def test_ctrl_c_says_that_the_run_can_be_resumed(folder, out, monkeypatch):
    monkeypatch.setattr("shapealign.cli.align.progress_bars", lambda: nullcontext(stop_at(1)))
    done = run("align", folder, "-o", out, "--transforms-only")
    assert (done.exit_code, done.output.split("\n")[1:3]) == (
        1,
        ["Run the same command again to resume from here.", "Aborted!"],
    )
