"""3D Slicer's markups, .mrk.json."""

import json
from typing import Any

import numpy as np

from shapealign.formats.landmarks.marks import LandmarkFile, Marks, json_triples, marks_at
from shapealign.formats.landmarks.units import millimetres_in
from shapealign.formats.source import Unreadable
from shapealign.formats.systems import LPS, RAS, conversion
from shapealign.formats.text.encoding import Text, decoded


def parse(text: Text) -> list[Marks]:
    """Read all the point lists and curves of a file as one specimen, in millimetres."""
    try:
        pairs = _points(json.loads(decoded(text.content), strict=False))
        systems = [markup.get("coordinateSystem", LPS) for markup, _ in pairs]
        units = [_unit_of(markup) for markup, _ in pairs]
        placed = [isinstance(point.get("position"), list) for _, point in pairs]
        missing = [point.get("positionStatus", "defined") != "defined" for _, point in pairs]
        labels = [str(point.get("label", "")) for _, point in pairs]
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        raise Unreadable("it is not valid JSON with a list of markups") from None
    if any(system not in (LPS, RAS) for system in systems):
        raise Unreadable("its coordinate system is neither LPS nor RAS")
    triples = json_triples(text.content, b"position")
    if len(triples) != sum(placed):
        raise Unreadable("a position in it is not three numbers of a control point")
    positions = iter(triples)
    spans = [span for has_position in placed for span in (next(positions) if has_position else [(0, 0)] * 3)]
    system, unit = (systems[0], units[0]) if pairs else (LPS, 1.0)
    signs = np.array([conversion(each, system).diagonal()[:3] for each in systems]).reshape(-1, 3)
    factors = signs * np.reshape(units, (-1, 1))
    return [marks_at(text.content, spans, labels, (), system, factors, missing, unit=unit)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points into a copy of the model file, in its units."""
    document = json.loads(decoded(model.text.content), strict=False)
    for (markup, point), row in zip(_points(document), points / marks.factors, strict=True):
        known = bool(np.isfinite(row).all())
        point |= {"position": row.tolist() if known else [0.0] * 3, "positionStatus": "defined" if known else "missing"}
        point.pop("associatedNodeID", None)
        markup.pop("measurements", None)  # they are the template's
    return json.dumps(document, indent=1).encode() + b"\n"


def _unit_of(markup: dict[str, Any]) -> float:
    """Return a markup's unit in millimetres. Slicer writes a code, or a list of a code, its scheme and its meaning."""
    stated = markup.get("coordinateUnits") or "mm"
    return millimetres_in(str(stated[0] if isinstance(stated, list) else stated))


def _points(document: Any) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Return each control point with the markup that it belongs to."""
    if any(markup.get("type") in ("ROI", "Plane") for markup in document["markups"]):
        raise Unreadable("it has a region or a plane, whose axes would be left behind: save the points on their own")
    return [(markup, point) for markup in document["markups"] for point in markup.get("controlPoints", [])]
