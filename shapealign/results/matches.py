"""matches.json. docs/matching.md describes it."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.formats.source import PathLike
from shapealign.results.documents import document_bytes, opened_document, text_in
from shapealign.results.result import Skipped
from shapealign.runtime.output import recover

FORMAT = 1
FILE_NAME = "matches.json"


@dataclass(frozen=True, eq=False)
class MatchedItem:
    """One table or shape. Points of different items correspond when their labels are equal."""

    path: str  # relative to the input folder, with forward slashes
    labels: np.ndarray  # (k,) from 0; -1 marks an unmatched point
    confidence: np.ndarray  # (k,) from 0 to 1
    points: np.ndarray | None = None  # (k, 3), the points chosen on a shape, in its own coordinates


@dataclass(frozen=True, eq=False)
class Matches:
    """The labels of a collection: what matches.json holds."""

    items: tuple[MatchedItem, ...]
    agreement: float  # the share of the pairwise matches that the labels keep
    skipped: tuple[Skipped, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # plain JSON values; "kind" is what the input was taken for


def matches_json(matches: Matches) -> bytes:
    return document_bytes(
        {
            "format": FORMAT,
            "settings": matches.settings,
            "agreement": round(matches.agreement, 4),
            "items": [_item_entry(item) for item in matches.items],
            "skipped": [asdict(entry) for entry in matches.skipped],
        }
    )


def load_matches(output: PathLike) -> Matches:
    """Open what `match` or `shapealign match` wrote: the folder, or its matches.json."""
    path = Path(output)
    if path.is_dir():
        recover(path)
        path /= FILE_NAME
    with opened_document(path, FORMAT, "a result of `shapealign match`") as document:
        items = tuple(map(_item_from, document["items"]))
        skipped = (Skipped(text_in(entry, "path"), text_in(entry, "reason")) for entry in document.get("skipped", []))
        return Matches(items, float(document["agreement"]), tuple(skipped), dict(document.get("settings", {})))


def _item_entry(item: MatchedItem) -> dict[str, Any]:
    entry = {"path": item.path, "labels": item.labels.tolist(), "confidence": item.confidence.round(3).tolist()}
    return entry if item.points is None else entry | {"points": item.points.tolist()}


def _item_from(entry: dict[str, Any]) -> MatchedItem:
    path, labels, confidence = text_in(entry, "path"), np.array(entry["labels"]), np.array(entry["confidence"], float)
    points = np.array(entry["points"], float) if "points" in entry else None
    if labels.ndim != 1 or labels.dtype.kind != "i" or labels.min() < -1:
        raise ValueError(f"the labels of {path!r} are not whole numbers from -1")
    if len(np.unique(labels[labels >= 0])) < (labels >= 0).sum():
        raise ValueError(f"{path!r} has a label twice")
    if confidence.shape != labels.shape or (points is not None and points.shape != (len(labels), 3)):
        raise ValueError(f"the lists of {path!r} differ in length")
    return MatchedItem(path, labels, confidence, points)
