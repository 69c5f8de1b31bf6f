"""The before and after picture."""

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from shapealign.alignment.conventions import CONVENTIONS
from shapealign.errors import ShapealignError
from shapealign.geometry.preview import Preview
from shapealign.report.pictures.raster import SLATE, Colour, render
from shapealign.report.pictures.viewpoint import best_views, look_of
from shapealign.results.result import Result

MOST_SHOWN = 20
_PAPER, _PANEL, _INK, _FAINT_INK = (255, 255, 255), (245, 247, 250), (28, 36, 48), (100, 112, 128)
_GRID_WIDTH, _LARGEST_TILE = 850, 300  # pixels, like all that follow
_MARGIN, _PADDING, _HEADING, _LINE = 24, 16, 56, 26


def before_after_png(result: Result, previews: Sequence[Preview], caption: str = "", total: int = 0) -> bytes:
    """Draw two grids of the same shapes from one camera: as they came, and aligned. Doubtful ones are amber.

    `total` is the size of the collection, if these are a sample of it.
    """
    if not result.shapes:
        raise ShapealignError("There are no shapes to draw.")
    shown, views = shown_indices(result), best_views(result, previews)
    rows = max(1, round(math.sqrt(len(shown) / 1.4)))
    columns = math.ceil(len(shown) / rows)
    tile = min(_GRID_WIDTH // columns, _LARGEST_TILE)
    panel_width, panel_height = columns * tile + 2 * _PADDING, rows * tile + _HEADING + _PADDING
    width = 2 * panel_width + 3 * _MARGIN
    footnote = _footnote(result, shown, total or len(result.shapes))
    footer = textwrap.wrap(footnote, width // 10) + textwrap.wrap(caption, width // 11)
    picture = Image.new("RGB", (width, panel_height + 2 * _MARGIN + _LINE * len(footer)), _PAPER)
    pen = ImageDraw.Draw(picture)

    for left, aligned in ((_MARGIN, False), (2 * _MARGIN + panel_width, True)):
        pen.rounded_rectangle((left, _MARGIN, left + panel_width, _MARGIN + panel_height), 14, _PANEL)
        pen.text((left + 24, _MARGIN + 14), "After" if aligned else "Before", _INK, ImageFont.load_default(28))
        last_group = ""
        for place, index in enumerate(shown):
            pose, (row, column) = result.shapes[index], divmod(place, columns)
            corner = left + _PADDING + column * tile + 3, _MARGIN + _HEADING + row * tile + 3
            _draw_shape(picture, corner, tile - 6, previews[index], *look_of(result, pose, views, aligned), aligned)
            if pose.group and pose.group != last_group:
                _mark_group(pen, corner, tile, pose.group)
            last_group = pose.group

    for number, line in enumerate(footer):
        top = _MARGIN + panel_height + 14 + number * _LINE
        pen.text((_MARGIN + 4, top), line, _FAINT_INK, font_for(caption, 18))
    encoded = io.BytesIO()
    picture.save(encoded, "PNG", compress_level=3)
    return encoded.getvalue()


def _draw_shape(
    picture: Image.Image,
    corner: tuple[int, int],
    size: int,
    preview: Preview,
    view: np.ndarray,
    colour: Colour,
    with_ghost: bool,
) -> None:
    """Draw one shape into its tile. A part may be drawn over the faint ghost of its whole."""
    if with_ghost and preview.ghost is not None:
        ghost = render(preview.ghost, None, view, size, SLATE)
        picture.paste(ghost, corner, ghost.getchannel("A").point(lambda alpha: alpha * 2 // 5))
    drawn = render(preview.vertices, preview.faces, view, size, colour, splats=preview.splats)
    picture.paste(drawn, corner, drawn)


def _mark_group(pen: ImageDraw.ImageDraw, corner: tuple[int, int], tile: int, name: str) -> None:
    """Mark the tile at which a group begins, with a line and its name."""
    left, top = corner
    pen.line((left, top, left, top + tile - 6), _FAINT_INK)
    label = elided(name, tile // 9)
    pen.text((left + 6, top), label, _FAINT_INK, font_for(label, 15))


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
    """Shorten a name to its two ends, either of which may be what tells it from others."""
    name, half = "".join(filter(str.isprintable, name)), max(most_letters // 2 - 1, 1)
    return name if len(name) <= most_letters else f"{name[:half]}..{name[-half:]}"


def font_for(text: str, size_pixels: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Return a font that can draw the text. Pillow's own has no accents; matplotlib's has, but is slow to find."""
    if text.isascii():
        return ImageFont.load_default(size_pixels)
    from matplotlib.font_manager import findfont

    return ImageFont.truetype(findfont("DejaVu Sans"), size_pixels)


def _footnote(result: Result, shown: list[int], total: int) -> str:
    """Say which shapes are shown, and what the colours and the camera mean."""
    notes = []
    if len(shown) < total:
        which = "turned ones, and others spread" if _few_turned(result) else "spread"
        notes.append(f"{len(shown)} of {total:,} shapes: {which} evenly over the ranking by confidence.")
    if (to := result.settings.get("to")) in CONVENTIONS:  # files with another up axis then lie down on the left
        notes.append(f"Before and after are both seen with +{CONVENTIONS[to].up} up, as in {to}.")
    if any(result.shapes[index].doubtful for index in shown):
        notes.append("Amber shapes are worth a look.")
    if any(result.shapes[index].part for index in shown):
        notes.append("A part lies in the grey ghost of a whole.")
    return " ".join(notes)
