"""Copies of one shape end exactly on each other, however they came."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.costs import harmonics
from shapealign.costs.search import Grid, best_fits
from shapealign.costs.spherical import shell_spectra
from shapealign.geometry.registration import NO_DISTANCE, Poses, Surface, fitted, narrowing
from shapealign.geometry.rotations import degrees_between

_PEAKS_TRIED = 4
_POINTS_FITTED = 256
_REACHES = narrowing(tuning.CLOSE_REACH, halvings=3)


def with_copies_together(
    signatures: Sequence[Signature], estimates: Mapping[int, Estimate], kept: Mapping[int, np.ndarray], grid: Grid
) -> dict[int, Estimate]:
    """Lay each shape on its copy that is kept, or else on one that stays as it came, or else on the surest one."""

    def precedence(index: int) -> tuple[bool, bool, float]:
        if index in kept:
            return True, True, 1
        return False, np.array_equal(estimates[index].rotation, np.eye(3)), estimates[index].confidence

    together, sets_of_copies = dict(estimates), _sets_of_copies(signatures)
    has_other_shapes = max(map(len, sets_of_copies), default=0) < len(signatures)
    for copies in sets_of_copies:
        leader = max(copies, key=precedence)
        pose = kept[leader] if leader in kept else estimates[leader].rotation
        for index in copies:
            if index != leader and index not in kept:
                rotation = estimates[index].rotation
                # In a posed folder, a rug and its copy may be a half turn apart, and nobody would call that wrong.
                both_stay = has_other_shapes and np.array_equal([rotation, pose], [np.eye(3)] * 2)
                tolerance = tuning.COPY_MISFIT if both_stay else NO_DISTANCE
                rotation = _laid_on(signatures[index], rotation, signatures[leader], pose, grid, tolerance)
                together[index] = replace(estimates[index], rotation=rotation)
    return together


def _sets_of_copies(signatures: Sequence[Signature]) -> list[list[int]]:
    """Group the shapes whose spectra are all but equal. A shape that has no copy is left out."""
    spectra = shell_spectra(descriptors_of(signatures)).astype(np.float32)
    lengths, waiting, found = np.square(spectra).sum(axis=1), np.ones(len(spectra), bool), []
    for index in range(len(spectra)):
        if waiting[index]:
            distances = lengths + lengths[index] - 2 * spectra @ spectra[index]
            copies = np.flatnonzero(waiting & (distances < tuning.IDENTICAL_SPECTRA))
            waiting[copies] = False
            found += [copies.tolist()] if len(copies) > 1 else []
    return found


def _laid_on(
    shape: Signature, rotation: np.ndarray, leader: Signature, pose: np.ndarray, grid: Grid, tolerance: float
) -> np.ndarray:
    """Return the rotation that lays a shape on the posed leader; the present one if that does, or if none does."""
    target = Surface(np.vstack([pose @ leader.points * (leader.unit / leader.radius), pose @ leader.normals]))
    points = shape.points[:, :: max(1, shape.points.shape[1] // _POINTS_FITTED)] * (shape.unit / shape.radius)

    def misfits(poses: Poses) -> np.ndarray:
        moved = poses(points)
        return np.linalg.norm(target(moved)[:, :3] - moved, axis=1).mean(axis=1)

    present_misfit = misfits(Poses.turning(rotation[None]))[0]
    if present_misfit < tolerance:
        return rotation
    # Within the leader's file, and with the up axis as z if the shapes may only turn about that.
    stand = grid.rotations[0] if grid.upright else np.eye(3)
    stood_leader = harmonics.turned(leader.descriptor, stand[None])[0]
    peaks = best_fits(shape.descriptor[None], stood_leader, grid, _PEAKS_TRIED)[0]
    axes = [int(np.abs(pose @ stand[2]).argmax())] if grid.upright else [0, 1, 2]
    starts = Poses.turning(np.concatenate([rotation[None], pose @ stand.T @ peaks]))
    tried = fitted(points, starts, target, _REACHES, axes)
    # The present pose, fitted, gives way only to a clearly better one, since a symmetric shape has several.
    found, clearly = misfits(tried), 1 - tuning.COPY_GAIN
    row = found.argmin() if found.min() < clearly * found[0] else 0
    best = tried.rotations[row]
    if found[row] > min(tuning.COPY_MISFIT, clearly * present_misfit):
        return rotation
    quarter_turn = np.rint(best) + 0.0
    for exact in (rotation, quarter_turn) if np.abs(quarter_turn).sum() == 3 else (rotation,):
        if np.array_equal(exact, np.rint(exact)) and degrees_between(exact, best) < tuning.EXACT_DEGREES / 2:
            return exact
    return best
