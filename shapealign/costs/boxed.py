"""The fine descriptor: a shape in one frame, stretched to fill its bounding box.

Stretching puts the like parts of unlike shapes in the same cells: a sofa's back is at the back, however deep its
seat. That cannot be done for all rotations at once. But a quarter turn only reorders the entries, so one descriptor
serves 24 poses.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from shapealign.costs import harmonics
from shapealign.costs.quarter_turns import QuarterTurns
from shapealign.geometry.voxels import binned, blurred, cell_centres

_THINNEST = 0.03  # of the longest side: a flat shape stays flat
_TOUCHING = 0.03  # of a side
_SPREADS = 4.5  # standard deviations across the grids that are centred on the mass
_FACES = np.concatenate([-np.eye(3), np.eye(3)])
_ALONG = _FACES == 0
_AXES = np.eye(3)
_RAYS = cell_centres(5)[np.abs(cell_centres(5)).max(axis=1) > 0.3]
_RAYS = (_RAYS / np.linalg.norm(_RAYS, axis=1, keepdims=True)).astype(np.float32)
_CHANNELS = (np.arange(6)[:, None] == [0, 0, 1, 1, 2, 2, 3, 3, 4, 5]) * np.sqrt([0.5] * 8 + [1, 1])  # shells in pairs

# For the entries of each cue: where they lie, and which axis they speak of. A turn moves both.
_LAYOUT = {
    "surface": (np.tile(cell_centres(6), (3, 1)), np.repeat(_AXES, 6**3, axis=0)),
    "mass": (cell_centres(8), 0),
    "hull": (_RAYS, 0),
    "shells": (np.concatenate([_RAYS * (k + 1) / 6 for k in range(6)]), 0),
    "contact": (_FACES, 0),
    "soles": (_FACES, 0),
    "flatness": (0 * _AXES, _AXES),
}


def boxed_descriptor(
    points: np.ndarray, normals: np.ndarray, spherical: np.ndarray, frame: np.ndarray, weights: Mapping[str, float]
) -> np.ndarray:
    """Of a shape's centred (3, p) points, their normals and its coarse descriptor, after a rotation.

    `weights` gives each cue's share in the squared distance between two descriptors.
    """
    frame = frame.astype(np.float32)
    points, normals = frame @ points, frame @ normals
    in_box, facing = _in_box(points), np.square(normals)
    spreads = np.sqrt(np.vecdot(points, points) / points.shape[1])[:, None]
    spreads = np.maximum(spreads, _THINNEST * spreads.max())
    by_mass = points / (np.sqrt(spreads * spreads.max()) * _SPREADS) + 0.5  # stretched half way to a cube
    surface = binned(in_box, 12, facing)
    amount = surface.sum(axis=0)
    touching = _touching(in_box)
    widths, steadiness = _contacts(in_box, touching)
    cues = {
        "surface": _unit(np.sqrt(blurred(surface / np.sqrt(np.maximum(amount, 1)), 6, 0.5))),
        "mass": _unit(np.sqrt(blurred(binned(by_mass, 16), 8, 0.4))),
        "hull": (_RAYS @ (in_box - 0.5)).max(axis=1),
        "contact": widths,
        "soles": np.sqrt(np.vecdot(touching.reshape(2, 3, -1), np.square(np.square(facing))).ravel() / len(points.T))
        * steadiness,
        "flatness": np.sqrt(flatness(facing)),
        "shells": (_CHANNELS @ spherical.T @ harmonics.basis(_RAYS @ frame)).ravel() / len(_RAYS) ** 0.5,
    }
    return np.concatenate([weights[name] ** 0.5 * cues[name] for name in _LAYOUT], dtype=np.float32)


@cache
def reorderings(turns: QuarterTurns) -> np.ndarray:
    """(g, d): `descriptor[row]` is the descriptor of the shape after that turn."""
    rows, start = [], 0
    for places, axes in _LAYOUT.values():
        turned = np.concatenate([places @ turns.rotations, np.abs((axes + 0 * places) @ turns.rotations)], axis=2)
        keys = np.rint(turned * 200.1).astype(np.int64) @ 512 ** np.arange(6)
        order = keys[0].argsort()
        rows.append(start + order[np.searchsorted(keys[0, order], keys)])
        start += len(places)
    return np.concatenate(rows, axis=1)


def flatness(facing: np.ndarray) -> np.ndarray:
    """(3,): the share of the surface that faces along each axis, from its squared (3, p) normals."""
    return np.array([np.count_nonzero(row) for row in facing > 0.99]) / facing.shape[1]


def footprints(points: np.ndarray) -> np.ndarray:
    """(6,): how broad a base (3, p) points have at the low end of each axis and at the high end, from 0 to 1."""
    in_box = _in_box(points.astype(np.float32, copy=False))
    return _contacts(in_box, _touching(in_box))[0]


def _touching(in_box: np.ndarray) -> np.ndarray:
    return np.concatenate([in_box < _TOUCHING, in_box > 1 - _TOUCHING], dtype=np.float32)


def _in_box(points: np.ndarray) -> np.ndarray:
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    sides = np.maximum(high - low, _THINNEST * (high - low).max())
    return (points - (low + high - sides) / 2) * (1 / sides)


def _contacts(in_box: np.ndarray, touching: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each face of the box: how widely the points that touch it are spread, and how well it bears the mass."""
    ones = np.ones(in_box.shape[1], np.float32)
    counts = np.maximum(touching @ ones, 1)[:, None]
    means = touching @ in_box.T / counts
    variances = np.maximum(touching @ np.square(in_box).T / counts - means**2, 1e-6)
    overhang = np.square(means - in_box @ ones / len(ones)) / variances
    return np.exp((np.log(4 * variances) * _ALONG).sum(axis=1) / 4), np.exp(-(overhang * _ALONG).sum(axis=1) / 4)


def _unit(values: np.ndarray) -> np.ndarray:
    return values.ravel() / (np.linalg.norm(values) + 1e-12)
