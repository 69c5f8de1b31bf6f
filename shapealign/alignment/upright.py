"""The score's second term: the network thinks that this pose stands and faces the front.

Where the network is unsure of a whole kind, its errors would split the kind shape by shape. So the term is weighed by
how well it foretells what the other two terms say.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.costs.quarter_turns import TURNS

_SAME_UP = TURNS.after[TURNS.rotations[:, 2, 2] == 1].T  # for each turn, the four that have the same side up
TIE_BREAK = 1 / 100  # the weight of something that should only decide between equals
_SPINS = _SAME_UP.shape[1]
_HALF_SPIN = TURNS.nearest(np.diag([-1, -1, 1]))
_FACTORS = [1 / 2**halvings for halvings in range(3)]  # that the trust in the up may be


@dataclass(frozen=True)
class Trust:
    """The factors on the network's log probabilities."""

    up: float = 1.0
    front: float = 1.0

    @classmethod
    def fitted(
        cls, candidates: Candidates, labels: np.ndarray, other_probabilities: np.ndarray, weights: np.ndarray
    ) -> "Trust":
        """Fit the trust by maximum likelihood to the labels that the other terms chose, and their (n, labels) shares.

        The front is judged against the back alone. Knowing which two sides are the flanks would hide a wrong front.
        It is trusted wholly or not at all, since even a little of a poor front splits a kind.
        """
        fronts = candidates.up_and_front(labels)[1]
        most_nats = -np.log(tuning.OTHER_FRONT)
        front_leads = (fronts[:, 0] - fronts[:, _HALF_SPIN]).clip(-most_nats, most_nats)

        def evidence_for_up(up: float) -> float:
            return weights @ np.log((np.exp(cls(up, 0).scores(candidates)) * other_probabilities).sum(axis=1) + 1e-30)

        def evidence_for_front(front: float) -> float:
            return -weights @ np.logaddexp(0, -front * front_leads)  # the log likelihood of a logistic model

        return cls(_likeliest(evidence_for_up, _FACTORS), _likeliest(evidence_for_front, [1, 0]))

    @classmethod
    def in_known_poses(cls, candidates: Candidates, weights: np.ndarray) -> "Trust":
        """Return the trust under which the poses of fixed shapes are likeliest."""
        free = replace(candidates, allowed=np.broadcast_to(candidates.used[:, :, None], candidates.allowed.shape))
        return cls.fitted(
            free, np.zeros(len(candidates), int), candidates.allowed.reshape(len(candidates), -1), weights
        )

    def in_noise(self, fuzziness: float) -> "Trust":
        """Return the trust that is left where noise hides the surfaces that the network looks for."""
        return Trust(self.up * (1 - fuzziness), self.front * (1 - fuzziness))

    def scores(self, candidates: Candidates) -> np.ndarray:
        """Return the (n, labels) log probabilities; a label that is not allowed has minus infinity."""
        labels_with_an_up = candidates.used.sum(axis=1)[:, None, None] * len(TURNS) / _SPINS
        # If no pose stands, as the network may well think of a bone, all are equally good.
        up = np.log(np.exp(candidates.up) + 1 / labels_with_an_up)
        front = np.exp(self.front * candidates.front)
        front /= front[:, :, _SAME_UP].sum(axis=3)
        # Which side is the front is partly a convention, so the network's word on it has only so much weight.
        scores = np.where(candidates.allowed, self.up * up + np.log(front + tuning.OTHER_FRONT), -np.inf)
        return log_normalised(scores.reshape(len(candidates), -1))


LEAST_TRUST = Trust(min(_FACTORS), 0)


def _likeliest(evidence: Callable[[float], float], factors: Sequence[float]) -> float:
    """Return the factor with the most evidence. A few shapes that disagree are no reason for distrust."""
    return max(factors, key=lambda factor: evidence(factor) - tuning.TRUST_NATS * (1 - factor))


def standing_votes(up: np.ndarray, front: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pool the network's (n, 24) outputs on shapes that agree.

    Returns, for each quarter turn of them all, the mean probability that they then stand, and that they face the
    front if they do.
    """
    up, front = np.exp(up), np.exp(front)
    stands = up / (1 + up.sum(axis=1, keepdims=True) / _SPINS)
    return weights @ stands / weights.sum(), weights @ (stands * front) / (weights @ stands)


def log_normalised(scores: np.ndarray) -> np.ndarray:
    """Shift each row of scores so that it holds log probabilities."""
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))
