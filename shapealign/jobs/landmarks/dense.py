"""Give every specimen the same mesh, in two rounds: from the most typical specimen, and then from their mean."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.jobs.landmarks.specimens import CommonFrame, Specimens, each_specimen
from shapealign.jobs.landmarks.templates import surest_wholes, typical_specimens
from shapealign.matching.dense import DenseTemplate, nearest_vertices, template_mesh
from shapealign.matching.mesh import Mesh
from shapealign.matching.procrustes import Procrustes, procrustes
from shapealign.results.landmarks import Landmarks
from shapealign.results.result import Pose, Skipped
from shapealign.runtime.mapping import Failure, Work

_MOST_IN_FIRST_ROUND = 20  # enough for a mean that favours no specimen
_DOUBTFUL_RATIO = 2.0  # times the median distance from the mean


@dataclass(frozen=True, eq=False)
class DenseMeshes:
    """The same mesh on each specimen."""

    faces: np.ndarray  # (f, 3)
    vertices: Mapping[str, np.ndarray]  # (v, 3) for each specimen, in the common frame
    frames: Mapping[str, CommonFrame]
    wholes: list[str]  # the specimens that are not broken
    model: Procrustes  # of those
    doubtful: list[str]
    to_mark: tuple[str, ...]
    skipped: list[Skipped]

    def added_to(self, found: Landmarks) -> Landmarks:
        """Return a result with these meshes, each in its specimen's own coordinates."""
        vertices = np.full((len(found.paths), *self.model.mean.shape), np.nan)
        for row, path in enumerate(found.paths):
            if path in self.vertices:
                vertices[row] = self.frames[path].back(self.vertices[path])
        return replace(
            found,
            templates=found.templates or self.to_mark,
            doubtful=found.doubtful if found.labels else tuple(self.doubtful),
            skipped=(*found.skipped, *self.skipped),
            vertices=vertices,
            faces=self.faces,
        )


def dense_meshes(specimens: Specimens, poses: Mapping[str, Pose], found: Landmarks, work: Work) -> DenseMeshes:
    """Lay one mesh onto all the specimens of a result, guided by its landmarks if it has any."""
    tasks = {path: (poses[path], points) for path, points in zip(found.paths, found.points, strict=True)}
    usable_poses = [poses[path] for path in found.paths]
    typical = typical_specimens(specimens, usable_poses, work)
    if typical.mesh is None:
        raise ShapealignError(f"--dense needs a whole specimen that is a mesh, and {specimens.root} has none.")
    shape, _, frame = specimens.placed(poses[typical.mesh])
    mesh = template_mesh(frame.into(shape.vertices), shape.triangles)
    landmark_vertices = nearest_vertices(mesh, frame.into(tasks[typical.mesh][1]))

    def laid_onto(paths: list[str], mesh: Mesh, stage: str) -> dict[str, tuple[np.ndarray, CommonFrame] | Failure]:
        fit = partial(specimens.dense_mesh, DenseTemplate.of(mesh, landmark_vertices, specimens.seed))
        return each_specimen(work, stage, fit, {path: tasks[path] for path in paths})

    some = [pose.path for pose in surest_wholes(usable_poses)[:_MOST_IN_FIRST_ROUND]]
    mean = _model_of(laid_onto(some, mesh, "Finding the mean")).mean
    outcomes = laid_onto(list(tasks), Mesh(mean * len(mean) ** 0.5, mesh.faces), "Warping the mean")

    fitted = {path: outcome for path, outcome in outcomes.items() if not isinstance(outcome, Failure)}
    wholes = [path for path in fitted if not poses[path].part]
    model = _model_of({path: outcome for path, outcome in outcomes.items() if not poses[path].part})
    distances = dict(zip(wholes, np.linalg.norm(model.scores, axis=1), strict=True))
    limit = _DOUBTFUL_RATIO * np.median(list(distances.values()))
    doubtful = [path for path in fitted if poses[path].doubtful or distances.get(path, 0) > limit]
    return DenseMeshes(
        mesh.faces,
        {path: vertices for path, (vertices, _) in fitted.items()},
        {path: frame for path, (_, frame) in fitted.items()},
        wholes,
        model,
        sorted(doubtful, key=lambda path: -distances.get(path, 0)),
        typical.to_mark,
        [Skipped(path, outcome.reason) for path, outcome in outcomes.items() if isinstance(outcome, Failure)],
    )


def _model_of(outcomes: Mapping[str, tuple[np.ndarray, CommonFrame] | Failure]) -> Procrustes:
    """Return the Procrustes analysis of the meshes that could be fitted, or raise an error if there is none."""
    vertices = [outcome[0] for outcome in outcomes.values() if not isinstance(outcome, Failure)]
    if vertices and (model := procrustes(np.array(vertices))):
        return model
    causes = [f" ({path}: {each.reason})" for path, each in outcomes.items() if isinstance(each, Failure)]
    raise ShapealignError(f"The dense mesh fits no whole specimen{''.join(causes[:1])}.")
