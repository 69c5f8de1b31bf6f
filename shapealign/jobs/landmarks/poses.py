"""Find the specimens' poses: by aligning their surfaces, and by their landmarks where a person gave those."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.geometry.rotations import degrees_between
from shapealign.jobs.align.pipeline import poses_of
from shapealign.jobs.align.read import LANDMARKS
from shapealign.jobs.align.request import Selection
from shapealign.jobs.landmarks.templates import GivenLandmarks
from shapealign.matching.procrustes import similarity_onto, turn_onto
from shapealign.results.result import Pose, Result
from shapealign.runtime.mapping import Work

_WRONG_DEGREES = 45
_CLOSE_FIT = 0.25  # the residual of a Procrustes fit, as a share of the landmarks' spread
_THINNEST = 0.2  # landmarks whose second principal axis is a smaller share of their first lie too nearly on a line


def aligned_specimens(selection: Selection, settings: Settings, work: Work) -> Result:
    """Align the specimens. Tables that are skipped because they look like landmarks are not reported."""
    aligned = poses_of(selection, settings, work)
    return replace(aligned, skipped=tuple(entry for entry in aligned.skipped if entry.reason != LANDMARKS))


def posed_by_landmarks(
    poses: Mapping[str, Pose],
    templates: Mapping[str, GivenLandmarks],
    corrections: Mapping[str, GivenLandmarks],
    mirror: bool,
) -> dict[str, Pose]:
    """Pose anew each corrected specimen whose landmarks show that it faced the wrong way.

    That is the usual reason for a correction, and in its wrong pose the specimen would mislead the others.
    """
    surest = max(templates, key=lambda path: (not poses[path].part, poses[path].confidence))
    model = templates[surest].points @ poses[surest].rotation.T
    mended = dict(poses)
    for path, given in corrections.items():
        rotation = None if poses[path].part else _rotation_onto(given.points, model, mirror)
        if rotation is not None and degrees_between(rotation, poses[path].rotation) > _WRONG_DEGREES:
            matrix = np.eye(4)
            matrix[:3, :3] = rotation
            mended[path] = replace(poses[path], matrix=matrix, confidence=1.0, alternatives=(), outlier=False)
    return mended


def _rotation_onto(points: np.ndarray, model: np.ndarray, mirror: bool) -> np.ndarray | None:
    """Return the rotation that lays landmarks on a model's, or None if they do not determine it or fit badly."""
    both = np.isfinite(points + model).all(axis=1)
    if both.sum() < 4:
        return None
    points, model = points[both], model[both] - model[both].mean(axis=0)
    spreads = np.linalg.svd(model, compute_uv=False)
    residual = np.linalg.norm(similarity_onto(points, model, mirror, points) - model)
    # Flat landmarks fit their own mirror image, so they cannot tell which of the two a specimen is.
    if spreads[2 if mirror else 1] <= _THINNEST * spreads[0] or residual > _CLOSE_FIT * np.linalg.norm(model):
        return None
    return turn_onto(points, model, mirror)
