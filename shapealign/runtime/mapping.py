"""What all ways of running a function over many items have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeVar

from shapealign.errors import FileError, ShapealignError
from shapealign.runtime.logs import Message, collected_messages, logger
from shapealign.runtime.progress import Progress, silent

Item = TypeVar("Item")
Value = TypeVar("Value")

TICK_SECONDS = 0.5
BUG = "a bug in shapealign, not a fault of the file"


@dataclass(frozen=True)
class Failure:
    """Stands in for the value of an item that raised, crashed or hung."""

    reason: str
    errno: int | None = None  # set where the system refused, as on a full disk
    cut_short: bool = field(default=False, compare=False, repr=False)  # by a crash or a hang, which may not recur


class TimeLimit:
    """A time limit that is looked at once a tick. A longer gap is a suspended run, and does not count."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds, self._spent, self._looked = seconds, 0.0, time.monotonic()

    def failure(self) -> Failure | None:
        """Count the time since the last call, and return a Failure once the limit is passed."""
        now = time.monotonic()
        self._spent, self._looked = self._spent + min(now - self._looked, 2 * TICK_SECONDS), now
        if self._seconds and self._spent > self._seconds:
            return Failure(f"it was not done after {self._seconds:g} seconds", cut_short=True)
        return None


def attempt(function: Callable[[Item], Value], item: Item) -> Value | Failure:
    """Return the function's value, or a Failure that says why there is none. A bug is logged with its traceback."""
    try:
        return function(item)
    except FileError as error:
        return Failure(error.reason)
    except ShapealignError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(error.strerror or str(error), error.errno)
    except MemoryError:
        return Failure("there is not enough memory for it")
    except Exception as error:
        logger.exception("A bug was met on %s", repr(item)[:200])
        return Failure(f"{BUG} ({type(error).__name__}: {error})")


def attempt_remotely(function: Callable[[Item], Value], item: Item) -> tuple[Value | Failure, list[Message]]:
    """Attempt an item on a worker, and also return what was logged, for the caller's process to relay."""
    with collected_messages() as messages:
        return attempt(function, item), messages


class Mapper(ABC):
    """Runs a function over items, so that an item that fails costs only itself."""

    width = 1  # how many items it works on at once

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:  # noqa: B027
        """Release the workers, if there are any."""

    def require_visible(self, path: Path) -> None:  # noqa: B027
        """Refuse a folder that workers on other machines cannot see."""

    @abstractmethod
    def as_finished(
        self, function: Callable[[Item], Value], items: Iterable[Item], timeout_seconds: float | None
    ) -> Iterator[tuple[int, Item, Value | Failure]]:
        """Yield each item with its index and value, in any order. Items are drawn only as workers become free."""

    def map(
        self,
        function: Callable[[Item], Value],
        items: Sequence[Item],
        *,
        stage: str = "Working",
        progress: Progress = silent,
        timeout_seconds: float | None = None,
    ) -> list[Value | Failure]:
        """Return the function's value for each item, in the items' order."""
        values: dict[int, Value | Failure] = {}
        progress(stage, 0, len(items))
        for index, _, value in self.as_finished(function, items, timeout_seconds):
            values[index] = value
            progress(stage, len(values), len(items))
        return [values[index] for index in range(len(items))]

    def map_chunks(
        self,
        function: Callable[[Sequence[Item]], Value],
        items: Sequence[Item],
        size: int,
        *,
        stage: str = "Working",
        progress: Progress = silent,
    ) -> list[Value]:
        """Return the function's value for each run of `size` items. This is for work that no input should make fail.

        The runs do not depend on the number of workers, so neither does the rounding of what they compute.
        """
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        if len(chunks) < 2:
            return [function(chunk) for chunk in chunks]
        values = self.map(function, chunks, stage=stage, progress=progress)
        # A worker may have been killed from outside; here the work either succeeds or shows its error.
        return [function(c) if isinstance(value, Failure) else value for c, value in zip(chunks, values, strict=True)]


class InProcess(Mapper):
    """Runs the items one after another in this process, with no time limit."""

    def as_finished(
        self, function: Callable[[Item], Value], items: Iterable[Item], timeout_seconds: float | None
    ) -> Iterator[tuple[int, Item, Value | Failure]]:
        return ((index, item, attempt(function, item)) for index, item in enumerate(items))


@dataclass(frozen=True, eq=False)
class Work:
    """Where a job's steps run, and whom they tell how far they are."""

    mapper: Mapper = field(default_factory=InProcess)
    progress: Progress = silent
