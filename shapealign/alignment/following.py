"""Work out which shapes follow the pins.

It is the aligner's problem once more. A label is a further quarter turn, and a pin is an example that cannot move and
has several votes. Every shape starts in the lead, whatever posed it, so that nothing moves but by a pin.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, Proposal, in_both_hands
from shapealign.alignment.confidence import Rivals, confidences_of
from shapealign.alignment.families import family_gains, solve_with_family_moves
from shapealign.alignment.first_pass import fuzziness_of
from shapealign.alignment.neighbours import PosedExamples, in_nats
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.true_frame import square_turn

Followers = dict[int, tuple[np.ndarray, float]]  # by row: the further turn, and the confidence in it


@dataclass(frozen=True, eq=False)
class HeldShapes:
    """Some shapes, whose label 0 is the pose that they have."""

    candidates: Candidates
    holds: np.ndarray  # (n,) nats that put that label in the lead, as long as there is no pin

    @property
    def priors(self) -> np.ndarray:
        """Return the holds as (n, labels) scores."""
        priors = np.where(self.candidates.allowed, 0.0, -np.inf).reshape(len(self.holds), -1)
        priors[:, 0] = self.holds
        return priors


class Following:
    """The examples of a group as they stand before any pin. It answers any number of sets of pins."""

    def __init__(self, examples: PosedShapes, upright: bool, mirror: bool) -> None:
        self._upright, self._mirror = upright, mirror
        self.to_working, self.fuzziness = square_turn(examples, upright), fuzziness_of(examples.signatures)
        candidates, unturned = self._candidates(examples), np.zeros(len(examples.signatures), int)
        problem = PoseProblem(candidates)
        self._as_they_stand = PosedExamples(candidates.descriptors[:, 0], problem.neighbourhoods)
        held = _held(candidates, problem.neighbour_scores(unturned))
        # A family may stand against the other shapes' votes for a good reason, so it is held as a whole too.
        families, gains = family_gains(problem.under(held.priors), unturned)
        lacking = gains.max(axis=1) / (families @ problem.weights)
        self._examples = replace(held, holds=held.holds + (families * lacking[:, None]).max(axis=0, initial=0))

    def held(self, shapes: PosedShapes) -> HeldShapes:
        """Prepare further shapes of the group, of which a Pull then tells whether they follow."""
        candidates = self._candidates(shapes)
        return _held(candidates, in_nats(self._as_they_stand.votes_on(candidates)[0].sum(axis=2)))

    def solve_with_pins(
        self, pins: PosedShapes, pinned: Sequence[int], immovable: Sequence[int]
    ) -> tuple["Pull", Followers] | None:
        """Return the pull of some pins, and the examples that follow. Rows in `pinned` and `immovable` cannot.

        A single pin that all the others would follow pulls none: it was meant to differ from them, and would not.
        """
        # The problem has the examples that are not pinned, and then the pins.
        rows = np.delete(np.arange(len(self._examples.holds)), list(pinned))
        candidates = Candidates.joined([self._examples.candidates.among(rows), self._candidates(pins)])
        is_pin = np.arange(len(candidates)) >= len(rows)
        shapes = HeldShapes(candidates, np.pad(self._examples.holds[rows], (0, is_pin.sum())))
        priors = shapes.priors
        is_immovable = np.pad(np.isin(rows, immovable), (0, is_pin.sum()))
        priors[is_pin | is_immovable, 1:] = -np.inf
        votes_of_a_pin = tuning.PIN_WEIGHT * max(len(rows) / 100, 1)
        problem = PoseProblem(candidates, pin_votes=is_pin * votes_of_a_pin + is_immovable).under(priors)
        labels = solve_with_family_moves(problem, np.zeros(len(candidates), int), seed=0)
        pull = Pull(self, PosedExamples(candidates.descriptors_of(labels), problem.neighbourhoods))
        found = pull.followers_by(candidates, problem.neighbour_scores(labels) + shapes.priors, labels)
        if is_pin.sum() == 1 and len(found) == len(rows):
            return None
        return pull, {int(rows[row]): follower for row, follower in found.items()}

    def _candidates(self, shapes: PosedShapes) -> Candidates:
        """Return the quarter turns of the poses that the shapes have."""
        proposals = [in_both_hands([Proposal(pose)], self._mirror) for pose in self.to_working @ shapes.rotations]
        return Candidates.judged(shapes.signatures, proposals, 1 + self._mirror, self.fuzziness, self._upright)


@dataclass(frozen=True, eq=False)
class Pull:
    """The pins and the examples after they have followed, which together pull any other shape."""

    following: Following
    voters: PosedExamples

    def followers(self, shapes: HeldShapes) -> Followers:
        """Return those of some further shapes that follow."""
        scores = in_nats(self.voters.votes_on(shapes.candidates)[0].sum(axis=2)) + shapes.priors
        return self.followers_by(shapes.candidates, scores, scores.argmax(axis=1))

    def followers_by(self, candidates: Candidates, scores: np.ndarray, labels: np.ndarray) -> Followers:
        """Return the shapes whose labels are a further turn. One that changes no look is not made."""
        looks_unturned = Rivals.of(candidates, labels, self.following.fuzziness).same[:, 0]
        leads, none = scores[range(len(labels)), labels] - scores[:, 0], np.zeros(len(labels), bool)
        confidences = confidences_of(leads, is_symmetric=none, is_outlier=none)
        to_working, present_poses = self.following.to_working, candidates.frames[:, 0]
        # (n, 3, 3): from each shape's present pose to its new one, as a turn in the group's own frame
        turns = to_working.T @ candidates.rotations_of(labels) @ present_poses.transpose(0, 2, 1) @ to_working
        return {row: (turns[row], float(confidences[row])) for row in np.flatnonzero(~looks_unturned).tolist()}


def _held(candidates: Candidates, scores: np.ndarray) -> HeldShapes:
    """Hold shapes in label 0, given the neighbours' (n, labels) scores."""
    rivals = np.where(candidates.allowed.reshape(scores.shape), scores, -np.inf)[:, 1:].max(axis=1)
    return HeldShapes(candidates, (rivals + tuning.HOLD_NATS - scores[:, 0]).clip(0))
