"""Find a shadow plane or a backdrop: bare sheets that a model stands on, or in front of, and that are no part of it."""

from itertools import combinations

import numpy as np

from shapealign.geometry.rotations import standing_on
from shapealign.geometry.shape import Shape

_POINTS_LOOKED_AT = 512
_PLANES_TRIED = 16
_SHEET_SHARE = 0.15  # of the surface, at the least
_THICKNESS = 0.004  # of a sheet, in root-mean-square radii; a table top or a door is thicker
_MOST_SHEETS = 3  # a floor and two walls
_MARGIN = 1.1  # a sheet's shorter side is at least so many times the model's longest side
_SMALLEST_MODEL = 0.02  # of a sheet's shorter side
_FLATTEST_MODEL = 0.08  # its height over its length; anything flatter is a pattern on a rug


def without_backdrop(shape: Shape, points: np.ndarray, normals: np.ndarray) -> Shape | None:
    """Return the shape without its backdrop, or None if it has none. The (n, 3) points are spread evenly over it."""
    step = max(1, len(points) // _POINTS_LOOKED_AT)
    few = np.asfortranarray(points[::step])  # sums over the points are quicker in this order
    thickness = _THICKNESS * float(np.sqrt(few.var(axis=0).sum()))
    sheets = _outer_sheets(few, normals[::step], thickness)
    if not 0 < len(sheets) <= _MOST_SHEETS or any(abs(a[:3] @ b[:3]) > 0.5 for a, b in combinations(sheets, 2)):
        return None  # the sides of a box are the shape itself
    on_sheets = np.abs(points @ sheets[:, :3].T - sheets[:, 3]) < thickness  # (points, sheets)
    model = points[~on_sheets.any(axis=1)]
    if len(model) < 4:
        return None
    pairs = zip(sheets, on_sheets.T, strict=True)
    # A model stands near the middle of its floor, but at the foot of a wall.
    offsets = [_offset_on(points[on_it], sheet[:3], model) for sheet, on_it in pairs]
    if min(offsets) > 1 / 3 or max(offsets) > 1 / 2:
        return None
    vertex_is_on = np.abs(shape.vertices @ sheets[:, :3].T - sheets[:, 3]) < thickness
    if shape.faces is None:
        return Shape(shape.vertices[~vertex_is_on.any(axis=1)])
    return Shape(shape.vertices, shape.faces[~vertex_is_on[shape.faces].all(axis=1).any(axis=1)])


def _outer_sheets(points: np.ndarray, normals: np.ndarray, thickness: float) -> np.ndarray:
    """Return (k, 4) planes, as a normal and an offset, that hold much of the surface and have all else on one side."""
    tried = slice(None, None, max(1, len(points) // _PLANES_TRIED))
    offsets = np.vecdot(points[tried], normals[tried])
    heights = normals[tried] @ points.T - offsets[:, None]  # (planes, points)
    is_outermost = (heights.min(axis=1) > -4 * thickness) | (heights.max(axis=1) < 4 * thickness)
    unclaimed, sheets = (np.abs(heights) < thickness) & is_outermost[:, None], []
    while (sizes := np.count_nonzero(unclaimed, axis=1)).max() > _SHEET_SHARE * len(points):
        largest = sizes.argmax()
        sheets.append([*normals[tried][largest], offsets[largest]])
        unclaimed &= ~unclaimed[largest]
    return np.array(sheets).reshape(-1, 4)


def _offset_on(sheet: np.ndarray, normal: np.ndarray, model: np.ndarray) -> float:
    """Return how far the model is off the sheet's middle, in its lengths; infinity if the sheet is no backdrop."""
    turns = np.linspace(0, np.pi, 12, endpoint=False)
    directions = np.column_stack([np.cos(turns), np.sin(turns)]) @ standing_on(normal)[:2]
    along_sheet, along_model = directions @ sheet.T, directions @ model.T
    shorter_side, height = np.ptp(along_sheet, axis=1).min(), np.ptp(model @ normal)
    length = max(np.ptp(along_model, axis=1).max(), height)
    off_centre = np.abs(along_model.mean(axis=1) - along_sheet.mean(axis=1)) / np.ptp(along_sheet, axis=1)
    is_model = length > _SMALLEST_MODEL * shorter_side and height > _FLATTEST_MODEL * length
    return float(off_centre.max()) if is_model and shorter_side > _MARGIN * length else np.inf
