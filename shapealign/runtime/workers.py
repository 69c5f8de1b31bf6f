"""Run one function over many items on all cores, so that a crash or a hang costs one item alone."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from multiprocessing.connection import wait
from typing import Any

from shapealign.errors import ShapealignError
from shapealign.runtime.logs import log_only_by_collecting, relay
from shapealign.runtime.mapping import TICK_SECONDS, Failure, InProcess, Item, Mapper, Patience, Value, attempt_remotely
from shapealign.runtime.threads import use_one_thread

_MOST_ON_WINDOWS = 61  # before Python 3.13 it cannot wait on more pipes at once
_PR_SET_PDEATHSIG = 1


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Mapper):
    """Local worker processes. Other pools break whole when a worker dies, or count suspended time as a hang."""

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise ShapealignError(f"The number of jobs must be at least 1, not {jobs}.")
        self.width = jobs or core_count()
        if sys.platform == "win32":
            self.width = min(self.width, _MOST_ON_WINDOWS)
        self._processes: list[_Process] = []

    def __exit__(self, *details: object) -> None:
        while self._processes:
            self._processes.pop().stop()

    def as_finished(
        self, function: Callable[[Item], Value], items: Iterable[Item], timeout_seconds: float | None
    ) -> Iterator[tuple[int, Item, Value | Failure]]:
        """Yield each item's index, the item and its value as they finish. An item whose worker died is retried once."""
        if multiprocessing.current_process().daemon:  # such a process may have no children
            yield from InProcess().as_finished(function, items, timeout_seconds)
            return
        waiting: Iterator[tuple[int, Item]] = enumerate(items)
        busy: dict[_Process, tuple[int, Item, Patience]] = {}
        crashed: set[int] = set()
        while True:
            for index, item in islice(waiting, self.width - len(busy)):
                process = self._idle(busy)
                process.give(function, item)
                busy[process] = index, item, Patience(timeout_seconds)
            if not busy:
                return
            ready = wait([process.pipe for process in busy], timeout=TICK_SECONDS)
            for process, (index, item, patience) in list(busy.items()):
                if process.pipe in ready:
                    value = process.take()
                elif value := patience.failure():
                    process.stop()
                else:
                    continue
                del busy[process]
                if process.pipe in ready and not process.alive and index not in crashed:  # perhaps killed from outside
                    crashed.add(index)
                    waiting = chain([(index, item)], waiting)
                else:
                    yield index, item, value

    def _idle(self, busy: dict["_Process", Any]) -> "_Process":
        """Return a living process that is not busy, and start one if there is none."""
        self._processes = [process for process in self._processes if process in busy or process.alive]
        for process in self._processes:
            if process not in busy:
                return process
        self._processes.append(_Process([process.pipe for process in self._processes]))
        return self._processes[-1]


class _Process:
    """One worker, with at most one item at a time, so that a crash names its item."""

    def __init__(self, other_pipes: list[Any]) -> None:
        method = _start_method()
        context: Any = multiprocessing.get_context(method)
        self.pipe, far_end = context.Pipe()
        inherited = [self.pipe, *other_pipes] if method == "fork" else []
        self._process = context.Process(target=_serve, args=(far_end, inherited), daemon=True)
        with _main_module_hidden(method != "fork"):
            self._process.start()
        far_end.close()
        self._function: object = None

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def give(self, function: Callable[[Any], Any], item: Any) -> None:
        """Send an item to the worker. Its function is sent only the first time, since it may hold a whole model."""
        with suppress(OSError):  # take() reports a worker that died meanwhile
            self.pipe.send((None if function is self._function else function, item))
        self._function = function

    def take(self) -> Any:
        """Return the value of the item that was given, or a Failure if the worker has died."""
        try:
            value, messages = self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            return Failure(f"the process working on it crashed (exit code {self._process.exitcode})", cut_short=True)
        relay(messages)
        return value

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _start_method() -> str:
    """Choose to fork, which saves importing NumPy again, only where it is safe: on Linux with no other threads."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    safe = sys.platform == "linux" and threading.active_count() == 1
    return "fork" if safe and chosen in (None, "fork") else "spawn"


@contextmanager
def _main_module_hidden(hide: bool) -> Iterator[None]:
    """Hide the user's script while a worker is spawned, which would run it again unless it has a main guard."""
    main = sys.modules["__main__"]
    if hide:
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _end_with_parent() -> None:
    """Make this worker end as soon as its parent does, even if it is busy and the parent is killed outright."""
    parent: Any = multiprocessing.parent_process()

    def wait_and_end() -> None:
        parent.join()
        os._exit(1)

    if sys.platform == "linux":  # a signal also stops compiled code that never lets another thread run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent.pid:
            os._exit(1)
    else:
        threading.Thread(target=wait_and_end, daemon=True).start()


def _serve(pipe: Any, inherited: list[Any]) -> None:
    """Run in a worker: answer each item from the pipe until it closes. A function is sent only when it changes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    for other in inherited:
        other.close()  # or the parent's death would never show as the pipe's end
    _end_with_parent()
    log_only_by_collecting()
    use_one_thread()
    function: Any = None
    with suppress(EOFError, OSError):
        while True:
            sent, item = pipe.recv()
            function = function if sent is None else sent
            pipe.send(attempt_remotely(function, item))
