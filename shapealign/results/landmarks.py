"""What a transfer of landmarks found."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.results.result import Note, Skipped


@dataclass(frozen=True, eq=False, repr=False)
class Landmarks:
    """Row i of each array is the shape `paths[i]`. Lengths are in each shape's own units; NaN is missing."""

    paths: tuple[str, ...]
    labels: tuple[str, ...]
    points: np.ndarray  # (n, k, 3)
    uncertainties: np.ndarray  # (n, k); 0 for a landmark that was given
    templates: tuple[str, ...]  # the shapes that were marked; with no landmarks given, those that should be
    doubtful: tuple[str, ...] = ()  # the least sure first
    leave_one_out: float | None = None  # each template's root-mean-square error from the others, averaged
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[Note, ...] = ()
    output: Path | None = None

    def __repr__(self) -> str:
        return f"<Landmarks: {len(self.labels)} on each of {len(self.paths)} shapes, {len(self.doubtful)} worth a look>"
