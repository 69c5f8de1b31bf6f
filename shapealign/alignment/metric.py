"""The distance between two posed shapes, fitted to a collection.

The few ways in which a collection varies most, such as slim and stout, say little about its poses, yet they would
decide which shapes look alike. So they are damped.
"""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.costs.boxed import reorderings
from shapealign.costs.quarter_turns import QuarterTurns

_SHAPES_MEASURED = 64
_DIRECTIONS = 64
_COLUMNS = 512  # in one matrix product: fewer are slow, and more take memory


@dataclass(frozen=True, eq=False)
class Metric:
    directions: np.ndarray  # (d, r), orthonormal
    damping: np.ndarray  # (r,): the share of the squared distance along each that does not count

    @classmethod
    def of(cls, candidates: Candidates) -> "Metric":
        """From the shapes in all their turns, so that it favours no pose."""
        features = candidates.features[range(len(candidates.weights)), candidates.weights.argmax(axis=1)][
            :_SHAPES_MEASURED
        ]
        rows = features[:, reorderings(candidates.turns)].reshape(-1, features.shape[1])
        rows -= rows.mean(axis=0)
        basis = np.random.default_rng(0).standard_normal((rows.shape[1], min(_DIRECTIONS, len(rows))), np.float32)
        for _ in range(3):
            basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
        values, vectors = np.linalg.eigh((rows @ basis).T @ (rows @ basis))
        knee = tuning.DAMPING_KNEE * np.vdot(rows, rows) / len(rows) + 1e-9
        return cls(basis @ vectors, 1 - (knee + values.clip(0).min()) / (knee + values.clip(0)))

    def distances(self, moving: np.ndarray, turns: QuarterTurns, still: np.ndarray) -> np.ndarray:
        """(len(still), turns, len(moving)) squared distances, with the moving features in every turn."""
        along = still @ self.directions
        targets = np.concatenate([still - (along * self.damping) @ self.directions.T, self.directions.T])
        lengths = np.square(still).sum(axis=1) - np.square(along) @ self.damping
        own_lengths, distances = (
            np.square(moving).sum(axis=1),
            np.empty((len(still), len(turns), len(moving)), np.float32),
        )
        step = max(1, _COLUMNS // len(moving))
        for first in range(0, len(turns), step):
            turned = moving.take(reorderings(turns)[first : first + step], axis=1).reshape(-1, moving.shape[1])
            both = (targets @ turned.T).reshape(len(targets), len(moving), -1).transpose(0, 2, 1)
            products, own_along = np.split(both, [len(still)])
            damped = own_lengths - np.tensordot(self.damping, np.square(own_along), 1)
            distances[:, first : first + step] = lengths[:, None, None] + damped - 2 * products
        return np.maximum(distances, 0, out=distances)


def likeness_scales(distances: np.ndarray) -> np.ndarray:
    """How far each row's shape is from those most like it. Its distance to itself, if there is one, is infinite."""
    others = np.isfinite(distances).sum(axis=1).min()
    nearest = max(1, min(max(3, round(tuning.LIKES_SHARE * others)), others))
    ordered = np.sort(distances, axis=1)
    floors = ordered[:, max(others - 1, 0) * 3 // 4] / 10  # or near duplicates would hear only each other
    return np.maximum(ordered[:, :nearest].mean(axis=1), floors).clip(tuning.SAME_DISTANCE / 4)


def votes(distances: np.ndarray, scales: np.ndarray, other_scales: np.ndarray) -> np.ndarray:
    """For (a, ..., b) distances. Each shape sets its own scale, so that a rare family is heard like a common one."""
    rates = -tuning.SHARPNESS / np.sqrt(np.outer(scales, other_scales))
    exponents = distances * rates.reshape(len(scales), *[1] * (distances.ndim - 2), -1).astype(np.float32)
    return np.exp(np.maximum(exponents, -60, out=exponents), out=exponents)  # subnormal numbers are slow
