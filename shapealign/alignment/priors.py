"""What is known of some poses beforehand: the paper's unary priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from shapealign.alignment.estimate import Estimate
from shapealign.alignment.up_axis import UpAxis


class Role(Enum):
    FRAME = auto()  # with others of its role it tells which frame is meant, and may itself be turned
    KEPT = auto()  # it cannot change
    PINNED = auto()  # it cannot change, and pulls like shapes along


@dataclass(frozen=True, eq=False)
class Prior:
    shape: int
    rotation: np.ndarray  # into the common frame
    role: Role


@dataclass(frozen=True, eq=False)
class Priors:
    poses: tuple[Prior, ...] = ()  # the surest first
    up_axis: UpAxis | None = None

    def __getitem__(self, role: Role) -> dict[int, np.ndarray]:
        return {prior.shape: prior.rotation for prior in self.poses if prior.role is role}

    def plus(self, role: Role, rotations: Mapping[int, np.ndarray]) -> "Priors":
        return replace(self, poses=(*self.poses, *(Prior(*entry, role) for entry in rotations.items())))

    def among(self, shapes: Sequence[int]) -> "Priors":
        """For a collection of these shapes alone."""
        rows = {shape: row for row, shape in enumerate(shapes)}
        return replace(self, poses=tuple(replace(p, shape=rows[p.shape]) for p in self.poses if p.shape in rows))

    def fixed_in(self, frame: np.ndarray) -> dict[int, np.ndarray]:
        """The poses that cannot change, before the frame's rotation is applied."""
        return {shape: frame.T @ rotation for shape, rotation in (self[Role.KEPT] | self[Role.PINNED]).items()}

    def imposed(self, estimates: dict[int, Estimate]) -> dict[int, Estimate]:
        pins = self[Role.PINNED].items()
        return estimates | {i: replace(estimates[i], rotation=pin, confidence=1.0, outlier=False) for i, pin in pins}
