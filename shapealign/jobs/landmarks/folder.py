"""Carry landmarks from a few marked specimens to all others of a folder, and write them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import find_files
from shapealign.formats.landmarks.table import LANDMARK_SUFFIXES
from shapealign.jobs.align.pipeline import poses_of
from shapealign.jobs.align.read import LANDMARKS
from shapealign.jobs.align.request import Selection
from shapealign.jobs.landmarks.marked import Marked, marked_specimens, told_apart
from shapealign.jobs.landmarks.outputs import write_landmarks
from shapealign.jobs.landmarks.specimens import Specimens
from shapealign.jobs.places import SECONDS_PER_FILE, PathLike, default_output, mapper_for, places_read
from shapealign.matching.transfer import typical_few
from shapealign.results.landmarks import Landmarks
from shapealign.results.result import Note, Pose, Result, Skipped
from shapealign.runtime.mapping import Failure, Item, Value, Work
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.threads import one_thread

_SUGGESTED, _MOST_COMPARED = 5, 1000
_DOUBTFUL_RATIO = 1.4  # times the usual uncertainty, each as a share of the specimen's size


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
) -> Landmarks:
    """Do what `shapealign landmarks` does; `marks` is its --from, a landmark file or a folder of them.

    Without `marks` nothing is written, and the result's `templates` are the specimens that are best to mark.
    """
    selection = Selection.of(source, include=(), exclude=())
    settings = Settings(mirror=mirror, partial=partial or marks is None, seed=seed)  # so as to suggest no broken one
    files = None if marks is None else find_files([Path(marks)], suffixes=LANDMARK_SUFFIXES)
    if files:
        shapes, files = told_apart(selection.found, files)
        selection = replace(selection, found=shapes)
    root, out = selection.found.root, None
    if len(selection.found.paths) < 2:
        raise ShapealignError(f"{root} holds fewer than two shapes.")
    marked, notes = marked_specimens(files, selection.found.paths) if files else ({}, [])
    if marks is not None:
        out = Path(output).absolute() if output is not None else default_output(root, "marked")
    inputs = places_read([*selection.sources, Path(marks or root)], selection.found)
    with (
        staged_folder(out, inputs, "landmarks") if out else nullcontext() as folder,
        one_thread(),
        mapper_for(jobs, scheduler, [root, *filter(None, [folder])]) as mapper,
    ):
        work = Work(mapper, progress or silent)
        aligned = poses_of(selection, settings, work)
        aligned = replace(aligned, skipped=tuple(entry for entry in aligned.skipped if entry.reason != LANDMARKS))
        if folder is None:
            return _suggestion(Specimens(root, seed), aligned, work)
        surest = max(aligned.shapes, key=lambda pose: (not pose.part, pose.confidence))
        found = _transferred(Specimens(root, seed).guided_by(surest), aligned, marked, work)
        write_landmarks(folder, found, root, aligned, next(iter(marked.values())), mirror, work)
    return replace(found, notes=(*notes, *found.notes), output=out)


def _suggestion(specimens: Specimens, aligned: Result, work: Work) -> Landmarks:
    sure = [pose for pose in aligned.shapes if not (pose.part or pose.doubtful)] or aligned.shapes
    poses = sorted(sure, key=lambda pose: pose.digest)[:_MOST_COMPARED]
    outlines = work.mapper.map(specimens.outline, poses, stage="Comparing", progress=work.progress)
    read = {pose.path: each for pose, each in zip(poses, outlines, strict=True) if not isinstance(each, Failure)}
    count = min(_SUGGESTED, max(1, len(aligned.shapes) // 3))
    chosen = tuple(list(read)[row] for row in typical_few(np.array(list(read.values())), count))
    paths = tuple(pose.path for pose in aligned.shapes)
    nothing = np.empty((len(paths), 0, 3))
    return Landmarks(paths, (), nothing, nothing[:, :, 0], chosen, skipped=aligned.skipped)


def _transferred(specimens: Specimens, aligned: Result, marked: Mapping[str, Marked], work: Work) -> Landmarks:
    poses, reasons = {pose.path: pose for pose in aligned.shapes}, {s.path: s.reason for s in aligned.skipped}
    for path in marked.keys() - poses.keys():
        raise FileError(specimens.root / path, f"it is marked, but cannot be used: {reasons.get(path, LANDMARKS)}")
    tasks = [(poses[path], each.marks.points, each.marks.system) for path, each in marked.items()]
    templates, given, notes = {}, {}, []
    for path, made in zip(marked, _each(work, "Preparing", specimens.template, tasks), strict=True):
        if isinstance(made, Failure):
            raise FileError(marked[path].path, made.reason)
        templates[path], given[path] = made[:2]
        notes += [Note(marked[path].path, text) for text in made[2]]
    targets = [pose for pose in aligned.shapes if len(templates) > 1 or pose.path not in templates]
    values = _each(work, "Carrying landmarks", partial(specimens.marked, templates), targets)
    outcomes = {pose.path: value for pose, value in zip(targets, values, strict=True)}
    found = {path: value for path, value in outcomes.items() if not isinstance(value, Failure)}
    failed = [Skipped(path, v.reason) for path, v in outcomes.items() if isinstance(v, Failure) and path not in given]
    errors = [_root_mean_square(np.linalg.norm(found[p][0] - given[p], axis=1)) for p in given if p in found]
    doubts = {p: _root_mean_square(unsure) / radius for p, (_, unsure, radius) in found.items() if p not in given}
    final = {path: each[:2] for path, each in found.items()} | {p: (own, 0 * own[:, 0]) for p, own in given.items()}
    paths = tuple(path for path in poses if path in final)
    first = next(iter(marked.values())).marks
    return Landmarks(
        paths,
        tuple(first.labels or map(str, range(1, len(first.points) + 1))),
        np.array([final[path][0] for path in paths]),
        np.array([final[path][1] for path in paths]),
        tuple(marked),
        _doubtful(doubts, poses),
        float(np.nanmean(errors)) if np.isfinite(errors).any() else None,
        (*aligned.skipped, *failed),
        tuple(notes),
    )


def _each(work: Work, stage: str, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value | Failure]:
    return work.mapper.map(function, items, stage=stage, progress=work.progress, timeout_seconds=SECONDS_PER_FILE)


def _root_mean_square(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.square(known).mean())) if len(known) else np.nan


def _doubtful(doubts: Mapping[str, float], poses: Mapping[str, Pose]) -> tuple[str, ...]:
    """Those that stand out as unsure, have no landmark, or may face the wrong way."""
    doubts = {path: np.nan_to_num(doubt, nan=np.inf) for path, doubt in doubts.items()}
    limit = _DOUBTFUL_RATIO * np.median(list(doubts.values())) if doubts else 0
    ranked = sorted(doubts, key=lambda path: -doubts[path])
    return tuple(path for path in ranked if doubts[path] >= limit or poses[path].doubtful)
