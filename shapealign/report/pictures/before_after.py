"""The before and after picture."""

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from shapealign.errors import ShapealignError
from shapealign.geometry.preview import Preview
from shapealign.report.pictures.raster import SLATE, render
from shapealign.report.pictures.viewpoint import best_views, look_of
from shapealign.results.result import Result

MOST_SHOWN = 20
_PAPER, _PANEL, _INK, _FAINT_INK = (255, 255, 255), (245, 247, 250), (28, 36, 48), (100, 112, 128)
_GRID_WIDTH, _LARGEST_TILE = 850, 300  # pixels, like all that follow
_MARGIN, _PADDING, _HEADING, _LINE = 24, 16, 56, 26


def before_after_png(result: Result, previews: Sequence[Preview], caption: str = "", total: int = 0) -> bytes:
    """Two grids of the same shapes from one camera: as they came, and aligned. Doubtful ones are amber.

    `total` is the size of the collection, if these are a sample of it.
    """
    if not result.shapes:
        raise ShapealignError("There are no shapes to draw.")
    shown = shown_indices(result)
    rows = max(1, round(math.sqrt(len(shown) / 1.4)))
    columns = math.ceil(len(shown) / rows)
    tile = min(_GRID_WIDTH // columns, _LARGEST_TILE)
    panel_width, panel_height = columns * tile + 2 * _PADDING, rows * tile + _HEADING + _PADDING
    width = 2 * panel_width + 3 * _MARGIN
    footer = textwrap.wrap(_footnote(result, shown, total or len(result.shapes)), width // 10) + textwrap.wrap(
        caption, width // 11
    )
    picture = Image.new("RGB", (width, panel_height + 2 * _MARGIN + _LINE * len(footer)), _PAPER)
    pen = ImageDraw.Draw(picture)
    views = best_views(result, previews)

    for left, aligned in ((_MARGIN, False), (2 * _MARGIN + panel_width, True)):
        pen.rounded_rectangle((left, _MARGIN, left + panel_width, _MARGIN + panel_height), 14, _PANEL)
        pen.text((left + 24, _MARGIN + 14), "After" if aligned else "Before", _INK, ImageFont.load_default(28))
        for place, index in enumerate(shown):
            view, colour = look_of(result, result.shapes[index], views, aligned)
            preview = previews[index]
            drawn = render(preview.vertices, preview.faces, view, tile - 6, colour, splats=preview.splats)
            row, column = divmod(place, columns)
            corner = left + _PADDING + column * tile + 3, _MARGIN + _HEADING + row * tile + 3
            if aligned and (ghost := preview.ghost) is not None:
                faint = render(ghost, None, view, tile - 6, SLATE)
                picture.paste(faint, corner, faint.getchannel("A").point(lambda alpha: alpha * 2 // 5))
            picture.paste(drawn, corner, drawn)
            name = result.shapes[index].group
            if name and (not place or name != result.shapes[shown[place - 1]].group):
                pen.line((*corner, corner[0], corner[1] + tile - 6), _FAINT_INK)
                label = elided(name, tile // 9)
                pen.text((corner[0] + 6, corner[1]), label, _FAINT_INK, font_for(label, 15))
    for number, line in enumerate(footer):
        top = _MARGIN + panel_height + 14 + number * _LINE
        pen.text((_MARGIN + 4, top), line, _FAINT_INK, font_for(caption, 18))

    encoded = io.BytesIO()
    picture.save(encoded, "PNG", compress_level=3)
    return encoded.getvalue()


def shown_indices(result: Result) -> list[int]:
    """Choose a fair sample, evenly spaced through each group's ranking by confidence, after any few turned shapes."""
    poses, chosen = result.shapes, _few_turned(result)
    ranking = sorted(
        set(range(len(poses))) - set(chosen), key=lambda row: (poses[row].group, poses[row].confidence, row)
    )
    count = min(MOST_SHOWN - len(chosen), len(ranking))
    chosen += [ranking[int(place)] for place in (np.arange(count) + 0.5) * len(ranking) / count]
    return sorted(chosen, key=lambda index: (len(poses[index].group), poses[index].group, index))


def _few_turned(result: Result) -> list[int]:
    """Return some of the turned shapes of a folder that was mostly right, where a fair sample might show no change."""
    turned = [index for index, pose in enumerate(result.shapes) if pose.degrees > 0]
    return turned[: MOST_SHOWN // 2] if 2 * len(turned) < len(result.shapes) else []


def elided(name: str, most_letters: int) -> str:
    """Both ends of a name, either of which may be what tells it from others."""
    name, half = "".join(filter(str.isprintable, name)), max(most_letters // 2 - 1, 1)
    return name if len(name) <= most_letters else f"{name[:half]}..{name[-half:]}"


def font_for(text: str, size_pixels: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own font has no accents; matplotlib's has, but is slow to find."""
    if text.isascii():
        return ImageFont.load_default(size_pixels)
    from matplotlib.font_manager import findfont

    return ImageFont.truetype(findfont("DejaVu Sans"), size_pixels)


def _footnote(result: Result, shown: list[int], total: int) -> str:
    notes = []
    if len(shown) < total:
        which = "turned ones, and others spread" if _few_turned(result) else "spread"
        notes.append(f"{len(shown)} of {total:,} shapes: {which} evenly over the ranking by confidence.")
    if any(result.shapes[index].doubtful for index in shown):
        notes.append("Amber shapes are worth a look.")
    if any(result.shapes[index].part for index in shown):
        notes.append("A part lies in the grey ghost of a whole.")
    return " ".join(notes)
