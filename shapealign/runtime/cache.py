"""Bytes kept between runs, one file an entry. Any fault of the cache is a miss, never an error."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from shapealign.errors import ShapealignError
from shapealign.runtime.output import write_pieces

DEFAULT_MEGABYTES = 2000
_SHELVES = 256  # folders, each with its share of the limit, so that no step has to list the whole cache
_TRIMS_PER_FILL = 16
_SUFFIX = ".entry"


@cache
def code_fingerprint() -> str:
    """Return a hash that differs between any two versions of the code or of the network's weights."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    for source in sorted([*package.rglob("*.py"), *package.rglob("*.onnx")]):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@dataclass(frozen=True)
class Cache:
    """A folder of entries with a limit on its size. A key is any value whose `ascii` form identifies it."""

    folder: Path
    limit_bytes: int
    version: str

    @classmethod
    def for_user(cls) -> "Cache":
        """Return the user's cache, at the place and with the size that the environment may set."""
        megabytes = os.environ.get("SHAPEALIGN_CACHE_MB") or str(DEFAULT_MEGABYTES)
        if not megabytes.isdecimal():
            raise ShapealignError(f"SHAPEALIGN_CACHE_MB must be a whole number, not {megabytes!r}.")
        folder = Path(os.environ.get("SHAPEALIGN_CACHE") or user_cache_path("shapealign", appauthor=False))
        return cls(folder.absolute(), int(megabytes) * 10**6, code_fingerprint())

    def get(self, key: object) -> bytes | None:
        """Return an entry, or None if it is missing or damaged."""
        path = self._path(key)
        try:
            entry = path.read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(path)  # the least recently used go first
        return entry[32:] if entry[:32] == _seal(path, entry[32:]) else None

    def put(self, key: object, data: bytes) -> None:
        """Store an entry, and now and then delete those that were used least recently."""
        path, room = self._path(key), self.limit_bytes // _SHELVES
        if len(data) > room // 2:
            return
        with suppress(OSError):
            write_pieces(path, [_seal(path, data), data])
            # The name is random, so this is a draw: a shelf is trimmed some times for each time it could fill.
            if int(path.stem[-8:], 16) / 16**8 < _TRIMS_PER_FILL * len(data) / room:
                _trim(path.parent, room)

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(ascii((self.version, key)).encode()).hexdigest()
        return self.folder / name[:2] / f"{name[2:40]}{_SUFFIX}"


def _seal(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


def _trim(shelf: Path, room: int) -> None:
    """Delete the oldest entries until the others fit into `room` bytes."""
    entries = [(path.stat(), path) for path in shelf.glob(f"*{_SUFFIX}")]
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        room -= status.st_size
        if room < 0:
            path.unlink(missing_ok=True)
