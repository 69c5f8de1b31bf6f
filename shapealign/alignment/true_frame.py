"""Which way is truly up and which is the front, for shapes that already agree with each other."""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.first_pass import is_slight, mean_descriptor, share_square
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.signature import points_of
from shapealign.alignment.upright import TIE_BREAK, standing_votes
from shapealign.costs.network import judge
from shapealign.costs.own_axes import main_axes
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import to_z


@dataclass(frozen=True, eq=False)
class TrueFrame:
    """The turn that gives posed shapes z up and their front towards -y, and how sure the network is of each."""

    turn: np.ndarray
    up_confidence: float
    front_confidence: float
    has_opinion: bool = True  # otherwise the turn follows the shapes' own axes


def true_frame(posed: PosedShapes) -> TrueFrame:
    """Find the true frame of posed shapes. If they are square to their axes, the turn is an exact quarter turn."""
    to_square = square_turn(posed, upright=False)
    found = true_quarter_turn(PosedShapes(posed.signatures, to_square @ posed.rotations, "z"))
    return TrueFrame(found.turn @ to_square, found.up_confidence, found.front_confidence, found.has_opinion)


def square_turn(posed: PosedShapes, upright: bool) -> np.ndarray:
    """Return the turn that makes posed shapes square to the axes, with z as near as can be to their stated up."""
    few, turn = posed.signatures[: tuning.SHAPES_MEASURED], to_z(posed.up)
    stood = turn @ posed.rotations
    if share_square(few, stood[: len(few)]) <= tuning.MANY / 2:
        consensus = mean_descriptor(posed.signatures, stood)
        free_axes = main_axes(consensus, upright=False)
        stands = upright or np.abs(free_axes[:, 2]).max() > np.cos(np.radians(tuning.FLAT_DEGREES))
        to_axes = TURNS.towards(main_axes(consensus, upright=True) if stands else free_axes, np.eye(3))
        turn = turn if is_slight(to_axes, posed.signatures, to_axes @ stood) else to_axes @ turn
    return turn


def true_quarter_turn(posed: PosedShapes, up: np.ndarray | None = None) -> TrueFrame:
    """Let the network vote on the quarter turns of some square shapes; on those that take `up` to z, if it is given."""
    signatures = posed.signatures[: 2 * tuning.SHAPES_MEASURED]
    clouds = posed.rotations[: len(signatures)].astype(np.float32) @ points_of(signatures)
    judgement = judge(clouds)
    return voted_frame(judgement.up, judgement.front, np.ones(len(clouds)), clouds, up)


def voted_frame(
    ups: np.ndarray, fronts: np.ndarray, weights: np.ndarray, clouds: np.ndarray, up: np.ndarray | None
) -> TrueFrame:
    """Choose a quarter turn from the network's (n, 24) outputs on posed shapes, or else from some of their clouds."""
    stands, faces_front = standing_votes(ups, fronts, weights)
    has_opinion = stands.sum() / 4 > tuning.OPINION  # each side is up in four of the turns
    merits = stands * (1 + TIE_BREAK * faces_front) if has_opinion else _lying_flat(clouds)
    if up is not None:
        merits = np.where(TURNS.rotations[:, 2] @ up > 0.5, merits, -np.inf)
    best = merits.argmax()
    return TrueFrame(TURNS.rotations[best], float(stands[best]), float(faces_front[best]), bool(has_opinion))


def _lying_flat(clouds: np.ndarray) -> np.ndarray:
    """Rank the 24 turns of posed clouds: thinnest way up, then domed side up, then longest way from front to back."""
    sizes = np.sqrt(np.square(clouds).mean(axis=(1, 2), keepdims=True))
    pooled = np.hstack(clouds / sizes)[:, ::8]  # (3, points)
    x, y, z = (TURNS.rotations @ pooled).transpose(1, 0, 2)  # each (24, points)
    is_thinnest = z.var(axis=1) < z.var(axis=1).min() + 1e-6
    is_domed = (z * (x**2 + y**2)).mean(axis=1) < 0  # the rim lies lower than the middle
    is_long = y.var(axis=1) > x.var(axis=1)
    rises_to_the_back = (y * z).mean(axis=1) > 0
    return 8 * is_thinnest + 4 * is_domed + 2 * is_long + rises_to_the_back  # each outweighs all that follow
