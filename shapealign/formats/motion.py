"""How a 4 x 4 matrix moves points and directions, which points it leaves, and what precision the result needs."""

import re
from dataclasses import dataclass

import numpy as np

from shapealign.geometry.shape import Shape

DOUBLES = "so far from the origin its coordinates need doubles, which PCL before 1.15 loads as zeros: use --centre"
TOLERABLE_ROUNDING = 2e-5  # as a share of the shape's size
_MISSING_CODE = re.compile(r"99+(\.9+)?|[\d.]+e\+[1-9]\d+")
_FEWEST_ZERO_ROWS = 8


@dataclass(frozen=True, eq=False)
class Motion:
    """What is done to a shape to make its copy."""

    matrix: np.ndarray  # takes a column [x y z 1] to its new place
    system: str = ""  # what a copy is to say in place of the LPS or RAS of its input
    up: str = ""  # and in place of its up axis, where the format has a choice
    zero_is_missing: bool = False  # rows of 0 0 0 are no points, and stay as they are

    @property
    def mirrors(self) -> bool:
        """Say whether the matrix makes a mirror image."""
        return bool(np.linalg.det(self.matrix[:3, :3]) < 0)

    @property
    def scale(self) -> float:
        """Return the factor by which lengths grow."""
        return float(np.cbrt(abs(np.linalg.det(self.matrix[:3, :3]))))

    @property
    def turn(self) -> np.ndarray:
        """Return the 3 x 3 rotation or reflection, without the scale."""
        return self.matrix[:3, :3] / self.scale

    def points(self, points: np.ndarray) -> np.ndarray:
        """Move (n, 3) points. Rows that stand for "no value" stay as they are."""
        moved = _mapped(points, self.matrix[:3, :3], self.matrix[:3, 3])
        coded = coded_as_missing(points)
        moved[coded] = points[coded]
        if self.zero_is_missing:
            moved[~points.any(axis=1)] = 0
        return moved

    def vectors(self, vectors: np.ndarray) -> np.ndarray:
        """Turn and scale differences of points."""
        return _mapped(vectors, self.matrix[:3, :3], np.zeros(3))

    def normals(self, normals: np.ndarray) -> np.ndarray:
        """Turn and mirror normals with their surface, at their own length."""
        return _mapped(normals, np.linalg.inv(self.turn).T, np.zeros(3))

    def shape(self, shape: Shape) -> Shape:
        """Move a shape. A mirror image has its winding reversed, so that its outside stays outside."""
        faces = shape.faces[:, [0, 2, 1]] if shape.faces is not None and self.mirrors else shape.faces
        return Shape(self.points(shape.vertices), faces, shape.colours)


def _mapped(rows: np.ndarray, linear: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Apply an affine map. Rows that are not finite mark missing data, and stay as they are."""
    with np.errstate(all="ignore"):
        moved = rows.astype(np.float64, copy=False) @ linear.T
        moved += shift
        if not np.isfinite(rows).all():
            missing = ~np.isfinite(rows).all(axis=-1)
            moved[missing] = rows[missing]
    return moved


def coded_as_missing(points: np.ndarray) -> np.ndarray:
    """Find the rows of (n, 3) points that are one code three times, such as 9999, and lie far from the rest."""
    rows = np.flatnonzero(points[:, 0] == points[:, 1])
    rows = rows[(points[rows, 2] == points[rows, 0]) & (np.abs(points[rows, 0]) >= 99)]
    if not len(rows):
        return rows
    codes = [value for value in np.unique(points[rows, 0]).tolist() if _MISSING_CODE.fullmatch(f"{abs(value):.7g}")]
    rows = rows[np.isin(points[rows, 0], codes)]
    if len(rows) and len(others := finite_sample(np.delete(points, rows, axis=0))):
        low, high = others.min(axis=0), others.max(axis=0)
        margin = (high - low).max() / 2
        rows = rows[((points[rows] < low - margin) | (points[rows] > high + margin)).any(axis=1)]
    return rows


@np.errstate(all="ignore")
def zeros_for_missing(shape: Shape) -> np.ndarray:
    """Find the rows of 0 0 0 that stand for "no value", as a depth camera's blind pixels and a batch's padding do.

    They are many, no face uses them, and no other point is repeated nearly as often. To tell them from a pole of
    the surface that happens to lie at the origin, they must also be over a twentieth of all rows or lie apart.
    """
    rows, none = np.flatnonzero(shape.vertices[:, 0] == 0), np.empty(0, np.intp)
    rows = rows[~shape.vertices[rows].any(axis=1)]
    if len(rows) < _FEWEST_ZERO_ROWS or np.isin(shape.triangles, rows).any():
        return none
    others = np.delete(shape.vertices, rows, axis=0)
    others = others[np.isfinite(others).all(axis=1)]
    if not len(others):
        return none
    as_bytes = np.ascontiguousarray(others).view(f"V{3 * others.itemsize}")
    if len(rows) < 3 * np.unique(as_bytes, return_counts=True)[1].max():
        return none
    lie_apart = np.linalg.norm(others, axis=1).min() > 0.05 * typical_size(others)
    return rows if lie_apart or 20 * len(rows) > len(shape.vertices) else none


def finite_sample(points: np.ndarray) -> np.ndarray:
    """Return up to 2,000 evenly spaced rows, less those that are not finite."""
    sample = points[:: len(points) // 2000 + 1]
    return sample[np.isfinite(sample).all(axis=1)]


def typical_size(points: np.ndarray) -> float:
    """Return the longest side of the box around most of the points, or 0. Stray points and zeros do not count."""
    sample = finite_sample(points)
    sample = sample[sample.any(axis=1)]
    if not len(sample):
        return 0.0
    with np.errstate(all="ignore"):
        ordered, stray = np.sort(sample, axis=0), len(sample) // 20
        size = float((ordered[-1 - stray] - ordered[stray]).max())
    return size if np.isfinite(size) else 0.0


def type_to_hold(moved: np.ndarray, stored: np.dtype) -> np.dtype:
    """Return the stored type if it keeps the moved geometry, and otherwise the narrowest float that does."""
    sample = finite_sample(moved)
    tolerance = TOLERABLE_ROUNDING * typical_size(moved)
    narrowest = stored.itemsize if stored.kind == "f" else max(4, 2 * stored.itemsize)
    for size in (2, 4):
        with np.errstate(all="ignore"):
            if size >= narrowest and np.all(np.abs(sample.astype(f"f{size}") - sample) <= tolerance):
                return np.dtype(f"f{size}").newbyteorder(stored.byteorder)
    return np.dtype("f8").newbyteorder(stored.byteorder)
