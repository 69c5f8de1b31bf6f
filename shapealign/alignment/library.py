"""Pose new shapes like the nearest of some groups of posed ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import ShapeToPose
from shapealign.alignment.confidence import OUTLIER_CONFIDENCE
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.kinds import Kinds, known_kinds
from shapealign.alignment.known_frame import model_of, up_axis_of_new
from shapealign.alignment.model import CHUNK, PoseModel
from shapealign.alignment.parts.posing import PartModel
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class Library:
    """Groups of posed examples by name. The models that pose new shapes like them are built when first needed."""

    groups: Mapping[str, PosedShapes]
    settings: Settings
    learned: Mapping[str, PoseModel] = field(default_factory=dict)  # of groups whose own shapes are to be posed
    _models: dict[tuple[str, bool, str], tuple[PoseModel, PartModel]] = field(default_factory=dict)

    def pose(self, signatures: Sequence[Signature], work: Work) -> dict[str, tuple[UpAxis, dict[int, Estimate]]]:
        """Pose each shape like its nearest group. Return each group's up axis, and its estimates by shape index."""
        nearest = (
            self.nearest(signatures, work) if len(self.groups) > 1 else [(min(self.groups), True)] * len(signatures)
        )
        found = {}
        for name in self.groups:
            if rows := [row for row, (each, _) in enumerate(nearest) if each == name]:
                up_axis, estimates = self._posed_like(name, [signatures[row] for row in rows], work)
                checked = (_checked(each, nearest[row][1]) for row, each in zip(rows, estimates, strict=True))
                found[name] = up_axis, dict(zip(rows, checked, strict=True))
        return found

    def nearest(self, signatures: Sequence[Signature], work: Work) -> list[tuple[str, bool]]:
        """Return each shape's nearest group, and whether the shape is near enough to be of that kind."""
        names, chunks = list(self.groups), work.mapper.map_chunks(self._kinds.nearest, signatures, 64)
        return [(names[kind], near) for kind, near in chain(*chunks)]

    def only(self, name: str) -> "Library":
        """Return a library of just one of the groups."""
        return replace(self, groups={name: self.groups[name]})

    def model(self, name: str, up_axis: UpAxis) -> tuple[PoseModel, PartModel]:
        """Return the models that pose wholes and parts like a group, for shapes that come with this up axis."""
        key, posed = (name, up_axis.upright, up_axis.up), self.groups[name]
        if key not in self._models:
            model = self.learned.get(name) or model_of(posed, self.settings, up_axis)
            self._models[key] = model, PartModel(posed, self.settings, up_axis)
        return self._models[key]

    @cached_property
    def _kinds(self) -> Kinds:
        """The first few examples of each group, with each group taken as one kind."""
        few = [posed.signatures[: max(4, tuning.EXAMPLES // len(self.groups))] for posed in self.groups.values()]
        return known_kinds(list(chain(*few)), np.repeat(range(len(few)), list(map(len, few))))

    def _posed_like(self, name: str, signatures: Sequence[Signature], work: Work) -> tuple[UpAxis, list[Estimate]]:
        """Pose shapes like one group. Return the up axis that they were taken to have, and their estimates."""
        posed, learned = self.groups[name], self.learned.get(name)
        up_axis = learned.up_axis if learned else up_axis_of_new(self.settings, posed.up)
        model, part_model = self.model(name, up_axis)
        whole = part_model.wholeness(signatures) if self.settings.partial else np.ones(len(signatures), bool)
        items = [ShapeToPose(one) for one, sure in zip(signatures, whole, strict=True) if sure]
        wholes = chain(*work.mapper.map_chunks(model.pose, items, CHUNK, stage="Aligning", progress=work.progress))
        if not self.settings.partial:
            return up_axis, list(wholes)
        as_wholes = dict(zip(np.flatnonzero(whole).tolist(), wholes, strict=True))
        return up_axis, part_model.completed(signatures, as_wholes, up_axis.up == posed.up or not up_axis.upright, work)


def _checked(estimate: Estimate, of_the_kind: bool) -> Estimate:
    """Mark a whole shape as an outlier, and lower its confidence, if it is not of its group's kind."""
    if of_the_kind or estimate.outlier or estimate.part:
        return estimate
    return replace(estimate, confidence=estimate.confidence * OUTLIER_CONFIDENCE, outlier=True)
