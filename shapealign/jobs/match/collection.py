"""Give the points of a folder of tables or shapes labels that they share, and write them."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shapealign.errors import ShapealignError
from shapealign.formats.finding import Found, find_files
from shapealign.formats.reading import SHAPE_SUFFIXES, read_shape
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.memory import as_shape
from shapealign.jobs.landmarks.tables import specimen_names, write_tables
from shapealign.jobs.match import table_files
from shapealign.jobs.match.shapes import match_shape_pairs, matched_shapes, shape_kind, successes
from shapealign.jobs.match.table_files import TABLE_SUFFIXES
from shapealign.jobs.places import SECONDS_PER_FILE, PathLike, places_read, require_two, with_members
from shapealign.matching.joint import SOLVERS, require_solvable
from shapealign.matching.spatial import flattened
from shapealign.matching.specimen import Specimen, specimen_of
from shapealign.matching.tables import match_tables
from shapealign.results.matches import FILE_NAME, MatchedItem, Matches, matches_json
from shapealign.results.result import Skipped
from shapealign.runtime.mapping import Failure, Work, attempt
from shapealign.runtime.output import staged_folder, with_ending
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers

TABLE_KINDS, SHAPE_KINDS = ("descriptors", "landmarks"), ("rigid", "bending")
FEWEST_POINTS, MOST_POINTS = 8, 512
PICTURE = "matches.png"


@dataclass(frozen=True)
class _MatchJob:
    """The options of one run."""

    kind: str
    points: int
    solver: str
    mirror: bool
    seed: int
    jobs: int | None
    progress: Progress
    stage: Path | None = None  # where files go, if any are wanted

    def settings(self, kind: str) -> dict[str, Any]:
        """Return the options as matches.json records them."""
        return {"kind": kind, "solver": self.solver, "mirror": bool(self.mirror), "seed": int(self.seed)}


def match(
    source: PathLike | Sequence[Any],
    output: PathLike | None = None,
    *,
    kind: str = "auto",
    points: int = 64,
    solver: str = "ppm",
    mirror: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Matches:
    """Find points that correspond across a whole collection, as `shapealign match` does.

    The items are matched in pairs, and those matches are then made to agree. docs/matching.md has the method.

    Parameters
    ----------
    source : path or sequence
        A folder of tables or shapes, a list of arrays with a row for each point, or a list of shapes as for `align`.
    output : path, optional
        A folder for matches.json, the picture and the landmark tables. Without it nothing is written.
    kind : {"auto", "descriptors", "landmarks", "rigid", "bending"}, default "auto"
        What the items are. "auto" tells them apart.
    points : int, default 64
        How many points to place on each shape, from 8 to 512.
    solver : {"ppm", "plain", "sdp"}, default "ppm"
        What makes the matches agree. "plain" is the paper's variant, and "sdp" is the slow baseline.
    mirror : bool, default False
        Some landmark tables or shapes may be mirror images of the others.
    seed : int, default 0
        Seeds the sampling and the solver.
    jobs : int, optional
        The number of worker processes; by default one for each core.
    progress : callable, optional
        Called with a stage's name, its steps done and its steps in all.

    Returns
    -------
    Matches
        A label and a confidence for each point of each item.

    Raises
    ------
    ShapealignError
        If an option is not valid, or fewer than two items can be used.
    FileError
        If the output folder cannot be used.

    Examples
    --------
    >>> descriptors = np.random.default_rng(0).normal(size=(4, 10))
    >>> matches = shapealign.match([descriptors, descriptors[::-1]])
    >>> matches.items[1].labels.tolist()
    [3, 2, 1, 0]
    """
    job = _checked(_MatchJob(kind, points, solver, mirror, seed, jobs, progress or silent))
    found, inputs, given = None, [], []
    if isinstance(source, str | os.PathLike):
        found = with_members(find_files([Path(source)], suffixes=SHAPE_SUFFIXES | TABLE_SUFFIXES))
        inputs = list(places_read([Path(source)], found))
    elif isinstance(source, Iterable) and not isinstance(source, Mapping):
        given = list(source)
    else:
        raise ShapealignError(f"match takes a folder, or a list of tables or shapes, not {type(source).__name__}.")
    with nullcontext() if output is None else staged_folder(Path(output), inputs, kind="match") as stage:
        job = replace(job, stage=stage)
        matches = _of_folder(found, job) if found else _of_list(given, job)
        if stage:
            (stage / FILE_NAME).write_bytes(matches_json(matches))
    return matches


def _checked(job: _MatchJob) -> _MatchJob:
    """Return the job, or raise an error that names its bad option."""
    for name, value, choices in (
        ("kind", job.kind, ("auto", *TABLE_KINDS, *SHAPE_KINDS)),
        ("solver", job.solver, SOLVERS),
    ):
        if value not in choices:
            raise ShapealignError(f"The {name} must be one of {', '.join(choices)}, not {value!r}.")
    if not isinstance(job.points, int | np.integer) or not FEWEST_POINTS <= job.points <= MOST_POINTS:
        raise ShapealignError(f"The number of points must be from {FEWEST_POINTS} to {MOST_POINTS}, not {job.points}.")
    if not isinstance(job.seed, int | np.integer) or job.seed < 0:
        raise ShapealignError(f"The seed must be a whole number from 0, not {job.seed!r}.")
    return job


def _table(number: int, values: ArrayLike) -> np.ndarray:
    """Return a caller's item as a table of floats, or refuse it."""
    try:
        table = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or not table.size or not np.isfinite(table).all(axis=1).any():
        raise ShapealignError(f"Item {number} must be a table of numbers with a row for each point.")
    return table


def _is_geometry(item: Any) -> bool:
    """Tell whether an item is one of the shapes that `align` takes, and so cannot be a table."""
    if isinstance(item, tuple | list):  # vertices and faces have rows, where two rows of a table have numbers
        return len(item) == 2 and np.iterable(item[0]) and np.iterable(next(iter(item[0]), None))
    return any(hasattr(item, name) for name in ("vertices", "points", "to_legacy", "to_geometry"))


def _of_list(given: list[Any], job: _MatchJob) -> Matches:
    """Match the tables or shapes that a caller has in memory."""
    is_mesh = any(map(_is_geometry, given))
    if job.kind in TABLE_KINDS or (job.kind == "auto" and not is_mesh):
        tables = {str(number): _table(number, item) for number, item in enumerate(given)}
        if job.kind != "auto" or not table_files.are_scans(tables):
            return _of_tables(tables, {}, job)
    describe = partial(_specimen_in_memory, job.kind, job.seed)
    shapes = {str(number): attempt(as_shape, item) for number, item in enumerate(given)}
    return _of_specimens(describe, shapes, {}, job)


def _specimen_in_memory(kind: str, seed: int, shape: Shape | Failure) -> Specimen:
    if isinstance(shape, Failure):
        raise ShapealignError(shape.reason)
    return specimen_of(shape, kind, seed)


def _of_folder(found: Found, job: _MatchJob) -> Matches:
    """Decide whether a folder holds tables or shapes, and match those."""
    tables = [path for path in found.paths if Path(path).suffix.lower() in TABLE_SUFFIXES]
    shapes = sorted(set(found.paths) - set(tables))
    skipped = dict(found.skipped)
    if job.kind not in TABLE_KINDS and len(shapes) > 1:
        skipped |= dict.fromkeys(tables, "it is a table in a folder of shapes")
        return _of_shapes(found.root, shapes, skipped, job)
    if job.kind not in SHAPE_KINDS:
        read = [attempt(partial(table_files.read_table, kind=job.kind), found.root / path) for path in tables]
        named = successes(tables, read, skipped)
        values = table_files.comparable_values(named, job.kind)
        if job.kind != "auto" or not table_files.are_scans(values):
            if job.kind == "auto" and values and table_files.are_other_quantities(named, values):
                job = replace(job, kind="descriptors")
            return _of_tables(values, skipped | dict.fromkeys(shapes, "it is a shape in a folder of tables"), job)
    return _of_shapes(found.root, found.paths, dict(found.skipped), job)


def _of_tables(tables: dict[str, np.ndarray], skipped: dict[str, str], job: _MatchJob) -> Matches:
    """Match tables, and draw the picture if they hold landmarks."""
    require_two(len(tables), skipped)
    kind = table_files.table_kind(tables) if job.kind == "auto" else job.kind
    skipped = skipped | table_files.misfits(tables, kind)
    paths = [path for path in tables if path not in skipped]
    require_two(len(paths), skipped)
    require_solvable(job.solver, len(paths), max(len(tables[path]) for path in paths))
    values, landmarks = [tables[path] for path in paths], kind == "landmarks"
    with Workers(job.jobs) as workers:
        work = Work(workers, job.progress)
        found = match_tables(values, work, landmarks=landmarks, mirror=job.mirror, solver=job.solver, seed=job.seed)
    if job.stage and landmarks:
        from shapealign.report.pictures.match_lines import landmark_matches_png

        (job.stage / PICTURE).write_bytes(
            landmark_matches_png(paths, flattened(values, found.labels, job.mirror), found)
        )
    items = tuple(map(MatchedItem, paths, found.labels, found.confidence))
    return Matches(items, found.kept, _in_order(skipped), job.settings(kind))


def _of_shapes(root: Path, paths: list[str], skipped: dict[str, str], job: _MatchJob) -> Matches:
    """Match the shapes in these files."""
    read = partial(read_specimen, root=root, kind=job.kind, seed=job.seed)
    return _of_specimens(read, {path: root / path for path in paths}, skipped, job)


def _of_specimens(
    read: Callable[[Any], Specimen], sources: dict[str, Any], skipped: dict[str, str], job: _MatchJob
) -> Matches:
    """Make a specimen of each source with `read`, match them, and write their points, tables and picture."""
    paths, files = list(sources), list(sources.values())
    require_solvable(job.solver, len(paths), job.points)
    with Workers(job.jobs) as workers:
        outcomes = workers.map(read, files, stage="Reading", progress=job.progress, timeout_seconds=SECONDS_PER_FILE)
        specimens = successes(paths, outcomes, skipped)
        require_two(len(specimens), skipped)
        kind = shape_kind(list(specimens.values())) if job.kind == "auto" else job.kind
        shapes = match_shape_pairs(
            specimens, kind, job.points, workers, mirror=job.mirror, seed=job.seed, progress=job.progress
        )
        job.progress("Making the matches agree", 0, 1)
        items, kept = matched_shapes(shapes, job.solver, job.seed, Work(workers, job.progress))
    by_path = {item.path: item for item in items}
    items = [by_path[path] for path in paths if path in by_path]  # as they were given: "10" must not precede "2"
    if job.stage:
        from shapealign.report.pictures.match_colours import shape_matches_png

        drawn = [specimens[item.path].light for item in items]
        (job.stage / PICTURE).write_bytes(shape_matches_png(items, drawn, job.mirror))
        for item in items:
            _write_landmarks(job.stage / "landmarks" / with_ending(item.path, ".csv"), item)
        points = np.array([item.points for item in items])
        write_tables(job.stage, specimen_names([item.path for item in items]), points, job.mirror, drawn.__getitem__)
    return Matches(tuple(items), kept, _in_order(skipped | shapes.skipped), job.settings(kind))


def _in_order(skipped: dict[str, str]) -> tuple[Skipped, ...]:
    return tuple(Skipped(*entry) for entry in sorted(skipped.items()))


def _write_landmarks(path: Path, item: MatchedItem) -> None:
    """Write one shape's matched points as a table."""
    columns = item.labels.tolist(), *np.asarray(item.points).T.tolist(), item.confidence.round(3).tolist()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(csv_bytes(["label", "x", "y", "z", "confidence"], zip(*columns, strict=True)))


def read_specimen(path: Path, root: Path, kind: str, seed: int) -> Specimen:
    """Read a shape, and prepare it for this kind of matching."""
    return specimen_of(read_shape(path, root), kind, seed)
