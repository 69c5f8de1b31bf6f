"""MeshLab's picked points, .pp."""

import html
import re
from xml.sax.saxutils import quoteattr

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    Span,
    complaint,
    file_bytes,
    marks_at,
    one_line,
    rows_text,
)
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded

_COMMENT_OR_POINT = re.compile(rb"""<!--.*?-->|<point\b((?:[^>"']|"[^"]*"|'[^']*')*)>""", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)


def parse(text: Text) -> list[Marks]:
    """Read the one specimen of a file. A point that is not active is missing."""
    content, spans, labels, missing = text.content, list[Span](), [], []
    if b"</PickedPoints>" not in content:
        raise Unreadable("it is cut short, or holds no PickedPoints")
    for point in _COMMENT_OR_POINT.finditer(content):
        if point[1] is None:
            continue
        found = {each[1]: each for each in _ATTRIBUTE.finditer(content, *point.span(1))}
        if not {b"x", b"y", b"z"} <= found.keys():
            raise complaint(content, point.start(), "has a point without x, y and z")
        spans += [found[axis].span(3) for axis in (b"x", b"y", b"z")]
        labels.append(html.unescape(decoded(found[b"name"][3])) if b"name" in found else "")
        missing.append(b"active" in found and found[b"active"][3] == b"0")
    return [marks_at(content, spans, labels, missing=missing)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points with the model's labels."""
    lines = [
        ' <point x="{}" y="{}" z="{}" active="{}" name={}/>'.format(
            *row.split(), int(known), quoteattr(one_line(label))
        )
        for row, known, label in zip(
            rows_text(points, "0"), np.isfinite(points[:, 0]).tolist(), marks.labels, strict=True
        )
    ]
    return file_bytes(["<!DOCTYPE PickedPoints>", "<PickedPoints>", *lines, "</PickedPoints>"])
