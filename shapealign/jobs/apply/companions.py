"""Which aligned shape a companion file belongs to, by its name. docs/commands.md has the rules."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from shapealign.formats.references import folded
from shapealign.formats.table import PACKED, member_of

Name = tuple[str, ...]

_ADDED_WORD = re.compile(r"[-_. ]+(?=[^\W\d_])")  # not a number: chair_2 is another chair, not a part of chair


class NameIndex:
    def __init__(self, aligned: Iterable[str], skipped: Iterable[str]) -> None:
        """Skipped shapes keep their companions from going with another shape of a like name."""
        self._paths = set(aligned)
        taken = {_parts(path) for path in self._paths}
        self._folder_names = {folder for parts in taken for folder in parts[:-1]}
        self._paths |= {path for path in skipped if _parts(path) not in taken and not _is_table(path)}
        self._whole: dict[Name, list[str]] = {}
        self._ending: dict[Name, list[str]] = {}
        self._folders: dict[Name, list[str]] = {}
        for path in sorted(self._paths):
            parts = _parts(path)
            self._whole.setdefault(parts, []).append(path)
            for name in _endings(parts):
                self._ending.setdefault(name, []).append(path)
            for name in set(_runs(parts[:-1])):
                self._folders.setdefault(name, []).append(path)

    def owners(self, path: str) -> list[str]:
        """One shape, or none, or the several between which the name does not decide."""
        for exact in path, path.rpartition(".")[0]:  # a.obj.ply belongs to a.obj
            if exact in self._paths:
                return [exact]
        undecided: list[str] = []
        parts = _parts(path)
        for name in _names(parts):
            named = self._whole.get(name) or self._ending.get(name) or []
            found = named or self._folders.get(name, [])
            if len(found) == 1 and self._lies_elsewhere(parts, found[0]):
                return undecided
            if len(found) == 1 and (not undecided or found[0] in undecided):
                return found
            undecided = undecided or named
        return undecided

    def _lies_elsewhere(self, parts: Name, shape: str) -> bool:
        """Where shapes lie in left/ and right/, right/t3.csv is not for left/t3.ply."""
        folders = _parts(shape)[:-1]
        return bool(folders) and any(name in self._folder_names and name not in folders for name in parts[:-1])


def _is_table(path: str) -> bool:
    """A table that was skipped among the shapes is more likely a companion than a shape."""
    return path.lower().endswith((".txt", ".csv", ".tsv"))


def _parts(path: str) -> Name:
    """A shape in a file of many keeps its number."""
    name = PurePosixPath(folded(path).removesuffix(PACKED))
    return (name if member_of(path) else name.with_suffix("")).parts


def _names(parts: Name) -> Iterator[Name]:
    """From the most telling to the least."""
    stem = parts[-1]
    for end in [len(stem), *reversed([word.start() for word in _ADDED_WORD.finditer(stem)])]:
        yield from _endings((*parts[:-1], stem[:end]))
    yield from _runs(parts[:-1])


def _endings(parts: Sequence[str]) -> Iterator[Name]:
    return (tuple(parts[start:]) for start in range(len(parts)))


def _runs(parts: Name) -> Iterator[Name]:
    for end in range(len(parts), 0, -1):
        yield from _endings(parts[:end])
