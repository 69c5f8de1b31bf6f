"""3D Slicer's .mrk.json."""

import json
import re
from typing import Any

import numpy as np

from shapealign.formats.landmarks.marks import LandmarkFile, Marks, marks_at
from shapealign.formats.source import Unreadable
from shapealign.formats.systems import LPS, RAS, conversion
from shapealign.formats.text.encoding import Text, decoded

_NUMBER = rb"\s*([-+\w.]+)\s*"
_STRING_OR_POSITION = re.compile(rb'"position"\s*:\s*\[%s,%s,%s\]|"(?:[^"\\]|\\.)*"' % ((_NUMBER,) * 3), re.DOTALL)


def parse(text: Text) -> list[Marks]:
    """All its lists and curves are one specimen's."""
    try:
        pairs = _points(json.loads(decoded(text.content), strict=False))
        systems = [markup.get("coordinateSystem", LPS) for markup, _ in pairs]
        placed = [isinstance(point.get("position"), list) for _, point in pairs]
        missing = [point.get("positionStatus", "defined") != "defined" for _, point in pairs]
        labels = [str(point.get("label", "")) for _, point in pairs]
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
        raise Unreadable("it is not valid JSON with a list of markups") from None
    if any(system not in (LPS, RAS) for system in systems):
        raise Unreadable("its coordinate system is neither LPS nor RAS")
    found = [match for match in _STRING_OR_POSITION.finditer(text.content) if match[1]]
    if len(found) != sum(placed):
        raise Unreadable("a position in it is not three numbers of a control point")
    positions = iter(found)
    rows = [next(positions) if has else None for has in placed]
    spans = [match.span(axis) if match else (0, 0) for match in rows for axis in (1, 2, 3)]
    factors = np.array([conversion(system, systems[0]).diagonal()[:3] for system in systems]).reshape(-1, 3)
    return [marks_at(text.content, spans, labels, (), systems[0] if systems else LPS, factors, missing)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    document = json.loads(decoded(model.text.content), strict=False)
    for (markup, point), row in zip(_points(document), points / marks.factors, strict=True):
        known = bool(np.isfinite(row).all())
        point |= {"position": row.tolist() if known else [0.0] * 3, "positionStatus": "defined" if known else "missing"}
        point.pop("associatedNodeID", None)
        markup.pop("measurements", None)  # they are the template's
    return json.dumps(document, indent=1).encode() + b"\n"


def _points(document: Any) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    if any(markup.get("type") in ("ROI", "Plane") for markup in document["markups"]):
        raise Unreadable("it has a region or a plane, whose axes would be left behind: save the points on their own")
    return [(markup, point) for markup in document["markups"] for point in markup.get("controlPoints", [])]
