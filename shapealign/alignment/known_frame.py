"""Make a model from shapes whose poses are known, to pose further shapes in their very frame."""

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival
from shapealign.alignment.candidates import ShapeToPose
from shapealign.alignment.finishing import set_down, squared_up
from shapealign.alignment.first_pass import fuzziness_of, mean_descriptor
from shapealign.alignment.frame import Frame, Origin
from shapealign.alignment.margin import NO_MARGIN
from shapealign.alignment.model import PoseModel
from shapealign.alignment.neighbours import PosedExamples
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.proposals import Proposer
from shapealign.alignment.settings import Settings
from shapealign.alignment.true_frame import square_turn, true_quarter_turn
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
from shapealign.geometry.rotations import AXES, EXACT_COSINE, Z, central_rotation, degrees_between


def proposer_for(posed: PosedShapes, settings: Settings, new_up_axis: UpAxis) -> tuple[Proposer, np.ndarray]:
    """Return the proposer for further shapes, and the turn from the known frame to the working frame."""
    to_square = _finished(square_turn(posed, new_up_axis.upright), posed, new_up_axis.upright)
    square = PosedShapes(posed.signatures, to_square @ posed.rotations, "z")
    to_working = true_quarter_turn(square, Z if new_up_axis.upright else None).turn @ to_square
    may_be_level = (to_square @ AXES[posed.up])[2] > EXACT_COSINE and settings.rotation != "full"
    # A shape can have come in the known frame, unless it must stand on another axis.
    may_stay = not new_up_axis.upright or new_up_axis.up == posed.up
    proposer = Proposer(
        mean_descriptor(square.signatures, square.rotations),
        fuzziness_of(posed.signatures),
        to_working if may_stay else None,
        new_up_axis.up if may_be_level else None,
        new_up_axis.upright,
        settings.mirror,
    )
    return proposer, to_working


def _finished(turn: np.ndarray, posed: PosedShapes, upright: bool) -> np.ndarray:
    """Correct a turn so that most of the shapes are on their feet and square to their walls, as new ones will be."""
    few = posed.signatures[: tuning.SHAPES_MEASURED]
    for finish in [squared_up] if upright else [set_down, squared_up]:
        poses = turn @ posed.rotations[: len(few)]
        correction = central_rotation(finish(few, poses) @ poses.transpose(0, 2, 1))
        if degrees_between(correction, np.eye(3)) > tuning.EXACT_DEGREES / 4:
            turn = correction @ turn
    return turn


def model_of(posed: PosedShapes, settings: Settings, new_up_axis: UpAxis) -> PoseModel:
    """Return the model whose examples are these shapes, as they are posed."""
    proposer, to_working = proposer_for(posed, settings, new_up_axis)
    rotations = to_working @ posed.rotations
    candidates = proposer.candidates(list(map(ShapeToPose, posed.signatures, rotations)))
    neighbourhoods = PoseProblem(candidates).neighbourhoods
    return PoseModel(
        proposer,
        PosedExamples(candidates.descriptors[:, 0], neighbourhoods),
        Trust.in_known_poses(candidates, neighbourhoods.weights).in_noise(proposer.fuzziness),
        Arrival.from_elsewhere(new_up_axis.up, to_working @ AXES[posed.up]),
        NO_MARGIN,
        mean_descriptor(posed.signatures, rotations),
        np.full(len(candidates), np.inf),
        Frame(to_working.T, posed.up, Origin.GIVEN),
        new_up_axis,
    )


def up_axis_of_new(settings: Settings, expected: str) -> UpAxis:
    """Return the up axis of new shapes. They may lie any way, unless the user says otherwise."""
    return UpAxis(settings.rotation == "upright", expected if settings.up == "auto" else settings.up)
