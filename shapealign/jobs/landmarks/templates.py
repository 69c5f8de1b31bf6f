"""Choose which specimens should be templates, and put the landmarks that a person gave onto their shapes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.errors import FileError
from shapealign.jobs.align.read import LANDMARKS
from shapealign.jobs.apply.landmark_files import OFF_THE_SHAPE
from shapealign.jobs.landmarks.marked import MarkedSpecimen
from shapealign.jobs.landmarks.specimens import Specimens, each_specimen
from shapealign.matching.transfer import typical_few
from shapealign.results.result import Note, Pose, Result
from shapealign.runtime.mapping import Failure, Work

_SUGGESTED, _MOST_COMPARED = 5, 1000


@dataclass(frozen=True)
class TypicalSpecimens:
    """The specimens that best stand for the others."""

    to_mark: tuple[str, ...]  # the most typical first
    mesh: str | None  # the most typical one that has faces


@dataclass(frozen=True, eq=False)
class GivenLandmarks:
    """The landmarks that a person placed on one specimen."""

    marked: MarkedSpecimen
    points: np.ndarray  # (k, 3), in the shape's own coordinates
    scales: Sequence[float]  # for each of its files, from that file's points to the shape's unit
    notes: Sequence[Note]


def surest_wholes(poses: Sequence[Pose]) -> list[Pose]:
    """Return the whole specimens whose poses are not in doubt, in an order that does not depend on their names."""
    wholes = [pose for pose in poses if not pose.part] or poses
    return sorted([pose for pose in wholes if not pose.doubtful] or wholes, key=lambda pose: pose.digest)


def typical_specimens(specimens: Specimens, poses: Sequence[Pose], work: Work) -> TypicalSpecimens:
    """Compare coarse outlines of the whole specimens, and choose their medoids."""
    compared = {pose.path: pose for pose in surest_wholes(poses)[:_MOST_COMPARED]}
    outcomes = each_specimen(work, "Comparing", specimens.outline, compared)
    read = {path: outcome for path, outcome in outcomes.items() if not isinstance(outcome, Failure)}

    def medoids(paths: list[str], count: int) -> tuple[str, ...]:
        return tuple(paths[row] for row in typical_few(np.array([read[path][0] for path in paths]), count))

    meshes = [path for path, (_, has_faces) in read.items() if has_faces]
    to_mark = medoids(list(read), min(_SUGGESTED, max(1, len(poses) // 3)))
    return TypicalSpecimens(to_mark, medoids(meshes, 1)[0] if meshes else None)


def given_landmarks(
    specimens: Specimens, aligned: Result, marked: Mapping[str, MarkedSpecimen], work: Work
) -> dict[str, GivenLandmarks]:
    """Bring each marked specimen's landmarks into its shape's coordinates, and refuse any that lie far from it."""
    poses = {pose.path: pose for pose in aligned.shapes}
    reasons = {entry.path: entry.reason for entry in aligned.skipped}
    if unusable := marked.keys() - poses.keys():
        path = min(unusable)
        raise FileError(specimens.root / path, f"it is marked, but cannot be used: {reasons.get(path, LANDMARKS)}")
    tasks = {path: (poses[path], [file.marks for file in each.files]) for path, each in marked.items()}
    given = {}
    for path, placements in each_specimen(work, "Checking landmarks", specimens.placements, tasks).items():
        if isinstance(placements, Failure):
            raise FileError(specimens.root / path, placements.reason)
        points, notes = [], list[Note]()
        for file, placement in zip(marked[path].files, placements, strict=True):
            if OFF_THE_SHAPE in placement.notes:
                raise FileError(file.root / file.path, OFF_THE_SHAPE)
            points.append(file.marks.points @ placement.actual[:3, :3].T)
            notes += [Note(file.path, text) for text in placement.notes]
        given[path] = GivenLandmarks(marked[path], np.concatenate(points), [each.scale for each in placements], notes)
    return given
