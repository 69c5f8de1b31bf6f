"""Faults of the machine, each made to happen. Those of a cluster are in test_cluster.py."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from shapealign import align_folder, match
from shapealign.errors import FileError
from shapealign.jobs.align import copier
from shapealign.runtime.output import staged_folder, write_pieces
from tests.chairs import chairs, scrambled, snapshot, write_folder

posix = pytest.mark.skipif(os.name == "nt", reason="it needs signals, forks or flock")


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "in", scrambled(chairs(5))[0])


@posix
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_second_run_is_refused_and_harms_nothing(tmp_path, monkeypatch, number):
    def refusing(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refusing)
    with staged_folder(tmp_path, [], "align") as first:
        (first / "transforms.json").write_text("first")
        with pytest.raises(FileError, match="another run"), staged_folder(tmp_path, [], "align"):
            pass
    assert (tmp_path / "transforms.json").read_text() == "first"
    with staged_folder(tmp_path, [], "align") as second:
        (second / "transforms.json").write_text("second")
    assert (tmp_path / "transforms.json").read_text() == "second"


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    rename, refusals = Path.rename, [PermissionError()] * 3

    def busy(path, target):
        if refusals:
            raise refusals.pop()
        rename(path, target)

    monkeypatch.setattr(Path, "rename", busy)
    with staged_folder(tmp_path, [], "align") as staging:
        (staging / "transforms.json").write_text("new")
    assert (refusals, (tmp_path / "transforms.json").read_text()) == ([], "new")


def dying_on_c02(monkeypatch, counter, times):
    real = copier.write_copy

    def dying(root, path, aligned, *more):
        if path == "c02.ply" and len(counter.read_text()) < times:
            counter.write_text(counter.read_text() + "x")
            aligned.mkdir(exist_ok=True)
            (aligned / ".shapealign-0123456789abcdef").write_text("half a copy")
            os.kill(os.getpid(), signal.SIGKILL)
        return real(root, path, aligned, *more)

    counter.write_text("")
    monkeypatch.setattr(copier, "write_copy", dying)


@posix
@pytest.mark.parametrize("times", [1, 2, 99])
def test_a_killed_worker_costs_no_earlier_copy(folder, tmp_path, monkeypatch, times):
    """Once, the file is tried again; twice, its earlier copy is carried over; always, the result stays as it was."""
    align_folder(folder, tmp_path / "out")
    before = snapshot(tmp_path / "out" / "aligned")
    dying_on_c02(monkeypatch, tmp_path / "deaths", times)
    if times == 99:
        with pytest.raises(FileError, match=r"c02\.ply: it could not be carried over"):
            align_folder(folder, tmp_path / "out", keep=True)
    else:
        assert align_folder(folder, tmp_path / "out", keep=True).skipped == ()
    assert len((tmp_path / "deaths").read_text()) == min(times, 4)
    assert snapshot(tmp_path / "out" / "aligned") == before


def test_a_copy_that_went_elsewhere_is_missed_before_anything_is_published(folder, tmp_path, monkeypatch):
    real = copier.write_copy
    monkeypatch.setattr(copier, "write_copy", lambda root, path, _, *more: real(root, path, tmp_path / "far", *more))
    with pytest.raises(FileError, match="wrote its copy elsewhere"):
        align_folder(folder, tmp_path / "out")
    assert not (tmp_path / "out").exists()


_WAITING = """
import pathlib, sys, time
from shapealign.runtime.workers import Workers
def wait_for(name):
    print("begun", flush=True)
    while not pathlib.Path(name).exists():
        time.sleep(0.01)
    time.sleep(0.6)
    return "done"
with Workers(1) as workers:
    print(workers.map(wait_for, sys.argv[1:], timeout_seconds=3.5))
"""


@posix
def test_suspended_time_does_not_count(tmp_path):
    command = [sys.executable, "-c", _WAITING, str(tmp_path / "go")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert process.stdout.readline() == "begun\n"
        os.killpg(process.pid, signal.SIGSTOP)
        time.sleep(4)
        (tmp_path / "go").touch()
        os.killpg(process.pid, signal.SIGCONT)
        assert process.stdout.read() == "['done']\n"


def test_the_longest_names_get_their_files(folder, tmp_path):
    names = ["é" * 124 + f"{number}x.ply" for number in (0, 1)]
    for number, name in enumerate(names):
        (folder / f"c0{number}.ply").rename(folder / name)
    assert len(match(folder, tmp_path / "matched", kind="rigid", points=8).items) == 5
    align_folder(folder, tmp_path / "out", export=["tfm"])
    for made in tmp_path / "matched" / "landmarks", tmp_path / "out" / "tfm", tmp_path / "out" / "aligned":
        assert len(snapshot(made)) == 5


def test_a_task_that_outlives_its_run_does_not_block_the_next(tmp_path):
    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt), staged_folder(out, [], "align") as staging:
        raise KeyboardInterrupt
    with pytest.raises(FileNotFoundError):
        write_pieces(staging / "aligned" / "late.ply", [b"late"])
    assert not out.exists()
    (staging / "aligned").mkdir(parents=True)  # as a task does that was just too quick for the check
    with staged_folder(out, [], "align") as second:
        (second / "transforms.json").write_text("new")
    assert sorted(entry.name for entry in out.iterdir()) == [".shapealign", "transforms.json"]


_BUSY = """
from shapealign.runtime.workers import Workers
def work(_):
    print("begun", flush=True)
    __import__("time").sleep(20)
    print("outlived it", flush=True)
with Workers(1) as workers:
    workers.map(work, [0])
"""


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_busy_worker_ends_with_its_command(name):
    with subprocess.Popen([sys.executable, "-c", _BUSY], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "begun\n"
        process.send_signal(getattr(signal, name))
        assert process.stdout.read() == ""  # the pipe closes only when the worker has ended too
