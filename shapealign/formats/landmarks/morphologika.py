"""Morphologika's text files, with any number of specimens."""

import re

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    file_bytes,
    lines_in,
    marks_at,
    one_line,
    rows_text,
    triple_in,
)
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded


def parse(text: Text) -> list[Marks]:
    """Read every individual of a file."""
    sections: dict[str, list[re.Match[bytes]]] = {}
    lines: list[re.Match[bytes]] = []
    for line in lines_in(text.content):
        if title := re.fullmatch(rb"\s*\[(\w+)\]\s*", line[0]):
            lines = sections.setdefault(title[1].decode().lower(), [])
        elif not line[0].lstrip().startswith(b"'"):
            lines.append(line)
    try:
        count, size, dimensions = (int(sections[name][0][0]) for name in ("individuals", "landmarks", "dimensions"))
        rows = sections["rawpoints"]
    except (KeyError, IndexError, ValueError):
        raise Unreadable("it lacks one of [individuals], [landmarks], [dimensions] and [rawpoints]") from None
    if dimensions != 3:
        raise Unreadable("its landmarks are not in three dimensions")
    if len(rows) != count * size or size < 1:
        raise Unreadable(f"it has {len(rows):,} points, not {size:,} for each of {count:,} individuals")
    names = [decoded(line[0]).strip() for line in sections.get("names", [])]
    if len(names) not in (0, count):
        raise Unreadable(f"it has {len(names):,} names for {count:,} individuals")
    spans = [span for line in rows for span in triple_in(line)]
    return [
        marks_at(text.content, spans[3 * size * k : 3 * size * (k + 1)], (), names[k : k + 1]) for k in range(count)
    ]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write a file of one individual."""
    header = ["[individuals]", "1", "[landmarks]", str(len(points)), "[dimensions]", "3", "[names]", one_line(name)]
    return file_bytes([*header, "[rawpoints]", f"'{one_line(name)}", *rows_text(points, "9999")])
