"""The library's log: steps with their times, and the tracebacks of bugs. It is silent unless a handler is added."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

logger = logging.getLogger("shapealign")
logger.addHandler(logging.NullHandler())

Message = tuple[int, str]  # a level, and a text that includes any traceback


@contextmanager
def step(name: str) -> Iterator[None]:
    """Log how long the block takes."""
    began = time.perf_counter()
    yield
    logger.info("%s: %.2f s", name, time.perf_counter() - began)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:  # a Dask worker runs several tasks at once
            self.messages.append((record.levelno, self.format(record)))


@contextmanager
def collected_messages() -> Iterator[list[Message]]:
    """Gather what this thread logs, so that a worker can send it back with its value."""
    collector = _Collector()
    logger.addHandler(collector)
    try:
        yield collector.messages
    finally:
        logger.removeHandler(collector)


def log_only_by_collecting() -> None:
    """Make a worker process leave its messages to its parent, whose handlers a fork has inherited."""
    logger.handlers, logger.propagate = [logging.NullHandler()], False
    logger.setLevel(logging.INFO)


def relay(messages: Iterable[Message]) -> None:
    """Log a worker's messages in this process."""
    for level, text in messages:
        logger.log(level, "%s", text)
