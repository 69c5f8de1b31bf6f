"""Choose one pose for each example: the labels with the best sum of neighbours, upright and arrival."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, ArrivalPrior, densities
from shapealign.alignment.candidates import Candidates, further_turned
from shapealign.alignment.families import solve_with_family_moves
from shapealign.alignment.margin import NO_MARGIN, Margin
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.alignment.upright import LEAST_TRUST, TIE_BREAK, Trust, log_normalised, standing_votes
from shapealign.sync import solve_ppm

_ROUNDS = 3  # of fitting the arrival prior and taking power steps, and of family moves


@dataclass(frozen=True, eq=False)
class Labelling:
    """One label for each example, with the priors that were fitted to them."""

    problem: PoseProblem  # under the priors by which families were turned
    labels: np.ndarray
    trust: Trust
    arrival: Arrival
    margin: Margin
    arrival_prior: ArrivalPrior
    prior_scores: np.ndarray  # (n, labels): upright plus arrival

    @property
    def rotations(self) -> np.ndarray:
        """Return the (n, 3, 3) rotations into the working frame."""
        return self.problem.candidates.rotations_of(self.labels)

    @property
    def scores(self) -> np.ndarray:
        """Return each example's (n, labels) score in each pose, while the others keep theirs."""
        return self.problem.neighbour_scores(self.labels) + self.prior_scores


def solve(candidates: Candidates, guesses: list[np.ndarray], fuzziness: float, seed: int) -> Labelling:
    """Choose the labels, starting from what the network says and from each guess at the (n, 3, 3) rotations.

    The network is hardly trusted at first. Otherwise the neighbours would repeat its errors, and seem to confirm them.
    """
    solver = _Solver(PoseProblem(candidates), densities(candidates), fuzziness, seed)
    if len(candidates) == 1:  # There are no others to learn from.
        return solver.climbed(solver.by_network, Trust().in_noise(fuzziness))
    labelling = solver.with_little_trust(guesses)
    labelling = solver.with_fitted_trust(labelling)
    labelling = solver.with_margins(labelling)
    return labelling if labelling.margin.pose_firmness else solver.with_fronts_by_neighbours(labelling)


@dataclass(frozen=True, eq=False)
class _Solver:
    """The stages of `solve`, in their order, and the climb that they all use."""

    problem: PoseProblem
    arrival_densities: np.ndarray
    fuzziness: float
    seed: int

    @cached_property
    def by_network(self) -> np.ndarray:
        """The label that the network alone would give each shape."""
        return Trust().scores(self.problem.candidates).argmax(axis=1)

    def with_little_trust(self, guesses: list[np.ndarray]) -> Labelling:
        """Climb from every start with the neighbours in charge, and turn the families of the best end."""
        guessed = (_all_turned_upright(self.problem, self.problem.candidates.nearest(guess)) for guess in guesses)
        starts = np.unique([self.by_network, *guessed], axis=0)
        best = self._best_from(list(starts), LEAST_TRUST.in_noise(self.fuzziness))
        return replace(
            best,
            labels=_all_turned_upright(self.problem, solve_with_family_moves(best.problem, best.labels, self.seed)),
        )

    def with_fitted_trust(self, labelling: Labelling) -> Labelling:
        """Trust the network as far as it foretells what the other terms say, and climb again.

        There is no margin yet, so that the fallen shapes of a pack are counted before it is taken for posed.
        """
        candidates, weights, labels = self.problem.candidates, self.problem.weights, labelling.labels
        other_terms = self.problem.neighbour_scores(labels) + labelling.arrival_prior.scores
        trust = Trust.fitted(candidates, labels, np.exp(log_normalised(other_terms)), weights)
        # Some families can only be mended by other frames, which the network finds where it knows the kind well.
        knows_the_kind = standing_votes(*candidates.up_and_front(labels), weights)[0].max() > 1 - tuning.MANY
        came_standing = Margin.of(candidates, labels, weights).up_firmness > 0
        starts = [labels, self.by_network] if knows_the_kind and not came_standing else [labels]
        return self._best_from(starts, trust.in_noise(self.fuzziness))

    def with_margins(self, labelling: Labelling) -> Labelling:
        """Hold what most shapes came with, and then climb and turn families until nothing changes."""
        for _ in range(_ROUNDS):
            before = labelling.labels
            margin = Margin.of(self.problem.candidates, before, self.problem.weights)
            climbed = self.climbed(before, labelling.trust, margin)
            labelling = replace(climbed, labels=solve_with_family_moves(climbed.problem, climbed.labels, self.seed))
            if (labelling.labels == before).all():
                break
        return labelling

    def with_fronts_by_neighbours(self, labelling: Labelling) -> Labelling:
        """Climb once more with less trust in the network's front, the less the closer the neighbours are.

        That front has turned the families. On a single shape it errs more often than close neighbours do.
        """
        farness = min(self.problem.neighbourhoods.usual_scale / tuning.FAR_DISTANCE, 1)
        trust = replace(labelling.trust, front=labelling.trust.front * farness**2)
        return replace(self.climbed(labelling.labels, trust, labelling.margin), problem=labelling.problem)

    def _best_from(self, starts: list[np.ndarray], trust: Trust) -> Labelling:
        ends = (self.climbed(start, trust) for start in starts)
        return max(ends, key=lambda end: end.problem.objective(end.labels))

    def climbed(self, labels: np.ndarray, trust: Trust, margin: Margin = NO_MARGIN) -> Labelling:
        """Fit the arrival prior to the labels, and the labels to the score by power steps, in turn."""
        problem, candidates = self.problem, self.problem.candidates
        upright_scores, margins = trust.scores(candidates), margin.scores(candidates)
        for _ in range(_ROUNDS):
            if not margins.any():  # A margin belongs to the present frame.
                labels = _all_turned_upright(problem, labels)
            other_terms = np.exp(log_normalised(problem.neighbour_scores(labels) + upright_scores + margins))
            arrival, arrival_prior = Arrival.fitted(candidates, self.arrival_densities, other_terms, problem.weights)
            prior_scores = upright_scores + arrival_prior.scores
            under_priors = problem.under(prior_scores + margins)
            before, labels = labels, solve_ppm(under_priors, starts=0, initial=labels, seed=self.seed).labels
            if (labels == before).all():
                break
        return Labelling(under_priors, labels, trust, arrival, margin, arrival_prior, prior_scores)


def _all_turned_upright(problem: PoseProblem, labels: np.ndarray) -> np.ndarray:
    """Turn all the shapes together, as far as that is allowed, so that the network finds most of them standing."""
    candidates, turned = problem.candidates, further_turned(labels)
    is_allowed = np.take_along_axis(candidates.allowed.reshape(len(labels), -1), turned, axis=1).all(axis=0)
    stands, faces_front = standing_votes(*candidates.up_and_front(labels), problem.weights)
    merits = is_allowed * stands * (1 + TIE_BREAK * faces_front)  # (24,): of each turn of them all
    return turned[:, merits.argmax()]
