"""Allow one writer at a time in a folder, on any system and any disk."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from shapealign.errors import FileError

LOCK_NAME = ".shapealign-lock"
_BUSY = "another run is writing to this folder, or `shapealign review` has it open"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock during the block, or raise a FileError if another run has it."""
    lock = _acquired(folder)
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK_NAME).unlink()
        lock.release()


def _acquired(folder: Path) -> BaseFileLock:
    """Take the system's lock, which ends with its process. On a disk without locks, a file stands in for it."""
    lock: BaseFileLock = FileLock(folder / LOCK_NAME, timeout=0, thread_local=False, fallback_to_soft=False)
    advice = ""
    try:
        try:
            lock.acquire()
        except Timeout:
            raise
        except (OSError, NotImplementedError):
            lock = SoftFileLock(folder / f"{LOCK_NAME}-file", timeout=0.2, thread_local=False)
            advice = f"; if neither is so, delete {LOCK_NAME}-file there"
            lock.acquire()
    except Timeout:
        raise FileError(folder, _BUSY + advice) from None
    except OSError as error:
        raise FileError(folder, f"the folder cannot be written ({error.strerror})") from None
    return lock
