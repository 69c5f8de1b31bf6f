"""The first pass: rough poses by the spherical descriptor alone, from which each shape's frames are proposed."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shapealign import tuning
from shapealign.alignment.proposals import Proposer, is_square, offsets_degrees
from shapealign.alignment.rough_poses import synchronise
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.alignment.up_axis import UpAxis, level_hints, level_shares
from shapealign.costs import harmonics
from shapealign.costs.own_axes import main_axes, own_frames
from shapealign.costs.quarter_turns import TURNS
from shapealign.costs.search import full_grid
from shapealign.costs.squaring import facing_shares, resting_frames
from shapealign.geometry.rotations import AXES, central_rotation, degrees_between, is_mirrored, standing_on, to_z

_FEWEST_HEADINGS = 8  # among fewer upright shapes, most headings may be roughly alike by chance


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Rough poses of the examples, and what they tell of the collection."""

    rotations: np.ndarray  # (n, 3, 3), into the frame of the proposer's consensus
    proposer: Proposer


class UpGuess(NamedTuple):
    """What the search for a shared up axis has found."""

    axis: str | None  # of the files, if many shapes seem to have it up
    free_rotations: np.ndarray | None = None  # (n, 3, 3), if the search had to align the shapes in every rotation


def first_pass(signatures: Sequence[Signature], settings: Settings, required_up: str | None) -> FirstPass:
    """Align the examples roughly: about the required axis, or one that they seem to share, or in every rotation."""
    shared_up, rotations = UpGuess(required_up) if required_up else _guess_up(signatures, settings)
    if rotations is None:
        grid = UpAxis(bool(shared_up), shared_up or "z").grid(settings)
        rotations = synchronise(
            descriptors_of(signatures), grid, settings.solver if required_up else "ppm", settings.seed
        )
    elif shared_up:  # The axis is only a guess, and holding all shapes to a wrong one would blur the consensus.
        ups = rotations @ AXES[shared_up]
        agree = ups @ ups.T > np.cos(np.radians(tuning.PRECISION_DEGREES))  # (n, n)
        largest_cluster = agree[agree.sum(axis=1).argmax()]
        usual_up = largest_cluster.astype(float) @ ups
        rotations = standing_on(usual_up / np.linalg.norm(usual_up)) @ rotations
    return first_pass_of(signatures, rotations, settings, shared_up, bool(required_up))


def first_pass_of(
    signatures: Sequence[Signature], rotations: np.ndarray, settings: Settings, shared_up: str | None, upright: bool
) -> FirstPass:
    """Complete the first pass from rotations that agree, and that take the shared up axis to z if there is one."""
    rotations = main_axes(mean_descriptor(signatures, rotations), bool(shared_up)) @ rotations
    rotations, as_came = _with_input_frame(signatures, rotations, shared_up)
    consensus = mean_descriptor(signatures, rotations) if len(signatures) > 1 else None
    proposer = Proposer(consensus, fuzziness_of(signatures), as_came, shared_up, upright, settings.mirror)
    return FirstPass(rotations, proposer)


def mean_descriptor(signatures: Sequence[Signature], rotations: np.ndarray) -> np.ndarray:
    """Return the mean spherical descriptor of the shapes in these poses."""
    return harmonics.turned(descriptors_of(signatures), rotations).mean(axis=0)


def fuzziness_of(signatures: Sequence[Signature]) -> float:
    """Return the median fuzziness."""
    return statistics.median_high(signature.fuzziness for signature in signatures)


def share_square(signatures: Sequence[Signature], frames: np.ndarray) -> float:
    """Return the share of the shapes whose flat faces or own axes are square to their (n, 3, 3) frames."""
    own = own_frames(descriptors_of(signatures), full_grid(False))
    by_axes = offsets_degrees(own @ frames.transpose(0, 2, 1), np.eye(3)) < 2 * tuning.EXACT_DEGREES
    by_faces = [is_square(signature, frame) for signature, frame in zip(signatures, frames, strict=True)]
    return float(np.mean(by_axes | by_faces))


def is_slight(turn: np.ndarray, signatures: Sequence[Signature], rotations: np.ndarray) -> bool:
    """Say whether a turn is within the error of the main axes, to which these rotations take the shapes.

    Flat faces fix the main axes. Those of rounded shapes, such as people, are only a rough guide.
    """
    few = list(zip(signatures, rotations, strict=True))[: tuning.SHAPES_MEASURED]
    flat_shares = [facing_shares(rotation @ one.normals, tuning.FLAT_DEGREES).sum() for one, rotation in few]
    has_flat_faces = statistics.median_high(flat_shares) > tuning.FLAT_SHARE
    return bool(
        degrees_between(turn, np.eye(3)) < (tuning.FLAT_DEGREES if has_flat_faces else tuning.SAME_POSE_DEGREES)
    )


def _guess_up(signatures: Sequence[Signature], settings: Settings) -> UpGuess:
    """Look for an axis that many shapes have up, in headings that differ."""
    descriptors, few = descriptors_of(signatures), slice(2 * tuning.SHAPES_MEASURED)
    own = own_frames(descriptors[few], full_grid(False))
    is_askew = offsets_degrees(own, np.eye(3)) > tuning.FLAT_DEGREES
    if is_askew.mean() <= tuning.MANY:  # Shapes that came square have no headings to search for.
        return UpGuess(None, synchronise(descriptors, full_grid(settings.mirror), "ppm", settings.seed))

    # The shapes may show the axis one by one, by how they rest and where their mirror planes lie.
    resting = resting_frames(points_of(signatures[few]), own)
    hints = np.array([level_hints(frame, stands) for frame, stands in zip(own, resting, strict=True)])
    if (shares := hints[is_askew].mean(axis=0)).max() > 0.5:
        return UpGuess("xyz"[shares.argmax()])

    # Otherwise it shows only once they are aligned, as an axis that many of their rotations agree on.
    rotations = synchronise(descriptors, full_grid(settings.mirror), "ppm", settings.seed)
    shares = np.maximum(shares, level_shares(rotations[few][is_askew]))
    return UpGuess("xyz"[shares.argmax()] if shares.max() > tuning.MANY else None, rotations)


def _near_usual(rotations: np.ndarray, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the most usual rotation, and which are near it but for a quarter turn of the file."""
    unmirrored = rotations[~is_mirrored(rotations)]
    usual = central_rotation(unmirrored) if len(unmirrored) else -rotations[0]
    return usual, offsets_degrees(rotations.transpose(0, 2, 1), usual.T) < degrees


def _with_input_frame(
    signatures: Sequence[Signature], rotations: np.ndarray, shared_up: str | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the rotations, and the frame of a shape that stays as it came; None if the shapes came any way.

    That frame is the axes of the files themselves, and the rotations are then adjusted to them, unless the shapes
    plainly came askew together.
    """
    axes, few = to_z(shared_up or "z"), signatures[: tuning.SHAPES_MEASURED]
    square_share = share_square(few, np.tile(np.eye(3), (len(few), 1, 1)))
    if square_share > tuning.MANY / 2:
        return rotations, axes
    may_be_chance = shared_up and len(rotations) < _FEWEST_HEADINGS
    usual, near_usual = _near_usual(rotations, 2 * tuning.EXACT_DEGREES if may_be_chance else tuning.PRECISION_DEGREES)
    came_together = near_usual.sum() - 1 > (len(rotations) - 1) / 2
    if not came_together:
        is_worth_trying = square_share > 0 or len(rotations) < tuning.SHAPES_MEASURED  # too few to rule it out
        return rotations, axes if is_worth_trying else None
    to_square = TURNS.towards(axes, usual) @ usual.T
    if is_slight(to_square, signatures, rotations):
        return to_square @ rotations, axes
    return rotations, usual
