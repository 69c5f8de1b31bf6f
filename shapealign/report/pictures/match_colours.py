"""The picture of shapes with landmarks or matched points, in which like points share a colour."""

import colorsys
import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from shapealign.geometry.shape import Shape
from shapealign.matching.mesh import Mesh
from shapealign.matching.procrustes import turn_onto
from shapealign.matching.specimen import is_skin
from shapealign.report.pictures.before_after import font_for
from shapealign.report.pictures.raster import Markers, camera, render
from shapealign.results.matches import MatchedItem

MOST_SHOWN = 20
_TILE, _LINE, _LONGEST_NAME = 300, 26, 28
_SAME_AXIS_COSINE = 0.97
_LONG_RIM = 1.0  # over the root of the area; a hemisphere has 2.5
_SURFACE, _INK = (206, 211, 219), (100, 112, 128)


def spread_over(ranking: Sequence[int]) -> list[int]:
    return [ranking[k] for k in np.linspace(0, len(ranking) - 1, min(MOST_SHOWN, len(ranking))).round().astype(int)]


def shape_matches_png(items: Sequence[MatchedItem], shapes: Sequence[Shape], mirror: bool) -> bytes:
    rows = spread_over(np.argsort([-item.confidence.mean() for item in items], kind="stable").tolist())
    shown = [(items[k].path, f"{items[k].confidence.mean():.2f}", np.asarray(items[k].points), shapes[k]) for k in rows]
    return marked_shapes_png(shown, len(items), mirror)


def marked_shapes_png(shown: Sequence[tuple[str, str, np.ndarray, Shape]], count: int, mirror: bool) -> bytes:
    """Each has a path, a remark, points and a shape, and is turned so that its points face as the first one's do."""
    used = np.isfinite(shown[0][2]).all(axis=1)
    complete = [points[used] for _, _, points, _ in shown if np.isfinite(points[used]).all()]
    model = _posed(complete, mirror, _is_open(shown[0][3]))
    colours = label_colours(model)
    columns = min(len(shown), 5)
    rows = math.ceil(len(shown) / columns)
    picture = Image.new("RGB", (columns * _TILE, rows * (_TILE + _LINE) + 2 * _LINE), "white")
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(16)
    for place, (path, remark, points, shape) in enumerate(shown):
        known = np.isfinite(points[used]).all(axis=1)
        points = points[used][known]
        view = turn_onto(points, model[known], mirror) if len(points) > 2 else np.eye(3)
        centre, radius = _frame(shape.vertices, points if len(points) > 2 else shape.vertices, view)
        markers = Markers((points - centre) / radius, colours[known], min(6.0, 44 / len(model) ** 0.5))
        drawn = render((shape.vertices - centre) / radius, shape.faces, view, _TILE, _SURFACE, markers)
        left, top = place % columns * _TILE, place // columns * (_TILE + _LINE)
        picture.paste(drawn, (left, top), drawn)
        text = f"{caption(path)}  {remark}"
        pen.text((left + _TILE / 2, top + _TILE), text, _INK, font_for(text, 16), anchor="ma")
    note = f"Like points share a colour, and hidden ones are faint. {len(shown)} of {count:,} shapes, surest first."
    pen.text((16, picture.height - 1.3 * _LINE), note, _INK, font)
    encoded = io.BytesIO()
    picture.save(encoded, "PNG", compress_level=3)
    return encoded.getvalue()


def label_colours(places: np.ndarray) -> np.ndarray:
    """(m, 3) from 0 to 255. Hue goes round the centre and lightness rises outwards, so a stray point stands out."""
    offsets = (places[:, :2] - places[:, :2].mean(axis=0)) @ np.array([1, 1j])
    hues, reaches = (np.argsort(np.argsort(values)) / len(places) for values in (np.angle(offsets), np.abs(offsets)))
    return 255 * np.array([colorsys.hls_to_rgb(h, 0.25 + 0.35 * r, 0.9) for h, r in zip(hues, reaches, strict=True)])


def caption(path: str) -> str:
    """The end of a path. Letters that the font lacks are escaped."""
    text = "".join(letter if _can_draw(letter) else letter.encode("unicode_escape").decode() for letter in path)
    return text if len(text) <= _LONGEST_NAME else "..." + text[3 - _LONGEST_NAME :]


def _can_draw(letter: str) -> bool:
    if letter.isascii() or not letter.isprintable():
        return letter.isprintable()
    from matplotlib.font_manager import findfont, get_font

    return get_font(findfont("DejaVu Sans")).get_char_index(ord(letter)) > 0


def _is_open(shape: Shape) -> bool:
    """Whether it is a smooth shell with a wide opening, as a scanned crown is."""
    if shape.faces is None:
        return False
    mesh = Mesh(shape.vertices, shape.faces[Mesh(shape.vertices, shape.faces).face_areas > 0])
    edges, uses = np.unique(np.sort(mesh.sides), axis=0, return_counts=True)
    rim = np.linalg.norm(np.subtract(*mesh.vertices[edges[uses == 1].T]), axis=1).sum()
    return bool(rim > _LONG_RIM * mesh.face_areas.sum() ** 0.5) and is_skin(mesh)


def _posed(point_sets: list[np.ndarray], mirror: bool, is_open: bool) -> np.ndarray:
    """The first set, centred and as the viewer sees it: upright if the shapes came with a common up axis.

    An open shell is always seen from outside, since upright the viewer might look into it.
    """
    first = point_sets[0] - point_sets[0].mean(axis=0)
    kept = np.median(
        [turn_onto(points, first, mirror).diagonal() for points in point_sets[1:]] or [np.zeros(3)], axis=0
    )
    up = next((axis for axis in (2, 1) if kept[axis] > _SAME_AXIS_COSINE), None)
    return _broadside(first) if up is None or is_open else first @ camera("xyz"[up]).T


def _broadside(points: np.ndarray) -> np.ndarray:
    """Centred points, turned to be longest upwards and thinnest towards the viewer, with their bulge in front."""
    thin, _, long = np.linalg.eigh(points.T @ points)[1].T
    squares = (points**2).sum(axis=1)
    thin, long = thin * np.copysign(1, -squares @ (points @ thin)), long * np.copysign(1, -squares @ (points @ long))
    return points @ np.array([np.cross(long, thin), long, thin]).T


def _frame(vertices: np.ndarray, points: np.ndarray, view: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and half the side of a cube that holds the shape, but for specks far from the matched points."""
    middle = points.mean(axis=0)
    near = np.linalg.norm(vertices - middle, axis=1) <= 3 * np.linalg.norm(points - middle, axis=1).max()
    seen = (np.concatenate([vertices[near], points]) - middle) @ view.T
    return middle + (seen.min(axis=0) + seen.max(axis=0)) / 2 @ view, 0.54 * float(np.ptp(seen, axis=0).max())
