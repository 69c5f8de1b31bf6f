"""Read and write matches.json, which docs/matching.md describes."""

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
    """One matched table or shape. Points of different items correspond when their labels are equal.

    Attributes
    ----------
    path : str
        The file, relative to the input folder and with forward slashes. For an item of a list, this is its number.
    labels : ndarray, shape (k,)
        Each point's label, from 0. An unmatched point has -1.
    confidence : ndarray, shape (k,)
        From 0 to 1: how far each point's pairwise matches bear out its label.
    points : ndarray of shape (k, 3), or None
        For a shape, the points that were chosen on it, in its own coordinates.

    Examples
    --------
    >>> item = shapealign.match("teeth", mirror=True).items[0]
    >>> sure_points = item.points[item.confidence > 0.5]
    """

    path: str
    labels: np.ndarray
    confidence: np.ndarray
    points: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Matches:
    """The labels of a collection, as `match` returns them and matches.json holds them.

    Attributes
    ----------
    items : tuple of MatchedItem
        The tables or shapes that were matched.
    agreement : float
        The share of the pairwise matches that the labels keep.
    skipped : tuple of Skipped
        The files that could not be used, each with the reason.
    settings : dict
        The options, as plain JSON values. "kind" is what the input was taken for.

    Examples
    --------
    >>> matches = shapealign.match("views")
    >>> labels = {item.path: item.labels for item in matches.items}
    """

    items: tuple[MatchedItem, ...]
    agreement: float
    skipped: tuple[Skipped, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)


def matches_json(matches: Matches) -> bytes:
    """Return the content of matches.json."""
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
    """Open a result that `match` or `shapealign match` wrote.

    Parameters
    ----------
    output : path
        The output folder, or its matches.json.

    Returns
    -------
    Matches
        The stored labels.

    Raises
    ------
    FileError
        If the file is missing or damaged, or comes from a newer shapealign.

    Examples
    --------
    >>> shapealign.load_matches("teeth_matches").settings["kind"]
    'rigid'
    """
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
    """Read one item, and check that its lists fit together."""
    path, labels, confidence = text_in(entry, "path"), np.array(entry["labels"]), np.array(entry["confidence"], float)
    points = np.array(entry["points"], float) if "points" in entry else None
    if labels.ndim != 1 or labels.dtype.kind != "i" or labels.min() < -1:
        raise ValueError(f"the labels of {path!r} are not whole numbers from -1")
    if len(np.unique(labels[labels >= 0])) < (labels >= 0).sum():
        raise ValueError(f"{path!r} has a label twice")
    if confidence.shape != labels.shape or (points is not None and points.shape != (len(labels), 3)):
        raise ValueError(f"the lists of {path!r} differ in length")
    return MatchedItem(path, labels, confidence, points)
