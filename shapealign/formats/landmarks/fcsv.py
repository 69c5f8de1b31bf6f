"""3D Slicer's fiducial lists, .fcsv."""

import re

import numpy as np

from shapealign.formats.landmarks.marks import (
    LandmarkFile,
    Marks,
    Span,
    complaint,
    file_bytes,
    lines_in,
    marks_at,
    one_line,
    rows_text,
)
from shapealign.formats.source import Unreadable
from shapealign.formats.systems import LPS, RAS
from shapealign.formats.text.encoding import Text, decoded

_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_STATUS_COLUMN, _DEFINED = 14, b"2"  # Slicer 5 adds it without naming it
_SYSTEMS = {"LPS": LPS, "1": LPS, "RAS": RAS, "0": RAS}
_CELL = re.compile(rb'((?:"[^"]*")+|[^,]*),?')


def parse(text: Text) -> list[Marks]:
    """Read the one specimen of a file. A file that names no coordinate system is in RAS."""
    content, spans, labels, missing = text.content, list[Span](), [], []
    system = _setting(content, b"CoordinateSystem", RAS).upper()
    if system not in _SYSTEMS:
        raise Unreadable("its coordinate system is neither LPS nor RAS")
    names = [name.strip().lower() for name in _setting(content, b"columns", _COLUMNS).split(",")]
    if not {"x", "y", "z"} <= set(names):
        raise Unreadable("its columns have no x, y and z")
    for line in lines_in(content):
        if line[0].lstrip().startswith(b"#"):
            continue
        cells = list(_CELL.finditer(content, *line.span()))
        if len(cells) <= max(map(names.index, "xyz")) + 1:
            raise complaint(content, line.start(), "has too few values for x, y and z")
        spans += [cells[names.index(axis)].span(1) for axis in "xyz"]
        label = cells[names.index("label")][1] if "label" in names[: len(cells)] else b""
        labels.append(decoded(label[1:-1].replace(b'""', b'"') if label.startswith(b'"') else label))
        missing.append(len(cells) > _STATUS_COLUMN and cells[_STATUS_COLUMN][1].strip() not in (_DEFINED, b""))
    return [marks_at(content, spans, labels, (), _SYSTEMS[system], missing=missing)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points with the model's labels and coordinate system, as Slicer 5 does."""
    lines = ["# Markups fiducial file version = 5.0", f"# CoordinateSystem = {marks.system}", f"# columns = {_COLUMNS}"]
    for number, (row, label) in enumerate(zip(rows_text(points, "", ","), marks.labels, strict=True), 1):
        label = '"' + label.replace('"', '""') + '"' if re.search('[,"]', label) else label
        lines.append(f"{number},{row},0,0,0,1,1,1,0,{one_line(label)},,,{3 if row == ',,' else 2},0")
    return file_bytes(lines)


def _setting(content: bytes, name: bytes, default: str) -> str:
    """Return the value of a header line such as `# CoordinateSystem = LPS`."""
    found = re.search(rb"(?i)#[ \t]*%s[ \t]*=([^\r\n]*)" % name, content)
    return decoded(found[1]).strip(" \t,") if found else default
