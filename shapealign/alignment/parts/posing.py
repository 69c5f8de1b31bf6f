"""Pose parts among posed wholes: by their fit where that is telling, and by votes elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.known_frame import Posed
from shapealign.alignment.parts.fitting import PartFitter
from shapealign.alignment.parts.likeness import PartVoter
from shapealign.alignment.parts.signs import Wholeness
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class PartModel:
    wholes: Posed
    settings: Settings
    up_axis: UpAxis  # of the parts

    @cached_property
    def wholeness(self) -> Wholeness:
        return Wholeness.of(self.wholes.signatures[:32])

    @cached_property
    def _fitter(self) -> PartFitter:
        return PartFitter.of(self.wholes, self.up_axis.grid(self.settings))

    @cached_property
    def _voter(self) -> PartVoter:
        return PartVoter.of(self.wholes, self.settings, self.up_axis)

    def pose(self, parts: Sequence[tuple[Signature, np.ndarray | None]], work: Work) -> list[Estimate]:
        """Each with its pinned rotation, if it has one. Those that prove to be whole are not marked as parts."""
        if not parts:
            return []
        chunks = work.mapper.map_chunks(self._fitter.pose, parts, 8, stage="Fitting parts", progress=work.progress)
        estimates, alike = list(chain(*chunks)), self._fitter.usual_fit > tuning.ALIKE_FIT
        unsettled = [row for row, estimate in enumerate(estimates) if not alike or estimate.outlier]
        if unsettled:
            asked = [(*parts[row], estimates[row].rotation) for row in unsettled]
            voted = work.mapper.map_chunks(self._voter.pose, asked, 64, stage="Aligning parts", progress=work.progress)
            for row, estimate in zip(unsettled, chain(*voted), strict=True):
                estimates[row] = estimate
        return estimates
