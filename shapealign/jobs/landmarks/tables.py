"""Write all specimens in one file, their Procrustes coordinates and principal components, and their mean shape."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from shapealign.formats.copying import write_shape
from shapealign.formats.landmarks.tps import tps_bytes
from shapealign.formats.landmarks.wide import cell, wide_bytes
from shapealign.formats.references import folded
from shapealign.formats.table import format_suffix, member_of
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.geometry.cleaning import usable
from shapealign.geometry.shape import Shape
from shapealign.matching.procrustes import Procrustes, procrustes, similarity_onto, turn_onto
from shapealign.results.landmarks import TABLE_NAMES

_COMPONENTS = 20
_BLOCK = 1 << 13


def write_tables(
    folder: Path, names: list[str], landmarks: np.ndarray, mirror: bool, shape_of: Callable[[int], Shape]
) -> None:
    """Write the tables and the mean shape of (n, k, 3) landmarks. `shape_of` reads the specimen of a row."""
    tps_name, csv_name = TABLE_NAMES
    (folder / tps_name).write_bytes(tps_bytes(names, list(landmarks)))
    (folder / csv_name).write_bytes(wide_bytes(names, list(landmarks)))
    if (fit := procrustes(landmarks, mirror)) is None:
        return
    (folder / "procrustes.csv").write_bytes(wide_bytes(names, list(fit.coordinates), centroid_size=fit.sizes.tolist()))
    write_scores(folder, names, fit.scores, fit.shares, "Procrustes coordinates")
    distances = np.nansum(np.square(fit.coordinates - fit.mean), axis=(1, 2))
    nearest = int(np.where(np.isfinite(fit.sizes), distances, np.inf).argmin())
    write_shape(folder / "mean.ply", _mean_shape(usable(shape_of(nearest)), landmarks[nearest], fit, mirror))


def write_scores(folder: Path, names: Sequence[str], scores: np.ndarray, shares: np.ndarray, title: str) -> None:
    """Write the (n, c) scores on the principal components as pca.csv, and plot the first two as pca.png."""
    header = [f"PC{number}" for number in range(1, min(len(shares), _COMPONENTS) + 1)]
    rows = ([name, *map(cell, row[:_COMPONENTS])] for name, row in zip(names, scores, strict=True))
    (folder / "pca.csv").write_bytes(csv_bytes(["specimen", *header], rows))
    if len(shares) >= 2:
        from shapealign.report.pictures.components import components_png

        (folder / "pca.png").write_bytes(components_png(names, scores, shares, title))


def specimen_names(paths: Sequence[str]) -> list[str]:
    """Return the paths without their suffixes. Two that would then be the same keep theirs."""
    stems = [path if member_of(path) else path[: path.lower().rindex(format_suffix(path))] for path in paths]
    counts = Counter(map(folded, stems))
    return [stem if counts[folded(stem)] == 1 else path for stem, path in zip(stems, paths, strict=True)]


def _mean_shape(shape: Shape, landmarks: np.ndarray, fit: Procrustes, mirror: bool) -> Shape:
    """Bend a specimen by the thin-plate spline that takes its landmarks to the mean, and give it the mean size."""
    from scipy.spatial.distance import cdist

    known = np.isfinite(fit.mean).all(axis=1)
    own, mean = landmarks[known], fit.mean[known]
    vertices, marks = (similarity_onto(own, mean, mirror, points) for points in (shape.vertices, own))

    def terms(points: np.ndarray) -> np.ndarray:
        """Return the spline's (n, k + 4) basis: the distance to each landmark, and the terms of an affine map."""
        return np.column_stack([cdist(points, marks), points, np.ones(len(points))])

    # The last four rows keep the spline from taking any part of the affine map.
    system = np.vstack([terms(marks), np.hstack([terms(marks)[:, -4:].T, np.zeros((4, 4))])])
    weights = np.linalg.lstsq(system, np.vstack([mean - marks, np.zeros((4, 3))]), rcond=1e-10)[0]
    for first in range(0, len(vertices), _BLOCK):
        vertices[first : first + _BLOCK] += terms(vertices[first : first + _BLOCK]) @ weights
    mirrored = shape.faces is not None and np.linalg.det(turn_onto(own, mean, mirror)) < 0
    return Shape(vertices * np.nanmean(fit.sizes), shape.triangles[:, ::-1] if mirrored else shape.faces)
