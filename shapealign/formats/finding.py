"""Find the shape files in folders, or in a list."""

import fnmatch
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.reading import SHAPE_SUFFIXES
from shapealign.formats.source import blaming, read_bytes
from shapealign.formats.table import format_suffix, why_unread
from shapealign.formats.text.encoding import as_text, decoded, spellings_of
from shapealign.runtime.output import MARKER

_SYSTEM_NAMES = frozenset(["__macosx", "__pycache__", "$recycle.bin", "system volume information", "@eadir"])
_NOTES = re.compile(
    r"(.*[-_. ])?(read[-_ ]?me|licen[cs]es?|copying|copyright|credits|authors|changelog|notice|citation)"
    r"([-_. ].*)?\.txt"
)
_UNREAD_FORMATS = re.compile(
    r"\.(3ds|3dm|abc|amf|blend|wrl|x3d|ste?p|ige?s|e57|ptx|vt[ims]|drc|max|skp|binvox|k?splat|spz|sog)"
)


@dataclass(frozen=True)
class Found:
    """The files that a search found, and those that it passed over."""

    root: Path
    paths: list[str]  # relative to the root, with forward slashes, sorted
    skipped: list[tuple[str, str]]  # relative path and reason
    ignored: dict[str, int] = field(default_factory=dict)  # all other files, counted by suffix


def find_files(
    sources: Sequence[Path],
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    suffixes: Collection[str] = SHAPE_SUFFIXES,
) -> Found:
    """Return the files with one of the suffixes, at any depth. Several sources are named from their common folder.

    A glob matches, in any letter case, a whole relative path, a file's name or any folder on the way to it. A missing
    shape file is skipped, but a missing folder is an error: it may have been most of the job.
    """
    places, missing = _existing_and_missing(sources)
    root = _common_folder(places)
    paths: set[str] = set()
    skipped: dict[str, str] = {}
    visited: set[tuple[int, int]] = set()
    others: set[str] = set()
    for place in places:
        relative = place.relative_to(root).as_posix()
        if not place.is_dir():
            if format_suffix(place) in suffixes:
                paths.add(relative)
            else:
                skipped[relative] = why_unread(place.suffix)
            continue
        for path in _walk(place, "" if place == root else relative + "/", visited, skipped):
            name = path.rpartition("/")[2].lower()
            suffix = format_suffix(name)
            if suffix in suffixes and not _NOTES.fullmatch(name):
                paths.add(path)
            elif _UNREAD_FORMATS.fullmatch(suffix) and set(suffixes) >= SHAPE_SUFFIXES:
                skipped[path] = why_unread(suffix, ": export it as PLY, OBJ or GLB")
            else:
                others.add(path)
    included, excluded = _any_glob(include), _any_glob(exclude)

    def wanted(path: str) -> bool:
        path = unicodedata.normalize("NFC", path)
        return (not included or bool(included.match(path))) and not (excluded and excluded.match(path))

    stems = {path.rpartition(".")[0] for path in paths} if skipped else set()
    others |= {path for path in skipped if path.rpartition(".")[0] in stems}  # such as the source of an export
    skipped = {path: reason for path, reason in skipped.items() if path not in others}
    ignored = Counter(Path(path).suffix.lower() for path in others if wanted(path))
    skipped |= {Path(os.path.relpath(place, root)).as_posix(): "the file does not exist" for place in missing}
    listed = [item for item in sorted(skipped.items()) if wanted(item[0])]
    return Found(root, sorted(filter(wanted, paths)), listed, dict(sorted(ignored.items())))


def read_file_list(path: Path) -> list[Path]:
    """Read one path a line, relative to the list's folder or else to the working folder. `#` starts a comment.

    Shape files that do not exist are passed on, for `find_files` to report.
    """
    with blaming(path):
        lines = [line.strip() for line in as_text(read_bytes(path)).content.splitlines()]
    files, faults = [], []
    base = path.parent  # of the last name that was found
    for number, line in enumerate(lines, 1):
        name = decoded(line).strip().strip('"')  # as Windows copies a path
        if not name or name.startswith("#"):
            continue
        texts = (text.strip().strip('"') for text in spellings_of(line))
        spellings = [each for text in texts for each in (text, text.replace("\\", "/"))]
        candidates = ((folder, spelling) for folder in (path.parent, Path()) for spelling in spellings)
        if found := next((pair for pair in candidates if os.path.lexists(Path(*pair))), None):
            base = found[0]
            files.append(Path(*found))
            continue
        faults.append(f"line {number} names {name[:200]!r}, which does not exist")
        if not _is_named_as_shape(Path(name)) or not name.isprintable():
            raise FileError(path, faults[-1])
        files.append(base / spellings[1])
    if len(faults) == len(files):
        raise FileError(path, faults[0] if faults else "the list names no files")
    return files


def _is_named_as_shape(path: Path) -> bool:
    return format_suffix(path) in SHAPE_SUFFIXES


def _existing_and_missing(sources: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the absolute paths of the sources that exist, and of the shape files that do not."""
    if not sources:
        raise ShapealignError("No folder or files were given.")
    existing = [source for source in sources if os.path.lexists(source)]
    missing = sorted(set(sources) - set(existing))
    for source in missing:
        if not existing or not _is_named_as_shape(source):
            raise ShapealignError(f"There is no folder or file called {source}.")
    # Links are not resolved, so that a file keeps the name under which it was given.
    places = [Path(os.path.abspath(source)) for source in (*existing, *missing)]  # noqa: PTH100
    if len({place.drive.lower() for place in places}) > 1:
        raise ShapealignError("The files lie on different drives, so they have no folder in common.")
    return places[: len(existing)], places[len(existing) :]


def _common_folder(places: Sequence[Path]) -> Path:
    return Path(os.path.commonpath([place if place.is_dir() else place.parent for place in places]))


def _walk(top: Path, prefix: str, visited: set[tuple[int, int]], skipped: dict[str, str]) -> Iterator[str]:
    """Yield all files, entering each folder once. Links come last, so a folder goes by its real name if it has one."""
    folders = [(os.fspath(top), prefix)]
    links: list[tuple[str, str]] = []
    while folders or links:
        folder, relative = folders.pop() if folders else links.pop()
        try:
            status = os.stat(folder)  # noqa: PTH116
            if status.st_ino and (status.st_dev, status.st_ino) in visited:
                continue
            visited.add((status.st_dev, status.st_ino))
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name, reverse=True)
        except OSError as error:
            if relative == prefix:
                raise FileError(top, f"the folder cannot be read: {error.strerror}") from None
            skipped[relative.rstrip("/")] = f"the folder cannot be read: {error.strerror}"
            continue
        if relative != prefix and any(entry.name == MARKER for entry in entries):
            continue  # an earlier result
        for entry in entries:
            if entry.name.startswith((".", "~$")) or entry.name.lower() in _SYSTEM_NAMES:
                continue
            if not _is_folder(entry):
                yield relative + entry.name
            elif not entry.is_symlink():
                folders.append((entry.path, f"{relative}{entry.name}/"))
            elif not top.resolve().is_relative_to(Path(entry.path).resolve()):  # a link upwards is a loop
                links.append((entry.path, f"{relative}{entry.name}/"))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    """Tell whether an entry is a folder, or a link to one."""
    try:
        return entry.is_dir()
    except OSError:  # a link to itself
        return False


def _any_glob(globs: Sequence[str]) -> re.Pattern[str] | None:
    """Return a pattern for the paths that any glob matches, in whole or in part; None if there is no glob."""
    patterns = []
    for glob in globs:
        glob = unicodedata.normalize("NFC", glob).replace("\\", "/").removeprefix("./").strip("/")
        for form in {glob, glob.replace("**/", "")}:
            patterns += [fnmatch.translate(around.format(form)) for around in ("{}", "*/{}", "{}/*", "*/{}/*")]
    return re.compile("|".join(patterns), re.IGNORECASE) if patterns else None
