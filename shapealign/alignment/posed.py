"""Shapes whose poses are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.alignment.signature import Signature


@dataclass(frozen=True, eq=False)
class PosedShapes:
    """Shapes in one frame."""

    signatures: Sequence[Signature]
    rotations: np.ndarray  # (n, 3, 3), into it
    up: str  # its axis that points up
