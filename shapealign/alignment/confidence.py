"""How sure each pose is: by how much, and how unanimously, the examples prefer it to any other pose."""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import FITTED, Candidates
from shapealign.alignment.families import families_of, outside_votes
from shapealign.alignment.labelling import Labelling
from shapealign.costs.boxed import reorderings
from shapealign.costs.quarter_turns import quarter_turns
from shapealign.geometry.rotations import degrees_between, is_mirrored

_TURNS = quarter_turns(False, True)


@dataclass(frozen=True, eq=False)
class Rivals:
    """The poses that were not chosen; each array is (n, labels)."""

    other: np.ndarray  # it is another pose, and worth offering
    same: np.ndarray  # the shape looks in it as it does in the chosen one
    turns: np.ndarray  # the nearest quarter turn from the chosen pose to it

    @classmethod
    def of(cls, candidates: Candidates, labels: np.ndarray, same_distance: float) -> "Rivals":
        rows, orders = np.arange(len(labels)), reorderings(candidates.turns)
        chosen, features = candidates.posed_features(labels), candidates.features
        products = np.stack([np.einsum("nfd,nd->nf", features, chosen[:, order.argsort()]) for order in orders], axis=2)
        distances = np.square(features).sum(axis=2)[..., None] + np.square(chosen).sum(axis=1)[:, None, None]
        usable = np.repeat(candidates.weights > 0, len(orders), axis=1)
        same = usable & ((distances - 2 * products).reshape(len(rows), -1) < same_distance)
        turns = candidates.rotations @ candidates.rotations[rows, labels].transpose(0, 2, 1)[:, None]
        nearest, other_hand = _TURNS.nearest(turns), is_mirrored(turns)
        other = usable & (degrees_between(turns, np.eye(3)) > tuning.SAME_POSE_DEGREES)
        # The mirror image of a symmetric shape is no other pose.
        other &= ~(other_hand & (same & other_hand).any(axis=1, keepdims=True))
        return cls(other, same, nearest)

    def symmetries(self) -> np.ndarray:
        """(n, 48): the quarter turns under which each shape looks the same."""
        found = np.zeros((len(self.same), len(_TURNS)), bool)
        found[np.nonzero(self.same)[0], self.turns[self.same]] = True
        return found


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the examples say of doubt in their kind."""

    same_distance: float
    outlier_scale: float
    symmetric: np.ndarray  # (48,): the share of the examples that look the same under each quarter turn
    family_confidence: np.ndarray  # (examples,)

    @classmethod
    def of(cls, chosen: Labelling, fuzziness: float) -> "Calibration":
        crispness = float(np.interp(fuzziness, [0, 1], [1, 0.05]))  # noise blurs all differences
        symmetries = Rivals.of(chosen.candidates, chosen.labels, tuning.SAME_DISTANCE * crispness).symmetries()
        outlier_scale = max(tuning.OUTLIER_RATIO * chosen.problem.usual_scale, tuning.OUTLIER_DISTANCE * crispness)
        families = _family_confidence(chosen, symmetries)
        return cls(tuning.SAME_DISTANCE * crispness, outlier_scale, symmetries.mean(axis=0), families)

    def confidences(self, rivals: Rivals, votes: np.ndarray, for_chosen: np.ndarray) -> np.ndarray:
        """From each example's (n, labels, examples) votes, and those (n, examples) for the chosen pose."""
        leads = np.log((for_chosen.sum(axis=1)[:, None] + 1e-30) / (votes.sum(axis=2) + 1e-30))
        preferences = for_chosen[:, None] - votes
        unanimity = preferences.sum(axis=2) / (np.abs(preferences).sum(axis=2) + 1e-30)
        sureness = _sureness(leads, unanimity)
        # A turn that leaves a shape as it was is no doubt, and nor is one that leaves most of its kind so.
        shares = self.symmetric[rivals.turns] * (rivals.turns > 0)
        harmless = rivals.same | np.take_along_axis(rivals.symmetries(), rivals.turns, axis=1) & (rivals.turns > 0)
        either_way = (0.52 + 0.25 * shares) * np.where(harmless, 1, np.minimum(shares / tuning.FRONTLESS_SHARE, 1))
        return np.where(rivals.other, np.where(harmless, either_way, np.maximum(sureness, either_way)), 1).min(axis=1)


def _sureness(leads: np.ndarray, unanimity: np.ndarray) -> np.ndarray:
    return np.sqrt(unanimity.clip(0) * -np.expm1(-leads.clip(0) / tuning.CLEAR_LEAD))


def _family_confidence(chosen: Labelling, symmetries: np.ndarray) -> np.ndarray:
    """Members vouch for each other, so a family is only as sure as the shapes outside it are of its pose."""
    pair_votes = chosen.problem.pair_votes(chosen.labels)
    families = families_of(pair_votes)
    from_outside = np.tensordot(families, pair_votes, 1) * (1 - families[:, None])
    votes, preferences = outside_votes(families, pair_votes) + 1e-30, from_outside[:, :1] - from_outside
    unanimity = preferences.sum(axis=2) / (np.abs(preferences).sum(axis=2) + 1e-30)
    # Between distant families, a slight difference in distance makes a large ratio of tiny votes.
    remoteness = -np.log(from_outside[:, 0].max(axis=1, keepdims=True) + 1e-30) / tuning.SHARPNESS
    sureness = _sureness(np.log(votes[:, :1] / votes) / np.maximum(remoteness, 1) ** 2, unanimity)
    symmetric = symmetries[:, _TURNS.nearest(chosen.candidates.turns.rotations)]
    inside, outside = (part @ symmetric / part.sum(axis=1, keepdims=True) for part in (families, 1 - families))
    harmless = np.maximum(inside, outside) > tuning.FRONTLESS_SHARE
    if (harmless & chosen.candidates.turns.mirrored).any():
        harmless |= (
            chosen.candidates.turns.mirrored & (harmless & chosen.candidates.turns.mirrored).any(axis=1)[:, None]
        )
    held = families @ (chosen.candidates.fixed | (chosen.labels == 0)) > 0  # by a prior
    sureness = np.where(harmless | held[:, None], 1, sureness).min(axis=1)
    # A family that the first pass had otherwise has the coarse descriptor against it.
    fitted = chosen.candidates.frames[:, : FITTED + 1][:, -1]
    overruled = degrees_between(chosen.rotations, fitted) > tuning.SAME_POSE_DEGREES
    overruled &= is_mirrored(chosen.rotations) == is_mirrored(fitted)
    turns = _TURNS.nearest(fitted @ chosen.rotations.transpose(0, 2, 1))
    overruled &= (turns == 0) | (symmetries.mean(axis=0)[turns] < tuning.FRONTLESS_SHARE / 2)
    sureness *= np.where((families @ overruled > families.sum(axis=1) * 0.6) & (sureness < 1), 0.6, 1)
    return np.where(families > 0, sureness[:, None], 1).min(axis=0, initial=1)
