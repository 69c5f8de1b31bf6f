"""Solve the second pass: first by the shapes alone, and then under the priors."""

from dataclasses import dataclass

import numpy as np

from shapealign.alignment.candidates import FITTED, Candidates
from shapealign.alignment.families import families_of, outside_votes
from shapealign.alignment.input_poses import Inertia
from shapealign.alignment.metric import Metric
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.geometry.rotations import is_mirrored
from shapealign.sync import solve_ppm

_FAMILY_MOVES = 30


@dataclass(frozen=True, eq=False)
class Labelling:
    """One candidate chosen for each example."""

    problem: PoseProblem
    metric: Metric
    labels: np.ndarray
    inertia: Inertia

    @property
    def candidates(self) -> Candidates:
        return self.problem.candidates

    @property
    def rotations(self) -> np.ndarray:
        return self.candidates.rotations[range(len(self.labels)), self.labels]


def free_labels(candidates: Candidates, seed: int) -> Labelling:
    """From the first pass's poses, and back in their frame if the families have moved it."""
    metric, count = Metric.of(candidates), len(candidates.frames)
    problem = PoseProblem(candidates, metric)
    start = candidates.nearest(candidates.frames[:, FITTED])
    labels = solved(problem, start, seed)
    turned = problem.further_turned(labels)
    agreement = np.einsum(
        "nhij,nij->nh", candidates.rotations[np.arange(count)[:, None], turned], candidates.frames[:, FITTED]
    )
    if back := int((agreement > 2.5).sum(axis=0).argmax()) * (not candidates.fixed.any()):
        labels = solved(problem, turned[:, back], seed)
    return Labelling(problem, metric, labels, Inertia())


def labels_under_priors(candidates: Candidates, free: Labelling, posed: np.ndarray, seed: int) -> Labelling:
    if not candidates.weights[:, 0].any():
        return free
    problem = PoseProblem(candidates, free.metric, free.problem.scales)
    as_found = candidates.nearest(free.rotations)
    posed = posed & ~is_mirrored(free.rotations)  # how a shape came tells nothing of its hand
    unturned = np.where(posed, 0, as_found)
    votes = problem.apply_labels(unturned[None])[0]
    inertia = Inertia.of(votes[posed], problem.usual_scale)
    bonuses = np.zeros_like(votes)
    bonuses[:, 0] = posed * inertia.bonuses(candidates, votes[:, 0])
    labels = solved(problem.under(bonuses), np.stack([as_found, unturned]), seed)
    return Labelling(problem, free.metric, labels, inertia)


def solved(problem: PoseProblem, initial: np.ndarray, seed: int) -> np.ndarray:
    """Power steps, and between them the turn of the one family that gains most."""
    for _ in range(_FAMILY_MOVES):
        labels = solve_ppm(problem, starts=0, initial=initial, seed=seed).labels
        turned = problem.further_turned(labels)
        favours = np.take_along_axis(problem.favours, turned, axis=1)
        pair_votes = problem.pair_votes(labels) * favours[:, :, None] * favours[:, 0]
        families = families_of(pair_votes)
        priors = np.take_along_axis(np.asarray(problem.priors), turned, axis=1).clip(-1e9)
        earnings = outside_votes(families, pair_votes) + families @ priors
        gains = earnings - 1.001 * earnings[:, :1]  # or rounding would turn a symmetric family for ever
        if not gains.size or gains.max() <= 0:
            break
        family, turn = np.unravel_index(gains.argmax(), gains.shape)
        initial = np.where(families[family] > 0, turned[:, turn], labels)
    return labels
