"""A model from shapes whose poses are known, to pose further shapes in their very frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Consensus, Item
from shapealign.alignment.examples import Examples
from shapealign.alignment.frame import Frame
from shapealign.alignment.input_poses import Inertia
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.metric import Metric
from shapealign.alignment.model import Model
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.alignment.up_axis import FEW_SHAPES, UpAxis, find_up_axis
from shapealign.alignment.working_frame import standing, working_frame
from shapealign.costs.own_axes import own_frames
from shapealign.costs.quarter_turns import quarter_turns
from shapealign.costs.search import full_grid
from shapealign.geometry.rotations import degrees_between, to_z

Pinned = Sequence[tuple[Signature, np.ndarray | None]]  # shapes, each with its pinned rotation if it has one

# A new shape may well be square to the axes of some other convention, so only a near tie leaves it unturned.
_SLIGHT_INERTIA = Inertia(1.1, 1.1)


@dataclass(frozen=True, eq=False)
class Posed:
    """Shapes in one frame."""

    signatures: Sequence[Signature]
    rotations: np.ndarray  # (n, 3, 3), into it
    up: str  # its axis that points up


def model_of(posed: Posed, settings: Settings, new_up_axis: UpAxis) -> Model:
    signatures, rotations = list(posed.signatures), posed.rotations
    if len(signatures) == 1:
        signatures, rotations = signatures * 2, rotations[[0, 0]]
    turn, consensus = working_frame_of(signatures, rotations, posed.up, new_up_axis.upright)
    examples = Examples(list(range(len(signatures))), signatures, new_up_axis, new_up_axis.grid(settings))
    candidates = consensus.only(examples.grid, list(map(Item, signatures, turn @ rotations)))
    metric, count = Metric.of(candidates), len(signatures)
    chosen = Labelling(PoseProblem(candidates, metric), metric, np.zeros(count, int), _SLIGHT_INERTIA)
    return Model.of(
        chosen, examples, consensus, Frame(turn.T, np.ones(count, bool), np.eye(3) if consensus.has_feet else None)
    )


def up_axis_of_new(signatures: Sequence[Signature], settings: Settings, expected: str) -> UpAxis:
    """New shapes may lie any way, unless the user says otherwise or enough of them stand as the known ones do."""
    up = expected if settings.up == "auto" else settings.up
    if settings.rotation == "auto" and len(signatures) > FEW_SHAPES:
        found = find_up_axis(signatures[: tuning.EXAMPLES], replace(settings, up="auto"))
        if found.upright and found.up == up and not found.may_be_lying(signatures).any():
            return found
    return UpAxis(settings.rotation == "upright", up)


def item_for(model: Model, signature: Signature) -> Item:
    """A further shape for a model. It may have come in the frame already, unless it stands on another axis."""
    back = model.frame.rotation.T
    may_stay = model.frame.kept and (not model.grid.upright or back[2, "xyz".index(model.up_axis.up)] > 0.999)
    return Item(signature, None, back if may_stay else None)


def working_frame_of(
    signatures: Sequence[Signature], rotations: np.ndarray, up: str, upright: bool
) -> tuple[np.ndarray, Consensus]:
    """The given frame itself with z up, if the shapes' own axes are square to it."""
    stood, turns = to_z(up) @ rotations, quarter_turns(False, True)
    own = own_frames(descriptors_of(signatures), full_grid(False))
    if np.mean(degrees_between(turns.towards(own, stood), stood) < tuning.PRECISION_DEGREES / 2) > 1 / 3:
        return to_z(up), Consensus.of(signatures, stood, standing(signatures, stood, True)[1])
    turn, consensus = working_frame(signatures, stood, upright)
    return turn @ to_z(up), replace(consensus, has_feet=False)
