"""The shapes that are aligned jointly. All others are then posed like them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.alignment.up_axis import UpAxis, find_up_axis
from shapealign.costs import harmonics
from shapealign.costs.search import Grid


@dataclass(frozen=True, eq=False)
class Examples:
    indices: list[int]  # in the collection
    signatures: list[Signature]
    up_axis: UpAxis
    grid: Grid  # the rotations that they may take

    def among(self, indices: Iterable[int]) -> np.ndarray:
        return np.isin(self.indices, list(indices))

    def rows_of(self, rotations: Mapping[int, np.ndarray]) -> dict[int, np.ndarray]:
        """From indices in the collection to rows among the examples."""
        return {row: rotations[index] for row, index in enumerate(self.indices) if index in rotations}


def choose_examples(signatures: Sequence[Signature], settings: Settings, priors: Priors) -> Examples:
    """Some kept shapes, a fair draw, and those that the draw would leave with no like."""
    wanted = [*list(priors.kept)[: tuning.EXAMPLES // 8], *range(len(signatures))]
    indices = list(dict.fromkeys(wanted))[: tuning.EXAMPLES]
    up_axis = find_up_axis([signatures[i] for i in indices], settings, priors.up_axis, priors.declared_up)
    if len(signatures) > tuning.EXAMPLES:
        indices = _with_rare(signatures, indices[: round(tuning.EXAMPLES * (1 - tuning.RARE_SHARE))], settings.seed)
    return Examples(indices, [signatures[index] for index in indices], up_axis, up_axis.grid(settings))


def _with_rare(signatures: Sequence[Signature], fair: list[int], seed: int) -> list[int]:
    """Each further one is likelier the farther it is from all so far, much as k-means++ draws its centres."""
    looks = _pose_free(descriptors_of(signatures))
    gaps = np.min([np.square(looks - looks[index]).sum(axis=1) for index in fair], axis=0) + 1e-12
    gaps[fair], indices, rng = 0, list(fair), np.random.default_rng(seed)
    while len(indices) < tuning.EXAMPLES:
        indices.append(int(rng.choice(len(gaps), p=gaps**2 / (gaps**2).sum())))
        gaps = np.minimum(gaps, np.square(looks - looks[indices[-1]]).sum(axis=1) + 1e-12)
        gaps[indices[-1]] = 0
    return indices


def _pose_free(descriptors: np.ndarray) -> np.ndarray:
    """The strength of each degree in each channel, which no turn changes."""
    return np.hstack([np.linalg.norm(descriptors[:, rows], axis=1) for rows in harmonics.ROWS]).astype(np.float64)
