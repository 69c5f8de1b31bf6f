"""Find corresponding points on shapes: choose points, match pairs, make them agree, and slide them into place."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.jobs.align.api import align
from shapealign.jobs.places import require_two
from shapealign.matching import bending, rigid
from shapealign.matching.joint import content_order, kept_share, solve
from shapealign.matching.pairwise import PairMatcher, PairMatches, match_pairs
from shapealign.matching.specimen import Specimen
from shapealign.matching.surface import IntrinsicSurface, surface_of
from shapealign.results.matches import MatchedItem
from shapealign.runtime.mapping import Failure, Work
from shapealign.runtime.progress import Progress, silent
from shapealign.runtime.workers import Workers

Value = TypeVar("Value")

PARTNERS = {"rigid": 128, "bending": 24}  # a bending pair takes a hundred times as long


@dataclass(frozen=True, eq=False)
class ShapePairs:
    """The shapes, in an order set by their content, and their pairwise matches."""

    paths: list[str]
    described: list[rigid.RigidShape] | list[IntrinsicSurface]
    pairs: PairMatches
    mirror: bool
    skipped: dict[str, str]


def shape_kind(specimens: Sequence[Specimen]) -> str:
    """Return "bending" if most of the shapes have limbs, and otherwise "rigid"."""
    return "bending" if 2 * sum(specimen.has_limbs for specimen in specimens) > len(specimens) else "rigid"


def match_shape_pairs(
    specimens: dict[str, Specimen],
    kind: str,
    count: int,
    workers: Workers,
    *,
    mirror: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> ShapePairs:
    """Choose `count` points on each shape, and match them pair by pair."""
    paths = list(specimens)
    paths = [paths[k] for k in content_order([specimen.sample.points for specimen in specimens.values()])]
    shapes = [specimens[path] for path in paths]
    skipped: dict[str, str] = {}
    matcher: PairMatcher
    described: list[rigid.RigidShape] | list[IntrinsicSurface]
    if kind == "rigid":
        progress("Aligning", 0, 1)
        posed = list(zip(shapes, _rotations(shapes, mirror, seed), strict=True))
        rigids = workers.map(partial(_rigid, count=count), posed, stage="Describing", progress=progress)
        described = list(successes(paths, rigids, skipped).values())
        matcher = rigid.rigid_matcher(described)
    else:
        surfaces = workers.map(partial(_surface, count=count), shapes, stage="Describing", progress=progress)
        described = list(successes(paths, surfaces, skipped).values())
        matcher = bending.bending_matcher(described, count, mirror)
    require_two(len(described), skipped)
    pairs = match_pairs([count] * len(described), matcher, PARTNERS[kind], seed, Work(workers, progress))
    return ShapePairs([path for path in paths if path not in skipped], described, pairs, mirror, skipped)


def matched_shapes(shapes: ShapePairs, solver: str, seed: int, work: Work) -> tuple[list[MatchedItem], float]:
    """Make the pairwise matches agree, and place the points.

    Return the items, whose point k has label k, and the share of the pairwise matches that the labels agree with.
    """
    labels, problem = solve(shapes.pairs, solver, seed).labels, shapes.pairs.problem()
    central = int(problem.trust.sum(axis=1).argmax())
    # Labels follow the central shape's points, so that any first few are well spread.
    holders = np.argsort(labels, axis=1)[:, labels[central]]  # (n, m): the point of each shape that has each label
    confidence = np.take_along_axis(problem.agreement(labels), holders, axis=1)
    if rigids := [shape for shape in shapes.described if isinstance(shape, rigid.RigidShape)]:
        carry = partial(rigid.carried_points, rigids[central])
        points = list(chain(*work.mapper.map_chunks(carry, rigids, 4, stage="Warping", progress=work.progress)))
    else:
        surfaces = [shape for shape in shapes.described if isinstance(shape, IntrinsicSurface)]
        points = bending.slid_points(surfaces, holders, central, shapes.mirror)
    items = [
        MatchedItem(path, np.arange(problem.point_count), sure, placed)
        for path, sure, placed in zip(shapes.paths, confidence, points, strict=True)
    ]
    return sorted(items, key=lambda item: item.path), kept_share(shapes.pairs, labels)


def successes(paths: Sequence[str], values: Sequence[Value | Failure], skipped: dict[str, str]) -> dict[str, Value]:
    """Return the values by their paths, and add the reasons of the failures to `skipped`."""
    outcomes = dict(zip(paths, values, strict=True))
    skipped.update({path: value.reason for path, value in outcomes.items() if isinstance(value, Failure)})
    return {path: value for path, value in outcomes.items() if not isinstance(value, Failure)}


def _rotations(shapes: Sequence[Specimen], mirror: bool, seed: int) -> list[np.ndarray]:
    """Align the shapes, and return the rotation of each into the common frame."""
    return [pose.rotation for pose in align([shape.light for shape in shapes], mirror=mirror, seed=seed).shapes]


def _rigid(posed: tuple[Specimen, np.ndarray], count: int) -> rigid.RigidShape:
    return rigid.RigidShape.of(posed[0].sample, posed[1], count)


def _surface(specimen: Specimen, count: int) -> IntrinsicSurface:
    if specimen.mesh is None:
        raise ShapealignError("it is a point cloud, and bending shapes are matched along their faces")
    return surface_of(specimen.mesh, count)
