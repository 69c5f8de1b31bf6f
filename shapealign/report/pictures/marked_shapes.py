"""Draw shapes that have corresponding points: all from the same side, and each point in one colour throughout."""

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from shapealign.geometry.shape import Shape
from shapealign.matching.mesh import Mesh, lengths_of
from shapealign.matching.procrustes import turn_onto
from shapealign.matching.specimen import is_skin
from shapealign.report.pictures.raster import Markers, camera, render_marked

MOST_SHOWN = 20
_SAME_AXIS_COSINE = 0.97
_LONG_RIM = 1.0  # over the root of the area; a hemisphere has 2.5
_SURFACE = (206, 211, 219)


@dataclass(frozen=True, eq=False)
class MarkedShape:
    """A shape to draw, with its points and what its caption says."""

    path: str
    remark: str
    points: np.ndarray  # (k, 3); NaN where one is missing
    shape: Shape


@dataclass(frozen=True, eq=False)
class SharedView:
    """Draws each shape turned so that its points face as those of the first shape do."""

    used: np.ndarray  # (k,): which points the first shape has
    model: np.ndarray  # those points, as they are seen
    mirror: bool
    is_open: bool

    @classmethod
    def of(cls, shown: Sequence[MarkedShape], mirror: bool) -> "SharedView":
        """Choose the side from which to look at these shapes."""
        used, is_open = np.isfinite(shown[0].points).all(axis=1), _is_open(shown[0].shape)
        complete = [each.points[used] for each in shown if np.isfinite(each.points[used]).all()]
        return cls(used, _posed(complete, mirror, is_open), mirror, is_open)

    @property
    def second_view(self) -> np.ndarray:
        """Return the turn that shows most of what the first view hides: the back, or the side of an open shell."""
        return camera("y", 70 if self.is_open else 180, 0)

    def draw(
        self, marked: MarkedShape, size: int, turn: np.ndarray | None = None, margin: float = 0.54
    ) -> tuple[Image.Image, np.ndarray, np.ndarray]:
        """Draw a shape after a further `turn`. Return the picture, its points' pixels, and which are visible."""
        known = np.isfinite(marked.points[self.used]).all(axis=1)
        points, vertices = marked.points[self.used][known], marked.shape.vertices
        view = turn_onto(points, self.model[known], self.mirror) if len(points) > 2 else np.eye(3)
        view = view if turn is None else turn @ view
        centre, extent = _frame(vertices, points if len(points) > 2 else vertices, view)
        radius, dot_radius = margin * extent, min(6.0, 44 / len(self.model) ** 0.5 * size / 300)
        markers = Markers((points - centre) / radius, label_colours(self.model)[known], dot_radius)
        return render_marked((vertices - centre) / radius, marked.shape.faces, view, size, _SURFACE, markers)


def spread_over(ranking: Sequence[int]) -> list[int]:
    """Choose as many entries as a picture shows, evenly from the first to the last."""
    return [ranking[k] for k in np.linspace(0, len(ranking) - 1, min(MOST_SHOWN, len(ranking))).round().astype(int)]


def label_colours(places: np.ndarray) -> np.ndarray:
    """Return (m, 3) colours from 0 to 255.

    Hue goes round the centre and lightness rises outwards, so a stray point stands out.
    """
    offsets = (places[:, :2] - places[:, :2].mean(axis=0)) @ np.array([1, 1j])
    # Ranks, as shares of the count, use the whole range of colours however the points lie.
    hues, reaches = (np.argsort(np.argsort(values)) / len(places) for values in (np.angle(offsets), np.abs(offsets)))
    return 255 * np.array([colorsys.hls_to_rgb(h, 0.25 + 0.35 * r, 0.9) for h, r in zip(hues, reaches, strict=True)])


def _is_open(shape: Shape) -> bool:
    """Tell whether a shape is a smooth shell with a wide opening, as a scanned crown is."""
    if shape.faces is None:
        return False
    mesh = Mesh(shape.vertices, shape.faces[Mesh(shape.vertices, shape.faces).face_areas > 0])
    edges, uses = np.unique(np.sort(mesh.sides), axis=0, return_counts=True)
    rim = lengths_of(mesh.vertices, edges[uses == 1]).sum()
    return bool(rim > _LONG_RIM * mesh.face_areas.sum() ** 0.5) and is_skin(mesh)


def _posed(point_sets: list[np.ndarray], mirror: bool, is_open: bool) -> np.ndarray:
    """Return the first set of points, centred and as the viewer sees it: upright if the shapes share an up axis.

    An open shell is always seen from outside, since upright the viewer might look into it.
    """
    first = point_sets[0] - point_sets[0].mean(axis=0)
    # The diagonal of a rotation holds the cosine of the angle by which it turns each axis.
    cosines = [turn_onto(points, first, mirror).diagonal() for points in point_sets[1:]]
    kept = np.median(cosines or [np.zeros(3)], axis=0)
    up = next((axis for axis in (2, 1) if kept[axis] > _SAME_AXIS_COSINE), None)
    view = broadside_view(first) if up is None or is_open else camera("xyz"[up])
    return first @ view.T


def broadside_view(points: np.ndarray) -> np.ndarray:
    """Return the rotation that shows centred points longest upwards and thinnest in depth, bulge in front."""
    thin, _, long = np.linalg.eigh(points.T @ points)[1].T
    squares = (points**2).sum(axis=1)
    # Each axis points away from the side on which the outermost points lie.
    thin, long = (axis * np.copysign(1, -squares @ (points @ axis)) for axis in (thin, long))
    return np.array([np.cross(long, thin), long, thin])


def _frame(vertices: np.ndarray, points: np.ndarray, view: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and the side of a cube that holds the shape, but for specks far from the marked points."""
    middle = points.mean(axis=0)
    near = np.linalg.norm(vertices - middle, axis=1) <= 3 * np.linalg.norm(points - middle, axis=1).max()
    seen = (np.concatenate([vertices[near], points]) - middle) @ view.T
    return middle + (seen.min(axis=0) + seen.max(axis=0)) / 2 @ view, float(np.ptp(seen, axis=0).max())
