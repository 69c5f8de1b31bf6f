"""The descriptor of a shape in one frame: what the network sees in each of 24 views, and the spherical harmonics there.

The network knows which parts of unlike shapes correspond. The harmonics tell a few degrees apart, and survive heavy
noise. Both are stored view by view, so a quarter turn of the shape only permutes the rows of its descriptor.
"""

from functools import cache

import numpy as np

from shapealign import tuning
from shapealign.costs import harmonics
from shapealign.costs.quarter_turns import TURNS

# The 24 quarter turns spread these three directions evenly over the sphere.
_PROBES = np.array([[14, 3, 4], [8, 2, 12], [11, 15, 7]])
# Neighbouring shells say nearly the same, so they are added in pairs. Mirror planes and normals stay apart.
_CHANNEL_OF = np.array([0, 0, 1, 1, 2, 2, 3, 3, 4, 5])
_COLUMNS_AT_ONCE = 768  # in one matrix product: fewer are slow, and more take memory


def describe(learned: np.ndarray, spherical: np.ndarray, frames: np.ndarray, fuzziness: float) -> np.ndarray:
    """Join the network's (n, 24, numbers) descriptors of shapes in their frames with their spherical descriptors.

    Noise hides the surfaces that the network looks for, so its share fades as a collection gets fuzzier.
    """
    pooling = np.eye(_CHANNEL_OF.max() + 1, dtype=np.float32)[_CHANNEL_OF]
    pooling /= np.sqrt(pooling.sum(axis=0))
    probed = _probe_basis() @ harmonics.turned(spherical @ pooling, frames)  # (n, views x probes, channels)
    learned_share = tuning.LEARNED_SHARE * (1 - fuzziness)
    parts = [
        learned * (learned_share / len(TURNS)) ** 0.5,
        probed.reshape(len(frames), len(TURNS), -1) * (1 - learned_share) ** 0.5,
    ]
    return np.concatenate(parts, axis=2, dtype=np.float32)


def after_turns(descriptors: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Return (n, 24, numbers) descriptors as they are after each shape's quarter turn."""
    return descriptors[np.arange(len(descriptors))[:, None], TURNS.after.T[turns]]


def squared_distances(moving: np.ndarray, still: np.ndarray) -> np.ndarray:
    """Return [a, g, b]: the squared distance of moving shape a, after quarter turn g, from still shape b."""
    targets = still.reshape(len(still), -1)
    target_lengths, minus_twice_targets = np.square(targets).sum(axis=1), -2 * targets.T
    distances = np.empty((len(moving), len(TURNS), len(still)), np.float32)
    step = _COLUMNS_AT_ONCE // len(TURNS)
    for start in range(0, len(moving), step):
        some, block = moving[start : start + step], distances[start : start + step]
        in_each_turn = some.take(TURNS.after.T, axis=1).reshape(-1, targets.shape[1])
        np.matmul(in_each_turn, minus_twice_targets, out=block.reshape(len(in_each_turn), -1))
        block += np.square(some).sum(axis=(1, 2))[:, None, None] + target_lengths
    return np.maximum(distances, 0, out=distances)


@cache
def _probe_basis() -> np.ndarray:
    """Return the harmonics at the probes of each view, scaled so that a descriptor keeps about its length."""
    probes = _PROBES / np.linalg.norm(_PROBES, axis=1, keepdims=True)
    directions = (probes @ TURNS.rotations).reshape(-1, 3)
    return harmonics.basis(directions).T / np.float32(len(directions) ** 0.5)
