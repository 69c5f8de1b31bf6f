"""What is learned from a collection. It poses any further shape, at a cost that does not grow with the collection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, ArrivalPrior, ExactAxes
from shapealign.alignment.candidates import Candidates, ShapeToPose
from shapealign.alignment.confidence import Rivals, both_leads, confidences_of, crispness, leads_of
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.finishing import exact, finished, unspun
from shapealign.alignment.frame import Frame
from shapealign.alignment.margin import Margin
from shapealign.alignment.neighbours import Neighbourhoods, PosedExamples, in_nats
from shapealign.alignment.proposals import Proposer
from shapealign.alignment.signature import Signature
from shapealign.alignment.solving import Labelling
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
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

    @classmethod
    def of(cls, labelling: Labelling) -> "Choice":
        """Return the choice that the solver has made for the examples."""
        problem = labelling.problem
        return cls(
            problem.candidates, labelling.labels, labelling.scores, labelling.arrival_prior, problem.neighbourhoods
        )


@dataclass(frozen=True, eq=False)
class PoseModel:
    """The three terms of the score, with the examples in their final poses."""

    proposer: Proposer
    examples: PosedExamples
    trust: Trust
    arrival: Arrival
    margin: Margin
    consensus: np.ndarray  # the examples' mean spherical descriptor, in the working frame
    family_leads: np.ndarray  # (examples,)
    frame: Frame
    up_axis: UpAxis
    enough_nats: float | None = None  # from neighbours; a shape that gets them in its best frame needs no other

    def pose(self, items: Sequence[ShapeToPose]) -> list[Estimate]:
        """Give each shape the pose with the best score. Where one frame is usually enough, that is tried first."""
        if self.enough_nats is None:
            return self._posed(items, self.proposer.candidates(items))[0]
        estimates, nats = self._posed(items, self.proposer.candidates(items, quickly=True))
        if rows := np.flatnonzero(nats < self.enough_nats).tolist():
            unusual = [items[row] for row in rows]
            for row, estimate in zip(rows, self._posed(unusual, self.proposer.candidates(unusual))[0], strict=True):
                estimates[row] = estimate
        return estimates

    def _posed(self, items: Sequence[ShapeToPose], candidates: Candidates) -> tuple[list[Estimate], np.ndarray]:
        """Choose among the candidates. Also return the nats that each chosen pose gets from its neighbours."""
        votes, neighbourhoods = self.examples.votes_on(candidates)  # (n, labels, examples)
        arrival = self.arrival.prior_of(candidates)
        scores = in_nats(votes.sum(axis=2)) + self.trust.scores(candidates) + arrival.scores
        labels = (scores + self.margin.scores(candidates)).argmax(axis=1)
        voters = votes[range(len(labels)), labels] + 1e-30  # (n, examples)
        # A shape is as sure of its family as those who voted for it are of theirs.
        family_leads = voters @ self.family_leads.clip(max=100) / voters.sum(axis=1)
        estimates = self.estimates(items, Choice(candidates, labels, scores, arrival, neighbourhoods), family_leads)
        loudest = np.argsort(-voters, axis=1)[:, :_NEIGHBOURS_NAMED].tolist()
        named = [replace(each, neighbours=tuple(rows)) for each, rows in zip(estimates, loudest, strict=True)]
        return named, in_nats(voters.sum(axis=1))

    def estimates(self, items: Sequence[ShapeToPose], choice: Choice, family_leads: np.ndarray) -> list[Estimate]:
        """Finish the chosen poses, and say how sure each is."""
        rivals = Rivals.of(choice.candidates, choice.labels, self.proposer.fuzziness)
        is_outlier = choice.neighbourhoods.scales > self._outlier_scale
        leads = self._leads(choice, rivals, family_leads)
        confidences = confidences_of(leads, (rivals.other & rivals.same).any(axis=1), is_outlier)
        rotations = self._rotations([item.signature for item in items], choice)
        rises = rotations @ AXES[self.up_axis.up] @ AXES[self.frame.up]
        stood_up = self.up_axis.upright & (rises < np.cos(np.radians(tuning.SAME_POSE_DEGREES)))
        return [
            Estimate(
                rotations[row],
                float(confidences[row]),
                self._runners_up(choice, rivals, row),
                bool(is_outlier[row]),
                bool(stood_up[row]),
            )
            for row in range(len(items))
        ]

    def _leads(self, choice: Choice, rivals: Rivals, family_leads: np.ndarray) -> np.ndarray:
        """Return the nats by which each pose leads those of its rivals that a user would mind."""
        # A shape like no other has no heading to agree on, so only its up is in doubt.
        is_alone = choice.neighbourhoods.totals < 2 * tuning.NO_OPINION
        harmless_spins = rivals.spun & (rivals.same | is_alone[:, None])  # (n, labels), as are the tips
        # Among shapes that stand, a rug may be upside down though it looks the same.
        up_matters = self.margin.up_firmness > 0
        harmless_tips = ~rivals.spun & rivals.same & (not up_matters)
        counted = rivals.other & ~harmless_spins & ~harmless_tips
        # The margin is no reason to be sure of a shape that it holds, but one that has barely beaten it is in doubt.
        with_margins = choice.scores + self.margin.scores(choice.candidates)
        own_leads = np.minimum(*(leads_of(each, choice.labels, counted) for each in (choice.scores, with_margins)))
        # The farther a shape is from its neighbours, beside what is usual, the less their votes mean.
        oddness = (choice.neighbourhoods.scales / self.examples.neighbourhoods.usual_scale).clip(min=1)
        among_others = both_leads(own_leads / oddness, family_leads) / tuning.NEIGHBOURS_OVERSTATE
        return np.where(is_alone, own_leads, among_others)

    @property
    def _outlier_scale(self) -> float:
        """Return the distance from its neighbours beyond which a shape does not belong with the examples."""
        least = tuning.KIND_GAP * crispness(self.proposer.fuzziness)
        return max(tuning.OUTLIER_RATIO * self.examples.neighbourhoods.usual_scale, least)

    def _rotations(self, signatures: Sequence[Signature], choice: Choice) -> np.ndarray:
        """Return the finished (n, 3, 3) rotations into the result's frame."""
        candidates, labels = choice.candidates, choice.labels
        exact_axes = choice.arrival.exact_axes(labels, candidates.plainly_square)
        if self.proposer.upright:
            exact_axes = exact_axes.clip(min=ExactAxes.ONE)
        exact_axes[self.margin.holds(candidates, labels) | candidates.fixed] = ExactAxes.ALL
        poses = finished(signatures, candidates.rotations_of(labels), exact_axes, self.consensus)
        rotations = self.frame.rotation @ poses
        if rows := np.flatnonzero(~candidates.fixed).tolist():
            rotations[rows] = unspun([signatures[row] for row in rows], poses[rows], self.frame.rotation)
        return exact(rotations)

    def _runners_up(self, choice: Choice, rivals: Rivals, row: int) -> tuple[Alternative, ...]:
        """Return one shape's next best poses, which differ from each other too. Symmetric ones come first."""
        poses, scores, is_same = choice.candidates.rotations[row], choice.scores[row], rivals.same[row]
        fits = np.exp((scores - scores[choice.labels[row]]).clip(max=0) / tuning.NEIGHBOUR_NATS)  # as a share of votes
        merits = np.where(rivals.other[row], fits + is_same, -1)
        found: list[Alternative] = []
        while merits.max() >= 0 and len(found) < _RUNNERS_UP:
            best = merits.argmax()
            found.append(Alternative(exact(self.frame.rotation @ poses[best]), fits[best], bool(is_same[best])))
            traces = poses.reshape(-1, 9) @ poses[best].ravel()  # a trace is 1 + 2 cos(angle)
            merits[traces > 1 + 2 * np.cos(np.radians(tuning.SAME_POSE_DEGREES))] = -1
        return tuple(found)
