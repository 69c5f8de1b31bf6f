"""The fine descriptor: a shape in one pose, stretched to fill its bounding box.

Stretching puts the like parts of unlike shapes in the same cells: a sofa's back is at the back, however deep
its seat. That cannot be done for all rotations at once, so it is used to choose among a few.
"""

from functools import cache

import numpy as np

from shapealign.geometry.rotations import directions

_CELLS = 12
_SMOOTHED_CELLS = 6
_HULL_DIRECTIONS = directions(60).astype(np.float32)
# In shares of the box's side:
_SMOOTHING = 0.08
_TOUCHING = 0.03
_FLUSH = 0.015
_OUTER = 0.15

# The share of each part in the squared distance between two descriptors.
_WEIGHTS = {
    "solid": 0.4,  # the space that the shape encloses
    "surface": 0.7,  # where its surface lies, by the way it faces
    "hull": 0.12,  # how far it reaches in each direction, so that a thin fin or leg counts
    "proportions": 0.02,
    "contact": 0.18,  # how broadly it touches each face of the box
    "flatness": 0.5,  # how much of it faces exactly along each axis
    "flush": 0.03,  # which side could stand against a wall: a back is flat, and a front has handles
    "detail": 0.02,  # on which side the modeller spent the small faces
}


def boxed_descriptors(
    points: np.ndarray, normals: np.ndarray, details: np.ndarray, rotations: np.ndarray
) -> np.ndarray:
    """For one shape's (3, p) points, normals and detail points, a row for each of (k, 3, 3) rotations."""
    count = len(rotations)
    rows = rotations.reshape(-1, 3).astype(np.float32)
    posed = (rows @ points).reshape(count, 3, -1)
    corner, sides = _box(posed)
    in_box, details = (posed - corner) / sides, ((rows @ details).reshape(count, 3, -1) - corner) / sides
    facing = np.square(rows @ normals).reshape(count, 3, -1)
    flat = facing > 0.99
    surface = _binned(in_box, facing)
    amount = surface.sum(axis=0)
    log_sides = np.log(sides[..., 0])
    parts = {
        "solid": _unit_rows(_smoothed(_filled(amount > 0))),
        "surface": _unit_rows(np.sqrt(_smoothed(surface / np.sqrt(np.maximum(amount, 1))))),
        "hull": (_HULL_DIRECTIONS @ in_box).max(axis=2),
        "proportions": log_sides - log_sides.mean(axis=1, keepdims=True),
        "contact": _contact_spreads(in_box).reshape(count, -1),
        "flatness": np.sqrt(_share(flat)),
        "flush": _imbalance((in_box < _FLUSH) & flat, (in_box > 1 - _FLUSH) & flat),
        "detail": np.tanh(4 * (_outer_imbalance(details) - _outer_imbalance(in_box))),
    }
    return np.concatenate([_WEIGHTS[name] ** 0.5 * part for name, part in parts.items()], axis=1, dtype=np.float32)


def footprints(points: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """(k, 2, 3): how broad a base the turned (3, p) points have at the low and the high end of each axis."""
    posed = rotations.astype(np.float32) @ points
    corner, sides = _box(posed)
    return _contact_spreads((posed - corner) / sides)


def _box(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = points.min(axis=2, keepdims=True), points.max(axis=2, keepdims=True)
    sides = np.maximum((high - low) * 1.0001, 0.03 * (high - low).max(axis=1, keepdims=True))  # flat stays flat
    return (low + high - sides) / 2, sides


def _binned(in_box: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """(3, cells, cells, cells, k): the surface in each cell that faces along each axis."""
    count = len(in_box)
    cells = (np.array([_CELLS**2, _CELLS, 1], np.float32) @ np.floor(in_box * _CELLS)).astype(np.intp)
    slots = (cells * count + np.arange(count)[:, None]).ravel()
    sums = [np.bincount(slots, facing[:, axis].ravel(), _CELLS**3 * count) for axis in range(3)]
    return np.array(sums, np.float32).reshape(3, _CELLS, _CELLS, _CELLS, count)


def _filled(occupied: np.ndarray) -> np.ndarray:
    """For each axis, the cells with surface on both sides along it: the shape as a solid, whatever is inside."""
    behind, filled = np.tri(_CELLS, dtype=np.float32), np.empty((3, *occupied.shape), np.float32)
    for axis in range(3):
        layers = occupied.astype(np.float32).reshape(_CELLS**axis, _CELLS, -1)
        np.multiply(behind @ layers, behind.T @ layers, out=filled[axis].reshape(layers.shape))
    return np.minimum(filled, 1, out=filled)


def _contact_spreads(in_box: np.ndarray) -> np.ndarray:
    """(k, 2, 3): how widely the points that touch each face of the box are spread, as the feet of a chair are."""
    touching = np.concatenate([in_box < _TOUCHING, in_box > 1 - _TOUCHING], axis=1).astype(np.float32)
    touching /= np.maximum(touching.sum(axis=2, keepdims=True), 1)
    means, squares = (touching @ values.transpose(0, 2, 1) for values in (in_box, np.square(in_box)))
    widths = 2 * np.sqrt(np.maximum(squares - means**2, 0)).reshape(-1, 2, 3, 3)
    return np.sqrt(np.where(np.eye(3, dtype=bool), 1, widths).prod(axis=3))


def _outer_imbalance(in_box: np.ndarray) -> np.ndarray:
    return _imbalance(in_box < _OUTER, in_box > 1 - _OUTER)


def _imbalance(at_low_end: np.ndarray, at_high_end: np.ndarray) -> np.ndarray:
    low, high = _share(at_low_end), _share(at_high_end)
    return (high - low) / (high + low + 0.015)


def _share(marked: np.ndarray) -> np.ndarray:
    return np.bitwise_count(np.packbits(marked, axis=2)).sum(axis=2) / marked.shape[2]  # quicker than mean


def _smoothed(grids: np.ndarray) -> np.ndarray:
    """(3, cells, cells, cells, k) to a row for each k."""
    count = grids.shape[-1]
    for axis in range(3):
        grids = _blur() @ grids.reshape(3 * _SMOOTHED_CELLS**axis, _CELLS, -1)
    return grids.reshape(-1, count).T


@cache
def _blur() -> np.ndarray:
    fine, coarse = ((np.arange(cells) + 0.5) / cells for cells in (_CELLS, _SMOOTHED_CELLS))
    blur = np.exp(-((coarse[:, None] - fine) ** 2) / (2 * _SMOOTHING**2)).round(6)
    return (blur / blur.sum(axis=0)).astype(np.float32)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
