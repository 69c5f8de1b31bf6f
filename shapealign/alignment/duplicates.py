"""Duplicates of one shape end exactly on each other, however they came."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.alignment.up_axis import UpAxis
from shapealign.costs import harmonics
from shapealign.costs.search import Grid, best_fits, likeness
from shapealign.costs.spherical import shell_spectra
from shapealign.geometry.registration import NO_DISTANCE, SimilarityTransforms, Surface, fitted, narrowing
from shapealign.geometry.rotations import degrees_between
from shapealign.runtime.mapping import Work

_DUPLICATES_AT_ONCE = 16
_PEAKS_TRIED = 4
_POINTS_FITTED = 256
_REACHES = narrowing(tuning.CLOSE_REACH, halvings=3)


@dataclass(frozen=True, eq=False)
class Duplicate:
    """A posed shape, and the posed duplicate of it that it should lie on."""

    shape: Signature
    rotation: np.ndarray
    leader: Signature
    pose: np.ndarray
    keeps_up: bool  # it may only be spun


def with_duplicates_together(
    signatures: Sequence[Signature],
    estimates: Mapping[int, Estimate],
    kept: Mapping[int, np.ndarray],
    up_axis: UpAxis,
    settings: Settings,
    work: Work,
) -> dict[int, Estimate]:
    """Lay each shape on its duplicate that is kept, or else on one that stays as it came, or else on the surest one."""

    def precedence(index: int) -> tuple[bool, bool, float]:
        """Rank a shape by whether it is kept, whether it is unturned, and its confidence."""
        if index in kept:
            return True, True, 1
        return False, np.array_equal(estimates[index].rotation, np.eye(3)), estimates[index].confidence

    sets_of_duplicates, duplicates = _sets_of_duplicates(signatures), {}
    has_other_shapes = max(map(len, sets_of_duplicates), default=0) < len(signatures)
    for members in sets_of_duplicates:
        leader = max(members, key=precedence)
        pose = kept[leader] if leader in kept else estimates[leader].rotation
        for index in sorted(set(members) - {leader} - kept.keys()):
            rotation = estimates[index].rotation
            # In a posed folder, two equal rugs may be a half turn apart, and one box may be a table or a shelf.
            both_stay = has_other_shapes and np.array_equal([rotation, pose], [np.eye(3)] * 2)
            distance = np.square(signatures[index].descriptor - signatures[leader].descriptor).sum()
            if not (both_stay and distance < tuning.SAME_DISTANCE / 2):
                duplicates[index] = Duplicate(
                    signatures[index], rotation, signatures[leader], pose, up_axis.upright or both_stay
                )
    lay = partial(_each_laid_on, up_axis.up, settings)
    rotations = chain(*work.mapper.map_chunks(lay, list(duplicates.values()), _DUPLICATES_AT_ONCE))
    moved = {index: replace(estimates[index], rotation=each) for index, each in zip(duplicates, rotations, strict=True)}
    return dict(estimates) | moved


def _sets_of_duplicates(signatures: Sequence[Signature]) -> list[list[int]]:
    """Group the shapes whose spectra and proportions are all but equal. A shape that has no duplicate is left out."""
    proportions = 2 * _proportions(signatures)  # Sampling changes these half as much.
    invariants = np.hstack([shell_spectra(descriptors_of(signatures)), proportions], dtype=np.float32)
    lengths, waiting, found = np.square(invariants).sum(axis=1), np.ones(len(invariants), bool), []
    for index in range(len(invariants)):
        if waiting[index]:
            distances = lengths + lengths[index] - 2 * (invariants @ invariants[index])
            duplicates = np.flatnonzero(waiting & (distances < tuning.IDENTICAL_SPECTRA))
            waiting[duplicates] = False
            if len(duplicates) > 1:
                found.append(duplicates.tolist())
    return found


def _proportions(signatures: Sequence[Signature]) -> np.ndarray:
    """Return each shape's extents along its principal axes, as a unit vector. The spectra have evened these out."""
    clouds = (signature.points for signature in signatures)
    variances = np.linalg.eigvalsh([cloud @ cloud.T for cloud in clouds]).clip(0)  # (n, 3)
    return np.sqrt(variances / (variances.sum(axis=1, keepdims=True) + 1e-12))


def _each_laid_on(up: str, settings: Settings, duplicates: Sequence[Duplicate]) -> list[np.ndarray]:
    return [_laid_on(duplicate, UpAxis(duplicate.keeps_up, up).grid(settings)) for duplicate in duplicates]


def _laid_on(duplicate: Duplicate, grid: Grid) -> np.ndarray:
    """Return the rotation that lays a shape on the posed leader; the present one if that does, or if none does."""
    shape, rotation, leader, pose = duplicate.shape, duplicate.rotation, duplicate.leader, duplicate.pose
    target = Surface(np.vstack([pose @ leader.points * (leader.unit / leader.radius), pose @ leader.normals]))
    points = shape.points[:, :: max(1, shape.points.shape[1] // _POINTS_FITTED)] * (shape.unit / shape.radius)

    def misfits(poses: SimilarityTransforms) -> np.ndarray:
        moved = poses(points)
        return np.linalg.norm(target(moved)[:, :3] - moved, axis=1).mean(axis=1)

    [present_misfit] = misfits(SimilarityTransforms.turning(rotation[None]))
    if present_misfit < NO_DISTANCE:
        return rotation
    # Within the leader's file, and with the up axis as z if the shapes may only turn about that.
    stand = grid.rotations[0] if grid.upright else np.eye(3)
    stood_leader = harmonics.turned(leader.descriptor, stand[None])[0]
    peaks = best_fits(shape.descriptor[None], stood_leader, grid, _PEAKS_TRIED)[0]
    fits, others = likeness(shape.descriptor, peaks, stood_leader), pose @ stand.T @ peaks
    is_rival = (fits > fits[0] - tuning.DUPLICATE_DISTANCE) & (degrees_between(others, rotation) > tuning.FLAT_DEGREES)
    axes = [int(np.abs(pose @ stand[2]).argmax())] if grid.upright else [0, 1, 2]
    starts = SimilarityTransforms.turning(np.concatenate([rotation[None], others[is_rival]]))
    tried = fitted(points, starts, target, _REACHES, axes)
    # The present pose, fitted, gives way only to a clearly better one, since a symmetric shape has several.
    found, clearly = misfits(tried), 1 - tuning.DUPLICATE_GAIN
    row = found.argmin() if found.min() < clearly * found[0] else 0
    best = tried.rotations[row]
    if found[row] > min(tuning.DUPLICATE_MISFIT, clearly * present_misfit):
        return rotation
    return _exact_if_near(best, rotation)


def _exact_if_near(fit: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return an exact quarter turn in place of a fit that is all but one; the present pose, if that will do."""
    for turn in present, np.rint(fit) + 0.0:
        is_quarter_turn = np.array_equal(turn, np.rint(turn)) and np.abs(turn).sum() == 3
        if is_quarter_turn and degrees_between(turn, fit) < tuning.EXACT_DEGREES / 2:
            return turn
    return fit
