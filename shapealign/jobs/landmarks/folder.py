"""Carry landmarks, a mesh or both from a few specimens to all others of a folder, and write them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import ShapealignError
from shapealign.formats.finding import find_files
from shapealign.formats.landmarks.table import LANDMARK_SUFFIXES
from shapealign.jobs.align.request import Selection
from shapealign.jobs.landmarks.carrying import carried_landmarks
from shapealign.jobs.landmarks.corrections import EarlierResult
from shapealign.jobs.landmarks.dense import dense_meshes
from shapealign.jobs.landmarks.dense_outputs import write_dense
from shapealign.jobs.landmarks.marked import Layout, marked_specimens, told_apart
from shapealign.jobs.landmarks.outputs import write_landmarks
from shapealign.jobs.landmarks.poses import aligned_specimens, posed_by_landmarks
from shapealign.jobs.landmarks.specimens import Specimens
from shapealign.jobs.landmarks.tables import specimen_names
from shapealign.jobs.landmarks.templates import given_landmarks, typical_specimens
from shapealign.jobs.places import PathLike, default_output, mapper_for, places_read
from shapealign.results.landmarks import Landmarks
from shapealign.results.result import Result
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.threads import one_thread


def landmarks(
    source: PathLike | Sequence[PathLike],
    marks: PathLike | None = None,
    output: PathLike | None = None,
    *,
    mirror: bool = False,
    partial: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    dense: bool = False,
    label: int | str | None = None,
) -> Landmarks:
    """Carry landmarks from a few marked specimens to the rest, as `shapealign landmarks` does.

    A file in the output's `landmarks` folder that was edited since the last run is kept. Its specimen counts as
    corrected, and serves as a further template if it is whole. With neither `marks` nor `dense`, nothing is written,
    and the result's `templates` are the specimens that are best to mark.

    Parameters
    ----------
    source : path or sequence of paths
        A folder of shapes in any pose, several files or folders, or a text file that lists them.
    marks : path, optional
        A landmark file or a folder of them, each named after its shape. This is the command's `--from`.
    output : path, optional
        The folder for the result. By default it lies beside the source, and its name ends in `_marked`.
    mirror : bool, default False
        Some shapes are mirror images of the others, as left and right teeth are.
    partial : bool, default False
        Some shapes are broken. Landmarks on lost pieces come back as missing.
    seed : int, default 0
        Seeds the sampling and the solver.
    jobs : int, optional
        The number of worker processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers must see the input and the output.
    progress : callable, optional
        Called with a stage's name, its steps done and its steps in all.
    dense : bool, default False
        Also lay one mesh onto every specimen, so that vertex k is the same place on each. Landmarks guide it.
    label : int or str, optional
        Of each label volume, take only this value, or the 3D Slicer segment of this name.

    Returns
    -------
    Landmarks
        Every specimen's landmarks and their uncertainties, and with `dense` its mesh.

    Raises
    ------
    FileError
        If a landmark file or a corrected one cannot be used, or the output folder cannot be written.
    ShapealignError
        If there are fewer than two shapes, if no landmark file belongs to one, or if `dense` finds no whole mesh.

    Examples
    --------
    >>> found = shapealign.landmarks("skulls", "marks", dense=True)
    >>> found.points.shape, found.vertices.shape
    ((12, 51, 3), (12, 10000, 3))
    """
    selection = Selection.of(source, include=(), exclude=()).labelled(label)
    if marks is not None:
        shapes, files = told_apart(selection.found, find_files([Path(marks)], suffixes=LANDMARK_SUFFIXES))
        selection = replace(selection, found=shapes)
    root = selection.found.root
    if len(selection.found.paths) < 2:
        raise ShapealignError(f"{root} holds fewer than two shapes.")
    marked, notes = ({}, []) if marks is None else marked_specimens(files, selection.found.paths)
    settings = Settings(mirror=mirror, partial=partial, seed=seed)
    if marks is None and not dense:
        with one_thread(), mapper_for(jobs, scheduler, [root]) as mapper:
            return _suggestion(selection, settings, Work(mapper, progress or silent))

    out = Path(output).absolute() if output is not None else default_output(root, "marked", selection.given)
    inputs = places_read([*selection.sources, Path(marks or root)], selection.found)
    with (
        staged_folder(out, inputs, "landmarks") as folder,
        one_thread(),
        mapper_for(jobs, scheduler, [root, folder]) as mapper,
    ):
        earlier, work = EarlierResult.at(out), Work(mapper, progress or silent)
        aligned = aligned_specimens(selection, settings, work)
        poses = {pose.path: pose for pose in aligned.shapes}
        names = dict(zip(poses, specimen_names(list(poses)), strict=True))
        specimens, found = Specimens.guided_by_surest(root, seed, aligned.shapes), _without_landmarks(aligned)
        if marked:
            templates = given_landmarks(specimens, aligned, marked, work)
            first = next(iter(templates.values()))
            layout = Layout.like(first.marked, first.scales, names)
            corrections = given_landmarks(specimens, aligned, earlier.corrections(layout), work)
            poses = posed_by_landmarks(poses, templates, corrections, mirror)
            found = carried_landmarks(specimens, poses, templates, corrections, layout.labels, work)
            found = replace(found, skipped=(*aligned.skipped, *found.skipped))
            write_landmarks(folder, found, root, poses, layout, mirror, work)
        if dense:
            meshes = dense_meshes(specimens, poses, found, work)
            write_dense(folder, meshes, poses, names)
            found = meshes.added_to(found)
        notes = [*found.notes, *earlier.save_edits(folder), *notes]  # the summary shows only the first few
    return replace(found, notes=tuple(notes), output=out)


def _suggestion(selection: Selection, settings: Settings, work: Work) -> Landmarks:
    """Return a result whose templates are the specimens that are best to mark. No broken one is among them."""
    aligned = aligned_specimens(selection, replace(settings, partial=True), work)
    typical = typical_specimens(Specimens(selection.found.root, settings.seed), aligned.shapes, work)
    return replace(_without_landmarks(aligned), templates=typical.to_mark)


def _without_landmarks(aligned: Result) -> Landmarks:
    """Return a result that lists the aligned shapes, and has no landmarks yet."""
    paths = tuple(pose.path for pose in aligned.shapes)
    nothing = np.empty((len(paths), 0, 3))
    return Landmarks(paths, (), nothing, nothing[:, :, 0], (), skipped=aligned.skipped)
