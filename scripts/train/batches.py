"""Draw training batches: pairs of altered models that lie in the same pose."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from shapealign.alignment.signature import KEPT_POINTS
from shapealign.costs.views import draw_views

TILTED_SHARE = 0.14  # are shown in a frame in which no pose stands, so that frames can be compared
SPUN_SHARE = 0.16  # stand, in any heading
OTHER_MODEL_SHARE = 0.5  # of pairs are two models of one kind, where a kind has several
FEWEST_POINTS = 600
SLICES = np.array([0.12, 0.23, 0.3, 0.23, 0.12])  # shares of a model's length that stretch each in their own way


@dataclass(frozen=True)
class Batch:
    """Rows 2k and 2k + 1 are a pair."""

    views: np.ndarray
    stands: np.ndarray  # pose 0 stands; otherwise none does
    faces_front: np.ndarray  # pose 0 is known to face the front


class TrainingSet:
    """The models of some files that `datasets/` wrote."""

    def __init__(self, files: Sequence[Path]) -> None:
        stored = [np.load(file) for file in files]
        self.names, self.points, weights, self.has_up, self.has_front = (
            np.concatenate([each[field] for each in stored])
            for field in ("names", "points", "weights", "has_up", "has_front")
        )
        self.chances = weights / weights.sum()
        self.of_kind: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.names):
            self.of_kind[name].append(index)

    def batch(self, pairs: int, rng: np.random.Generator) -> Batch:
        """Draw a batch of so many pairs."""
        clouds, stands, faces_front = [], [], []
        for model in rng.choice(len(self.names), pairs, p=self.chances):
            two_models = self.has_up[model] and rng.random() < OTHER_MODEL_SHARE
            partner = rng.choice(self.of_kind[self.names[model]]) if two_models else model
            chance = rng.random()
            tilted, spun = chance < TILTED_SHARE, chance > 1 - SPUN_SHARE
            frame = tilt(rng) if tilted else spin(rng) if spun else np.eye(3)
            frame = frame * [rng.choice([-1, 1]), 1, 1]
            for each in model, partner:
                clouds.append(frame @ altered(self.points[each], rng).T)
                stands.append(self.has_up[each] and not tilted)
                faces_front.append(self.has_front[each] and not tilted and not spun)
        return Batch(draw_views(np.array(clouds)), np.array(stands), np.array(faces_front))


def spin(rng: np.random.Generator) -> np.ndarray:
    """Return any turn about the up axis."""
    return Rotation.from_euler("z", rng.uniform(0, 360), degrees=True).as_matrix()


def tilt(rng: np.random.Generator) -> np.ndarray:
    """Return a rotation that leaves no axis up. Most keep a side square, as a shape's wrong frames often do."""
    lean = Rotation.from_euler(rng.choice(["x", "x", "y"]), rng.uniform(14, 76), degrees=True).as_matrix()
    return lean if rng.random() < 0.75 else spin(rng) @ lean @ spin(rng)


def altered(model: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return (KEPT_POINTS, 3) points of a model that is stretched, tapered, cut, thinned, noisy and a little askew."""
    points = model[rng.permutation(len(model))].astype(np.float32)
    if rng.random() < 0.2:
        reach = points @ rng.normal(size=3)
        points = points[reach <= np.quantile(reach, rng.uniform(0.8, 0.98))]
    if rng.random() < 0.2:  # Game models often lack their undersides, but an open side must not come to mean "down".
        reach = points[:, rng.integers(3)] * rng.choice([-1, 1])
        inner = reach < reach.max() - 0.02
        points = points[inner] if inner.mean() > 0.55 else points
    count = KEPT_POINTS if rng.random() < 0.4 else rng.integers(FEWEST_POINTS, KEPT_POINTS)
    points = points[:count] * np.exp(rng.normal(0, 0.1, 3))
    if rng.random() < 0.35:
        points = reproportioned(points, rng)
    along = rng.integers(3)
    points[:, np.arange(3) != along] *= np.exp(rng.normal(0, 0.05) * points[:, [along]])
    noise = rng.choice([0, 0.02, 0.12], p=[0.65, 0.3, 0.05]) * rng.random()
    points += noise * rng.standard_normal(points.shape)
    askew_degrees = rng.choice([0, 1.5, 4], p=[0.45, 0.35, 0.2]) * rng.normal(size=3)
    points = points @ Rotation.from_rotvec(askew_degrees, degrees=True).as_matrix()
    return np.resize(points, (KEPT_POINTS, 3))


def reproportioned(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Stretch slices of a model unequally, as a toy has thick tops and short legs. Left and right stay alike."""
    ends = np.append(0, np.cumsum(SLICES))
    stretched = np.empty_like(points)
    for axis, coordinates in enumerate(points.T):
        factors = np.exp(rng.normal(0, 0.4, len(SLICES)))
        thicknesses = SLICES * (factors if axis == 2 else np.sqrt(factors * factors[::-1]))
        new_ends = np.append(0, np.cumsum(thicknesses)) / thicknesses.sum()
        low, length = coordinates.min(), np.ptp(coordinates) + 1e-6
        stretched[:, axis] = low + length * np.interp((coordinates - low) / length, ends, new_ends)
    return stretched
