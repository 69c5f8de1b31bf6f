"""The list of landmark formats. Several are saved as .txt, so a file's start tells its format before its suffix."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shapealign.formats.landmarks.marks import LandmarkFile
from shapealign.formats.landmarks.wide import NUMBERED_HEADER
from shapealign.formats.source import Unreadable, blaming, read_bytes
from shapealign.formats.text.encoding import as_text

HEAD_BYTES = 1 << 16  # three rows of a table, or the settings above a list of points


@dataclass(frozen=True)
class LandmarkFormat:
    """How to recognise one format, and which module reads and writes it."""

    name: str
    suffixes: tuple[str, ...]
    module: str  # it has `parse`, from a Text to Marks, and `write`
    start: bytes | None = None

    def function(self, name: str) -> Any:
        """Import the format's module, and return its `parse` or `write`."""
        return getattr(importlib.import_module(f"shapealign.formats.landmarks.{self.module}"), name)


_LINE = rb"[^\r\n]*[\r\n]+"
_THREE_WORDS = rb"\s*(?:\S+[ \t]+){2}\S+[ \t]*[\r\n]"
# Four plain numbers could be a point, so they count as a header only above rows of three.
_NTS = rb"(?:\s*[\"']%s)*\s*1[ \t]+\d+(?=[LBE]\s|.*(?:\dL|DIM)|[ \t]+3[ \t]+[01]\b%s%s)[LBE]?[ \t]+\d+L?[ \t]+[01]\b"
_NTS %= _LINE, _LINE, _THREE_WORDS
_NUMBERED_COLUMNS = rb"(?:%s){0,8}?%s" % (_LINE, NUMBERED_HEADER)
_AXIS_ROWS = rb"(?:%s)?\W?x\W+(?:\d|na)%s\W?y\W+(?:\d|na)%s\W?z\W" % (_LINE, _LINE, _LINE)
TABLE = LandmarkFormat("a table", (".csv", ".tsv", ".txt", ".pts", ".xyz", ".asc", ".dat", ".particles"), "rows")
FORMATS = (
    LandmarkFormat("Slicer's markups", (".mrk.json",), "markups", rb'(?s)\s*\{.*"markups"\s*:'),
    LandmarkFormat("Scalismo's JSON", (), "scalismo", rb'(?s)\s*\[\s*\{(?=.*"id"\s*:).*"coordinates"\s*:'),
    LandmarkFormat("Slicer's FCSV", (".fcsv",), "fcsv", rb"# ?(?:Markups fiducial|Fiducial List) file"),
    LandmarkFormat("TPS", (".tps",), "tps", rb"\s*LM3?\s*="),
    LandmarkFormat("NTS", (".nts", ".dta"), "nts", _NTS),
    LandmarkFormat("Morphologika", (), "morphologika", rb"(?s).*\[individuals\]"),
    LandmarkFormat("MeshLab's picked points", (".pp",), "picked"),
    LandmarkFormat("an Amira landmark set", (".landmarkascii",), "amira", rb"(?s)# ?(?:Amira|Avizo|Hyper).*Markers"),
    LandmarkFormat("a table with several points in a row", (), "wide", _NUMBERED_COLUMNS + b"|" + _AXIS_ROWS),
    TABLE,
)
LANDMARK_SUFFIXES = frozenset(suffix[suffix.rfind(".") :] for row in FORMATS for suffix in row.suffixes)


def landmark_format_in(data: bytes) -> LandmarkFormat | None:
    """Return the format that a file's first bytes show. A plain table cannot be told that way."""
    try:
        head = as_text(data[:HEAD_BYTES]).content
    except Unreadable:
        return None
    return next((row for row in FORMATS if row.start and re.match(row.start, head, re.IGNORECASE)), None)


def landmark_format_of(name: str, head: bytes) -> LandmarkFormat | None:
    """Return the format of a file with this name and these first bytes, or None if it has none."""
    if Path(name).suffix.lower() not in LANDMARK_SUFFIXES:
        return None
    return landmark_format_in(head) or next((row for row in FORMATS if name.lower().endswith(row.suffixes)), None)


def suffix_of(name: str) -> str:
    """Return a file's suffix, counting .mrk.json as one."""
    return name[-len(".mrk.json") :] if name.lower().endswith(".mrk.json") else Path(name).suffix


def read_landmarks(path: Path) -> tuple[LandmarkFormat, LandmarkFile]:
    """Return a landmark file's format and content, or raise a FileError that says what is wrong with it."""
    data = read_bytes(path)
    with blaming(path):
        if (row := landmark_format_of(path.name, data)) is None:
            raise Unreadable("it is in no landmark format that is read")
        text = as_text(data)
        specimens = row.function("parse")(text)
        if not any(len(marks.points) for marks in specimens):
            raise Unreadable("it holds no landmarks")
        return row, LandmarkFile(text, specimens)
