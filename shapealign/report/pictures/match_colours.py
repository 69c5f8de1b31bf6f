"""The picture of shapes with matched points, in which corresponding points share a colour."""

import math
from collections.abc import Sequence

import numpy as np

from shapealign.geometry.shape import Shape
from shapealign.report.pictures.marked_shapes import MarkedShape, SharedView, spread_over
from shapealign.report.pictures.sheet import LINE, Sheet, caption
from shapealign.results.matches import MatchedItem

_TILE, _COLUMNS = 300, 5


def shape_matches_png(items: Sequence[MatchedItem], shapes: Sequence[Shape], mirror: bool) -> bytes:
    """Draw a selection of the matched shapes, from the surest to the least sure."""
    rows = spread_over(np.argsort([-item.confidence.mean() for item in items], kind="stable").tolist())
    shown = [
        MarkedShape(items[k].path, f"{items[k].confidence.mean():.2f}", np.asarray(items[k].points), shapes[k])
        for k in rows
    ]
    viewer, columns = SharedView.of(shown, mirror), min(len(shown), _COLUMNS)
    sheet = Sheet(columns * _TILE, math.ceil(len(shown) / columns) * (_TILE + LINE))
    for place, each in enumerate(shown):
        left, top = place % columns * _TILE, place // columns * (_TILE + LINE)
        sheet.paste(viewer.draw(each, _TILE)[0], left, top)
        sheet.write(f"{caption(each.path)}  {each.remark}", left + _TILE / 2, top + _TILE)
    return sheet.png(
        f"Like points share a colour, and hidden ones are faint. {len(shown)} of {len(items):,} shapes, surest first."
    )
