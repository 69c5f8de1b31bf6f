"""Tell by its name which aligned shape a companion file belongs to. docs/commands.md has the rules."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from shapealign.formats.references import folded
from shapealign.formats.table import PACKED, label_of, member_of

Name = tuple[str, ...]

_ADDED_WORD = re.compile(r"[-_. ]+(?=[^\W\d_])")  # not a number: chair_2 is another chair, not a part of chair


class NameIndex:
    """The shapes' paths, indexed by their whole names, the ends of their names, and their folders."""

    def __init__(self, aligned: Iterable[str], skipped: Iterable[str]) -> None:
        """Index the shapes. Skipped ones count too, or their companions would go with a shape of a similar name."""
        self._paths = set(aligned)
        taken = {_parts(path) for path in self._paths}
        self._folder_names = {folder for parts in taken for folder in parts[:-1]}
        self._paths |= {path for path in skipped if _parts(path) not in taken and not _is_table(path)}
        self._whole: dict[Name, list[str]] = {}
        self._ending: dict[Name, list[str]] = {}
        self._folders: dict[Name, list[str]] = {}
        self._as_in_tables: dict[str, list[str]] = {}
        for path in sorted(self._paths):
            parts = _parts(path)
            self._as_in_tables.setdefault(_as_in_a_table("/".join(parts)), []).append(path)
            self._whole.setdefault(parts, []).append(path)
            for name in _endings(parts):
                self._ending.setdefault(name, []).append(path)
            for name in set(_runs(parts[:-1])):
                self._folders.setdefault(name, []).append(path)

    def owners(self, path: str) -> list[str]:
        """Return the shape that a file belongs to, or none, or the several between which its name does not decide."""
        for exact in path, path.rpartition(".")[0]:  # a.obj.ply belongs to a.obj
            if exact in self._paths:
                return [exact]
        undecided: list[str] = []  # the shapes that share the most specific name; a vaguer one may choose among them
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

    def owners_of_specimen(self, name: str) -> list[str]:
        """Do as `owners` does for a name inside a file, where it has no suffix and may be a Windows path."""
        if not name.strip("/."):
            return []
        exact = self._whole.get(tuple(folded(name).split("/"))) or self._as_in_tables.get(_as_in_a_table(name), [])
        return exact if len(exact) == 1 else self.owners(name.replace("\\", "/") + ".tps")

    def _lies_elsewhere(self, parts: Name, shape: str) -> bool:
        """Tell whether a file lies in another shape's folder: right/t3.csv is not for left/t3.ply."""
        folders = _parts(shape)[:-1]
        return bool(folders) and any(name in self._folder_names and name not in folders for name in parts[:-1])


def _as_in_a_table(name: str) -> str:
    """Return what a table keeps of a name: line breaks and the like become underscores, and the ends are trimmed."""
    return "".join(letter if letter.isprintable() else "_" for letter in folded(name)).strip("_ ")


def _is_table(path: str) -> bool:
    """Tell whether a path is a table's. One that was skipped among the shapes is probably a companion."""
    return path.lower().endswith((".txt", ".csv", ".tsv"))


def _parts(path: str) -> Name:
    """Split a path into folders and a stem, without letter case. A shape in a file of many keeps its number."""
    path = labelled[0] if (labelled := label_of(path)) else path
    name = PurePosixPath(folded(path).removesuffix(PACKED))
    return (name if member_of(path) else name.with_suffix("")).parts


def _names(parts: Name) -> Iterator[Name]:
    """List the names by which a file may refer to its shape, from the most specific to the least."""
    stem = parts[-1]
    for end in [len(stem), *reversed([word.start() for word in _ADDED_WORD.finditer(stem)])]:
        yield from _endings((*parts[:-1], stem[:end]))
    yield from _runs(parts[:-1])


def _endings(parts: Sequence[str]) -> Iterator[Name]:
    """List the path, and what is left of it as leading folders are dropped."""
    return (tuple(parts[start:]) for start in range(len(parts)))


def _runs(parts: Name) -> Iterator[Name]:
    """List every run of consecutive parts of a path."""
    for end in range(len(parts), 0, -1):
        yield from _endings(parts[:end])
