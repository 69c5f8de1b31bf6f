"""The files that `landmarks` writes."""

from functools import partial
from pathlib import Path

import numpy as np

from shapealign.formats.landmarks.wide import cell
from shapealign.formats.reading import read_shape
from shapealign.formats.systems import conversion
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.geometry.cleaning import usable
from shapealign.geometry.shape import Shape
from shapealign.geometry.simplifying import light_copy
from shapealign.jobs.landmarks.marked import Marked
from shapealign.jobs.landmarks.tables import specimen_names, write_tables
from shapealign.report.pictures.match_colours import marked_shapes_png, spread_over
from shapealign.results.landmarks import Landmarks
from shapealign.results.result import Result
from shapealign.runtime.mapping import Failure, Work
from shapealign.runtime.output import with_ending, write_pieces


def write_landmarks(
    folder: Path, found: Landmarks, root: Path, aligned: Result, model: Marked, mirror: bool, work: Work
) -> None:
    """A file that declares a system gets that of the model, whichever its shape has."""
    systems, names = {pose.path: pose.system for pose in aligned.shapes}, specimen_names(found.paths)
    for path, name, points in zip(found.paths, names, found.points, strict=True):
        turn = conversion(systems[path], model.marks.system or systems[path])[:3, :3]
        write_pieces(folder / "landmarks" / with_ending(name, model.suffix), [model.file_for(points @ turn.T, name)])
    roles = dict.fromkeys(found.doubtful, "doubtful") | dict.fromkeys(found.templates, "template")
    rows = (
        [name, roles.get(path, ""), *map(cell, row)]
        for path, name, row in zip(found.paths, names, found.uncertainties, strict=True)
    )
    (folder / "uncertainty.csv").write_bytes(csv_bytes(["specimen", "status", *found.labels], rows))
    write_tables(folder, found.paths, found.points, mirror, lambda path: read_shape(root / path, root))
    (folder / "landmarks.png").write_bytes(_picture(found, root, roles, mirror, work))


def _picture(found: Landmarks, root: Path, roles: dict[str, str], mirror: bool, work: Work) -> bytes:
    counts = np.isfinite(found.uncertainties).sum(axis=1)
    doubts = np.nansum(found.uncertainties, axis=1) / np.maximum(counts, 1)
    first = max(map(found.paths.index, found.templates), key=lambda row: counts[row])
    rows = spread_over(sorted(np.flatnonzero(counts), key=lambda row: (row != first, doubts[row])))
    shapes = work.mapper.map(
        partial(_light, root), [found.paths[row] for row in rows], stage="Drawing", progress=work.progress
    )
    shown = [
        (found.paths[row], roles.get(found.paths[row], ""), found.points[row], shape)
        for row, shape in zip(rows, shapes, strict=True)
        if not isinstance(shape, Failure)
    ]
    return marked_shapes_png(shown, len(found.paths), mirror)


def _light(root: Path, path: str) -> Shape:
    return light_copy(usable(read_shape(root / path, root)))
