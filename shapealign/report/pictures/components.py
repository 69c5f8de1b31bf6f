"""The plot of specimens on their first two principal components."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shapealign.report.pictures.labelling import label_places
from shapealign.report.pictures.sheet import caption

_MOST_NAMED = 25
_DOT_RADIUS = 6.0  # in pixels


def components_png(names: Sequence[str], scores: np.ndarray, shares: np.ndarray, title: str) -> bytes:
    """Encode the plot of `components_figure`."""
    encoded = io.BytesIO()
    components_figure(names, scores, shares, title).savefig(encoded, format="png")
    return encoded.getvalue()


def components_figure(names: Sequence[str], scores: np.ndarray, shares: np.ndarray, title: str) -> Figure:
    """Plot the (n, c) scores, and name the outermost specimens."""
    figure = Figure(figsize=(8, 6.4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="0.9", zorder=0)
    axes.axvline(0, color="0.9", zorder=0)
    axes.scatter(scores[:, 0], scores[:, 1], s=26, color="#2468b8", zorder=3)
    axes.set(xlabel=f"PC1, {shares[0]:.0%} of the variance", ylabel=f"PC2, {shares[1]:.0%}", title=title)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    axes.spines[["top", "right"]].set_visible(False)
    figure.draw_without_rendering()  # labels are placed in pixels, so the layout must be final
    figure.set_layout_engine("none")
    known = np.flatnonzero(np.isfinite(scores[:, 0]))
    outermost_first = known[np.argsort(-np.hypot(*scores[known, :2].T))]
    _name_points(axes, [caption(names[row]) for row in outermost_first[:_MOST_NAMED]], scores[outermost_first, :2])
    return figure


def _name_points(axes: Axes, names: Sequence[str], points: np.ndarray) -> None:
    """Name the first of the (n, 2) points, where there is room. A line leads from each name to its point."""
    texts = [axes.text(0, 0, name, size=8, ha="center", va="center", parse_math=False) for name in names]
    sizes = np.array([text.get_window_extent().size for text in texts])
    pixels = axes.transData.transform(points)
    places = label_places(pixels[: len(names)], sizes, pixels, _DOT_RADIUS, axes.bbox.get_points())
    for text, point, place in zip(texts, points, axes.transData.inverted().transform(places), strict=False):
        if np.isfinite(place).all():
            text.set(position=tuple(place), bbox={"facecolor": "white", "edgecolor": "none", "pad": 0})
            axes.plot(*np.transpose([point, place]), color="0.7", linewidth=0.6, scalex=False, scaley=False)
        else:
            text.remove()
