"""Run one function over many items on all cores, so that a crash or a hang costs one item alone."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
import types
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

from shapealign.errors import ShapealignError
from shapealign.runtime.logs import log_only_by_collecting, relay
from shapealign.runtime.mapping import (
    TICK_SECONDS,
    Failure,
    InProcess,
    Item,
    Mapper,
    TimeLimit,
    Value,
    attempt_remotely,
)
from shapealign.runtime.threads import use_one_thread

_MOST_ON_WINDOWS = 61  # before Python 3.13 it cannot wait on more pipes at once
_PR_SET_PDEATHSIG = 1
_BATCH_SECONDS, _MOST_IN_A_BATCH = 0.025, 8  # a message to a worker takes a tenth as long as reading a small cloud


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, eq=False)
class _Batch:
    """What one worker is working on."""

    numbered: list[tuple[int, Any]]  # the items, each after its index
    is_retry: bool
    time_limit: TimeLimit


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
        """Yield each item's index, the item and its value as they finish.

        Quick items go to a worker several at a time. After a crash, each item of the batch gets a second try alone,
        since another may be at fault, or the worker may have been killed from outside. The same follows a hang in a
        batch of several.
        """
        if multiprocessing.current_process().daemon:  # such a process may have no children
            yield from InProcess().as_finished(function, items, timeout_seconds)
            return
        waiting, to_retry = enumerate(items), deque[tuple[int, Item]]()
        busy: dict[_Process, _Batch] = {}
        while True:
            while len(busy) < self.width:
                is_retry = bool(to_retry)
                numbered = [to_retry.popleft()] if is_retry else list(islice(waiting, 1))
                if not numbered:
                    break
                process = self._idle(busy)
                if not is_retry:
                    numbered += islice(waiting, process.batch_size(function) - 1)
                process.give(function, [item for _, item in numbered])
                busy[process] = _Batch(numbered, is_retry, TimeLimit(timeout_seconds))
            if not busy:
                return

            ready = wait([process.pipe for process in busy], timeout=TICK_SECONDS)
            for process, batch in list(busy.items()):
                has_ended = process.pipe in ready
                values = process.take() if has_ended else batch.time_limit.failure()
                if values is None:
                    continue
                del busy[process]
                if isinstance(values, Failure):
                    process.stop()
                    if not batch.is_retry and (has_ended or len(batch.numbered) > 1):
                        to_retry += batch.numbered
                        continue
                    values = [values]
                yield from ((index, item, value) for (index, item), value in zip(batch.numbered, values, strict=True))

    def _idle(self, busy: dict["_Process", Any]) -> "_Process":
        """Return a living process that is not busy, and start one if there is none."""
        self._processes = [process for process in self._processes if process in busy or process.alive]
        for process in self._processes:
            if process not in busy:
                return process
        self._processes.append(_Process([process.pipe for process in self._processes]))
        return self._processes[-1]


class _Process:
    """One worker, which has one batch of items at a time."""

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
        self._given_at, self._seconds_an_item = 0.0, 0.0

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def batch_size(self, function: Callable[[Any], Any]) -> int:
        """Return how many items to give at once, by how long this function took on the last ones."""
        if function is not self._function:
            return 1
        return min(max(int(_BATCH_SECONDS / (self._seconds_an_item + 1e-9)), 1), _MOST_IN_A_BATCH)

    def give(self, function: Callable[[Any], Any], items: list[Any]) -> None:
        """Send items to the worker. Their function is sent only the first time, since it may hold a whole model."""
        with suppress(OSError):  # take() reports a worker that died meanwhile
            self.pipe.send((None if function is self._function else function, items))
        self._function, self._given_at = function, time.monotonic()

    def take(self) -> list[Any] | Failure:
        """Return the values of the items that were given, or a Failure if the worker has died."""
        try:
            answers = self.pipe.recv()
        except (EOFError, OSError):
            self.stop()  # for its exit code
            return Failure(f"the process working on it crashed (exit code {self._process.exitcode})", cut_short=True)
        self._seconds_an_item = (time.monotonic() - self._given_at) / len(answers)
        for _, messages in answers:
            relay(messages)
        return [value for value, _ in answers]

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
    """Run in a worker: answer each batch from the pipe until it closes. A function is sent only when it changes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    for other in inherited:
        other.close()  # or the parent's death would never show as the pipe's end
    _end_with_parent()
    log_only_by_collecting()
    use_one_thread()
    function: Any = None
    with suppress(EOFError, OSError):
        while True:
            sent, items = pipe.recv()
            function = function if sent is None else sent
            pipe.send([attempt_remotely(function, item) for item in items])
