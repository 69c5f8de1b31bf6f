"""Pose parts among posed wholes: by their fit where that is telling, and by votes elsewhere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.parts.fitting import PartFitter
from shapealign.alignment.parts.likeness import PartVoter
from shapealign.alignment.parts.signs import Wholeness
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.rotations import degrees_between
from shapealign.runtime.mapping import Work

Pinned = Sequence[tuple[Signature, np.ndarray | None]]  # shapes, each with its pinned rotation if it has one

_WHOLES_MEASURED = 32
_FIT_PRECISION_DEGREES = 3  # of a part's pose among wholes that are alike
_SURE = 0.5  # the confidence below which a pose is doubtful


@dataclass(frozen=True, eq=False)
class PartModel:
    """Poses parts like a set of posed wholes."""

    wholes: PosedShapes
    settings: Settings
    up_axis: UpAxis  # of the parts

    @property
    def alike(self) -> bool:
        """Whether the wholes lie closely on each other."""
        return self._fitter.usual_fit > tuning.ALIKE_FIT

    @cached_property
    def wholeness(self) -> Wholeness:
        """The test for sure wholes. It ignores size among varied shapes, where a small one is no sign of a part."""
        wholeness = Wholeness.of(self.wholes.signatures[:_WHOLES_MEASURED])
        return wholeness if self.alike else replace(wholeness, area=0)

    def fits(self, signatures: Sequence[Signature]) -> bool:
        """Say whether at least half of the shapes lie closely on the wholes."""
        estimates = self._fitter.pose([(one, None) for one in signatures])
        return 2 * sum(not each.outlier for each in estimates) >= len(signatures)

    @cached_property
    def _fitter(self) -> PartFitter:
        return PartFitter.of(self.wholes, self.up_axis.grid(self.settings))

    @cached_property
    def _voter(self) -> PartVoter:
        return PartVoter.of(self.wholes, self.settings, self.up_axis)

    def completed(
        self, shapes: Sequence[Signature], as_wholes: Mapping[int, Estimate], may_stay: bool, work: Work
    ) -> list[Estimate]:
        """Return estimates for all shapes, given those of the shapes that have been posed as wholes, by row.

        The other shapes are posed as parts, and so are the outliers among the wholes. If `may_stay` is set and most
        parts came in the right pose, those and the doubtful ones are left unturned.
        """
        rows = [row for row in range(len(shapes)) if row not in as_wholes or as_wholes[row].outlier]
        estimates = dict(zip(rows, self.placed([(shapes[row], None) for row in rows], work), strict=True))
        degrees = _FIT_PRECISION_DEGREES if self.alike else tuning.PRECISION_DEGREES
        near = {row: degrees_between(each.rotation, np.eye(3)) < degrees for row, each in estimates.items()}
        came_posed = may_stay and 2 * sum(near.values()) > len(near)
        for row, each in estimates.items():
            if came_posed and (near[row] or each.confidence < _SURE):
                estimates[row] = replace(each, rotation=np.eye(3))
        for row, whole in as_wholes.items():
            if row not in estimates or not estimates[row].part or estimates[row].confidence < _SURE:
                estimates[row] = whole
        return [estimates[row] for row in range(len(shapes))]

    def placed(self, parts: Pinned, work: Work) -> list[Estimate]:
        """Pose shapes by their fit, or by votes where the fit says little. Any that prove whole are not marked."""
        if not parts:
            return []
        chunks = work.mapper.map_chunks(self._fitter.pose, parts, 8, stage="Fitting parts", progress=work.progress)
        estimates = list(chain(*chunks))
        if unsettled := [row for row, estimate in enumerate(estimates) if not self.alike or estimate.outlier]:
            asked = [(*parts[row], estimates[row].rotation) for row in unsettled]
            voted = work.mapper.map_chunks(self._voter.pose, asked, 64, stage="Aligning parts", progress=work.progress)
            for row, estimate in zip(unsettled, chain(*voted), strict=True):
                estimates[row] = estimate
        return estimates
