"""The bytes of an input file, the limits on them, and the files that they may refer to."""

import os
import re
import stat
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from shapealign.errors import FileError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 8 * 2**30
BEST_DEFLATE_RATIO = 1040  # no data shrinks more
MAX_ELEMENTS = 200_000_000  # vertices, or faces, of one shape
_INTERNALS = re.compile(r"\S*shapealign-\S*|Error in '.*?' at line \d+ in file \S+ :")  # scratch files, C++ names


class Unreadable(Exception):
    """Why some bytes cannot be used. `blaming` adds the name of the file."""


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn the faults of reading into a FileError that names the file."""
    try:
        yield
    except Unreadable as error:
        raise FileError(path, str(error)) from None
    except MemoryError:
        raise FileError(path, "the file needs more memory than is free") from None


@contextmanager
def library_faults(kind: str) -> Iterator[None]:
    """Silence a library's warnings, and report its errors, which are of every type, as an invalid file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (Unreadable, FileError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(_INTERNALS.sub("", str(error)).split())
        raise Unreadable(f"the file is not valid {kind} ({cause[:120]})") from None


@contextmanager
def temporary_file(name: str, data: bytes = b"") -> Iterator[Path]:
    """Make a file for a library that takes only paths. It is alone in its folder, so it leads to no other."""
    with tempfile.TemporaryDirectory(prefix="shapealign-") as folder:
        Path(folder, name).write_bytes(data)
        yield Path(folder, name)


@dataclass(frozen=True, eq=False)
class Source:
    """What a parser is given."""

    path: Path
    data: bytes
    root: Path  # the folder that references to other files may not leave
    label: str | None = None  # of a label volume, the one label to read


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the content of an ordinary file. Pipes and devices, which might never end, are refused unopened."""
    path = Path(path)
    with blaming(path):
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise Unreadable("this is a folder, not a file")
            if not stat.S_ISREG(status.st_mode):
                raise Unreadable("this is a pipe or a device, not an ordinary file")
            if status.st_size > MAX_FILE_BYTES:
                raise Unreadable(f"the file is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
            return path.read_bytes()
        except FileNotFoundError:
            raise Unreadable("the link leads nowhere" if path.is_symlink() else "the file does not exist") from None
        except PermissionError:
            raise Unreadable("there is no permission to read the file") from None
        except OSError as error:
            raise Unreadable(f"the file cannot be read: {error.strerror}") from None


def head_of(path: Path, count: int = 1 << 16) -> bytes:
    """Return the start of an ordinary file, or nothing if it cannot be read. Reading it in full gives the reason."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(count)
    return b""


def check_count(count: int, what: str, limit: int = MAX_ELEMENTS) -> None:
    """Refuse a file that claims too many of something, before they are allocated."""
    if count > limit:
        raise Unreadable(f"the file claims {count:,} {what}, more than the limit of {limit:,}")


def cut_short(count: int, what: str) -> Unreadable:
    """Return the error for a file that holds less than its header claims."""
    return Unreadable(f"the file is cut short: it ends before the {count:,} {what} that its header claims")


def quoted(value: bytes | str, keep_end: bool = False) -> str:
    """Return a piece of a file, made safe and short for a message."""
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    if len(text) > 40:
        text = "..." + text[-40:] if keep_end else text[:40] + "..."
    return repr(text)
