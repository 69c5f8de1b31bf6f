"""The file in which models wait for training: points on each, with z up and the front towards -y."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape

POINTS = 4096


@dataclass(frozen=True, eq=False)
class TrainingModel:
    """One model. Models of one name are of one kind, and lie in the same pose."""

    name: str
    points: np.ndarray  # (POINTS, 3)
    weight: float  # how often it is drawn, relative to the others
    has_up: bool
    has_front: bool


def surface_points(shape: Shape) -> np.ndarray:
    """Sample a shape as the aligner does: evenly, centred, and with a root-mean-square radius of 1."""
    return sample_shape(shape, POINTS, seed=0).points


def save_models(path: Path, models: Sequence[TrainingModel]) -> None:
    """Write the models as one array for each field."""
    np.savez(
        path,
        names=np.array([model.name for model in models]),
        points=np.array([model.points for model in models], np.float16),
        weights=np.array([model.weight for model in models]),
        has_up=np.array([model.has_up for model in models]),
        has_front=np.array([model.has_front for model in models]),
    )
