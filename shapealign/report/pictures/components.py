"""The plot of specimens on their first two principal components."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from shapealign.report.pictures.match_colours import caption

_MOST_NAMED = 25


def components_png(names: Sequence[str], scores: np.ndarray, shares: np.ndarray) -> bytes:
    """The outermost specimens are named."""
    figure = Figure(figsize=(8, 6.4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="0.9", zorder=0)
    axes.axvline(0, color="0.9", zorder=0)
    axes.scatter(scores[:, 0], scores[:, 1], s=26, color="#2468b8")
    for row in np.argsort(-np.hypot(*scores[:, :2].T))[: min(_MOST_NAMED, np.isfinite(scores[:, 0]).sum())]:
        axes.annotate(
            caption(names[row]), tuple(scores[row, :2]), (4, 4), textcoords="offset points", size=8, parse_math=False
        )
    axes.set(
        xlabel=f"PC1, {shares[0]:.0%} of the variance", ylabel=f"PC2, {shares[1]:.0%}", title="Procrustes coordinates"
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    axes.spines[["top", "right"]].set_visible(False)
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png")
    return encoded.getvalue()
