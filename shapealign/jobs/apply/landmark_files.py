"""Landmarks and the shapes that they belong to: which shape, and in which coordinate system."""

from collections.abc import Sequence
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
HALF_A_TURN_OFF = "its landmarks lie half a turn off their shape, as when RAS and LPS are mixed up; that is allowed for"
OFF_THE_SHAPE = "its landmarks lie far from their shape: check their units, and that they belong to it"
_ON, _OFF, _FAR = 0.05, 0.12, 1.0  # radii between most landmarks and the surface


def format_of(file: Path) -> LandmarkFormat | None:
    return landmark_format_of(file.name, head_of(file))


def plain_name(path: str) -> str:
    """With a suffix of one part, as the index expects."""
    return path.removesuffix(suffix_of(path)) + Path(path).suffix


def owners_in(file: LandmarkFile, path: str, index: NameIndex) -> list[list[str]]:
    """For each specimen, the shapes that it may belong to. A file's only specimen goes by the file's name first."""
    if len(file.specimens) == 1 and (named := index.owners(plain_name(path))):
        return [named]
    names = ((name.replace("\\", "/") + ".tps" for name in marks.names if name.strip("/.")) for marks in file.specimens)
    return [next(filter(None, map(index.owners, each)), []) for each in names]


def into_shape(
    points: np.ndarray, system: str, shape: Shape | None, shape_system: str
) -> tuple[np.ndarray, Sequence[str]]:
    """The 4 x 4 matrix from landmarks to their shape's coordinates, and what there is to say of where they lie."""
    declared = conversion(system or shape_system, shape_system)
    points = points[np.isfinite(points).all(axis=1)]
    if shape is None or len(points) < 3:
        return declared, ()
    sample = sample_shape(shape, 8192, 0)
    tree = KDTree(sample.points)
    as_declared, turned = (
        np.quantile(tree.query((points @ matrix[:3, :3].T - sample.centre) / sample.radius)[0], 0.8)
        for matrix in (declared, HALF_TURN @ declared)
    )
    if as_declared > _OFF and turned < _ON:
        return HALF_TURN @ declared, [HALF_A_TURN_OFF]
    return declared, [OFF_THE_SHAPE] * bool(as_declared > _FAR)
