"""How sure each pose is: by how many nats of the score it leads the poses that would look different."""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, further_turned
from shapealign.alignment.families import family_gains
from shapealign.alignment.solving import Labelling
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import degrees_between, is_mirrored

OUTLIER_CONFIDENCE = 0.4  # a factor that puts any outlier below one half


@dataclass(frozen=True, eq=False)
class Rivals:
    """The poses that were not chosen. Each array is (n, labels)."""

    other: np.ndarray  # it is another pose, and worth offering
    same: np.ndarray  # the shape looks in it as it does in the chosen one
    spun: np.ndarray  # it has the same side up

    @classmethod
    def of(cls, candidates: Candidates, labels: np.ndarray, fuzziness: float) -> "Rivals":
        """Compare each shape's poses with its chosen one."""
        allowed = candidates.allowed.reshape(len(labels), -1)
        same = allowed & (_distances_from_chosen(candidates, labels) < tuning.SAME_DISTANCE * crispness(fuzziness))
        turns = candidates.rotations @ candidates.rotations_of(labels).transpose(0, 2, 1)[:, None]  # (n, labels, 3, 3)
        other = allowed & (degrees_between(turns, np.eye(3)) > tuning.SAME_POSE_DEGREES)
        # A pose in another frame that is near a symmetric one is only a less exact version of that.
        traces = turns.reshape(*allowed.shape, 9) @ TURNS.rotations.reshape(-1, 9).T  # (n, labels, 24)
        is_near = traces > 1 + 2 * np.cos(np.radians(tuning.SAME_POSE_DEGREES))
        symmetries = np.take_along_axis(same, further_turned(labels), axis=1)  # (n, 24)
        same |= other & (is_near & symmetries[:, None]).any(axis=2)
        # The mirror image of a symmetric shape is no other pose.
        mirrors = is_mirrored(turns)
        other &= ~(mirrors & (same & mirrors).any(axis=1, keepdims=True))
        return cls(other, same, turns[..., 2, 2] > np.cos(np.radians(tuning.SAME_POSE_DEGREES)))


def _distances_from_chosen(candidates: Candidates, labels: np.ndarray) -> np.ndarray:
    """Return the (n, labels) squared distance of each pose's descriptor from that of the shape's chosen pose."""
    count, frames = candidates.used.shape
    chosen, descriptors = candidates.descriptors_of(labels), candidates.descriptors.reshape(count, frames, -1)
    # Turning the chosen pose back is the same as turning each frame forward, and is less work.
    turned_back = chosen.take(TURNS.after.T.argsort(axis=1), axis=1).reshape(count, len(TURNS), -1)
    lengths = np.square(descriptors).sum(axis=2)[:, :, None] + np.square(chosen).sum(axis=(1, 2))[:, None, None]
    return (lengths - 2 * descriptors @ turned_back.transpose(0, 2, 1)).reshape(count, -1)


def crispness(fuzziness: float) -> float:
    """Return the factor by which noise has shrunk all distances."""
    return max(1 - fuzziness, 1 / 20)


def leads_of(scores: np.ndarray, labels: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the nats by which each shape's label leads the rivals that count, taken together."""
    behind = scores - scores[range(len(labels)), labels][:, None]
    return -np.log(np.exp(np.where(counted, behind.clip(max=30), -np.inf)).sum(axis=1) + 1e-30)


def family_leads(labelling: Labelling, rivals: Rivals) -> np.ndarray:
    """Return each example's lead as a member of its least sure family.

    Members vouch for each other, so a family is only as sure as the priors and the shapes outside it make it.
    """
    families, gains = family_gains(labelling.problem, labelling.labels)
    sizes = families @ labelling.problem.weights
    looks_same = np.take_along_axis(rivals.same, further_turned(labelling.labels), axis=1)
    is_harmless = families @ (looks_same * labelling.problem.weights[:, None]) > tuning.MANY * sizes[:, None]
    # The noise in a sum over the members grows as the root of their number.
    leads = np.where(is_harmless, np.inf, -gains)[:, 1:].min(axis=1, initial=np.inf) / np.sqrt(sizes)
    return np.where(families, leads[:, None], np.inf).min(axis=0, initial=np.inf)


def both_leads(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return a lead a little below the lesser of two, so that the greater still counts in a ranking."""
    doubts = _positive(first) ** -2 + _positive(second) ** -2
    return np.minimum(doubts**-0.5, np.minimum(first, second))


def _positive(leads: np.ndarray) -> np.ndarray:
    """Bend leads so that they stay above 0 and keep their order. This is a softplus."""
    return np.logaddexp(0, 4 * leads.clip(-20, 1e6)) / 4


def confidences_of(leads: np.ndarray, is_symmetric: np.ndarray, is_outlier: np.ndarray) -> np.ndarray:
    """Map leads to the range from 0 to 1. A symmetric shape is no doubt, yet it ranks below a sure one."""
    odds = _positive(leads) / tuning.CLEAR_NATS
    sureness = np.square(odds) / (1 + np.square(odds))
    most_if_symmetric = (1 + sureness / 4) / 2  # from one half to five eighths: just enough not to be flagged
    sureness = np.where(is_symmetric, np.minimum(sureness, most_if_symmetric), sureness)
    return sureness * np.where(is_outlier, OUTLIER_CONFIDENCE, 1)
