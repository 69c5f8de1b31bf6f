"""Choose one pose for each example: the labels with the best sum of neighbours, upright and arrival."""

from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, ArrivalPrior, densities
from shapealign.alignment.candidates import Candidates, further_turned
from shapealign.alignment.families import solve_with_family_moves
from shapealign.alignment.inertia import NO_INERTIA, Inertia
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
    inertia: Inertia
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
    """Start from what the network says and from each guess at the (n, 3, 3) rotations, and improve the best end.

    The network is hardly trusted at first. Otherwise the neighbours would repeat its errors, and seem to confirm them.
    """
    problem, table = PoseProblem(candidates), densities(candidates)
    by_network = Trust().scores(candidates).argmax(axis=1)
    if len(candidates) == 1:  # There are no others to learn from.
        return _climbed(problem, table, by_network, Trust().in_noise(fuzziness), NO_INERTIA, seed)
    starts = np.unique([by_network, *(_stood(problem, candidates.nearest(guess)) for guess in guesses)], axis=0)
    ends = (_climbed(problem, table, start, LEAST_TRUST.in_noise(fuzziness), NO_INERTIA, seed) for start in starts)
    best = max(ends, key=lambda each: each.problem.objective(each.labels))
    best = replace(best, labels=_stood(problem, solve_with_family_moves(best.problem, best.labels, seed)))

    without_upright = problem.neighbour_scores(best.labels) + best.arrival_prior.scores
    trust = Trust.fitted(candidates, best.labels, np.exp(log_normalised(without_upright)), problem.weights)
    trust = trust.in_noise(fuzziness)
    # Some families can only be mended by other frames, which the network finds where it knows the kind well.
    stands = standing_votes(*candidates.up_and_front(best.labels), problem.weights)[0].max()
    tries_network = stands > 1 - tuning.MANY and not Inertia.of(candidates, best.labels, problem.weights).up_firmness
    # This round has no margin yet, so that the fallen shapes of a pack are counted before it is taken for posed.
    again = [best.labels, by_network] if tries_network else [best.labels]
    ends = (_climbed(problem, table, start, trust, NO_INERTIA, seed) for start in again)
    best = max(ends, key=lambda each: each.problem.objective(each.labels))
    for _ in range(_ROUNDS):
        before = best.labels
        best = _climbed(problem, table, before, trust, Inertia.of(candidates, before, problem.weights), seed)
        best = replace(best, labels=solve_with_family_moves(best.problem, best.labels, seed))
        if (best.labels == before).all():
            break
    if best.inertia.pose_firmness:
        return best
    # The network's front has now turned the families. On a single shape it errs more often than close neighbours do.
    farness = min(problem.neighbourhoods.usual_scale / tuning.FAR_DISTANCE, 1)
    polished = _climbed(problem, table, best.labels, replace(trust, front=trust.front * farness**2), best.inertia, seed)
    return replace(polished, problem=best.problem)


def _climbed(
    problem: PoseProblem, table: np.ndarray, labels: np.ndarray, trust: Trust, inertia: Inertia, seed: int
) -> Labelling:
    """Fit the arrival prior to the labels and the labels to the score, in turn. `table` holds the prior's densities."""
    candidates = problem.candidates
    upright_scores, margins = trust.scores(candidates), inertia.margins(candidates)
    for _ in range(_ROUNDS):
        if not margins.any():  # A margin belongs to the present frame.
            labels = _stood(problem, labels)
        without_arrival = np.exp(log_normalised(problem.neighbour_scores(labels) + upright_scores + margins))
        arrival, arrival_prior = Arrival.fitted(candidates, table, without_arrival, problem.weights)
        prior_scores = upright_scores + arrival_prior.scores
        under_priors = problem.under(prior_scores + margins)
        before, labels = labels, solve_ppm(under_priors, starts=0, initial=labels, seed=seed).labels
        if (labels == before).all():
            break
    return Labelling(under_priors, labels, trust, arrival, inertia, arrival_prior, prior_scores)


def _stood(problem: PoseProblem, labels: np.ndarray) -> np.ndarray:
    """Turn all the shapes together, as far as that is allowed, so that the network finds most of them standing."""
    candidates, turned = problem.candidates, further_turned(labels)
    is_allowed = np.take_along_axis(candidates.allowed.reshape(len(labels), -1), turned, axis=1).all(axis=0)
    stands, faces_front = standing_votes(*candidates.up_and_front(labels), problem.weights)
    return turned[:, (is_allowed * (stands * (1 + TIE_BREAK * faces_front))).argmax()]
