"""The pictures of a shape that the network looks at.

View g shows the shape from the front after quarter turn g. A quarter turn of the shape therefore only permutes its 24
views, and one pass through the network serves all 24 poses.
"""

from functools import cache

import numpy as np

from shapealign.costs.quarter_turns import TURNS

PIXELS = 31  # odd, so that a point and its opposite round to opposite pixels
CHANNELS = 3  # how far the shape reaches away from the viewer, how far towards the viewer, and its density
_MIDDLE = PIXELS // 2
_AREA = PIXELS * PIXELS
_FLATTEST = 1 / 64  # a thinner box is drawn as if it were this thick, relative to its length


def draw_views(clouds: np.ndarray) -> np.ndarray:
    """Draw (n, 3, points) clouds as (n, 24, CHANNELS, PIXELS, PIXELS) views."""
    count, _, points = clouds.shape
    boxed = _half_way_to_a_cube(clouds.astype(np.float32, copy=False))
    pixels = np.rint(boxed * _MIDDLE).astype(np.intp) + _MIDDLE
    first_pixels = np.arange(count)[:, None] * _AREA
    pictures = np.zeros((3, CHANNELS, count * _AREA), np.float32)  # along each axis
    for axis, (forward, backward, density) in enumerate(pictures):
        rows, columns = (pixels[:, other] for other in range(3) if other != axis)
        hits = (first_pixels + rows * PIXELS + columns).ravel()
        depths = boxed[:, axis].ravel() / 3
        np.maximum.at(forward, hits, 2 / 3 + depths)  # from 1/3 to 1, so that only an empty pixel is 0
        np.maximum.at(backward, hits, 2 / 3 - depths)
        density[:] = np.bincount(hits, minlength=len(density))
        np.sqrt(density * (_MIDDLE**2 / points), out=density)
    by_cloud = pictures.reshape(-1, count, _AREA).transpose(1, 0, 2).reshape(count, -1)
    return by_cloud.take(_view_table(), axis=1, mode="clip")


def _half_way_to_a_cube(clouds: np.ndarray) -> np.ndarray:
    """Fit each cloud between -1 and 1. Short sides are stretched, which shows thin shapes yet keeps them thin."""
    low, high = clouds.min(axis=2, keepdims=True), clouds.max(axis=2, keepdims=True)
    half_sides = (high - low) / 2
    longest = half_sides.max(axis=1, keepdims=True) + np.finfo(np.float32).eps
    return (clouds - (low + high) / 2) / np.sqrt(np.maximum(half_sides, _FLATTEST * longest) * longest)


@cache
def _view_table() -> np.ndarray:
    """Return, for each pixel of each view, its place among the pictures along the three axes."""
    places = np.arange(3 * CHANNELS * _AREA).reshape(3, CHANNELS, PIXELS, PIXELS)
    views = []
    for turn in TURNS.rotations:
        across, away, up = np.abs(turn).argmax(axis=1)
        across_sign, away_sign, up_sign = turn.sum(axis=1).astype(int)
        picture = places[away][[0, 1, 2] if away_sign > 0 else [1, 0, 2]]
        rows_go_up = picture if up < across else picture.transpose(0, 2, 1)
        views.append(rows_go_up[:, ::up_sign, ::across_sign])
    return np.array(views)
