"""What is known of some poses beforehand. Pins come afterwards, in following.py."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shapealign.alignment.up_axis import UpAxis


@dataclass(frozen=True, eq=False)
class Priors:
    """What an earlier run, and the files' format, say of a collection."""

    kept: Mapping[int, np.ndarray] = field(default_factory=dict)  # rotations that cannot change, the surest first
    up_axis: UpAxis | None = None  # of the files in the earlier run
    declared_up: str = ""  # the axis that the files, or their copies, take for up

    def among(self, shapes: Sequence[int]) -> "Priors":
        """Return the priors of a collection of these shapes alone."""
        rows = {shape: row for row, shape in enumerate(shapes)}
        return replace(self, kept={rows[shape]: known for shape, known in self.kept.items() if shape in rows})
