"""Write the landmarks of all specimens: a file for each, the tables, and the picture."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from shapealign.formats.landmarks.wide import cell
from shapealign.formats.reading import read_shape
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.geometry.cleaning import usable
from shapealign.geometry.shape import Shape
from shapealign.geometry.simplifying import light_copy
from shapealign.jobs.landmarks.marked import Layout
from shapealign.jobs.landmarks.specimens import each_specimen
from shapealign.jobs.landmarks.tables import write_tables
from shapealign.report.pictures.landmarks import landmarks_png
from shapealign.report.pictures.marked_shapes import MarkedShape, spread_over
from shapealign.results.landmarks import FILES_FOLDER, Landmarks
from shapealign.results.result import Pose
from shapealign.runtime.mapping import Failure, Work
from shapealign.runtime.output import write_pieces


def write_landmarks(
    folder: Path, found: Landmarks, root: Path, poses: Mapping[str, Pose], layout: Layout, mirror: bool, work: Work
) -> None:
    """Write everything that is made from the landmarks into `folder`."""
    for shape, points in zip(found.paths, found.points, strict=True):
        for path, content in layout.files_for(shape, poses[shape].system, points):
            write_pieces(folder / FILES_FOLDER / path, [content])
    names = [layout.names[path] for path in found.paths]
    statuses = dict.fromkeys(found.doubtful, "doubtful") | dict.fromkeys(found.templates, "template")
    statuses |= dict.fromkeys(found.corrected, "corrected")
    rows = (
        [name, statuses.get(path, ""), *map(cell, row)]
        for path, name, row in zip(found.paths, names, found.uncertainties, strict=True)
    )
    (folder / "uncertainty.csv").write_bytes(csv_bytes(["specimen", "status", *found.labels], rows))
    write_tables(folder, names, found.points, mirror, lambda row: read_shape(root / found.paths[row], root))
    (folder / "landmarks.png").write_bytes(_picture(found, root, statuses, mirror, work))


def _picture(found: Landmarks, root: Path, statuses: Mapping[str, str], mirror: bool, work: Work) -> bytes:
    """Draw the template with the most landmarks, and then other specimens from the surest to the least sure."""
    counts = np.isfinite(found.uncertainties).sum(axis=1)
    doubts = np.nansum(found.uncertainties, axis=1) / np.maximum(counts, 1)
    first = max(map(found.paths.index, found.templates), key=lambda row: counts[row])
    ranking = sorted(np.flatnonzero(counts).tolist(), key=lambda row: (row != first, doubts[row]))
    rows = {found.paths[row]: row for row in spread_over(ranking)}
    shapes = each_specimen(work, "Drawing", partial(_light_shape, root), {path: path for path in rows})
    shown = [
        MarkedShape(path, statuses.get(path, ""), found.points[rows[path]], shape)
        for path, shape in shapes.items()
        if not isinstance(shape, Failure)
    ]
    return landmarks_png(shown, found.labels, len(found.paths), mirror)


def _light_shape(root: Path, path: str) -> Shape:
    return light_copy(usable(read_shape(root / path, root)))
