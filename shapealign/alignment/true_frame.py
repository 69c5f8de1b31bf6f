"""Find which way is truly up, and which is the front, for shapes that already agree with each other."""

from dataclasses import dataclass

import numpy as np

from shapealign.alignment.known_frame import Posed
from shapealign.alignment.working_frame import standing
from shapealign.geometry.rotations import to_z


@dataclass(frozen=True, eq=False)
class TrueFrame:
    turn: np.ndarray  # (3, 3): takes the shapes' frame to true up +z and true front -y
    up_confidence: float  # from 0 to 1
    front_confidence: float


def true_frame(posed: Posed) -> TrueFrame:
    """Stand the shapes on their broadest base, with their tall side at the back. The turn is a quarter turn."""
    z_up = to_z(posed.up)
    stand, has_feet = standing(posed.signatures, z_up @ posed.rotations, upright=False)
    turn = stand @ z_up
    clouds = [turn @ pose @ one.points for one, pose in zip(posed.signatures, posed.rotations, strict=True)]
    # (2,): how far the top leans towards +x and +y
    lean = np.mean([points[:2] @ points[2] / np.square(points).sum() for points in clouds], axis=0)
    side = np.abs(lean).argmax()
    back = np.eye(3)[side] * (1 if lean[side] >= 0 else -1)
    heading = np.array([np.cross(back, [0, 0, 1]), back, [0, 0, 1]])
    clearness = 1 - np.abs(lean).min() / max(np.abs(lean).max(), 1e-12)
    return TrueFrame(heading @ turn + 0.0, float(has_feet), float(clearness) * has_feet)
