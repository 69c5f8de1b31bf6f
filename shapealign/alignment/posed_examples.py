"""The examples in their final poses, against which any number of other shapes can be scored one by one."""

from dataclasses import dataclass

import numpy as np

from shapealign.alignment.candidates import Candidates
from shapealign.alignment.close_fit import nearly_the_same
from shapealign.alignment.input_poses import Inertia
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.metric import Metric


@dataclass(frozen=True, eq=False)
class PosedExamples:
    metric: Metric
    features: np.ndarray  # (j, d)
    weights: np.ndarray  # (j,): of their votes
    scales: np.ndarray  # (j,): each one's squared distance from its likes
    usual_scale: float
    lying: np.ndarray  # (j,): it may have fallen over
    inertia: Inertia
    nearly_the_same: bool

    @classmethod
    def of(cls, chosen: Labelling, lying: np.ndarray) -> "PosedExamples":
        problem, features = chosen.problem, chosen.candidates.posed_features(chosen.labels)
        weights = problem.favours[range(len(features)), chosen.labels]
        return cls(
            chosen.metric,
            features,
            weights,
            problem.scales,
            problem.usual_scale,
            lying,
            chosen.inertia,
            nearly_the_same(problem.nearest),
        )

    def distances(self, candidates: Candidates) -> np.ndarray:
        """(n, labels, j); infinite for a frame that is not in use."""
        used = candidates.weights > 0
        distances = np.full((*used.shape, len(candidates.turns), len(self.features)), np.inf, np.float32)
        distances[used] = self.metric.distances(candidates.features[used], candidates.turns, self.features).T
        return distances.reshape(len(used), -1, len(self.features))
