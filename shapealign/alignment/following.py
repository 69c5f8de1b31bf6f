"""Which shapes follow the pins.

The paper's problem once more: a label is a further quarter turn, and each pin's votes are a unary prior. Every shape
starts in the lead, whatever posed it, so that nothing moves but by a pin.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Consensus, Item
from shapealign.alignment.known_frame import Posed, working_frame_of
from shapealign.alignment.labelling import solved
from shapealign.alignment.metric import Metric, likeness_scales, votes
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.costs.boxed import reorderings
from shapealign.costs.quarter_turns import QuarterTurns
from shapealign.costs.search import Grid

Followers = dict[int, tuple[np.ndarray, float]]  # by row: the further turn, and the confidence in it


@dataclass(frozen=True, eq=False)
class Standing:
    """Some shapes in the poses that they have, and the examples' votes on them."""

    features: np.ndarray  # (n, d)
    scales: np.ndarray
    votes: np.ndarray  # (n, turns, examples)

    @property
    def holds(self) -> np.ndarray:
        """(n, turns) priors that put each shape's present pose in the lead."""
        support = self.votes.sum(axis=2)
        lacking = (tuning.HOLD * support.max(axis=1) - support[:, 0]).clip(0)
        return np.outer(lacking, np.arange(support.shape[1]) == 0)


@dataclass(frozen=True, eq=False)
class Voters:
    """The examples, as they stand before any pin."""

    to_working: np.ndarray
    consensus: Consensus
    grid: Grid
    turns: QuarterTurns
    metric: Metric
    features: np.ndarray
    scales: np.ndarray

    def on(self, shapes: Posed) -> Standing:
        items = list(map(Item, shapes.signatures, self.to_working @ shapes.rotations))
        features = self.consensus.only(self.grid, items).features[:, 0]
        distances = self.metric.distances(features, self.turns, self.features).T
        scales = likeness_scales(distances.min(axis=1))
        return Standing(features, scales, votes(distances, scales, self.scales))


@dataclass(frozen=True, eq=False)
class Pull:
    """What some pins do to the examples, and so to any other shape."""

    voters: Voters
    pins: Standing
    labels: np.ndarray  # of the examples
    heard: np.ndarray  # (examples,): false for a pinned one, which votes as a pin

    def priors(self, shapes: Standing) -> np.ndarray:
        distances = self.voters.metric.distances(shapes.features, self.voters.turns, self.pins.features).T
        weight = tuning.PIN_WEIGHT * max(len(self.labels) / 100, 1)
        return shapes.holds + weight * votes(distances, shapes.scales, self.pins.scales).sum(axis=2)

    def followers(self, shapes: Standing, labels: np.ndarray | None = None) -> Followers:
        """Examples come with their labels; other shapes take the best. A turn that changes no look is not made."""
        turns, rows = self.voters.turns, np.arange(len(shapes.scales))
        seen = np.take_along_axis(shapes.votes, turns.relative[:, self.labels][None], axis=1)
        support = seen @ self.heard.astype(np.float32) + self.priors(shapes) + 1e-30
        labels = support.argmax(axis=1) if labels is None else labels
        turned = np.take_along_axis(shapes.features, reorderings(turns)[labels], axis=1)
        differs = np.square(turned - shapes.features).sum(axis=1) > tuning.SAME_DISTANCE
        leads = np.log(support[rows, labels] / support[:, 0]).clip(0)
        confidences, frame = np.sqrt(-np.expm1(-leads / tuning.CLEAR_LEAD)), self.voters.to_working
        return {
            row: (frame.T @ turns.rotations[labels[row]] @ frame, float(confidences[row]))
            for row in rows[differs].tolist()
        }


class Following:
    """Of two examples or more. It answers any number of sets of pins."""

    def __init__(self, examples: Posed, grid: Grid) -> None:
        to_working, consensus = working_frame_of(examples.signatures, examples.rotations, examples.up, grid.upright)
        candidates = consensus.only(grid, list(map(Item, examples.signatures, to_working @ examples.rotations)))
        metric, features = Metric.of(candidates), candidates.features[:, 0]
        self._problem = problem = PoseProblem(replace(candidates, fixed=~candidates.fixed), metric)
        self.voters = Voters(to_working, consensus, grid, candidates.turns, metric, features, problem.scales)
        self._unturned = np.zeros(len(features), int)
        self._examples = Standing(features, problem.scales, problem.pair_votes(self._unturned))
        # A family may turn for reasons of its own, which is no following.
        self._without_pins = solved(problem.under(self._examples.holds), self._unturned, seed=0)

    def under(self, pins: Posed, pinned: Sequence[int], held: Sequence[int]) -> tuple[Pull, Followers] | None:
        """With the examples that follow. `pinned` and `held` are the rows of examples that cannot.

        A single pin that all the others would follow pulls none: it was meant to differ from them, and would not.
        """
        rows = np.arange(len(self._unturned))
        pull = Pull(self.voters, self.voters.on(pins), self._unturned, ~np.isin(rows, pinned))
        priors = pull.priors(self._examples)
        priors[[*pinned, *held], 1:] = -np.inf
        labels = solved(self._problem.under(priors, pinned), self._unturned, seed=0)
        pull = replace(pull, labels=labels * (labels != self._without_pins))
        followers = pull.followers(self._examples, pull.labels)
        turns_all = len(pins.signatures) == 1 and len(followers) == len(rows) - len(pinned)
        return None if turns_all else (pull, followers)
