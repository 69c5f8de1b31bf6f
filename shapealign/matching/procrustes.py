"""Generalised Procrustes analysis, and the principal components of its coordinates."""

from dataclasses import dataclass

import numpy as np

_FEWEST_LANDMARKS = 3


@dataclass(frozen=True, eq=False)
class Procrustes:
    """The result of a generalised Procrustes analysis of n specimens with k landmarks."""

    coordinates: np.ndarray  # (n, k, 3), centred, of unit centroid size and turned to the mean; NaN where missing
    sizes: np.ndarray  # (n,) centroid sizes; NaN for a specimen that lacks a landmark which others have
    mean: np.ndarray  # (k, 3), of the complete specimens
    scores: np.ndarray  # (n, c) on the principal components; NaN likewise
    shares: np.ndarray  # (c,) of the variance
    components: np.ndarray  # (c, u, 3), of unit length, over the u landmarks that any specimen has


def procrustes(landmarks: np.ndarray, mirror: bool = False) -> Procrustes | None:
    """Superimpose (n, k, 3) landmarks, and find their principal components.

    Incomplete specimens are fitted to the mean of the complete ones. The result is None if none is complete, or if
    there are too few landmarks.
    """
    present = np.isfinite(landmarks).all(axis=2)
    used = present.any(axis=0)
    complete = present[:, used].all(axis=1)
    if used.sum() < _FEWEST_LANDMARKS or not complete.any():
        return None
    centred = landmarks[complete][:, used] - landmarks[complete][:, used].mean(axis=1, keepdims=True)
    sizes = np.full(len(landmarks), np.nan)
    sizes[complete] = np.linalg.norm(centred, axis=(1, 2))
    if not sizes[complete].all():
        return None
    shapes, mean = _superimposed(centred / sizes[complete, None, None], mirror)

    coordinates, full_mean = np.full(landmarks.shape, np.nan), np.full(landmarks.shape[1:], np.nan)
    coordinates[np.ix_(complete, used)], full_mean[used] = shapes, mean
    for row in np.flatnonzero(~complete & (present.sum(axis=1) >= _FEWEST_LANDMARKS)):
        coordinates[row] = similarity_onto(landmarks[row], full_mean, mirror, landmarks[row])

    complete_scores, shares, components = _principal_components(shapes - mean)
    scores = np.full((len(landmarks), len(shares)), np.nan)
    scores[complete] = complete_scores
    return Procrustes(coordinates, sizes, full_mean, scores, shares, components)


def _superimposed(shapes: np.ndarray, mirror: bool) -> tuple[np.ndarray, np.ndarray]:
    """Turn centred (n, k, 3) shapes onto their mean until that stands still (Gower 1975). Return both."""
    mean = shapes[0]
    for _ in range(100):
        shapes = np.array([shape @ turn_onto(shape, mean, mirror).T for shape in shapes])
        before, mean = mean, shapes.mean(axis=0)
        if np.abs(mean - before).max() < 1e-12:
            break
    return shapes, mean


def _principal_components(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the (n, c) scores of (n, k, 3) residuals, the (c,) shares of variance, and the (c, k, 3) components."""
    left, values, right = np.linalg.svd(residuals.reshape(len(residuals), -1), full_matrices=False)
    kept = values > 1e-9
    # The sign of a component is arbitrary, so the specimen that lies furthest out is given a positive score.
    signs = np.sign(left[np.abs(left).argmax(axis=0), range(left.shape[1])])
    variances = np.square(values[kept])
    components = (signs[:, None] * right)[kept].reshape(kept.sum(), *residuals.shape[1:])
    return (left * signs * values)[:, kept], variances / variances.sum(), components


def turn_onto(points: np.ndarray, model: np.ndarray, mirror: bool) -> np.ndarray:
    """Return the orthogonal matrix that best takes (k, 3) points to a model's, by the Kabsch algorithm."""
    left, _, right = np.linalg.svd(model.T @ (points - points.mean(axis=0)))
    if not mirror:
        left[:, 2] *= np.linalg.det(left @ right)
    return left @ right


def similarity_onto(points: np.ndarray, model: np.ndarray, mirror: bool, moved: np.ndarray) -> np.ndarray:
    """Move `moved` by the shift, turn and scale that bring the points to the model's. Missing points do not count."""
    both = np.isfinite(points + model).all(axis=1)
    points, model = points[both], model[both]
    scale = np.linalg.norm(model - model.mean(axis=0)) / (np.linalg.norm(points - points.mean(axis=0)) or 1.0)
    return (moved - points.mean(axis=0)) @ turn_onto(points, model, mirror).T * scale + model.mean(axis=0)
