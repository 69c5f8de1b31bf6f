"""The second pass: each shape takes the candidate pose in which it most resembles the shapes that are like it."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.alignment.examples import Examples
from shapealign.alignment.priors import Priors, Role
from shapealign.costs.search import Grid
from shapealign.geometry.rotations import central_rotation, degrees_between, is_mirrored
from shapealign.sync import BlockProblem, solve_ppm


def prior_weights(candidates: Candidates, input_pose: np.ndarray | None) -> np.ndarray:
    """(n, k) factors on the support: a mirror image must be clearly better, and so must turning a shape."""
    factors = candidates.distinct * np.where(is_mirrored(candidates.rotations), tuning.MIRROR_FAVOUR, 1.0)
    if input_pose is not None:
        factors[degrees_between(candidates.rotations, input_pose) < tuning.INPUT_POSE_DEGREES] *= (
            tuning.INPUT_POSE_FAVOUR
        )
    factors[candidates.fixed] = np.arange(factors.shape[1]) == 0
    return factors


@dataclass(frozen=True, eq=False)
class Labelling:
    """One candidate chosen for each example."""

    candidates: Candidates
    labels: np.ndarray
    weights: np.ndarray  # of each example's vote
    pulled: int = 0  # examples that followed the pins

    @property
    def rotations(self) -> np.ndarray:
        return self.candidates.rotations[range(len(self.labels)), self.labels]


def free_labels(candidates: Candidates, grid: Grid, seed: int) -> Labelling:
    labels = PoseProblem(candidates).first_labels(prior_weights(candidates, None), grid.upright, seed)
    return Labelling(candidates, labels, np.ones(len(labels)))


def labels_under_priors(
    candidates: Candidates,
    free: Labelling,
    examples: Examples,
    input_pose: np.ndarray | None,
    priors: Priors,
    seed: int,
) -> Labelling:
    """Pins that most would follow pull none: the frame would turn with them, and they be wrong again."""
    problem, factors = PoseProblem(candidates), prior_weights(candidates, input_pose)
    pinned = np.isin(examples.indices, list(priors[Role.PINNED]))
    muted, heavy = np.where(pinned, 1e-6, 1), np.where(pinned, tuning.PIN_WEIGHT, 1)
    alone = problem.labels(factors * muted[:, None], candidates.nearest(free.rotations), seed)
    following = problem.labels(factors * heavy[:, None], alone, seed) if pinned.any() else alone
    pulled = int(np.sum(following != alone))
    if 2 * pulled > np.sum(~pinned):
        return Labelling(candidates, alone, muted)
    return Labelling(candidates, following, heavy, pulled)


class PoseProblem:
    """Shapes that vote on each other's poses: the paper's problem with general blocks."""

    def __init__(self, candidates: Candidates) -> None:
        n, k, _ = candidates.features.shape
        rows = candidates.features.reshape(n * k, -1)
        distances = squared_distances(rows, rows).reshape(n, k, n, k)
        distances[range(n), :, range(n)] = np.inf
        scales = _scales(distances.min(axis=1).min(axis=2))
        self._candidates = candidates
        self._kernel = np.exp(-distances / np.sqrt(np.outer(scales, scales))[:, None, :, None])

    def first_labels(self, factors: np.ndarray, upright: bool, seed: int) -> np.ndarray:
        """Power steps from the first pass's poses. Upright, they also start from the spectrum.

        With full rotation such a start finds a higher score by turning a whole family of like shapes over.
        """
        labels = self.labels(factors, np.zeros(len(factors), int), seed, tuning.LABEL_STARTS if upright else 0)
        rotations = self._candidates.rotations[range(len(labels)), labels]
        turn = central_rotation(rotations @ self._candidates.rotations[:, 0].transpose(0, 2, 1))
        return self.labels(factors, self._candidates.nearest(turn.T @ rotations), seed)  # back in the working frame

    def labels(self, factors: np.ndarray, initial: np.ndarray, seed: int, starts: int = 0) -> np.ndarray:
        blocks = self._kernel * factors[:, :, None, None] * factors
        problem = BlockProblem(blocks.transpose(0, 2, 1, 3), priors=np.where(factors > 0, 0, -np.inf))
        return solve_ppm(problem, starts=starts, initial=initial, seed=seed).labels


@dataclass(frozen=True, eq=False)
class Scores:
    votes: np.ndarray  # (n, k, j): of each example for each pose
    support: np.ndarray  # (n, k): their sum
    scales: np.ndarray  # (n,): each shape's squared distance from the examples that are most like it


@dataclass(frozen=True, eq=False)
class PosedExamples:
    """Shapes in their final poses, against which any number of others can be scored one by one."""

    features: np.ndarray  # (j, d)
    weights: np.ndarray  # (j,)
    scales: np.ndarray  # (j,)

    @classmethod
    def of(cls, chosen: Labelling) -> "PosedExamples":
        features = chosen.candidates.features[range(len(chosen.labels)), chosen.labels]
        distances = squared_distances(features, features)
        np.fill_diagonal(distances, np.inf)
        return cls(features, chosen.weights, _scales(distances))

    @property
    def usual_scale(self) -> float:
        return statistics.median_high(self.scales.tolist())

    def score(self, candidates: Candidates, own_rows: Sequence[int] | None = None) -> Scores:
        """Examples, given their `own_rows`, have no vote on themselves."""
        n, k, _ = candidates.features.shape
        distances = squared_distances(candidates.features.reshape(n * k, -1), self.features).reshape(n, k, -1)
        if own_rows is not None:
            distances[range(n), :, own_rows] = np.inf
        scales = _scales(distances.min(axis=1))
        votes = np.exp(-distances / np.sqrt(np.outer(scales, self.scales))[:, None]) * self.weights
        return Scores(votes, votes.sum(axis=2) + 1e-300, scales)


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lengths = [np.einsum("nd,nd->n", rows, rows) for rows in (first, second)]
    return np.maximum(lengths[0][:, None] + lengths[1] - 2 * (first @ second.T), 0)


def _scales(distances: np.ndarray) -> np.ndarray:
    others = distances.shape[1] - 1
    nearest = min(max(3, round(tuning.NEAREST_SHARE * others)), others)
    return np.maximum(np.sort(distances, axis=1)[:, :nearest].mean(axis=1, dtype=np.float64), tuning.SMALLEST_SCALE)
