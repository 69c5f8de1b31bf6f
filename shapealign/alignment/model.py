"""What is learned from a collection. It poses any further shape, at a cost that does not grow with the collection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, ArrivalPrior
from shapealign.alignment.candidates import Candidates, Item
from shapealign.alignment.confidence import Rivals, confidences_of, crispness, leads_of
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.finishing import exact, headed, is_rounded, refitted, set_down, unspun
from shapealign.alignment.frame import Frame
from shapealign.alignment.inertia import Inertia
from shapealign.alignment.neighbours import Neighbourhoods, PosedExamples, in_nats
from shapealign.alignment.proposals import Proposer
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
from shapealign.costs.quarter_turns import TURNS
from shapealign.costs.search import full_grid
from shapealign.geometry.rotations import AXES

CHUNK = 64  # shapes that are posed at once
_RUNNERS_UP = 3
_NEIGHBOURS_NAMED = 8


@dataclass(frozen=True, eq=False)
class Choice:
    """The labels of some shapes, and what they were chosen by."""

    candidates: Candidates
    labels: np.ndarray
    scores: np.ndarray  # (n, labels)
    arrival: ArrivalPrior
    neighbourhoods: Neighbourhoods


@dataclass(frozen=True, eq=False)
class PoseModel:
    """The three terms of the score, with the examples in their final poses."""

    proposer: Proposer
    examples: PosedExamples
    trust: Trust
    arrival: Arrival
    inertia: Inertia
    consensus: np.ndarray  # the examples' mean spherical descriptor, in the working frame
    family_leads: np.ndarray  # (examples,)
    frame: Frame
    up_axis: UpAxis

    def pose(self, items: Sequence[Item]) -> list[Estimate]:
        """Give each shape the pose with the best score."""
        candidates = self.proposer.candidates(items)
        votes, neighbourhoods = self.examples.votes_on(candidates)
        arrival = self.arrival.prior_of(candidates)
        scores = in_nats(votes.sum(axis=2)) + self.trust.scores(candidates) + arrival.scores
        labels = (scores + self.inertia.margins(candidates)).argmax(axis=1)
        voters = votes[range(len(labels)), labels] + 1e-30
        family_leads = voters @ self.family_leads.clip(max=100) / voters.sum(axis=1)
        estimates = self.estimates(items, Choice(candidates, labels, scores, arrival, neighbourhoods), family_leads)
        loudest = np.argsort(-voters, axis=1)[:, :_NEIGHBOURS_NAMED].tolist()
        return [replace(each, neighbours=tuple(rows)) for each, rows in zip(estimates, loudest, strict=True)]

    def estimates(self, items: Sequence[Item], choice: Choice, family_leads: np.ndarray) -> list[Estimate]:
        """Finish the chosen poses, and say how sure each is."""
        candidates, labels, scores, neighbourhoods = choice.candidates, choice.labels, choice.scores, choice.neighbourhoods
        rivals = Rivals.of(candidates, labels, self.proposer.fuzziness)
        # A shape like no other has no heading to agree on, so only its up is in doubt.
        is_alone = neighbourhoods.totals < 2 * tuning.NO_OPINION
        counted = rivals.other & ~rivals.same & ~(rivals.spun & is_alone[:, None])
        leads = np.minimum(leads_of(scores, labels, counted), np.where(is_alone, np.inf, family_leads))
        is_outlier = neighbourhoods.scales > self._outlier_scale
        confidences = confidences_of(leads, (rivals.other & rivals.same).any(axis=1), is_outlier)
        rotations, up = self._finished(items, choice), AXES[self.up_axis.up]
        rises = rotations @ up @ AXES[self.frame.up]
        stood_up = self.up_axis.upright & (rises < np.cos(np.radians(tuning.SAME_POSE_DEGREES)))
        return [
            Estimate(
                rotations[row],
                float(confidences[row]),
                self._runners_up(candidates.rotations[row], scores[row] - scores[row, label], rivals, row),
                bool(is_outlier[row]),
                bool(stood_up[row]),
            )
            for row, label in enumerate(labels)
        ]

    @property
    def _outlier_scale(self) -> float:
        """Return the distance from its neighbours beyond which a shape does not belong with the examples."""
        least = tuning.OUTLIER_DISTANCE * crispness(self.proposer.fuzziness)
        return max(tuning.OUTLIER_RATIO * self.examples.neighbourhoods.usual_scale, least)

    def _finished(self, items: Sequence[Item], choice: Choice) -> np.ndarray:
        """Return the (n, 3, 3) rotations into the result's frame. What a shape has exactly from its file stays."""
        candidates, labels, signatures = choice.candidates, choice.labels, [item.signature for item in items]
        poses, chosen = candidates.rotations_of(labels), (np.arange(len(labels)), labels // len(TURNS))
        stays = (labels == self.inertia.unturned) & candidates.came_so(labels) & (self.inertia.pose_firmness > 0)
        exact_axes = np.where(stays | candidates.fixed, 3, choice.arrival.exact_axes(labels).clip(self.proposer.upright))
        is_free, is_level = exact_axes == 0, (exact_axes == 1) & (np.abs(poses[:, 2]).max(axis=1) > 1 - 1e-9)

        def among(rows: np.ndarray) -> list[Signature]:
            return [signatures[row] for row in rows]

        if len(rows := np.flatnonzero(candidates.fitted[chosen] & is_level)):
            poses[rows] = headed(among(rows), poses[rows], self.consensus)
        # A shape's own frame is better than its fit to the others only if level or plumb faces fix it.
        if len(rows := np.flatnonzero((candidates.fitted[chosen] | is_rounded(signatures, poses)) & is_free)):
            poses[rows] = refitted(among(rows), poses[rows], self.consensus, full_grid(False))
        if len(rows := np.flatnonzero(is_free)):
            poses[rows] = set_down(among(rows), poses[rows])
        rotations = self.frame.rotation @ poses
        if len(rows := np.flatnonzero(~candidates.fixed)):
            rotations[rows] = unspun(among(rows), poses[rows], self.frame.rotation)
        return exact(rotations)

    def _runners_up(self, poses: np.ndarray, behind: np.ndarray, rivals: Rivals, row: int) -> tuple[Alternative, ...]:
        """Return one shape's next best poses, which differ from each other too. Symmetric ones come first."""
        fits = np.exp(behind.clip(max=0) / tuning.CLEAR_NATS / 4)
        merits = np.where(rivals.other[row], fits + rivals.same[row], -1)
        found: list[Alternative] = []
        while merits.max() >= 0 and len(found) < _RUNNERS_UP:
            best = merits.argmax()
            found.append(
                Alternative(exact(self.frame.rotation @ poses[best]), fits[best], bool(rivals.same[row, best]))
            )
            traces = poses.reshape(-1, 9) @ poses[best].ravel()
            merits[traces > 1 + 2 * np.cos(np.radians(tuning.SAME_POSE_DEGREES))] = -1
        return tuple(found)
