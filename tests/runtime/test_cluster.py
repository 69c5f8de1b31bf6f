"""On a real scheduler and real worker processes, all on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.chairs import chairs, scrambled, snapshot, write_folder

pytest.importorskip("distributed")

# Each client is a process of its own: Dask leaves threads behind, and other tests need to fork.
_CLUSTER = """
import sys, dask, distributed
if __name__ == "__main__":
    dask.config.set({"distributed.scheduler.allowed-failures": 1})
    options = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", threads_per_worker=1, silence_logs=50)
    with distributed.LocalCluster(n_workers=int(sys.argv[1]), **options) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
"""
_IMPATIENT = "from shapealign.runtime import cluster\ncluster.PATIENCE_SECONDS = 2\n"


@contextmanager
def running_cluster(workers):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", _CLUSTER, str(workers)], **pipes) as process:
        yield process.stdout.readline().strip()


@pytest.fixture(scope="module")
def address():
    with running_cluster(2) as address:
        yield address


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "in", scrambled(chairs(28))[0])


def python(code, cwd=None):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd, timeout=120)


def align(folder, out, *flags, before=""):
    words = ["align", str(folder), "-o", str(out), "--no-cache", *flags]
    return python(f"{before}\nfrom shapealign.cli.main import main\nmain({words!r})")


def test_the_result_equals_the_local_one_though_a_worker_is_killed(address, folder, tmp_path):
    kill_one = f"""
with distributed.Client({address!r}) as client:
    os.kill(min(client.run(os.getpid).values()), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
print("killed")
"""
    done = align(folder, tmp_path / "far", "--scheduler", address, before=at_first_progress(kill_one))
    assert done.returncode == 0, done.stderr
    assert "killed" in done.stdout
    align(folder, tmp_path / "near")
    far, near = snapshot(tmp_path / "far"), snapshot(tmp_path / "near")
    assert len(json.loads(far["transforms.json"])["shapes"]) == 28
    assert far.keys() == near.keys()
    assert [name for name in far if far[name] != near[name]] == ["report.html"]  # it names its own folder


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="it needs a path that differs between processes")
def test_a_path_that_workers_cannot_see_is_named(address, folder, tmp_path):
    done = align(
        "/proc/self/cwd/in", tmp_path / "out", "--scheduler", address, before=f"import os; os.chdir({str(tmp_path)!r})"
    )
    assert done.returncode == 1
    assert "/proc/self/cwd/in: the Dask worker" in done.stderr
    assert not (tmp_path / "out").exists()


def test_an_item_that_kills_every_worker_costs_that_item(address):
    done = python(f"""
import os
from shapealign.runtime.cluster import Cluster
with Cluster({address!r}) as cluster:
    print(cluster.map(lambda item: os._exit(1) if item == 1 else item, [0, 1, 2, 3]))
""")
    assert done.stdout.strip() == "[0, Failure(reason='the process working on it crashed', errno=None), 2, 3]"


def test_a_scheduler_that_does_not_answer_gets_one_sentence(folder, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = align(folder, tmp_path / "out", "--scheduler", address, before=_IMPATIENT)
    assert done.returncode == 1
    assert done.stderr == f"Error: The Dask scheduler at {address} cannot be reached: it does not answer.\n"


def test_a_scheduler_without_workers_gets_one_sentence(folder, tmp_path):
    with running_cluster(0) as address:
        done = align(folder, tmp_path / "out", "--scheduler", address, before=_IMPATIENT)
    assert done.stderr == f"Error: The Dask scheduler at {address} has no workers.\n"


def test_tasks_that_hang_fail_alone():
    with running_cluster(2) as address:
        done = python(f"""
import time
from shapealign.runtime.cluster import Cluster
with Cluster({address!r}) as cluster:
    values = cluster.map(lambda item: time.sleep(600 * (item < 2)) or item, range(60), timeout_seconds=1)
print([value.reason for value in values[:2]], values[2:] == list(range(2, 60)))
""")
    assert done.stdout.strip() == f"{['it was not done after 1 seconds'] * 2} True"


def at_first_progress(action):
    return f"""
import contextlib, os, signal, subprocess, sys, time, distributed
from shapealign.cli import align
@contextlib.contextmanager
def bars():
    def progress(stage, done, total):
        if (stage, done) == ("Reading", 1):
{textwrap.indent(action, " " * 12)}
    yield progress
align.progress_bars = bars
"""


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="it needs a path that differs between processes")
def test_a_late_worker_that_cannot_see_the_output_stops_the_run(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running_cluster(1) as address:
        swap = f"""
client = distributed.Client({address!r})
[first] = client.nthreads()
words = ["-m", "distributed.cli.dask_worker", {address!r}, "--host", "127.0.0.1", "--no-nanny", "--no-dashboard"]
late = subprocess.Popen([sys.executable, *words], cwd="in", stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
__import__("atexit").register(late.kill)
client.wait_for_workers(2)
client.retire_workers([first], close_workers=True)
"""
        done = align(folder, "/proc/self/cwd/out", "--scheduler", address, before=at_first_progress(swap))
    assert done.returncode == 1
    assert "cannot see it; all must share one file system" in done.stderr
    assert not (tmp_path / "out").exists()
    assert not (folder / "out").exists()


@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
def test_a_lost_scheduler_gets_one_sentence(folder, tmp_path):
    with running_cluster(1) as address:
        kill = f"""
with distributed.Client({address!r}) as client:
    victim = client.run_on_scheduler(os.getpid)
os.kill(victim, signal.SIGKILL)
"""
        done = align(folder, tmp_path / "out", "--scheduler", address, before=_IMPATIENT + at_first_progress(kill))
    assert done.returncode == 1
    assert done.stderr == f"Error: The Dask scheduler at {address} was lost.\n"
