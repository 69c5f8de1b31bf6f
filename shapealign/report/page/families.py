"""Order shapes so that similar ones stand side by side, however each is turned. A flipped family then stands out."""

import math
from collections.abc import Sequence

import numpy as np

from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.preview import Preview, points_of
from shapealign.geometry.voxels import binned, blurred, cell_centres

_CELLS, _POINTS = 6, 600
_COMPARED_WITH = 64  # shapes; the likeness to each of these is a shape's place among the others


def family_order(previews: Sequence[Preview], rotations: Sequence[np.ndarray]) -> np.ndarray:
    """Return the shapes' indices in that order. Each is compared with only a few others, so the cost is linear."""
    features = np.array([_feature(r @ points_of(p, _POINTS).T) for p, r in zip(previews, rotations, strict=True)])
    cells = cell_centres(_CELLS)
    # A quarter turn of a shape only permutes the cells of its grid.
    orders = [np.square((cells @ turn)[:, None] - cells).sum(axis=2).argmin(axis=1) for turn in TURNS.rotations]
    few = features[:: math.ceil(len(features) / _COMPARED_WITH)]
    likeness = np.max([features @ few[:, order].T for order in orders], axis=0)  # (n, few), in the best turn
    return _chained(likeness - likeness.mean(axis=1, keepdims=True), np.arange(len(features)))


def _feature(points: np.ndarray) -> np.ndarray:
    """Describe (3, n) points by their density on a coarse grid, as a unit vector."""
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    sides = np.sqrt((high - low) * (high - low).max()) + 1e-6  # stretched half way to a cube
    in_unit_cube = (points - (low + high) / 2) / sides + 0.5
    feature = np.sqrt(blurred(binned(in_unit_cube, 2 * _CELLS), _CELLS, sigma=0.4)).ravel()
    return (feature / np.linalg.norm(feature)).astype(np.float32)


def _chained(places: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Order the members by bisecting along their principal axis, and joining the halves at their nearest ends."""
    if len(members) < 3:
        return members
    centred = places[members] - places[members].mean(axis=0)
    principal_axis = np.linalg.svd(centred[:: 1 + len(members) // 256], full_matrices=False).Vh[0]
    along = centred @ principal_axis
    ranked, counts = along.argsort(kind="stable"), np.arange(1, len(members))
    # The variance between the two parts for each place of the cut, as in Otsu's method.
    between = np.cumsum(along[ranked])[:-1] ** 2 / (counts * counts[::-1])
    between[np.minimum(counts, counts[::-1]) < len(members) // 8] = -1  # or copies of one shape would nest deeply
    first, second = (_chained(places, members[part]) for part in np.split(ranked, [between.argmax() + 1]))
    ways = [(head, tail) for head in (first, first[::-1]) for tail in (second, second[::-1])]
    gaps = [np.square(places[head[-1]] - places[tail[0]]).sum() for head, tail in ways]
    return np.concatenate(ways[int(np.argmin(gaps))])
