"""Run one function over many items on a Dask cluster whose machines share a file system."""

import logging
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from shapealign.errors import FileError, ShapealignError
from shapealign.runtime.cache import code_fingerprint
from shapealign.runtime.logs import Message, relay
from shapealign.runtime.mapping import TICK_SECONDS, Failure, Item, Mapper, TimeLimit, Value, attempt_remotely

PATIENCE_SECONDS = 10.0  # for the scheduler to answer, and for a first or a new worker to join it
_TASKS_PER_THREAD = 8  # submitted at a time, so that the scheduler never holds a whole data set
_POLL_SECONDS = 0.01


class Cluster(Mapper):
    """A Dask cluster. If a worker dies, Dask itself gives its tasks to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ShapealignError("--scheduler needs Dask: run `pip install distributed`.") from None
        self._address, self._shared = address, list[Path]()
        self._stuck_workers: set[str] = set()
        try:
            self._client = Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            cause = "it does not answer" if isinstance(error, OSError) else str(error)
            raise ShapealignError(f"The Dask scheduler at {address} cannot be reached: {cause}.") from None
        self._closing = ExitStack()
        self._closing.enter_context(_quiet())
        self._closing.callback(self._client.close)
        try:
            self._check_workers()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *details: object) -> None:
        self._closing.close()

    def require_visible(self, path: Path) -> None:
        """Raise an error unless every worker sees the path. Later tasks carry it, for workers that join."""
        with self._connected():
            seen = self._client.run(Path.exists, path.absolute(), on_error="ignore")
        for worker, exists in seen.items():
            if not exists:
                raise _unseen(path, worker)
        self._shared.append(path.absolute())

    def as_finished(
        self, function: Callable[[Item], Value], items: Iterable[Item], timeout_seconds: float | None
    ) -> Iterator[tuple[int, Item, Value | Failure]]:
        """Yield each item's index, the item and its value when done. Items whose worker died are retried alone."""
        suspects = []
        with self._connected():
            # A task of its own, so that it is sent once and Dask can make it again when its worker dies.
            job = _DaskJob(function, timeout_seconds, tuple(self._shared), code_fingerprint())
            held = self._client.submit(_Sealed(job), key=_key(), pure=False)
            for index, item, value in self._run(held, enumerate(items), _TASKS_PER_THREAD):
                if value is _KILLED:
                    suspects.append((index, item))
                else:
                    yield index, item, value
            # Dask blames all that a dying worker held. Alone, only the item at fault fails again.
            yield from self._run(held, iter(suspects), 0)
            self._restart_stuck_workers()

    def _restart_stuck_workers(self) -> None:
        """End the items that ran out of time by having Dask restart their workers, since a thread cannot be ended."""
        while self._stuck_workers:
            with suppress(ValueError, KeyError):  # the worker has left, or has no nanny that could restart it
                self._client.restart_workers([self._stuck_workers.pop()], raise_for_error=False)

    def _run(self, job: Any, waiting: Iterator[tuple[int, Item]], per_thread: int) -> Iterator[tuple[int, Item, Any]]:
        """Keep `per_thread` tasks submitted for each thread, or one in all if that is 0, and yield their values."""
        from distributed import KilledWorker

        running: dict[int, tuple[Item, Any]] = {}
        checked = -PATIENCE_SECONDS
        while True:
            if time.monotonic() - checked > PATIENCE_SECONDS:  # workers come and go
                self.width, checked = self._threads(), time.monotonic()
            room = max(per_thread * self.width, 1) - len(running)
            for index, item in islice(waiting, max(room, 0)):
                running[index] = item, self._client.submit(_DaskJob.run, job, _Sealed(item), key=_key(), pure=False)
            if not running:
                return
            if not (done := [index for index, (_, future) in running.items() if future.done()]):
                time.sleep(_POLL_SECONDS)
            for index in done:
                item, future = running.pop(index)
                try:
                    value, messages, stuck_worker = future.result()
                except KilledWorker:
                    value, messages, stuck_worker = _KILLED, [], None
                relay(messages)
                if stuck_worker:
                    self._stuck_workers.add(stuck_worker)
                yield index, item, value

    def _check_workers(self) -> None:
        """Raise an error unless the cluster has workers, and all of them run this version of the code."""
        with self._connected():
            self.width = self._threads()
            fingerprints = self._client.run(code_fingerprint, on_error="return")
        for worker, fingerprint in fingerprints.items():
            if fingerprint != code_fingerprint():
                raise _outdated(worker)

    def _threads(self) -> int:
        """Return the number of the workers' threads, waiting a while for the first worker."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ShapealignError(f"The Dask scheduler at {self._address} has no workers.")
            time.sleep(0.1)
        return threads

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn a lost scheduler, or a package that the cluster lacks, into a ShapealignError."""
        from concurrent.futures import CancelledError

        try:
            yield
        except ImportError as error:
            raise ShapealignError(f"The Dask cluster at {self._address} lacks a package: {error}.") from None
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self._client.status != "running"
            if isinstance(error, ShapealignError) or not lost:
                raise
            raise ShapealignError(f"The Dask scheduler at {self._address} was lost.") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask's log, where it writes the tracebacks of errors that it also raises."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


_KILLED = Failure("the process working on it crashed", cut_short=True)


class _Sealed:
    """Hides a value from Dask, which would search lists and dataclasses for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


@dataclass(frozen=True)
class _DaskJob:
    """What a worker does for each item. It may have joined after the run began, so it is checked each time."""

    function: Callable[[Any], Any]
    timeout_seconds: float | None
    shared: Sequence[Path]
    fingerprint: str

    def run(self, item: _Sealed) -> tuple[Any, list[Message], str | None]:
        """Return the item's value, what was logged, and this worker's address if the item is left hanging there."""
        from distributed import get_worker

        if self.fingerprint != code_fingerprint():
            raise _outdated(f"on {socket.gethostname()}")
        for path in self.shared:
            if not path.exists():
                raise _unseen(path, f"on {socket.gethostname()}")
        # In a thread of its own, so that a hang does not take Dask's thread from the items that wait for it.
        values, time_limit = list[Any](), TimeLimit(self.timeout_seconds)
        thread = threading.Thread(target=lambda: values.append(attempt_remotely(self.function, item())), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(TICK_SECONDS)
            if not values and (failure := time_limit.failure()):
                return failure, [], get_worker().address
        value, messages = values[0] if values else (_KILLED, [])
        return value, messages, None


def _unseen(path: Path, worker: str) -> FileError:
    return FileError(path, f"the Dask worker {worker} cannot see it; all must share one file system")


def _outdated(worker: str) -> ShapealignError:
    return ShapealignError(f"The Dask worker {worker} does not have this version of shapealign.")


def _key() -> str:
    return f"shapealign-{uuid.uuid4().hex}"
