"""Make a chosen pose exact. The score tells which pose is meant, but only to a few degrees."""

from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import ExactAxes
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.costs.own_axes import unroundness
from shapealign.costs.search import Grid, correlations, full_grid, likeness, refined, upright_grid
from shapealign.costs.squaring import footprints, level_share, settled, squared_to_walls
from shapealign.geometry.rotations import (
    EXACT_COSINE,
    degrees_between,
    is_mirrored,
    shortest_turn,
    with_exact_quarter_turns,
)


def finished(
    signatures: Sequence[Signature], poses: np.ndarray, exact_axes: np.ndarray, consensus: np.ndarray
) -> np.ndarray:
    """Refine (n, 3, 3) poses in the working frame. Each keeps the axes that it has exactly from its file."""
    poses, stands_on_an_axis = poses.copy(), np.abs(poses[:, 2]).max(axis=1) > EXACT_COSINE
    if rows := np.flatnonzero((exact_axes == ExactAxes.ONE) & stands_on_an_axis).tolist():
        some = [signatures[row] for row in rows]
        poses[rows] = squared_up(some, refitted(some, poses[rows], consensus, upright_grid("z", bins=1)))
    if rows := np.flatnonzero(exact_axes == ExactAxes.NONE).tolist():
        some = [signatures[row] for row in rows]
        poses[rows] = set_down(some, refitted(some, poses[rows], consensus, full_grid(False)))
    return poses


def refitted(signatures: Sequence[Signature], poses: np.ndarray, consensus: np.ndarray, grid: Grid) -> np.ndarray:
    """Move poses to the nearest peak of their fit to the final consensus, if that is near and the fit is good."""
    descriptors = descriptors_of(signatures)
    peaks = refined(correlations(descriptors, consensus), poses, grid, steps=2)
    # The better a shape fits the consensus, the farther that may move it.
    fits = likeness(descriptors, peaks, consensus)
    most_degrees = np.interp(fits, [tuning.ALIKE_COSINE, 1], [0, tuning.SAME_POSE_DEGREES])
    return np.where((degrees_between(peaks, poses) < most_degrees)[:, None, None], peaks, poses)


def squared_up(signatures: Sequence[Signature], poses: np.ndarray) -> np.ndarray:
    """Turn each standing shape about z until it is square to its walls, if it has any."""
    pairs = zip(signatures, poses, strict=True)
    return np.array(
        [squared_to_walls(one.distinct_normals, pose[None])[0] if one.is_crisp else pose for one, pose in pairs]
    )


def set_down(signatures: Sequence[Signature], poses: np.ndarray) -> np.ndarray:
    """Tip each shape that was made to stand onto its feet, and square it to its walls. Others keep their poses."""
    clouds, found = points_of(signatures), poses.copy()
    all_resting = settled(clouds, poses, tuning.PRECISION_DEGREES)
    for row in np.flatnonzero(footprints(all_resting.astype(np.float32) @ clouds)[0] > tuning.BROAD_BASE).tolist():
        normals, resting = signatures[row].distinct_normals, all_resting[row]
        level_before, level_after = (level_share(pose.astype(np.float32) @ normals) for pose in (poses[row], resting))
        # A guitar rests broadly on its back, but askew.
        if level_after > max(tuning.LEVEL_SHARE, level_before / 2):
            found[row] = squared_to_walls(normals, resting[None])[0]
    return found


def unspun(signatures: Sequence[Signature], poses: np.ndarray, to_result: np.ndarray) -> np.ndarray:
    """Take poses into the result's frame. A round shape takes the shortest turn that brings its axis into place."""
    rotations, changes = to_result @ poses, unroundness(descriptors_of(signatures), poses)
    for row in np.flatnonzero((changes.min(axis=1) < tuning.ROUND_BELOW) & ~is_mirrored(rotations)):
        axis = poses[row, changes[row].argmin()]
        rotations[row] = shortest_turn(axis, rotations[row] @ axis)
    return rotations


def exact(rotations: np.ndarray) -> np.ndarray:
    """Round each rotation that is a quarter turn but for rounding errors."""
    return with_exact_quarter_turns(rotations, 1e-7)
