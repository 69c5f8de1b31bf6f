"""Formats that are zip files."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Mapping

from shapealign.formats.source import MAX_FILE_BYTES, Unreadable

ZIP_FAULTS = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError


def unzipped(data: bytes, what: str) -> dict[str, bytes]:
    """Return the members of a zip file by name. `what` is the format's name in a message."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise Unreadable(f"its parts unpack to more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
            return {name: archive.read(name) for name in archive.namelist()}
    except ZIP_FAULTS:
        raise Unreadable(f"the file is cut short or damaged: it is not a whole {what} archive") from None


def rezipped(original: bytes, members: Mapping[str, bytes]) -> bytes:
    """Return a zip file of the given members, each compressed as it was in the original."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(original)) as old, zipfile.ZipFile(stream, "w") as new:
        for name, data in members.items():
            new.writestr(zipfile.ZipInfo(name), data, old.getinfo(name).compress_type)
    return stream.getvalue()
