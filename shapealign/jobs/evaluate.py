"""The `evaluate` job: read a posed folder, run the paper's trials on it, and write what they found."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.true_frame import true_frame
from shapealign.errors import ShapealignError
from shapealign.experiments.evaluation import Protocol, Trial, run_trial, signal_to_noise
from shapealign.experiments.scrambling import RIGHT_WITHIN_DEGREES, paper_cloud
from shapealign.formats.finding import Found, find_files
from shapealign.formats.reading import read_shape
from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.rotations import nearest_axis
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.read import described
from shapealign.jobs.places import SECONDS_PER_FILE, places_read
from shapealign.report.pictures.before_after import before_after_png
from shapealign.report.pictures.error_plot import error_cdf_png
from shapealign.results.documents import document_bytes
from shapealign.results.result import PICTURE_NAME, Group, Pose, Result
from shapealign.runtime.mapping import Failure, Mapper
from shapealign.runtime.output import staged_folder
from shapealign.runtime.progress import Progress
from shapealign.runtime.workers import Workers

_SHAPES_CONSULTED = 24
_PLAIN_CONFIDENCE = 0.8


def evaluate_folder(
    source: Path, out: Path, protocol: Protocol, count: int, seeds: Sequence[int], jobs: int | None, progress: Progress
) -> dict[str, Any]:
    """Run the trials, write their results, and return the content of evaluation.json."""
    found = find_files([source])
    skipped = dict(found.skipped)
    with staged_folder(out, places_read([source], found), "evaluate") as folder:
        trials, paths, all_clouds = [], [], []
        for seed in seeds:
            with Workers(jobs) as workers:
                drawn = _drawn(found, count, protocol.points, seed, skipped, workers, progress)
            clouds = [cloud for cloud, _ in drawn.values()]
            trials.append(run_trial(clouds, protocol, seed, progress))
            paths += list(drawn)
            all_clouds += clouds
            if len(trials) == 1:
                (folder / PICTURE_NAME).write_bytes(_picture(trials[0], [preview for _, preview in drawn.values()]))
        power, ratio = signal_to_noise(all_clouds, protocol.noise)
        threshold = RIGHT_WITHIN_DEGREES[protocol.rotation]
        evaluation: dict[str, Any] = {
            "format": 1,
            "settings": asdict(protocol) | {"count": len(trials[0].turns), "seeds": list(seeds)},
            "mean_square_coordinate": power,
            "snr": ratio,
            "apparent_up": _apparent_up(all_clouds, protocol.up),
            "threshold_degrees": threshold,
            "methods": {name: _pooled(trials, name, threshold) for name in trials[0].attempts},
            "paths": paths,
            "skipped": [{"path": path, "reason": reason} for path, reason in sorted(skipped.items())],
        }
        errors = {name: np.array(method["errors_degrees"]) for name, method in evaluation["methods"].items()}
        pooled = f" in each of {len(seeds)} trials" if len(seeds) > 1 else ""
        title = f"{len(trials[0].turns)} shapes{pooled}, noise {protocol.noise:g}"
        (folder / "error_cdf.png").write_bytes(error_cdf_png(errors, threshold, title))
        (folder / "evaluation.json").write_bytes(document_bytes(evaluation))
    return evaluation


def _apparent_up(clouds: Sequence[np.ndarray], given_up: str) -> str | None:
    """Return the axis on which the posed shapes plainly stand, or None if that is not plain."""
    signatures = [described(Shape(cloud), Settings(points=2048)) for cloud in clouds[:_SHAPES_CONSULTED]]
    frame = true_frame(PosedShapes(signatures, np.tile(np.eye(3), (len(signatures), 1, 1)), given_up))
    return nearest_axis(frame.turn[2]) if frame.up_confidence > _PLAIN_CONFIDENCE else None


def _drawn(
    found: Found, count: int, points: int, seed: int, skipped: dict[str, str], mapper: Mapper, progress: Progress
) -> dict[str, tuple[np.ndarray, Preview]]:
    """Draw `count` readable files at random, and return their clouds and previews by path."""
    waiting = [found.paths[index] for index in np.random.default_rng(seed).permutation(len(found.paths))]
    drawn: dict[str, tuple[np.ndarray, Preview]] = {}
    while waiting and len(drawn) < count:
        batch, waiting = waiting[: count - len(drawn)], waiting[count - len(drawn) :]
        read = partial(_cloud_and_preview, found.root, points, seed)
        values = mapper.map(read, batch, stage="Reading", progress=progress, timeout_seconds=SECONDS_PER_FILE)
        for path, value in zip(batch, values, strict=True):
            if isinstance(value, Failure):
                skipped[path] = value.reason
            else:
                drawn[path] = value
    if len(drawn) < 2:
        raise ShapealignError(f"{found.root} holds fewer than two readable shapes.")
    return drawn


def _cloud_and_preview(root: Path, points: int, seed: int, path: str) -> tuple[np.ndarray, Preview]:
    shape = read_shape(root / path, root)
    return paper_cloud(shape, points, seed), preview_of(shape, 100)


def _picture(trial: Trial, previews: Sequence[Preview]) -> bytes:
    """Draw one trial's shapes as they were scrambled and as they were aligned."""
    pairs = zip(previews, trial.turns.astype(np.float32), strict=True)
    scrambled = [preview.turned(turn) for preview, turn in pairs]
    matrices = [block_diag(estimate.rotation, 1) for estimate in trial.estimates]
    poses = (Pose(str(k), matrices[k], e.confidence, outlier=e.outlier) for k, e in enumerate(trial.estimates))
    result = Result(tuple(poses), groups={"": Group("full", trial.up, "")})
    return before_after_png(result, scrambled, "The default pipeline. Shapes are drawn without their noise.")


def _pooled(trials: Sequence[Trial], name: str, threshold: float) -> dict[str, Any]:
    """Sum up one method's errors and times over all trials."""
    attempts = [trial.attempts[name] for trial in trials]
    errors = np.concatenate([attempt.errors_degrees for attempt in attempts])
    return {
        "share_within": float(np.mean(errors <= threshold)),
        "median_degrees": float(np.median(errors)),
        "seconds": float(np.mean([attempt.solver_seconds for attempt in attempts])),
        "cost_seconds": float(np.mean([attempt.cost_seconds for attempt in attempts])),
        "converged": all(attempt.converged for attempt in attempts),
        "errors_degrees": errors.round(4).tolist(),
    }
