"""How sure each pose is: by how much, and how unanimously, the examples prefer it to the best other pose."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.alignment.labelling import PosedExamples, Scores
from shapealign.geometry.rotations import degrees_between, is_mirrored

_SAME_GAP, _FUZZY_SAME_GAP = 0.08, 0.005  # squared distances that sampling alone can cause
_QUARTER_TURNS = np.array([np.eye(3)[list(p)] * s for p in permutations(range(3)) for s in product([1, -1], repeat=3)])


@dataclass(frozen=True, eq=False)
class Confidence:
    confidences: np.ndarray  # (n,)
    outliers: np.ndarray  # (n,)
    rivals: np.ndarray  # (n, k); the poses that were not chosen and are worth offering
    same: np.ndarray  # (n, k); the shape looks as it does in the chosen pose


@dataclass(frozen=True, eq=False)
class Calibration:
    same_gap: float
    outlier_scale: float
    symmetries: np.ndarray  # (s, 3, 3): turns under which examples look the same
    shares: np.ndarray  # (s,): of the examples, for each

    @classmethod
    def of(cls, examples: PosedExamples, candidates: Candidates, labels: np.ndarray, fuzziness: float) -> "Calibration":
        same_gap = float(np.interp(fuzziness, [0, 1], [_SAME_GAP, _FUZZY_SAME_GAP]))
        rivals, same = _rivals_and_same(candidates, labels, same_gap)
        turns = _turns(candidates, labels)[rivals & same]
        counts = (degrees_between(_QUARTER_TURNS[:, None], turns) < tuning.SAME_TURN_DEGREES).sum(axis=1)
        outlier_scale = max(tuning.OUTLIER_RATIO * examples.usual_scale, tuning.OUTLIER_SCALE * same_gap / _SAME_GAP)
        return cls(same_gap, outlier_scale, _QUARTER_TURNS[counts > 0], counts[counts > 0] / len(labels))

    def confidence(self, candidates: Candidates, labels: np.ndarray, scores: Scores, fits: np.ndarray) -> Confidence:
        rows = np.arange(len(labels))
        rivals, same = _rivals_and_same(candidates, labels, self.same_gap)
        leads = np.log(scores.support[rows, labels, None] / scores.support) * fits[:, None].clip(0) ** 2
        preferences = scores.votes[rows, labels, None] - scores.votes
        unanimity = preferences.sum(axis=2) / (np.abs(preferences).sum(axis=2) + 1e-300)
        sureness = np.sqrt(unanimity.clip(0) * -np.expm1(-leads.clip(0) / tuning.CLEAR_LEAD))
        # A turn that leaves a shape as it was is no doubt, and nor is one that leaves most of its kind so.
        near = degrees_between(_turns(candidates, labels)[:, :, None], self.symmetries) < tuning.SAME_TURN_DEGREES
        shares = np.minimum(near @ self.shares, 1)
        either_way = (0.52 + 0.25 * shares) * np.where(same, 1, np.minimum(shares / tuning.FRONTLESS_SHARE, 1))
        confidences = np.where(rivals, np.where(same, either_way, np.maximum(sureness, either_way)), 1).min(axis=1)
        outliers = scores.scales > self.outlier_scale
        return Confidence(confidences * np.where(outliers, tuning.OUTLIER_CONFIDENCE, 1), outliers, rivals, same)


def _rivals_and_same(candidates: Candidates, labels: np.ndarray, same_gap: float) -> tuple[np.ndarray, np.ndarray]:
    rows = np.arange(len(labels))
    same = np.square(candidates.features - candidates.features[rows, labels, None]).sum(axis=2) < same_gap
    other_hand = is_mirrored(_turns(candidates, labels))
    # The mirror image of a symmetric shape is no other pose.
    rivals = candidates.distinct & ~(other_hand & (same & other_hand).any(axis=1, keepdims=True))
    rivals[rows, labels] = False
    return rivals, same


def _turns(candidates: Candidates, labels: np.ndarray) -> np.ndarray:
    """(n, k, 3, 3): from the chosen pose to each other."""
    return candidates.rotations @ candidates.rotations[range(len(labels)), labels].transpose(0, 2, 1)[:, None]
