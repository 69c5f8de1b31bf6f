"""The prior that a shape came the right way: whose likes came in one frame, which frame, and how much that weighs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.alignment.metric import likeness_scales, votes
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.costs import harmonics
from shapealign.costs.own_axes import profiles, without_mirrors
from shapealign.costs.quarter_turns import QuarterTurns
from shapealign.geometry.rotations import central_rotation, is_mirrored


def among_posed_likes(signatures: Sequence[Signature], rotations: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """(n,): whether a shape's likes, as they came, agree more than half as well as they do when aligned.

    Agreement is counted from what a spin about any one axis would leave of it. If few shapes pass, it is chance.
    """
    descriptors, count = without_mirrors(descriptors_of(signatures)), len(signatures)
    scales = likeness_scales(distances)
    likes = votes(distances, scales, scales)
    likes /= likes.sum(axis=1, keepdims=True)

    def agreement(arrays: np.ndarray) -> np.ndarray:
        rows = arrays.reshape(count, -1)
        return (rows @ rows.T * likes).sum(axis=1)

    chance = np.max([agreement(profiles(descriptors, axis)) for axis in np.eye(3)], axis=0) - tuning.ROUND_BELOW
    aligned = agreement(harmonics.turned(descriptors, rotations))
    agrees = agreement(descriptors) - chance > (aligned - chance) * (0.5 + 0.5 / count)
    posed = likes @ agrees + agrees / 4 > 0.5
    return posed & (posed.mean() > 1 / 3)


def input_frame(rotations: np.ndarray, turns: QuarterTurns) -> np.ndarray:
    """What leaves most shapes unturned. Several kinds agree on it only up to quarter turns, so those come last."""
    gaps = rotations.transpose(0, 2, 1) * np.where(is_mirrored(rotations), -1, 1)[:, None, None]
    proper = turns.rotations[~turns.mirrored]
    variants = gaps[:, None] @ proper
    likeness = np.einsum("kij,ngij->kng", gaps[:64], variants, optimize=True)
    best = (likeness.max(axis=2).clip(2.9)).sum(axis=1).argmax()  # a trace of 2.9 is 18 degrees
    chosen = likeness[best].argmax(axis=1)
    return central_rotation(variants[range(len(gaps)), chosen]) @ proper[np.bincount(chosen).argmax()].T


@dataclass(frozen=True)
class Inertia:
    """How many more votes another pose needs, to turn a shape whose likes are posed.

    A shape that came square to its axes is taken to be meant so. One that came askew needs only to do worse than
    the collection's shapes commonly do as they came.
    """

    square_ratio: float = 1.0
    askew_ratio: float = 1.0
    usual_support: float = 0.0

    @classmethod
    def of(cls, support: np.ndarray, usual_scale: float) -> "Inertia":
        """From the (n, labels) votes for posed shapes, while all stay as they came: label 0."""
        if not len(support):
            return cls()
        losses = np.sort(support.max(axis=1) / (support[:, 0] + 1e-30))
        ratio = np.clip(float(losses[len(losses) * 2 // 3]) ** 4, tuning.CLEAR_RATIO ** (1 / 3), tuning.CLEAR_RATIO)
        alike = usual_scale < 2 * tuning.SAME_DISTANCE  # then askew is wrong, however common
        return cls(tuning.CLEAR_RATIO, 1.0 if alike else float(ratio), float(np.sort(support[:, 0])[len(support) // 2]))

    def bonuses(self, candidates: Candidates, support: np.ndarray) -> np.ndarray:
        """(n,): on top of the votes for staying. A rare shape has few votes in any pose, and they prove little."""
        squarely = (self.square_ratio - 1) * np.maximum(support, self.usual_support / tuning.CLEAR_RATIO)
        return np.where(candidates.square, squarely, (self.askew_ratio - 1) * support)
