"""Choose the side from which each shape is shown, and its colour."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from shapealign.geometry.preview import Preview, points_of
from shapealign.geometry.voxels import binned, blurred
from shapealign.report.pictures.raster import SLATE, Colour, camera
from shapealign.results.result import Pose, Result

Angles = tuple[float, float]  # azimuth from the front, and elevation, in degrees

BLUE: Colour = (88, 152, 222)
AMBER: Colour = (232, 164, 68)
_OBLIQUE_DEGREES = 35  # how far the usual view is from the front
_ELEVATIONS = {22: 1.0, 50: 0.6}  # each with its favour; from above, a shape's stance is harder to tell
_SHAPES_CONSULTED, _POINTS = 12, 1000
_CLEAR_LEAN = 0.15  # a correlation between height and depth; below it no side is the low one
_USUAL_FAVOUR = 1.1
_CELLS, _PIXELS = 16, 20


def look_of(result: Result, pose: Pose, views: dict[str, Angles], aligned: bool) -> tuple[np.ndarray, Colour]:
    """Return the rotation from a shape's preview to the screen, and its colour, before or after alignment."""
    view = camera(result.groups[pose.group].up, *views[pose.group])
    return (view @ pose.rotation, AMBER if pose.doubtful else BLUE) if aligned else (view, SLATE)


def best_views(result: Result, previews: Sequence[Preview]) -> dict[str, Angles]:
    """Choose a view for each group, from its surest shapes."""
    members = defaultdict(list)
    for pose, preview in zip(result.shapes, previews, strict=True):
        members[pose.group].append((pose, preview))
    views = {}
    for name, shapes in members.items():
        level = camera(result.groups[name].up, 0, 0)
        unpinned = [shape for shape in shapes if not shape[0].pinned]  # so that a pin does not move the camera
        surest = sorted(unpinned or shapes, key=lambda shape: -shape[0].confidence)[:_SHAPES_CONSULTED]
        views[name] = _best_view([level @ pose.rotation @ points_of(preview, _POINTS).T for pose, preview in surest])
    return views


def _best_view(clouds: Sequence[np.ndarray]) -> Angles:
    """Look from the side on which the shapes are low, or else from where their asymmetric parts show best.

    The (3, p) clouds have y up and their front towards +z.
    """
    right, near = np.mean([_lean(points) for points in clouds], axis=0)
    if max(abs(right), abs(near)) > _CLEAR_LEAN:
        azimuths = [90 * int(np.argmax([-near, -right, near, right])) + _OBLIQUE_DEGREES]
    else:
        azimuths = [side + each for each in (_OBLIQUE_DEGREES, -_OBLIQUE_DEGREES) for side in range(0, 360, 90)]
    views, asymmetric = list(product(azimuths, _ELEVATIONS)), list(map(_asymmetric, clouds))
    scores = [
        sum(_shown(camera("y", *view) @ points, marks) for points, marks in zip(clouds, asymmetric, strict=True))
        * _ELEVATIONS[view[1]]
        * (_USUAL_FAVOUR if view == views[0] else 1)
        for view in views
    ]
    return views[int(np.argmax(scores))]


def _lean(points: np.ndarray) -> np.ndarray:
    """Return how height correlates with lying to the right, and with lying near the viewer."""
    covariance = np.cov(points, bias=True)
    spread = np.sqrt(np.diag(covariance)) + 1e-9
    return (covariance[1] / spread / spread[1])[[0, 2]]


def _asymmetric(points: np.ndarray) -> np.ndarray:
    """Tell which points a half turn about the up axis takes into empty space, as it does a mug's handle."""
    inside = ((points - points.mean(axis=1, keepdims=True)) / 2.6 + 0.5).clip(0, 0.999)
    density = blurred(binned(inside, _CELLS), _CELLS, 0.6).reshape((_CELLS,) * 3)
    cells = tuple((inside * _CELLS).astype(int))
    return density[::-1, :, ::-1][cells] < density[cells] / 5


def _shown(seen: np.ndarray, asymmetric: np.ndarray) -> float:
    """Score a view by the pixels that it shows.

    Asymmetric parts count more the nearer and the further out they are. The rest of the shape counts a little.
    """
    columns, rows = ((seen[:2] + 1) / 2 * _PIXELS).clip(0, _PIXELS - 1).astype(int)
    depths = np.full((2, _PIXELS, _PIXELS), -np.inf)
    np.maximum.at(depths, (asymmetric.astype(int), columns, rows), seen[2])
    plain, marked = depths  # the nearest point in each pixel: of the symmetric parts, and of the asymmetric ones
    outwards = np.abs(np.linspace(-1, 1, _PIXELS))[:, None] * np.isinf(plain)
    worth = (1 + 4 * outwards) * (1 + marked.clip(-1) / 2)
    return float(worth[marked > plain].sum() + np.isfinite(plain).sum() / 10)
