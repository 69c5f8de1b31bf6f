"""TPS, with any number of specimens. The points of curves count as further landmarks."""

import re
from collections.abc import Sequence

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    complaint,
    file_bytes,
    lines_in,
    marks_at,
    one_line,
    rows_text,
    triple_in,
    value_at,
)
from shapealign.formats.text.encoding import Text, decoded

_SETTING = re.compile(rb"\s*(\w+)\s*=\s*(.*?)\s*$")
_START = re.compile(rb"(?i)\s*LM3?\s*=")


def parse(text: Text) -> list[Marks]:
    """Read every specimen of a file."""
    records: list[list[re.Match[bytes]]] = []
    for line in lines_in(text.content):
        if _START.match(line[0]):
            records.append([])
        elif not records:
            raise complaint(text.content, line.start(), "comes before the first LM3=")
        records[-1].append(line)
    return [_specimen(text.content, lines) for lines in records]


def _specimen(content: bytes, lines: list[re.Match[bytes]]) -> Marks:
    """Read the lines from one LM3= to the next, and apply their SCALE=."""
    settings = [found for line in lines if (found := _SETTING.match(content, *line.span()))]
    spans = [span for line in lines if not _SETTING.match(line[0]) for span in triple_in(line)]

    def named(*keys: bytes) -> list[re.Match[bytes]]:
        return [found for key in keys for found in settings if found[1].upper() == key]

    declared = sum(value_at(content, found.span(2)) for found in named(b"LM", b"LM3", b"POINTS"))
    if declared != len(spans) / 3:
        raise complaint(
            content, lines[0].start(), f"starts a specimen of {declared:g} points, but {len(spans) // 3} follow"
        )
    scale = next((value_at(content, found.span(2)) for found in named(b"SCALE")), 1.0)
    if not 0 < scale < np.inf:
        raise complaint(content, named(b"SCALE")[0].start(), "has a scale that is not above 0")
    return marks_at(content, spans, (), [decoded(found[2]) for found in named(b"ID", b"IMAGE")], factors=scale, code=-1)


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write a file of one specimen."""
    return tps_bytes([name], [points])


def tps_bytes(names: Sequence[str], specimens: Sequence[np.ndarray]) -> bytes:
    """Write a file with a record for each named specimen."""
    records = (
        [f"LM3={len(points)}", *rows_text(points, "NaN"), f"ID={one_line(name)}", ""]
        for name, points in zip(names, specimens, strict=True)
    )
    return file_bytes([line for record in records for line in record])
