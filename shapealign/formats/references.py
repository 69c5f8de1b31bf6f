"""Follow one file's reference to another, but never out of the input folder."""

import os
import unicodedata
from pathlib import Path, PureWindowsPath

from shapealign.formats.source import Unreadable, quoted


def follow(name: str, referrer: Path, root: Path) -> Path:
    """Return the file that `referrer` means by a name, as a path under `root`.

    Models made on Windows have backslashes, careless letter case, and paths on their author's disk. For the last,
    viewers take the file of that name beside the model, and so does this.
    """
    root, folder = _absolute(root), _absolute(referrer).parent
    relative = name.replace("\\", "/")
    if "\0" in name or not name:
        raise Unreadable(f"{quoted(name)} is not a file name")
    named = _absolute(folder / relative)
    outside = bool(PureWindowsPath(name).drive) or "://" in name or not named.is_relative_to(root)
    for candidate in ([] if outside else [named]) + [_absolute(folder / relative.rpartition("/")[2])]:
        found = _in_any_case(root, candidate) if candidate.is_relative_to(root) else None
        if found is None:
            continue
        # The model itself may be in a linked folder, but a link that only the reference passes must stay inside.
        bounds = (root, Path(os.path.commonpath([folder, found])))
        if any(found.resolve().is_relative_to(bound.resolve()) for bound in bounds):
            return found
        outside = True
    raise Unreadable(f"{quoted(name, keep_end=True)} {'lies outside the input folder' if outside else 'is missing'}")


def folded(name: str) -> str:
    """Return the form in which Windows and macOS compare names."""
    return unicodedata.normalize("NFC", name).casefold()


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100  (resolve would follow links)


def _in_any_case(root: Path, path: Path) -> Path | None:
    """Find a file below the root whatever the letter case of its path, or return None."""
    found = root
    try:
        for part in path.relative_to(root).parts:
            if not (found / part).exists():
                part = min(
                    (entry.name for entry in found.iterdir() if folded(entry.name) == folded(part)), default=part
                )
            found /= part
        return found if found.is_file() else None
    except (OSError, UnicodeError):
        return None
