"""The shapes that are aligned jointly. All others are then posed like them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.priors import Priors, Role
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

    def rows_of(self, rotations: Mapping[int, np.ndarray]) -> dict[int, np.ndarray]:
        """From indices in the collection to rows among the examples."""
        return {row: rotations[index] for row, index in enumerate(self.indices) if index in rotations}


def choose_examples(signatures: Sequence[Signature], settings: Settings, priors: Priors) -> Examples:
    """Shapes that may be lying down are no examples. They are posed later, in every rotation."""
    pinned = priors[Role.PINNED]
    wanted = [*list(priors[Role.FRAME])[: tuning.FRAME_EXAMPLES], *pinned, *range(len(signatures))]
    first = list(dict.fromkeys(wanted))[: tuning.EXAMPLES]
    up_axis = find_up_axis([signatures[index] for index in first], settings, priors.up_axis)
    lying = up_axis.may_be_lying([signatures[index] for index in first])
    standing = [index for index, suspect in zip(first, lying, strict=True) if not suspect or index in pinned]
    indices = standing if len(standing) >= 2 else first
    return Examples(indices, [signatures[index] for index in indices], up_axis, up_axis.grid(settings))
