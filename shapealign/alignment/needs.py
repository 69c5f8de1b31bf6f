"""Signs that a collection needs a flag that it was not given."""

import statistics
from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.examples import Examples
from shapealign.alignment.kinds import split
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.main_axes import main_axes
from shapealign.alignment.parts.signs import look_like_parts
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import descriptors_of
from shapealign.costs import harmonics

_HANDS_COMPARED = 48
_UNDAMPED = 1.3  # distances fitted to a collection are shorter than those that sort kinds


def likely_need(examples: Examples, free: Labelling, estimates: Sequence[Estimate], settings: Settings) -> str | None:
    if split(free.problem.nearest * _UNDAMPED).max() > 0:
        return "per_kind"
    doubtful_share = float(np.mean([estimate.confidence < 0.5 for estimate in estimates]))
    if not settings.partial and look_like_parts(examples.signatures, free.problem.scales, doubtful_share):
        return "partial"
    return "mirror" if not settings.mirror and _has_two_hands(examples, free.rotations) else None


def _has_two_hands(examples: Examples, rotations: np.ndarray) -> bool:
    """Most shapes differ from their mirror images in one and the same way, and some do so with the opposite sign."""
    posed = harmonics.turned(descriptors_of(examples.signatures[:_HANDS_COMPARED]), rotations[:_HANDS_COMPARED])
    posed = harmonics.turned(posed, main_axes(posed.mean(axis=0), upright=False)[None])
    asymmetry = (posed - harmonics.turned(posed, np.diag([-1.0, 1, 1])[None])).reshape(len(posed), -1) / 2
    values, vectors = np.linalg.eigh(asymmetry @ asymmetry.T)
    hands = vectors[:, -1] * np.sqrt(max(values[-1], 0))
    usual = statistics.median_low(np.abs(hands))
    clear = usual**2 > tuning.TWO_HANDS_SHARE * posed.var(axis=0).sum() + 1e-3
    return bool(clear and hands.min() < -usual / 2 and hands.max() > usual / 2)
