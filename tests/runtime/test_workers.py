import os
import subprocess
import sys
import time

import pytest

from shapealign.errors import FileError
from shapealign.runtime.mapping import Failure
from shapealign.runtime.workers import Workers
from tests.chairs import chairs, scrambled, write_folder


def behave(how):
    if how == "crash":
        os._exit(3)
    if how == "hang":
        time.sleep(600)
    if how == "refuse":
        raise FileError("a.obj", "it is no good")
    return how.upper()


def test_a_crash_a_hang_or_an_error_costs_one_item():
    with Workers(2) as workers:
        values = workers.map(behave, ["a", "crash", "b", "refuse", "hang", "c"], timeout_seconds=2)
    assert values[::2][:2] + values[5:] == ["A", "B", "C"]
    assert values[1] == Failure("the process working on it crashed (exit code 3)")
    assert values[3:5] == [Failure("it is no good"), Failure("it was not done after 2 seconds")]


@pytest.mark.parametrize("fault", ["crash", "hang"])
def test_a_fault_among_quick_items_that_share_a_batch_costs_that_item_alone(fault):
    items = [f"item {number}" for number in range(60)]
    items[43] = fault
    with Workers(1) as workers:
        values = workers.map(behave, items, timeout_seconds=1)
    assert values.pop(43).cut_short
    assert values == [item.upper() for item in items if item != fault]


def test_progress_counts_every_item():
    calls = []
    with Workers(2) as workers:
        workers.map(abs, [1, 2, 3], stage="Counting", progress=lambda *call: calls.append(call))
    assert calls == [("Counting", done, 3) for done in range(4)]


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert (Workers(128).width, Workers(8).width) == (61, 8)


CALLS = {
    "script": "import shapealign\nshapealign.align_folder('in', 'out')",
    "command": "from shapealign.cli.main import main\nmain(['align', 'in', '-o', 'out', '--rotation', 'full'])",
}


@pytest.mark.parametrize(("call", "from_file"), [("script", True), ("script", False), ("command", True)])
def test_spawned_workers_need_no_main_guard(tmp_path, call, from_file):
    """Code with no file is how a notebook runs."""
    write_folder(tmp_path / "in", scrambled(chairs(3))[0])
    code = f"import multiprocessing\nmultiprocessing.set_start_method('spawn')\nprint('began')\n{CALLS[call]}"
    (tmp_path / "job.py").write_text(code)
    command = [sys.executable, *(["job.py"] if from_file else ["-c", code])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=120)
    assert done.stdout.count("began") == 1
    assert len(list((tmp_path / "out" / "aligned").iterdir())) == 3
