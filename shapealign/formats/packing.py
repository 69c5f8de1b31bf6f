"""Files in a .gz."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from shapealign.formats.source import MAX_FILE_BYTES, Unreadable
from shapealign.formats.table import PACKED

_BLOCK_BYTES = 1 << 24


def is_packed(path: Path) -> bool:
    """Say whether a file is named as a .gz."""
    return path.suffix.lower() == PACKED


def unpacked(path: Path, data: bytes) -> bytes:
    """Return the content of a .gz.

    Other data stays as it is, since a browser may have unpacked it and left the name.
    """
    if not (is_packed(path) and data.startswith(b"\x1f\x8b")):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            size = 0
            while block := stream.read(_BLOCK_BYTES):  # counted first, so that a small file cannot take all memory
                if (size := size + len(block)) > MAX_FILE_BYTES:
                    raise Unreadable(f"it unpacks to more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise Unreadable("the file is cut short or damaged: it cannot be unpacked") from None


def packed_like(path: Path, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the pieces of a copy, compressed if its input was."""
    if not is_packed(path):
        yield from pieces
        return
    packer = zlib.compressobj(3, wbits=31)
    yield from map(packer.compress, pieces)
    yield packer.flush()
