"""The picture of landmark matches, before and after they were made to agree."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from shapealign.matching.tables import TableMatches
from shapealign.report.pictures.marked_shapes import label_colours
from shapealign.report.pictures.sheet import caption

_PAIRS_SHOWN = 3
_KEPT, _DROPPED, _ADDED = "#b9c0ca", "#d1352b", "#1a8a4a"

Links = set[tuple[int, int]]


def landmark_matches_png(paths: Sequence[str], tables: Sequence[np.ndarray], found: TableMatches) -> bytes:
    """Draw a few pairs of tables, from the one whose matches changed most to the median of those that changed."""
    before = {pair: {(a, b) for a, b in rows.tolist()} for pair, rows in found.pairwise.items()}
    after = {pair: _links(found.labels[pair[0]], found.labels[pair[1]]) for pair in before}
    ranking = sorted(before, key=lambda pair: -len(before[pair] ^ after[pair]))
    changed = sum(before[pair] != after[pair] for pair in before)
    last = min(max(changed // 2, _PAIRS_SHOWN - 1), len(ranking) - 1)
    shown = [ranking[k] for k in np.unique(np.linspace(0, last, _PAIRS_SHOWN).astype(int))]
    figure = Figure(figsize=(13, 2.9 * len(shown) + 0.9), layout="constrained")
    for pair, row in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        places = [_in_unit_square(tables[item]) + np.array([1.3 * side, 0]) for side, item in enumerate(pair)]
        colours = _colours(places, [found.labels[item] for item in pair])
        for axes, own, other, colour in zip(row, (before, after), (after, before), (_DROPPED, _ADDED), strict=True):
            _draw_links(axes, places, own[pair] & other[pair], _KEPT, 0.6)
            _draw_links(axes, places, own[pair] - other[pair], colour, 1.4)
            for side, item in enumerate(pair):
                edges = np.where(found.labels[item] < 0, "black", "white")
                axes.scatter(*places[side].T, c=colours[side], edgecolors=edges, s=45, zorder=3)
                axes.text(1.3 * side, 0.62, caption(paths[item]), ha="center", color="#647080", parse_math=False)
            axes.set(xlim=(-0.6, 1.9), ylim=(0.66, -0.56), aspect="equal")  # y runs down, as in images
            axes.set_axis_off()
    figure.axes[0].set_title("Before: each pair on its own", fontsize=15)
    figure.axes[1].set_title("After: all together", fontsize=15)
    legend = "Red matches were dropped, green ones added. Like points share a colour; hollow ones are unmatched."
    figure.supxlabel(f"{legend} The top pair changed most.", fontsize=11, color="#647080")
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=110)
    return encoded.getvalue()


def _links(first: np.ndarray, second: np.ndarray) -> Links:
    """Return the pairs of rows of two tables that share a label."""
    labels, ours, theirs = np.intersect1d(first, second, return_indices=True)
    return set(zip(ours[labels >= 0].tolist(), theirs[labels >= 0].tolist(), strict=True))


def _in_unit_square(table: np.ndarray) -> np.ndarray:
    """Centre a table's points, and scale their longest side to 1."""
    complete = table[np.isfinite(table).all(axis=1)]
    return (table - (complete.min(axis=0) + complete.max(axis=0)) / 2) / (np.ptp(complete, axis=0).max() or 1.0)


def _colours(places: list[np.ndarray], labels: list[np.ndarray]) -> list[np.ndarray]:
    """Colour the points of two tables by their labels. Unmatched points are white."""
    where = np.zeros((max(row.max() for row in labels) + 2, 2))  # of each label; the last row answers for unmatched
    for points, row in zip(places[::-1], labels[::-1], strict=True):
        where[row[row >= 0]] = points[row >= 0] - np.nanmean(points, axis=0)
    palette = label_colours(where) / 255
    palette[-1] = 1
    return [palette[row] for row in labels]


def _draw_links(axes: Axes, places: list[np.ndarray], links: Links, colour: str, width: float) -> None:
    """Draw a line between the two points of each match."""
    lines = [np.array([places[0][a], places[1][b]]) for a, b in sorted(links)]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
