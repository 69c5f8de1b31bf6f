"""What the workers do with one specimen."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.formats.reading import read_shape
from shapealign.geometry.cleaning import usable
from shapealign.geometry.projection import on_surface
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.voxels import binned, blurred
from shapealign.jobs.apply.landmark_files import OFF_THE_SHAPE, into_shape
from shapealign.matching.transfer import Template, transferred
from shapealign.matching.warp import POINTS, Solid, gap_between
from shapealign.results.result import Pose

_SURE = 0.8  # a pose of less confidence is tried against its runners-up
_CLEARLY_CLOSER = 0.8


@dataclass(frozen=True, eq=False)
class Placed:
    shape: Shape
    solid: Solid
    centre: np.ndarray
    radius: float
    rotation: np.ndarray

    def into_frame(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) / self.radius @ self.rotation.T

    def back(self, points: np.ndarray) -> np.ndarray:
        return points @ self.rotation * self.radius + self.centre


@dataclass(frozen=True, eq=False)
class Specimens:
    root: Path
    seed: int
    guide: Solid | None = None  # the surest whole
    radius_per_reach: float = 1.0  # of the guide; a part knows only its whole's reach

    def placed(self, pose: Pose) -> Placed:
        shape = usable(read_shape(self.root / pose.path, self.root))
        sample = sample_shape(shape, POINTS, self.seed)
        centre, radius = sample.centre, sample.radius
        if pose.whole:
            centre, radius = np.array(pose.whole[:3]), pose.whole[3] * self.radius_per_reach
        points = (sample.points * sample.radius + (sample.centre - centre)) / radius
        rotations = [pose.rotation]
        if self.guide and pose.confidence < _SURE and not pose.part:
            rotations += [other.rotation for other in pose.alternatives if not other.symmetric]
        solids = [Solid.of(points @ turn.T, sample.normals @ turn.T, not pose.part) for turn in rotations]
        best = 0
        if self.guide and len(solids) > 1:
            gaps = np.array([gap_between(self.guide, solid) for solid in solids])
            best = int(gaps.argmin()) * bool(gaps.min() < _CLEARLY_CLOSER * gaps[0])
        return Placed(shape, solids[best], centre, radius, rotations[best])

    def guided_by(self, pose: Pose) -> "Specimens":
        placed = self.placed(pose)
        reach = sample_shape(placed.shape, POINTS, self.seed).reach
        return Specimens(self.root, self.seed, placed.solid, 1.0 if pose.part else placed.radius / reach)

    def template(self, task: tuple[Pose, np.ndarray, str]) -> tuple[Template, np.ndarray, list[str]]:
        """From landmarks and their system. Also the landmarks in the shape's own coordinates, and notes."""
        pose, points, system = task
        placed = self.placed(pose)
        matrix, notes = into_shape(points, system, placed.shape, pose.system)
        if OFF_THE_SHAPE in notes:
            raise ShapealignError(OFF_THE_SHAPE)
        own = points @ matrix[:3, :3].T
        return Template(placed.solid, placed.into_frame(own)), own, list(notes)

    def marked(self, templates: Mapping[str, Template], pose: Pose) -> tuple[np.ndarray, np.ndarray, float]:
        """From all templates but its own: the landmarks, their uncertainties, and the specimen's radius."""
        placed = self.placed(pose)
        points, uncertainties = transferred([t for path, t in templates.items() if path != pose.path], placed.solid)
        return on_surface(placed.shape, placed.back(points)), uncertainties * placed.radius, placed.radius

    def outline(self, pose: Pose) -> np.ndarray:
        """A coarse description, to tell which specimens are typical."""
        points = sample_shape(read_shape(self.root / pose.path, self.root), POINTS, self.seed).points @ pose.rotation.T
        return np.sqrt(blurred(binned(points.T / 4 + 0.5, 24), 12, 0.5)).ravel()
