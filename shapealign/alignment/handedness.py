"""Whether a collection that was aligned without mirroring holds left and right specimens."""

import statistics

import numpy as np

from shapealign import tuning
from shapealign.alignment.examples import Examples
from shapealign.alignment.main_axes import main_axes
from shapealign.alignment.signature import descriptors_of
from shapealign.costs import harmonics

_HANDS_COMPARED = 48


def has_two_hands(examples: Examples, rotations: np.ndarray) -> bool:
    """Most shapes differ from their mirror images in one and the same way, and some do so with the opposite sign."""
    posed = harmonics.turned(descriptors_of(examples.signatures[:_HANDS_COMPARED]), rotations[:_HANDS_COMPARED])
    posed = harmonics.turned(posed, main_axes(posed.mean(axis=0), upright=False)[None])
    asymmetry = (posed - harmonics.turned(posed, np.diag([-1.0, 1, 1])[None])).reshape(len(posed), -1) / 2
    values, vectors = np.linalg.eigh(asymmetry @ asymmetry.T)
    hands = vectors[:, -1] * np.sqrt(max(values[-1], 0))
    usual = statistics.median_low(np.abs(hands))
    clear = usual**2 > tuning.TWO_HANDS_SHARE * posed.var(axis=0).sum() + 1e-3
    return bool(clear and hands.min() < -usual / 2 and hands.max() > usual / 2)
