import numpy as np
import pytest

from shapealign import ShapealignError, align_folder, tuning
from shapealign.experiments.scrambling import errors_degrees
from shapealign.geometry.rotations import directions
from shapealign.geometry.shape import Shape
from tests.chairs import chairs, pistol, rotations, run, scrambled, vase, write_folder

KINDS = slice(0, 14), slice(14, 24), slice(24, 32)


@pytest.fixture
def mixed(tmp_path):
    shapes, turns = scrambled([*chairs(14), *map(pistol, range(10)), *map(vase, range(8))], "full")
    cross = np.concatenate([directions(700) * np.roll([1, 0.02, 0.02], k) for k in range(3)])
    return write_folder(tmp_path / "in", [*shapes, Shape(cross)]), turns


@pytest.mark.parametrize("examples", [256, 26])
def test_kinds_are_found_and_aligned_and_a_stranger_is_left(mixed, monkeypatch, examples):
    monkeypatch.setattr(tuning, "EXAMPLES", examples)
    result = align_folder(mixed[0], per_kind=True, transforms_only=True, cache=False, jobs=1)
    assert [pose.group for pose in result.shapes] == ["kind 1"] * 14 + ["kind 2"] * 10 + ["kind 3"] * 8 + ["other"]
    assert max(errors_degrees(rotations(result)[kind], mixed[1][kind]).max() for kind in KINDS[:2]) < 10
    assert np.array_equal(result.shapes[-1].matrix, np.eye(4))
    assert result.shapes[-1].doubtful


def test_the_flag_is_suggested_and_the_stranger_listed(mixed):
    assert "--per-kind" in run("align", mixed[0], "--transforms-only").output
    said = run("align", mixed[0], "--per-kind").output
    assert "--per-kind" not in said
    assert "c32.ply (unlike the others)" in said


def test_one_varied_kind_is_not_split(tmp_path):
    folder = write_folder(tmp_path / "in", scrambled(chairs(40), "full")[0])
    assert list(align_folder(folder, per_kind=True, transforms_only=True).groups) == ["kind 1"]
    assert "--per-kind" not in align_folder(folder, transforms_only=True).groups[""].summary


def test_new_shapes_join_their_kept_kinds(mixed):
    before = align_folder(mixed[0], per_kind=True, transforms_only=True)
    write_folder(mixed[0], scrambled(list(map(pistol, range(20, 28))), "full")[0], first=40)
    after = align_folder(mixed[0], keep=True, transforms_only=True)
    assert np.array_equal(after.matrices[:33], before.matrices)
    assert [pose.group for pose in after.shapes] == [pose.group for pose in before.shapes] + ["kind 2"] * 8


def test_two_ways_of_grouping_are_refused(mixed):
    with pytest.raises(ShapealignError, match="not both"):
        align_folder(mixed[0], per_kind=True, per_folder=True)


def test_a_kept_stranger_stays_when_a_kind_like_it_arrives(tmp_path):
    folder = write_folder(tmp_path / "in", [*chairs(8), pistol(0)])
    before = align_folder(folder, per_kind=True, transforms_only=True)
    write_folder(folder, scrambled(list(map(pistol, range(1, 7))), "full")[0], first=9)
    after = align_folder(folder, keep=True, transforms_only=True)
    assert np.array_equal(after.matrices[:9], before.matrices)
    assert [pose.group for pose in after.shapes] == ["kind 1"] * 8 + ["other"] + ["kind 2"] * 6
