"""The landmark sets of Amira and Avizo, .landmarkAscii."""

import re

import numpy as np

from shapealign.formats.landmarks.marks import LandmarkFile, Marks, lines_in, marks_at, triple_in
from shapealign.formats.landmarks.units import millimetres_in
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded


def parse(text: Text) -> list[Marks]:
    """Read the one set of markers in a file."""
    content = text.content
    count = re.search(rb"define\s+Markers\s+(\d+)", content)
    sets = re.findall(rb"Markers\s*\{\s*(?:float|double)\s*\[3\]\s*Coordinates\w*\s*\}\s*=?\s*(@\d+)", content)
    if not (count and sets) or b"BINARY" in content[:60]:
        raise Unreadable("it is not a set of Markers in ASCII")
    if len(sets) > 1:
        raise Unreadable("it has several sets of landmarks, which belong to different shapes: save each on its own")
    section, rows = b"", []
    for line in lines_in(content):
        if line[0].lstrip().startswith(b"@"):
            section = line[0].split()[0]
        elif section == sets[0] and not line[0].lstrip().startswith(b"#"):
            rows.append(line)
    if len(rows) != int(count[1]):
        raise Unreadable(f"it defines {int(count[1]):,} markers, but {len(rows):,} follow")
    stated = re.search(rb'Units\s*\{[^}]*Coordinates\s+"([^"]*)"', content)
    unit = millimetres_in(decoded(stated[1])) if stated else 1.0
    return [marks_at(content, [span for line in rows for span in triple_in(line)], factors=unit, unit=unit)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points into a copy of the model file."""
    return model.rewritten([points], missing="9999")
