"""Scalismo's landmarks: a JSON list in which each has an `id`, `coordinates` and perhaps an `uncertainty`."""

import json
from dataclasses import replace

import numpy as np

from shapealign.formats.landmarks.marks import LandmarkFile, Marks, json_triples, marks_at
from shapealign.formats.source import Unreadable
from shapealign.formats.text.encoding import Text, decoded

_UNTURNED = "the axes of its landmarks' uncertainties are not turned"


def parse(text: Text) -> list[Marks]:
    """Read the one specimen of a file."""
    try:
        entries = json.loads(decoded(text.content), strict=False)
        labels = [str(entry["id"]) for entry in entries]
        dimensions = {len(entry["coordinates"]) for entry in entries}
        deviations = [set((entry.get("uncertainty") or {}).get("stddevs", ())) for entry in entries]
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
        raise Unreadable("it is not valid JSON with a list of landmarks that have an id and coordinates") from None
    if dimensions - {3}:
        raise Unreadable("its landmarks are not in three dimensions")
    triples = json_triples(text.content, b"coordinates")
    if len(triples) != len(entries):
        raise Unreadable("the coordinates of a landmark in it are not three numbers")
    marks = marks_at(text.content, [span for triple in triples for span in triple], labels)
    return [replace(marks, notes_if_moved=[_UNTURNED] if any(len(each) > 1 for each in deviations) else [])]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points under the model's ids. The format cannot mark a landmark as missing, so those are left out."""
    entries = [
        {"id": label, "coordinates": row.tolist()}
        for label, row in zip(marks.labels, points, strict=True)
        if np.isfinite(row).all()
    ]
    return json.dumps(entries, indent=1).encode() + b"\n"
