"""Arrays of many clouds, (shapes, points, 3 or more), whatever file holds them."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

import numpy as np

from shapealign.formats.clouds.arrays import MOST_COLUMNS, NORMAL_NAME, POINT_NAMES, moved_array
from shapealign.formats.motion import Motion
from shapealign.formats.source import Unreadable

Layout = tuple[tuple[int, ...], np.dtype]  # an array's shape and type


def is_stack(shape: Sequence[int], dtype: np.dtype) -> bool:
    """Pictures and voxels, which are whole numbers or have no short side, are not."""
    if len(shape) != 3 or dtype.kind != "f" or not shape[0]:
        return False
    return (3 <= shape[2] <= MOST_COLUMNS < shape[1]) or (shape[1] in (3, 6) and shape[2] > MOST_COLUMNS)


def stack_among(arrays: Mapping[str, Layout]) -> str | None:
    """The name of the one that holds the points."""
    stacks = [name for name, layout in arrays.items() if is_stack(*layout) and not NORMAL_NAME.fullmatch(_plain(name))]
    named = [name for name in stacks if _plain(name) in (*POINT_NAMES, "data")]
    if len(named or stacks) > 1:
        raise Unreadable(f"{len(named or stacks)} of its arrays could be the shapes: name the right one alone 'points'")
    return next(iter(named or stacks), None)


def normals_among(arrays: Mapping[str, Layout], points: str) -> list[str]:
    shape = arrays[points][0]
    fitting = {(*shape[:2], 3), (shape[0], 3, shape[2])}
    return [
        name
        for name, (own, kind) in arrays.items()
        if NORMAL_NAME.fullmatch(_plain(name)) and own in fitting and kind.kind == "f"
    ]


def left_behind(arrays: Mapping[str, Layout], moved: Sequence[str]) -> list[str]:
    others = (name for name, layout in arrays.items() if name not in moved and is_stack(*layout))
    return [f"its array {_plain(name)!r} may hold points too, but is not moved" for name in others]


def moved_stack(stack: np.ndarray, motions: Mapping[int, Motion], are_normals: bool) -> np.ndarray:
    """In its own type, which all its shapes share."""
    copy = np.array(stack)
    for row, motion in motions.items():
        if not are_normals:
            copy[row] = moved_array(stack[row], motion)
        elif stack.shape[2] == 3:
            copy[row] = motion.normals(stack[row])
        else:
            copy[row] = motion.normals(stack[row].T).T
    return copy


def _plain(name: str) -> str:
    return PurePosixPath(name).name.lower().removesuffix(".npy")
