"""Arrays of many clouds, (shapes, points, 3 or more), whatever file holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shapealign.formats.clouds.arrays import MOST_COLUMNS, likeliest_points, moved_array, points_in
from shapealign.formats.clouds.named_arrays import Layout
from shapealign.formats.motion import Motion, zeros_for_missing
from shapealign.formats.source import Unreadable, check_count
from shapealign.geometry.shape import Shape

MOST_SHAPES = 5_000_000  # in one file
_BEST_COMPRESSION = 200  # times; coordinates rarely reach ten
_SMALL_BYTES = 1 << 16


def is_stack(shape: Sequence[int], dtype: np.dtype) -> bool:
    """Say whether an array could be many clouds. Pictures and voxels are whole numbers, or have no short side."""
    if len(shape) != 3 or dtype.kind != "f" or not shape[0]:
        return False
    return (3 <= shape[2] <= MOST_COLUMNS < shape[1]) or (shape[1] in (3, 6) and shape[2] > MOST_COLUMNS)


def stack_among(arrays: Mapping[str, Layout]) -> str | None:
    """Return the name of the array that holds the shapes, if there is one."""
    stacks = likeliest_points(name for name, layout in arrays.items() if is_stack(*layout))
    if len(stacks) > 1:
        raise Unreadable(f"{len(stacks)} of its arrays could be the shapes: name the right one alone 'points'")
    return next(iter(stacks), None)


def check_claim(layout: Layout, file_bytes: int) -> None:
    """Refuse an array of points that is past the limits, or far larger than its file, before it is allocated."""
    shape, dtype = layout
    check_count(max(shape[-2:], default=0), "points")
    if len(shape) == 3:
        check_count(shape[0], "shapes", MOST_SHAPES)
    if math.prod(shape) * dtype.itemsize > max(_SMALL_BYTES, _BEST_COMPRESSION * file_bytes):
        raise Unreadable(
            f"the file is cut short or nearly empty: {file_bytes:,} bytes are too few for the array of shape {shape} "
            "that it claims"
        )


def moved_stack(stack: np.ndarray, motions: Mapping[int, Motion]) -> np.ndarray:
    """Move the shapes of the given numbers. If one of them then needs a wider type, all get it."""
    copy = np.array(stack)
    for row, motion in motions.items():
        is_padded = len(zeros_for_missing(Shape(points_in(stack[row])))) > 0
        moved = moved_array(stack[row], replace(motion, zero_is_missing=is_padded))
        if moved.dtype.itemsize > copy.dtype.itemsize:
            copy = copy.astype(moved.dtype)
        copy[row] = moved
    return copy
