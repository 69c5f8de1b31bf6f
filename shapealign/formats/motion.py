"""How a 4 x 4 matrix moves points and normals, and how much precision the result needs."""

import re
from dataclasses import dataclass

import numpy as np

from shapealign.geometry.shape import Shape

DOUBLES = "so far from the origin its coordinates need doubles, which PCL before 1.15 loads as zeros: use --centre"
_MISSING_CODE = re.compile(r"99+(\.9+)?|[\d.]+e\+[1-9]\d+")
_TOLERABLE_ROUNDING = 2e-5  # as a share of the shape's size


@dataclass(frozen=True, eq=False)
class Motion:
    matrix: np.ndarray  # takes a column [x y z 1] to its new place
    system: str = ""  # what a copy is to say in place of the LPS or RAS of its input
    up: str = ""  # and in place of its up axis, where the format has a choice

    @property
    def mirrors(self) -> bool:
        return bool(np.linalg.det(self.matrix[:3, :3]) < 0)

    @property
    def scale(self) -> float:
        return float(np.cbrt(abs(np.linalg.det(self.matrix[:3, :3]))))

    def points(self, points: np.ndarray) -> np.ndarray:
        moved = _mapped(points, self.matrix[:3, :3], self.matrix[:3, 3])
        coded = coded_as_missing(points)
        moved[coded] = points[coded]
        return moved

    def normals(self, normals: np.ndarray) -> np.ndarray:
        """Turned and mirrored with the surface, at their own length."""
        return _mapped(normals, np.linalg.inv(self.matrix[:3, :3]).T * self.scale, np.zeros(3))

    def shape(self, shape: Shape) -> Shape:
        """A mirror image has its winding reversed, so that its outside stays outside."""
        faces = shape.faces[:, [0, 2, 1]] if shape.faces is not None and self.mirrors else shape.faces
        return Shape(self.points(shape.vertices), faces, shape.colours)


def _mapped(rows: np.ndarray, linear: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Rows that are not finite mark missing data, and stay as they are."""
    with np.errstate(all="ignore"):
        moved = rows.astype(np.float64, copy=False) @ linear.T
        moved += shift
        if not np.isfinite(rows).all():
            missing = ~np.isfinite(rows).all(axis=-1)
            moved[missing] = rows[missing]
    return moved


def coded_as_missing(points: np.ndarray) -> np.ndarray:
    """The rows of (n, 3) points that are one code three times, such as 9999 or -999, and lie far from the rest."""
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


def finite_sample(points: np.ndarray) -> np.ndarray:
    sample = points[:: len(points) // 2000 + 1]
    return sample[np.isfinite(sample).all(axis=1)]


def typical_size(points: np.ndarray) -> float:
    """The longest side of the box around most of the points, so that stray ones do not count; 0 if there is none."""
    sample = finite_sample(points)
    if not len(sample):
        return 0.0
    with np.errstate(all="ignore"):
        ordered, stray = np.sort(sample, axis=0), len(sample) // 20
        size = float((ordered[-1 - stray] - ordered[stray]).max())
    return size if np.isfinite(size) else 0.0


def type_to_hold(moved: np.ndarray, stored: np.dtype) -> np.dtype:
    """The stored type if it keeps the moved geometry, and otherwise the narrowest float that does."""
    sample = finite_sample(moved)
    tolerance = _TOLERABLE_ROUNDING * typical_size(moved)
    narrowest = stored.itemsize if stored.kind == "f" else max(4, 2 * stored.itemsize)
    for size in (2, 4):
        with np.errstate(all="ignore"):
            if size >= narrowest and np.all(np.abs(sample.astype(f"f{size}") - sample) <= tolerance):
                return np.dtype(f"f{size}").newbyteorder(stored.byteorder)
    return np.dtype("f8").newbyteorder(stored.byteorder)


def are_unit_vectors(rows: np.ndarray) -> bool:
    """Whether three unnamed columns are normals. Scanners write zeros for the normals that they lack."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(finite_sample(rows).astype(np.float64), axis=1)
    lengths = lengths[lengths > 0]
    return len(lengths) > 0 and bool(np.mean(np.abs(lengths - 1) < 0.02) > 0.95)


def find_normal_columns(table: np.ndarray, first: int) -> list[int] | None:
    """The first three neighbouring columns, from `first` on, that hold normals."""
    for column in range(first, table.shape[1] - 2):
        rows = table[:, column : column + 3]
        # Pure red, green and blue, and one-hot labels, have unit length too.
        if are_unit_vectors(rows) and not np.isin(finite_sample(rows), (0, 1)).all():
            return [column, column + 1, column + 2]
    return None
