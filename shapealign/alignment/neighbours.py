"""The score's first term: in this pose, the shape resembles similar shapes in theirs.

A shape's neighbours vote with weights that add up to about one, by how near each comes in its best pose. A neighbour
gives less the farther the pose at hand is from that best. The term is the logarithm of the sum, so a pose that
half of the neighbours support loses little: rugs lie and pictures stand, though they look alike.
"""

from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.costs.descriptor import squared_distances


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """How n shapes lie among the examples, whatever their poses."""

    nearest: np.ndarray  # (n, examples): squared distances in the best poses; infinite from a shape to itself
    scales: np.ndarray  # (n,): a shape's squared distance from its neighbours
    weights: np.ndarray  # (n,): 1 over the number of its duplicates, itself included
    totals: np.ndarray  # (n,): its affinities to all the examples

    @classmethod
    def of(cls, nearest: np.ndarray, examples: "Neighbourhoods | None" = None) -> "Neighbourhoods":
        """Measure shapes among the examples, or the examples among themselves if none are given."""
        duplicates = np.exp(-np.square(nearest / tuning.DUPLICATE_DISTANCE))
        weights = np.ones(len(nearest)) if examples else 1 / (1 + duplicates.sum(axis=1))
        example_weights = examples.weights if examples else weights
        scales = _scales(nearest, example_weights * (1 - duplicates))
        affinities = _affinities(nearest, scales, examples.scales if examples else scales)
        return cls(nearest, scales, weights, affinities @ example_weights + tuning.NO_OPINION)

    @property
    def usual_scale(self) -> float:
        """Return the median of the scales."""
        return float(np.sort(self.scales)[len(self.scales) // 2])

    def shares(self, examples: "Neighbourhoods") -> np.ndarray:
        """Return the (n, examples) share that each example has in each shape's term. A row adds up to about 1."""
        affinities = _affinities(self.nearest, self.scales, examples.scales)
        return affinities * examples.weights / np.sqrt(np.outer(self.totals, examples.totals))

    def to_votes(
        self, distances: np.ndarray, pairs: tuple[np.ndarray, ...], examples: "Neighbourhoods", shares: np.ndarray
    ) -> np.ndarray:
        """Turn (frames, 24, examples' frames) squared distances into votes, in place.

        `pairs` indexes an (n, examples) table by the shapes that own those frames. A pair in its best pose gets its
        entry of `shares`, and the vote falls exponentially as the distance grows.
        """

        def by_frame(table: np.ndarray) -> np.ndarray:
            return table[pairs][:, None].astype(np.float32)

        distances -= by_frame(np.where(np.isfinite(self.nearest), self.nearest, 0))
        distances *= by_frame(-tuning.SHARPNESS / np.sqrt(np.outer(self.scales, examples.scales)))
        votes = np.exp(np.maximum(distances, -40, out=distances), out=distances)  # subnormal numbers are slow
        votes *= by_frame(shares)
        return votes


@dataclass(frozen=True, eq=False)
class PosedExamples:
    """The examples in their final poses, against which any number of other shapes can be scored one by one."""

    descriptors: np.ndarray  # (examples, 24, numbers)
    neighbourhoods: Neighbourhoods

    def votes_on(self, candidates: Candidates) -> tuple[np.ndarray, Neighbourhoods]:
        """Return each example's (n, labels, examples) votes, and how the shapes lie among the examples."""
        owners, everyone = np.nonzero(candidates.used)[0], np.arange(len(self.descriptors))
        distances = squared_distances(candidates.descriptors[candidates.used], self.descriptors)
        found = Neighbourhoods.of(nearest_by_shape(distances, owners, everyone), self.neighbourhoods)
        votes = np.zeros((*candidates.allowed.shape, len(everyone)), np.float32)
        shares = found.shares(self.neighbourhoods)
        votes[candidates.used] = found.to_votes(distances, np.ix_(owners, everyone), self.neighbourhoods, shares)
        return votes.reshape(len(candidates), -1, len(everyone)), found


def in_nats(votes: np.ndarray) -> np.ndarray:
    """Return the term for these sums of votes."""
    return tuning.NEIGHBOUR_NATS * np.log1p(np.maximum(votes, 0) / tuning.LEAST_VOTE)


def nearest_by_shape(distances: np.ndarray, owners: np.ndarray, other_owners: np.ndarray) -> np.ndarray:
    """Reduce (frames, 24, other frames) distances to the least for each pair of shapes."""
    nearest = distances.min(axis=1)
    for axis, whose in enumerate((owners, other_owners)):
        nearest = np.minimum.reduceat(nearest, np.flatnonzero(np.diff(whose, prepend=-1)), axis=axis)
    return nearest.astype(np.float64)


def _scales(nearest: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return each shape's mean distance from its nearest few. An example counts as much as `counts` says."""
    counts = np.where(np.isfinite(nearest), counts + 1e-6, 0)
    wanted = np.maximum(tuning.FEWEST_NEIGHBOURS, tuning.NEIGHBOUR_SHARE * counts.sum(axis=1, keepdims=True))
    order = nearest.argsort(axis=1)
    distances, counts = (np.take_along_axis(each, order, axis=1) for each in (nearest, counts))
    taken = np.diff(np.minimum(counts.cumsum(axis=1), wanted), prepend=0)
    # Neighbours that a tiny collection lacks count as merely similar, or two shapes would be too sure of each other.
    lacking = wanted[:, 0] - taken.sum(axis=1)
    means = ((np.where(taken > 0, distances, 0) * taken).sum(axis=1) + lacking * tuning.ALIKE_DISTANCE) / wanted[:, 0]
    return np.maximum(means, tuning.DUPLICATE_DISTANCE)


def _affinities(nearest: np.ndarray, scales: np.ndarray, example_scales: np.ndarray) -> np.ndarray:
    """Return how much each pair counts as neighbours.

    Each shape sets its own scale, so that a rare family is heard like a common one. Nothing counts for more than a
    usual neighbour, or a shape and its duplicates would hear only each other.
    """
    pair_scales = np.sqrt(np.outer(scales, example_scales))
    excess = np.maximum(nearest / pair_scales - tuning.NEAREST_COUNTED, 0)
    return np.exp(-tuning.SHARPNESS * excess - nearest / tuning.FAR_DISTANCE)
