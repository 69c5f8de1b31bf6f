"""Choose the side from which each shape is shown, and its colour."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from shapealign.geometry.preview import Preview
from shapealign.geometry.vectors import cross, lengths
from shapealign.report.pictures.raster import SLATE, Colour, camera
from shapealign.results.result import Pose, Result

BLUE: Colour = (88, 152, 222)
AMBER: Colour = (232, 164, 68)
_OBLIQUE_DEGREES = 35  # how far the usual view is from the front
_SHAPES_CONSULTED = 24
_CLEAR_LEAN = 0.03  # a correlation between height and depth; below it no side is the low one


def look_of(result: Result, pose: Pose, fronts: dict[str, float], aligned: bool) -> tuple[np.ndarray, Colour]:
    """The rotation from a shape's preview to the screen, and its colour, before or after alignment."""
    view = camera(result.groups[pose.group].up, fronts[pose.group] + _OBLIQUE_DEGREES)
    return (view @ pose.rotation, AMBER if pose.doubtful else BLUE) if aligned else (view, SLATE)


def front_azimuths_degrees(result: Result, previews: Sequence[Preview]) -> dict[str, float]:
    """For each group, the axis-aligned side on which it is lowest: from there, tall parts hide the least."""
    members = defaultdict(list)
    for pose, preview in zip(result.shapes, previews, strict=True):
        members[pose.group].append((pose, preview))
    azimuths = {}
    for name, shapes in members.items():
        level = camera(result.groups[name].up, 0, 0)
        unpinned = [shape for shape in shapes if not shape[0].pinned]  # so that a pin does not move the camera
        surest = sorted(unpinned or shapes, key=lambda shape: -shape[0].confidence)[:_SHAPES_CONSULTED]
        right, near = np.mean([_lean(preview, level @ pose.rotation) for pose, preview in surest], axis=0)
        azimuths[name] = 90.0 * int(np.argmax([_CLEAR_LEAN - near, -right, near, right]))
    return azimuths


def _lean(preview: Preview, view: np.ndarray) -> np.ndarray:
    """How height correlates with lying to the right, and with lying near the viewer."""
    points, weights = view @ preview.vertices.T, np.ones(len(preview.vertices))
    if preview.faces is not None:
        a, b, c = (points.take(corner, axis=1) for corner in preview.faces.T)
        points, weights = (a + b + c) / 3, lengths(cross(b - a, c - a)) + 1e-12
    covariance = np.cov(points, aweights=weights, bias=True)
    spread = np.sqrt(np.diag(covariance)) + 1e-9
    return (covariance[1] / spread / spread[1])[[0, 2]]
