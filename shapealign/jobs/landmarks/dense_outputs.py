"""Write the dense meshes, each with its distance from the mean, and the shape model that they make."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from shapealign.formats.copying import write_shape
from shapealign.formats.landmarks.valued_meshes import ply_with_values, vtk_with_values
from shapealign.formats.landmarks.wide import cell
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.geometry.shape import Shape
from shapealign.jobs.landmarks.dense import DenseMeshes
from shapealign.jobs.landmarks.tables import write_scores
from shapealign.matching.procrustes import similarity_onto
from shapealign.report.pictures.shape_modes import distance_colours, shape_modes_png
from shapealign.results.result import Pose
from shapealign.runtime.output import with_ending, write_pieces

_COMPONENTS_SHOWN = 3
_DEVIATIONS = 2  # how far the ends of a component lie from the mean
_DISTANCE = "distance_from_mean"


def write_dense(folder: Path, meshes: DenseMeshes, poses: Mapping[str, Pose], names: Mapping[str, str]) -> None:
    """Write `dense`, `dense_distances` and `dense_model` into `folder`."""
    own = {path: meshes.frames[path].back(vertices) for path, vertices in meshes.vertices.items()}
    distances = {}
    for path, vertices in meshes.vertices.items():
        mean_here = similarity_onto(meshes.model.mean, vertices, False, meshes.model.mean)
        distances[path] = np.linalg.norm(vertices - mean_here, axis=1) * meshes.frames[path].radius
    largest = float(np.quantile(list(distances.values()), 0.99))  # one scale of colours for all
    for path, vertices in own.items():
        shape = Shape(vertices, meshes.faces, distance_colours(distances[path], largest), poses[path].system)
        write_pieces(folder / "dense" / with_ending(names[path], ".ply"), ply_with_values(shape, distances[path]))
        as_vtk = vtk_with_values(shape, distances[path], _DISTANCE)
        write_pieces(folder / "dense_distances" / with_ending(names[path], ".vtk"), as_vtk)
    radii = np.array([meshes.frames[path].radius for path in meshes.wholes])
    _write_model(folder / "dense_model", meshes, names, float(np.mean(meshes.model.sizes * radii)))


def _write_model(folder: Path, meshes: DenseMeshes, names: Mapping[str, str], size: float) -> None:
    """Write the mean and the ends of the first principal components, at this centroid size, and the scores."""
    model = meshes.model
    mean = model.mean * size
    write_shape(folder / "mean.ply", Shape(mean, meshes.faces))
    whole_scores = dict(zip(meshes.wholes, model.scores, strict=True))
    scores = np.array([whole_scores.get(path, np.full(len(model.shares), np.nan)) for path in meshes.vertices])
    write_scores(folder, [names[path] for path in meshes.vertices], scores, model.shares, "Dense meshes")
    rows = [(f"PC{number}", cell(share)) for number, share in enumerate(model.shares, 1)]
    (folder / "variance.csv").write_bytes(csv_bytes(["component", "share"], rows))
    if not len(model.shares):  # the specimens do not differ
        return
    deviations = model.scores[:, :_COMPONENTS_SHOWN].std(axis=0, ddof=1)
    moves = _DEVIATIONS * size * deviations[:, None, None] * model.components[:_COMPONENTS_SHOWN]  # (c, v, 3)
    for number, move in enumerate(moves, 1):
        write_shape(folder / f"pc{number}_minus.ply", Shape(mean - move, meshes.faces))
        write_shape(folder / f"pc{number}_plus.ply", Shape(mean + move, meshes.faces))
    picture = shape_modes_png(Shape(mean, meshes.faces), moves, model.shares, _DEVIATIONS)
    (folder / "components.png").write_bytes(picture)
