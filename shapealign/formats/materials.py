"""Find the material, texture and buffer files that belong with a shape."""

import re
from collections.abc import Iterable
from pathlib import Path

from shapealign.errors import FileError
from shapealign.formats.reading import SHAPE_SUFFIXES
from shapealign.formats.references import follow
from shapealign.formats.source import Unreadable, quoted, read_bytes
from shapealign.formats.table import format_suffix
from shapealign.formats.text.encoding import as_text, spellings_of

_TEXTURE = re.compile(rb"(?i)\s*(?:map_(?!aat\b)\w+|bump|disp|decal|refl|norm)\s+(.*\S)")
_TEXTURE_OPTIONS = re.compile(rb"(?:-(?:[ost]|mm)(?:\s+[-+]?[\d.]+(?:[eE][-+]?\d+)?(?=\s)){1,3}\s+|-\w+\s+\S+\s+)*")
_LATE_OPTIONS = re.compile(rb'(\.\w+"?)\s+-[a-z]+\s+(?:[-+.\d]+|on|off|[rgbmlz])(?:\s.*)?$')  # where Maya puts them
_NAME = re.compile(rb'"[^"]*"|(?:\\ |\S)+')


def companions(path: Path, root: Path, references: Iterable[bytes]) -> tuple[list[Path], list[str]]:
    """Return the files that a shape's references lead to, and a note for each that leads nowhere."""
    notes: list[str] = []
    files = _found(references, path, root, notes)
    for library in list(files) if format_suffix(path) == ".obj" else []:
        files += _found(_textures(library, notes), library, root, notes)
    return list(dict.fromkeys(files)), list(dict.fromkeys(notes))


def _textures(library: Path, notes: list[str]) -> list[bytes]:
    """Return the file names in the texture lines of an MTL library, without their options."""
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
    """Return the files that references lead to, and add a note for each that leads nowhere."""
    files = []
    for reference in dict.fromkeys(references):
        # A name may have spaces and a # in it, but a line may also list several names and end in a comment.
        bare = re.split(rb"\s+#", reference)[0]
        parts = [part.strip(b'"').replace(b"\\ ", b" ") for part in _NAME.findall(bare)]
        errors = []
        for name in dict.fromkeys([reference, bare, bare.replace(b"\\ ", b" ")]):
            try:
                files.append(_follow_any_spelling(name, referrer, root))
                break
            except Unreadable as error:
                errors.append(error)
        else:
            if len(parts) > 1 and all(b"." in part for part in parts):
                files += _found(parts, referrer, root, notes)
            else:
                notes.append(f"{errors[-1]}, so it is not copied")
    return files


def _follow_any_spelling(reference: bytes, referrer: Path, root: Path) -> Path:
    """Follow a reference in each encoding that it may have, or raise the error of the likeliest."""
    errors = []
    for spelling in spellings_of(reference.strip(b'"')):
        try:
            file = follow(spelling, referrer, root)
        except Unreadable as error:
            errors.append(error)
            continue
        # Copied as it is, a shape would replace its own aligned copy.
        if format_suffix(file) in SHAPE_SUFFIXES or file.name.startswith("."):
            raise Unreadable(f"{quoted(spelling)} is not a material or a texture")
        return file
    raise errors[0]
