"""The one rule, for every format, for which of a file's further arrays turn with its points.

What the format declares counts, then the words of an array's name, and last its values. An array that might
depend on the frame, but is not moved, always gets a note.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from shapealign.formats.motion import Motion, finite_sample
from shapealign.formats.source import quoted


class Quantity(Enum):
    """What an array holds, as far as moving its shape is concerned."""

    NORMAL = auto()  # stays at right angles to the surface, and keeps its length
    DIRECTION = auto()  # turns, and keeps its length
    VECTOR = auto()  # turns and scales, like the difference of two points
    TENSOR = auto()  # of the second order, such as a stress
    POINTS = auto()  # further points, which are not moved: no file says whether they share the shape's frame
    UNSURE = auto()  # could be any of the above
    OTHER = auto()  # colours, labels and all else that does not depend on the frame

    @property
    def turns(self) -> bool:
        """Say whether a copy rewrites such an array."""
        return self in (Quantity.NORMAL, Quantity.DIRECTION, Quantity.VECTOR, Quantity.TENSOR)


# The first pattern that matches a whole word of the name decides, so that normal_rgb is a colour.
_WORDS = {
    Quantity.OTHER: r".*colou?rs?|.*rgba?|bgr|hsv|albedo|diffuse|uvw?s?|te?x?coords?|texture|index|indices|ids?|labels?"
    r"|faces|triangles|tris|weights?|scales?|sizes?|spacing|intrinsics?|barycentric",
    Quantity.UNSURE: r"angles?|angular|euler|quat(ernion)?s?|rot(ation)?s?|cov(ariance)?s?|err(or)?s?|std|sigma|var"
    r"|principal|local|cam(era)?|image|screen",
    Quantity.TENSOR: r"tensors?|stress(es)?|strains?",
    Quantity.DIRECTION: r"(bi)?tangents?|binormals?|dir(ection)?s?|forces?|grad(ient)?s?",
    Quantity.NORMAL: r"(?!ab).*normals?|nrms?|nml|[vf]n",
    Quantity.VECTOR: r"vectors?|vel(ocity|ocities)?|disp(l|lacements?)?|flow|acc(l|el|elerations?)|mom(entum)?",
    Quantity.POINTS: r".*points?|pts|landmarks?|joints?|vertices|verts|pos(ition)?s?|cent(er|re|roid)s?|xyz|coords?",
}
# These mean normals only as a whole name: nx, CloudCompare's scalar_Nx and vertex_norms do, but xyz_norm does not.
_SHORT_FOR_NORMALS = re.compile(r"((scalar|vertex|face|surface) )?(n|nor|norms?)")
_SYMMETRIC_TO_FULL, _FULL_TO_SYMMETRIC = [0, 3, 5, 3, 1, 4, 5, 4, 2], [0, 4, 8, 1, 5, 2]  # xx yy zz xy yz xz


@lru_cache(maxsize=1024)
def quantity_named(name: str) -> Quantity | None:
    """Return what a name alone says that an array holds, or None if it says nothing."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    words = re.findall(r"[a-z]+", spaced.lower())
    for quantity, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    return Quantity.NORMAL if _SHORT_FOR_NORMALS.fullmatch(" ".join(words)) else None


def quantity_of(name: str, rows: np.ndarray, declared: Quantity | None = None) -> Quantity:
    """Decide what an array of one value a row holds. `declared` is what its format says, if it says anything."""
    named, width = quantity_named(name), rows.shape[1]
    if rows.dtype.kind not in "fiu" or not rows.size or width not in (3, 4, 6, 9):
        return Quantity.OTHER
    if declared is None and (named is Quantity.OTHER or (named is None and rows.dtype.kind != "f")):
        return Quantity.OTHER
    if width == 4:  # mostly colours; else quaternions, or directions with a fourth number
        return Quantity.OTHER if named is None else Quantity.UNSURE
    if width == 3 and declared is None and named is None and _point_all_ways(rows):
        return Quantity.DIRECTION
    quantity = declared or named or Quantity.UNSURE
    if declared is Quantity.VECTOR and named in (Quantity.NORMAL, Quantity.OTHER):
        quantity = Quantity.NORMAL if named is Quantity.NORMAL else Quantity.UNSURE
    # Programs order the six numbers of a symmetric tensor differently, so only a format can vouch for them.
    widths = ((6, 9) if declared else (9,)) if quantity is Quantity.TENSOR else (3,)
    if quantity.turns and (width not in widths or not _can_store_turned(quantity, rows)):
        return Quantity.UNSURE
    return quantity


def turned(quantity: Quantity, rows: np.ndarray, motion: Motion) -> np.ndarray:
    """Return the rows of a quantity that turns, as float64, for the moved shape."""
    if quantity is Quantity.NORMAL:
        return motion.normals(rows)
    if quantity is not Quantity.TENSOR:
        return motion.vectors(rows) / (motion.scale if quantity is Quantity.DIRECTION else 1)
    is_symmetric = rows.shape[1] == 6
    tensors = (rows[:, _SYMMETRIC_TO_FULL] if is_symmetric else rows).reshape(-1, 3, 3)
    with np.errstate(all="ignore"):
        full = (motion.turn @ tensors @ motion.turn.T).reshape(-1, 9)
    return full[:, _FULL_TO_SYMMETRIC] if is_symmetric else full


def stored_as(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Cast turned values to their array's type. Whole numbers are rounded, and held within their range."""
    with np.errstate(all="ignore"):
        if dtype.kind != "f":
            values = np.rint(values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
        return values.astype(dtype)


def unmoved_notes(arrays: Iterable[tuple[str, Quantity]]) -> list[str]:
    """Return a note for each named array that might depend on the frame, but is not moved."""
    contents = {Quantity.POINTS: "points too", Quantity.UNSURE: "points, directions or tensors"}
    notes = (
        f"its array {quoted(name)} may hold {contents[quantity]}, but is not moved"
        for name, quantity in arrays
        if quantity in contents
    )
    return list(dict.fromkeys(notes))


def column_triples(names: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Find columns whose names differ only in the axis, as NormalX, NormalY and NormalZ do.

    Each triple comes with the rest of its name. Columns numbered 0 to 2 or 1 to 3 count only if that rest has a
    meaning, since most numbered columns are features.
    """
    free = {name.lower(): name for name in names}
    for name in names:
        for axis in reversed(list(re.finditer(r"[xX]|(?<!\d)[01](?!\d)", name))):
            before, after = name[: axis.start()], name[axis.end() :]
            *axes, beyond = list({"0": "0123", "1": "1234"}.get(axis[0], "xyz?"))
            triple = [f"{before}{letter}{after}".lower() for letter in axes]
            stem = f"{before} {after}".strip(" _:.-[]()")
            if not all(column in free for column in triple):
                continue
            if axis[0].isdigit() and (quantity_named(stem) is None or f"{before}{beyond}{after}".lower() in free):
                continue
            yield stem, [free.pop(column) for column in triple]
            break


def quantity_of_columns(stem: str, rows: np.ndarray) -> Quantity:
    """Decide what three columns that are named by their axes hold. Even whole numbers may then be geometry."""
    quantity = quantity_of(stem, rows)
    return Quantity.UNSURE if quantity is Quantity.OTHER and quantity_named(stem) is None and len(rows) else quantity


def unnamed_normals(table: np.ndarray, first: int) -> list[list[int]]:
    """Find each run of three columns, from `first` on, that holds unit vectors."""
    triples, column = [], first
    while column + 3 <= table.shape[1]:
        rows = table[:, column : column + 3]
        # Pure red, green and blue, and one-hot labels, have unit length too.
        found = are_unit_vectors(rows) and not np.isin(finite_sample(rows), (0, 1)).all()
        triples += [[column, column + 1, column + 2]] if found else []
        column += 3 if found else 1
    return triples


def unnamed_notes(table: np.ndarray, first: int, moved: Iterable[int]) -> list[str]:
    """Return a note if three neighbouring columns that are not moved could be directions. Colours are not negative."""
    left, sample = set(range(first, table.shape[1])).difference(moved), table[:: len(table) // 2000 + 1]
    signed = np.any(sample < 0, axis=0) & np.any(sample > 0, axis=0)
    for column in sorted(left):
        if {column + 1, column + 2} <= left and signed[column : column + 3].sum() >= 2:
            return [f"its columns {column + 1} to {column + 3} may hold points or directions, but are not moved"]
    return []


def are_unit_vectors(rows: np.ndarray) -> bool:
    """Say whether nearly all rows have length one. Scanners write zeros for the normals that they lack."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(finite_sample(rows).astype(np.float64), axis=1)
    lengths = lengths[lengths > 0]
    return len(lengths) > 0 and bool(np.mean(np.abs(lengths - 1) < 0.02) > 0.95)


def _can_store_turned(quantity: Quantity, rows: np.ndarray) -> bool:
    """Say whether an array's type can hold it turned. Whole numbers suit only finely quantised directions."""
    if rows.dtype.kind == "f" or not rows.any():
        return True
    is_quantised = quantity in (Quantity.NORMAL, Quantity.DIRECTION) and np.linalg.norm(rows, axis=1).max() >= 100
    return rows.dtype.kind == "i" and bool(is_quantised)


def _point_all_ways(rows: np.ndarray) -> bool:
    """Say whether rows are unit vectors with negative entries, which colours and shares never have."""
    return are_unit_vectors(rows) and bool((finite_sample(rows) < 0).any())
