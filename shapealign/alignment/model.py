"""What is learned from a collection. It poses any further shape, at a cost that does not grow with the collection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, Inertia
from shapealign.alignment.candidates import Candidates, Item
from shapealign.alignment.confidence import Rivals, confidences_of, crispness, leads_of
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.finishing import exact, refitted, set_down, unspun
from shapealign.alignment.frame import Frame
from shapealign.alignment.neighbours import Neighbourhoods, PosedExamples, in_nats
from shapealign.alignment.proposals import Proposer
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import AXES

CHUNK = 64  # shapes that are posed at once
_RUNNERS_UP = 3
_NEIGHBOURS_NAMED = 8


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
        scores = in_nats(votes.sum(axis=2)) + self.trust.scores(candidates) + self.arrival.scores(candidates)
        labels = (scores + self.inertia.margins(candidates)).argmax(axis=1)
        voters = votes[range(len(labels)), labels] + 1e-30
        family_leads = voters @ self.family_leads.clip(max=100) / voters.sum(axis=1)
        estimates = self.estimates(items, candidates, scores, labels, neighbourhoods, family_leads)
        loudest = np.argsort(-voters, axis=1)[:, :_NEIGHBOURS_NAMED].tolist()
        return [replace(each, neighbours=tuple(rows)) for each, rows in zip(estimates, loudest, strict=True)]

    def estimates(
        self,
        items: Sequence[Item],
        candidates: Candidates,
        scores: np.ndarray,
        labels: np.ndarray,
        neighbourhoods: Neighbourhoods,
        family_leads: np.ndarray,
    ) -> list[Estimate]:
        """Finish the chosen poses, and say from the (n, labels) scores how sure each is."""
        rivals = Rivals.of(candidates, labels, self.proposer.fuzziness)
        # A shape like no other has no heading to agree on, so only its up is in doubt.
        is_alone = neighbourhoods.totals < 2 * tuning.NO_OPINION
        counted = rivals.other & ~rivals.same & ~(rivals.spun & is_alone[:, None])
        leads = np.minimum(leads_of(scores, labels, counted), np.where(is_alone, np.inf, family_leads))
        is_outlier = neighbourhoods.scales > self._outlier_scale
        confidences = confidences_of(leads, (rivals.other & rivals.same).any(axis=1), is_outlier)
        rotations, up = self._finished(items, candidates, labels), AXES[self.up_axis.up]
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

    def _finished(self, items: Sequence[Item], candidates: Candidates, labels: np.ndarray) -> np.ndarray:
        """Return the (n, 3, 3) rotations into the result's frame."""
        poses, chosen = candidates.rotations_of(labels), (np.arange(len(labels)), labels // len(TURNS))
        is_exact = candidates.fixed | (candidates.squareness[chosen] > 0) | candidates.levelness[chosen].any(axis=1)
        signatures = [item.signature for item in items]
        if len(rows := np.flatnonzero(candidates.fitted[chosen])):
            poses[rows] = refitted([signatures[row] for row in rows], poses[rows], self.consensus)
        if len(rows := np.flatnonzero(~is_exact)) and self.trust.up:
            poses[rows] = set_down([signatures[row] for row in rows], poses[rows])
        rotations = self.frame.rotation @ poses
        if len(rows := np.flatnonzero(~candidates.fixed)):
            rotations[rows] = unspun([signatures[row] for row in rows], poses[rows], self.frame.rotation)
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
