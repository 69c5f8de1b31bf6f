"""Find which shape some landmarks belong to, and in which coordinate system and unit they lie on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pykdtree.kdtree import KDTree

from shapealign.formats.landmarks.marks import LandmarkFile
from shapealign.formats.landmarks.table import LandmarkFormat, landmark_format_of, suffix_of
from shapealign.formats.source import head_of
from shapealign.formats.systems import HALF_TURN, conversion
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.jobs.apply.companions import NameIndex

MOST_LANDMARKS = 5000  # a longer table is a scan
HALF_A_TURN_OFF = "its landmarks lay half a turn off their shape, as when RAS and LPS are mixed up; they are put on it"
NO_OWNER = "no shape has its name"
OFF_THE_SHAPE = "its landmarks lie far from their shape: check their units, and that they belong to it"
_ON, _OFF, _FAR = 0.05, 0.12, 1.0  # radii between most landmarks and the surface


def format_of(file: Path) -> LandmarkFormat | None:
    """Return a file's landmark format, or None if it has none."""
    return landmark_format_of(file.name, head_of(file))


def plain_name(path: str) -> str:
    """Return the path with a suffix of one part, as `NameIndex` expects: a.mrk.json becomes a.json."""
    return path.removesuffix(suffix_of(path)) + Path(path).suffix


def owners_in(file: LandmarkFile, path: str, index: NameIndex) -> list[list[str]]:
    """List for each specimen in a file the shapes that it may belong to.

    A file's only specimen goes by the file's name, if a shape has that. Otherwise it goes by its names in the file.
    """
    if len(file.specimens) == 1 and (named := index.owners(plain_name(path))):
        return [named]
    return [next(filter(None, map(index.owners_of_specimen, marks.names)), []) for marks in file.specimens]


@dataclass(frozen=True, eq=False)
class Placement:
    """How the landmarks of a file get into their shape's coordinates."""

    declared: np.ndarray  # (4, 4): by the file's coordinate system and unit alone
    actual: np.ndarray  # (4, 4): the same, with a half turn if they need one to lie on the shape
    notes: Sequence[str] = ()

    @property
    def scale(self) -> float:
        """The factor from the file's points to the shape's unit."""
        return float(self.declared[2, 2])


def placement_on(shape: Shape | None, shape_system: str, points: np.ndarray, system: str, unit: float = 1) -> Placement:
    """Find how (k, 3) landmarks lie on their shape. Without the shape, the file is taken at its word.

    Landmarks whose file states a `unit` come in millimetres. A mesh states none, so it may be in millimetres or in
    that same unit. The landmarks take whichever of the two brings them nearer to it.
    """
    declared = conversion(system or shape_system, shape_system)
    points = points[np.isfinite(points).all(axis=1)]
    if shape is None or len(points) < (3 if unit == 1 else 1):
        return Placement(declared, declared)
    sample = sample_shape(shape, 8192, 0)
    tree = KDTree(sample.points)

    def distance(matrix: np.ndarray) -> float:
        placed = (points @ matrix[:3, :3].T - sample.centre) / sample.radius
        return float(np.quantile(tree.query(placed)[0], 0.8))

    in_each_unit = declared, np.diag([1 / unit] * 3 + [1]) @ declared
    declared = min(in_each_unit, key=lambda matrix: min(distance(matrix), distance(HALF_TURN @ matrix)))
    if len(points) >= 3 and distance(declared) > _OFF and distance(HALF_TURN @ declared) < _ON:
        return Placement(declared, HALF_TURN @ declared, [HALF_A_TURN_OFF])
    return Placement(declared, declared, [OFF_THE_SHAPE] if distance(declared) > _FAR else [])
