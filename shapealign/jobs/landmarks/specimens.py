"""What the workers do with one specimen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shapealign.formats.landmarks.marks import Marks
from shapealign.formats.reading import read_shape
from shapealign.geometry.cleaning import usable
from shapealign.geometry.projection import on_surface
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.geometry.voxels import binned, blurred
from shapealign.jobs.apply.landmark_files import Placement, placement_on
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.matching.dense import SURFACE_POINTS, DenseTemplate, fitted_vertices
from shapealign.matching.transfer import Template, Transfer, transferred
from shapealign.matching.warp import POINTS, OrientedPoints, gap_between, remaining_turn
from shapealign.results.result import Pose
from shapealign.runtime.mapping import Failure, Item, Value, Work

_SURE = 0.8  # a pose of less confidence is tried against its runners-up
_CLOSE_RIVAL = 0.5  # a runner-up of a poorer fit is not tried, since one guide is easily fooled
_CLEARLY_CLOSER = 0.8


def each_specimen(
    work: Work, stage: str, function: Callable[[Item], Value], tasks: Mapping[str, Item]
) -> dict[str, Value | Failure]:
    """Run a function on the workers for each specimen's task, and return the outcomes by the specimens' paths."""
    if not tasks:
        return {}
    outcomes = work.mapper.map(
        function, list(tasks.values()), stage=stage, progress=work.progress, timeout_seconds=SECONDS_PER_FILE
    )
    return dict(zip(tasks, outcomes, strict=True))


@dataclass(frozen=True, eq=False)
class CommonFrame:
    """How one specimen gets into the common frame, in which it is centred and has a root-mean-square radius of 1."""

    centre: np.ndarray
    radius: float
    rotation: np.ndarray

    def into(self, points: np.ndarray) -> np.ndarray:
        """Take points from the specimen's own coordinates into the common frame."""
        return (points - self.centre) / self.radius @ self.rotation.T

    def back(self, points: np.ndarray) -> np.ndarray:
        """Take points from the common frame to the specimen's own coordinates."""
        return points @ self.rotation * self.radius + self.centre


@dataclass(frozen=True, eq=False)
class Specimens:
    """The specimens of a folder. Each method reads one anew, so that few are in memory at a time."""

    root: Path
    seed: int
    guide: OrientedPoints | None = None  # the surest whole specimen
    radius_per_reach: float = 1.0  # of the guide; a broken specimen knows only the reach of its whole

    @classmethod
    def guided_by_surest(cls, root: Path, seed: int, poses: Sequence[Pose]) -> "Specimens":
        """Take the whole specimen with the surest pose as the guide, by which unsure poses are checked."""
        surest = max(poses, key=lambda pose: (not pose.part, pose.confidence))
        shape, surface, frame = cls(root, seed).placed(surest)
        reach = sample_shape(shape, POINTS, seed).reach
        return cls(root, seed, surface, 1.0 if surest.part else frame.radius / reach)

    def shape(self, path: str) -> Shape:
        """Read a specimen, without its unused and missing vertices."""
        return usable(read_shape(self.root / path, self.root))

    def placed(self, pose: Pose) -> tuple[Shape, OrientedPoints, CommonFrame]:
        """Read a specimen and sample it in the common frame.

        If its pose is unsure and a runner-up fits the guide clearly better, that one is taken.
        """
        shape = self.shape(pose.path)
        sample = sample_shape(shape, POINTS, self.seed)
        centre, radius = sample.centre, sample.radius
        if pose.whole:
            centre, radius = np.array(pose.whole[:3]), pose.whole[3] * self.radius_per_reach
        points = (sample.points * sample.radius + (sample.centre - centre)) / radius
        rotations = [pose.rotation]
        if self.guide and pose.confidence < _SURE and not pose.part:
            rotations += [
                other.rotation for other in pose.alternatives if other.fit > _CLOSE_RIVAL and not other.symmetric
            ]
        surfaces = [OrientedPoints.of(points @ turn.T, sample.normals @ turn.T, not pose.part) for turn in rotations]
        best = 0
        if self.guide and len(surfaces) > 1:
            gaps = np.array([gap_between(self.guide, surface) for surface in surfaces])
            best = int(gaps.argmin()) if gaps.min() < _CLEARLY_CLOSER * gaps[0] else 0
        return shape, surfaces[best], CommonFrame(centre, radius, rotations[best])

    def placements(self, task: tuple[Pose, Sequence[Marks]]) -> list[Placement]:
        """Find how the landmarks of each of a specimen's files lie on it."""
        pose, of_each_file = task
        shape = self.shape(pose.path)
        return [placement_on(shape, pose.system, marks.points, marks.system, marks.unit) for marks in of_each_file]

    def template(self, task: tuple[Pose, np.ndarray]) -> Template:
        """Make a template of a specimen and its (k, 3) landmarks."""
        pose, landmarks = task
        _, surface, frame = self.placed(pose)
        return Template(surface, frame.into(landmarks))

    def landmarks(self, templates: Mapping[str, Template], pose: Pose) -> tuple[np.ndarray, Transfer, float]:
        """Carry landmarks to a specimen from all templates but its own.

        Return them on its surface and in its own coordinates, the transfer in the common frame, and its radius.
        """
        shape, surface, frame = self.placed(pose)
        transfer = transferred([each for path, each in templates.items() if path != pose.path], surface)
        return on_surface(shape, frame.back(transfer.points)), transfer, frame.radius

    def dense_mesh(self, template: DenseTemplate, task: tuple[Pose, np.ndarray]) -> tuple[np.ndarray, CommonFrame]:
        """Lay a mesh onto a specimen that has these (k, 3) landmarks. Return its vertices in the common frame."""
        pose, landmarks = task
        shape, surface, frame = self.placed(pose)
        # Slopes and curvatures are compared as vectors, so even a small error in the pose would bias the warp.
        turn = remaining_turn(template.surface, surface)
        surface = OrientedPoints.of(surface.points @ turn.T, surface.normals @ turn.T, surface.whole)
        frame = replace(frame, rotation=turn @ frame.rotation)
        sample = sample_shape(shape, SURFACE_POINTS, self.seed)
        points, normals = frame.into(sample.centre + sample.radius * sample.points), sample.normals @ frame.rotation.T
        return fitted_vertices(template, surface, points, normals, frame.into(landmarks)), frame

    def outline(self, pose: Pose) -> tuple[np.ndarray, bool]:
        """Return a coarse grid of a specimen's density, to tell which are typical, and whether it has faces."""
        shape = self.shape(pose.path)
        points = sample_shape(shape, POINTS, self.seed).points @ pose.rotation.T
        in_unit_cube = points.T / 4 + 0.5  # it reaches two radii from the centre
        density = blurred(binned(in_unit_cube, cells=24), cells=12, sigma=0.5)
        return np.sqrt(density).ravel(), shape.faces is not None
