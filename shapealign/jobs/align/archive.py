"""Unpack a zip archive that is given as the input, without trusting anything that it says."""

import errno
import re
import shutil
import stat
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from shapealign.errors import FileError
from shapealign.formats.archives import ZIP_FAULTS
from shapealign.formats.source import MAX_FILE_BYTES

MOST_ENTRIES = 1_000_000
_BLOCK_BYTES = 1 << 20
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800  # flag bits of an entry
_BARRED_IN_NAMES = re.compile(r"^[A-Za-z]:|^[. ]+$")  # a drive; and "..", also in the forms that Windows trims to it


def is_archive(path: Path) -> bool:
    """Tell whether a path names a zip file."""
    return path.suffix.lower() == ".zip" and path.is_file()


def names_in(archive: Path) -> list[str]:
    """Return the names of all the entries of an archive."""
    with _opened(archive) as opened:
        return opened.namelist()


def unpack(archive: Path, folder: Path) -> list[tuple[str, str]]:
    """Unpack the archive as `folder`, and return the name of each entry that was left out, and why.

    If everything in the archive lies in one folder, that one becomes `folder`. Hidden files are passed over.
    """
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with _opened(archive) as opened:
        named = [(entry, _name_of(entry)) for entry in opened.infolist()]
        files = [(entry, name) for entry, name in named if not name.endswith("/") and not _is_hidden(name)]
        if len(files) > MOST_ENTRIES:
            raise FileError(archive, f"it holds more than the limit of {MOST_ENTRIES:,} files")
        if sum(entry.file_size for entry, _ in files) > MAX_FILE_BYTES:  # zipfile reads no more than an entry claims
            raise FileError(archive, f"it unpacks to more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
        refused = [(name, "its name leads out of the archive") for _, name in files if _leads_outside(name)]
        safe = [(entry, _parts(name)) for entry, name in files if not _leads_outside(name)]
        has_top_folder = len({parts[0] for _, parts in safe}) == 1 and all(len(parts) > 1 for _, parts in safe)
        for entry, parts in safe:
            name = "/".join(parts[1:] if has_top_folder else parts)
            if reason := _extract(opened, entry, folder / name):
                refused.append((name, reason))
    return refused


def _opened(archive: Path) -> zipfile.ZipFile:
    """Open an archive, or raise a FileError that says why it cannot be."""
    try:
        return zipfile.ZipFile(archive)
    except PermissionError:
        raise FileError(archive, "there is no permission to read the file") from None
    except ZIP_FAULTS:
        raise FileError(archive, "the file is cut short or damaged: it is not a whole zip archive") from None


def _name_of(entry: zipfile.ZipInfo) -> str:
    """Return an entry's name with forward slashes. macOS writes names in UTF-8 without saying so."""
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return name.replace("\\", "/")


def _parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part not in ("", ".")]


def _leads_outside(name: str) -> bool:
    return name.startswith("/") or not _parts(name) or any(map(_BARRED_IN_NAMES.search, _parts(name)))


def _is_hidden(name: str) -> bool:
    return not _leads_outside(name) and any(part.startswith(".") or part == "__MACOSX" for part in _parts(name))


def _extract(opened: zipfile.ZipFile, entry: zipfile.ZipInfo, target: Path) -> str:
    """Write one entry as an ordinary file, or return why it cannot be. A fault of the disk is an OSError."""
    if stat.S_ISLNK(entry.external_attr >> 16):
        return "it is a link, and those are not unpacked"
    if entry.flag_bits & _ENCRYPTED:
        return "it is encrypted: unpack the archive with its password"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = target.open("xb")
    except (FileExistsError, NotADirectoryError, IsADirectoryError):
        return "another file in the archive has the same name"
    except OSError as error:
        if error.errno not in (errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ):
            raise
        return "this disk does not allow its name"
    with file:
        reason = _copy(opened, entry, file)
    if reason:
        target.unlink()
    return reason


def _copy(opened: zipfile.ZipFile, entry: zipfile.ZipInfo, file: IO[bytes]) -> str:
    """Copy an entry's content block by block, so that a fault in reading is told apart from one in writing."""
    blocks = _blocks(opened, entry)
    while True:
        try:
            block = next(blocks, None)
        except NotImplementedError:
            return "it is compressed in a way that is not read: unpack the archive with another program"
        except ZIP_FAULTS:
            return "it is damaged in the archive"
        if block is None:
            return ""
        file.write(block)


def _blocks(opened: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    with opened.open(entry) as stream:
        while block := stream.read(_BLOCK_BYTES):
            yield block
