"""What the commands show: progress bars, and text that is safe for a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from shapealign.runtime.progress import Progress, silent

_BAR = "{desc}: {percentage:3.0f} %|{bar}| {n:,} of {total:,}, {remaining} left"


def printable(text: str) -> str:
    """Escape control characters and undecodable bytes, which a file's name may hold."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def say(text: str = "") -> None:
    """Print a line, with whatever the terminal cannot show written as escapes."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a progress callback that draws one bar for each stage, on a terminal only."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its monitor thread would keep workers from being forked
    bars: dict[str, Any] = {}

    def close() -> None:
        while bars:
            bars.popitem()[1].close()

    def show(stage: str, done: int, total: int) -> None:
        if stage not in bars:
            close()
            bars[stage] = tqdm(
                desc=printable(stage), total=total, initial=done, leave=False, smoothing=0.02, bar_format=_BAR
            )
        bars[stage].update(done - bars[stage].n)

    try:
        yield show
    finally:
        close()


@contextmanager
def log_to_terminal() -> Iterator[None]:
    """Show the library's log on standard error during the block."""
    import logging

    class Printable(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            return printable(super().format(record))

    logger, handler = logging.getLogger("shapealign"), logging.StreamHandler()
    level = logger.level
    handler.setFormatter(Printable())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
