"""The shapes that are aligned jointly. All others are then posed like them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.up_axis import UpAxis, find_up_axis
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
    wanted = [*list(priors.kept)[: tuning.EXAMPLES // 8], *range(len(signatures))]
    indices = list(dict.fromkeys(wanted))[: tuning.EXAMPLES]
    chosen = [signatures[index] for index in indices]
    up_axis = find_up_axis(chosen, settings, priors.up_axis, priors.declared_up)
    return Examples(indices, chosen, up_axis, up_axis.grid(settings))
