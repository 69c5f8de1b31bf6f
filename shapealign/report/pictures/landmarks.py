"""The picture of carried landmarks: a large template with their names, and then the specimens, all in two views."""

import math
from collections.abc import Sequence

import numpy as np

from shapealign.report.pictures.before_after import font_for
from shapealign.report.pictures.labelling import label_places
from shapealign.report.pictures.marked_shapes import MarkedShape, SharedView
from shapealign.report.pictures.sheet import INK, LINE, Sheet, caption

_TILE, _COLUMNS = 250, 3
_KEY = _TILE * _COLUMNS  # the side of each large view
_MOST_NAMED = 120
_DOT_RADIUS, _LETTERS = 7.0, 15  # in pixels
_NAME_INK = (25, 32, 44)


def landmarks_png(shown: Sequence[MarkedShape], labels: Sequence[str], count: int, mirror: bool) -> bytes:
    """Draw some of `count` specimens. The first is the template on which the landmarks are named."""
    viewer, (key, *others) = SharedView.of(shown, mirror), shown
    turns = np.eye(3), viewer.second_view
    sheet = Sheet(2 * _KEY, _KEY + LINE + math.ceil(len(others) / _COLUMNS) * (_TILE + LINE))
    views = [viewer.draw(key, _KEY, turn, margin=0.58) for turn in turns]
    names = [caption(label) for label, used in zip(labels, viewer.used, strict=True) if used]
    # A landmark is named in each view that shows it. One that both views hide is named in both.
    visible = np.array([is_visible for _, _, is_visible in views])
    for side, (tile, pixels, _) in enumerate(views):
        sheet.paste(tile, side * _KEY, 0)
        _write_names(sheet, names, pixels, visible[side] | ~visible.any(axis=0), side * _KEY)
    sheet.write(f"{caption(key.path)}  {key.remark}", _KEY, _KEY - LINE / 2)
    for place, each in enumerate(others):
        left, top = place % _COLUMNS * 2 * _TILE, _KEY + LINE + place // _COLUMNS * (_TILE + LINE)
        for side, turn in enumerate(turns):
            sheet.paste(viewer.draw(each, _TILE, turn)[0], left + side * _TILE, top)
        sheet.write(f"{caption(each.path)}  {each.remark}", left + _TILE, top + _TILE)
    return sheet.png(
        "Each shape is seen from two sides. A landmark has one colour throughout, and is faint where it is hidden. "
        f"{len(shown)} of {count:,} shapes, surest first."
    )


def _write_names(sheet: Sheet, names: Sequence[str], pixels: np.ndarray, named: np.ndarray, left: int) -> None:
    """Write the names beside the (k, 2) landmarks of one large view, each with a line to its landmark."""
    rows = np.flatnonzero(named[:_MOST_NAMED]).tolist()
    fonts = [font_for(names[row], _LETTERS) for row in rows]
    sizes = np.array([(font.getlength(names[row]), _LETTERS) for row, font in zip(rows, fonts, strict=True)])
    places = label_places(pixels[rows], sizes, pixels[named], _DOT_RADIUS, np.array([[0, 0], [_KEY, _KEY - LINE]]))
    placed = [(row, font, x + left, y) for row, font, (x, y) in zip(rows, fonts, places, strict=True) if np.isfinite(x)]
    for row, _, x, y in placed:
        sheet.pen.line([(pixels[row, 0] + left, pixels[row, 1]), (x, y)], INK)
    for row, font, x, y in placed:
        sheet.pen.text((x, y), names[row], _NAME_INK, font, anchor="mm", stroke_width=3, stroke_fill="white")
