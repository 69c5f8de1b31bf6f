"""Find the material, texture and buffer files that belong with a shape."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from shapealign.errors import FileError
from shapealign.formats.reading import SHAPE_SUFFIXES
from shapealign.formats.references import follow
from shapealign.formats.source import Unreadable, quoted, read_bytes
from shapealign.formats.text.encoding import as_text, decoded

_TEXTURE = re.compile(rb"(?i)\s*(?:map_(?!aat\b)\w+|bump|disp|decal|refl|norm)\s+(.*\S)")
_TEXTURE_OPTIONS = re.compile(rb"(?:-(?:[ost]|mm)(?:\s+[-+]?[\d.]+(?:[eE][-+]?\d+)?(?=\s)){1,3}\s+|-\w+\s+\S+\s+)*")
_LATE_OPTIONS = re.compile(rb'(\.\w+"?)\s+-[a-z]+\s+(?:[-+.\d]+|on|off|[rgbmlz])(?:\s.*)?$')  # where Maya puts them
_CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "cp1250")  # tried only to find a file that exists


def companions(path: Path, root: Path, references: Iterable[bytes]) -> tuple[list[Path], list[str]]:
    """The files that a shape's references lead to, and a note for each that leads nowhere."""
    notes: list[str] = []
    files = _found(references, path, root, notes)
    for library in list(files) if path.suffix.lower() == ".obj" else []:
        files += _found(_textures(library, notes), library, root, notes)
    return list(dict.fromkeys(files)), list(dict.fromkeys(notes))


def _textures(library: Path, notes: list[str]) -> list[bytes]:
    try:
        lines = as_text(read_bytes(library)).content.splitlines()
    except FileError as error:
        notes.append(f"the textures of {quoted(library.name)} are not copied: {error.reason}")
        return []
    except Unreadable:  # empty, as some exporters leave it
        return []
    names = (_TEXTURE_OPTIONS.sub(b"", match[1], count=1) for match in map(_TEXTURE.match, lines) if match)
    return [_LATE_OPTIONS.sub(rb"\1", name) for name in names]


def _found(references: Iterable[bytes], referrer: Path, root: Path, notes: list[str]) -> list[Path]:
    files = []
    for reference in dict.fromkeys(references):
        try:
            files.append(_follow_any_spelling(reference, referrer, root))
        except Unreadable as error:
            # A name may have spaces in it, but a line may also list several names.
            parts = reference.partition(b" #")[0].split()
            several = len(parts) > 0 and parts != [reference] and all(b"." in part for part in parts)
            if several:
                files += _found(parts, referrer, root, notes)
            else:
                notes.append(f"{error}, so it is not copied")
    return files


def _follow_any_spelling(reference: bytes, referrer: Path, root: Path) -> Path:
    reference = reference.strip(b'"')
    spellings: Sequence[str] = [decoded(reference)]
    if not reference.isascii():
        raw = [os.fsdecode(reference)] if os.name == "posix" else []
        spellings = [*spellings, *raw, *(reference.decode(page, "replace") for page in _CODE_PAGES)]
    errors = []
    for spelling in spellings:
        try:
            file = follow(spelling, referrer, root)
        except Unreadable as error:
            errors.append(error)
            continue
        # Copied as it is, a shape would replace its own aligned copy.
        if file.suffix.lower() in SHAPE_SUFFIXES or file.name.startswith("."):
            raise Unreadable(f"{quoted(spelling)} is not a material or a texture")
        return file
    raise errors[0]
