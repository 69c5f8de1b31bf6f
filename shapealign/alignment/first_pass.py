"""The first pass: rough poses that agree, from the cost that the settings name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shapealign.alignment import paper_cost, spherical_cost
from shapealign.alignment.candidates import Candidates, Consensus, Item
from shapealign.alignment.examples import Examples
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.working_frame import working_frame
from shapealign.runtime.mapping import Work

# A cost gives the examples' rotations into one frame, and by their indices those of any shapes that it has settled.
Cost = Callable[[Sequence[Signature], Examples, Settings, Priors, Work], tuple[np.ndarray, dict[int, np.ndarray]]]
COSTS: dict[str, Cost] = {"default": spherical_cost.poses, "paper": paper_cost.poses, "field": paper_cost.poses}
_CHUNK = 25


@dataclass(frozen=True, eq=False)
class RoughPoses:
    consensus: Consensus
    items: list[Item]  # of the whole collection

    def given(self, fixed: Mapping[int, np.ndarray], unturned: np.ndarray | None = None) -> "RoughPoses":
        items = [Item(item.signature, fixed.get(index, item.fixed), unturned) for index, item in enumerate(self.items)]
        return replace(self, items=items)

    def items_of(self, examples: Examples) -> list[Item]:
        return [self.items[index] for index in examples.indices]

    def candidates(self, examples: Examples, work: Work) -> Candidates:
        items = self.items_of(examples)
        return Candidates.joined(
            work.mapper.map_chunks(partial(self.consensus.candidates, examples.grid), items, _CHUNK)
        )


def rough_poses(
    signatures: Sequence[Signature], examples: Examples, settings: Settings, priors: Priors, work: Work
) -> RoughPoses:
    rotations, settled = COSTS[settings.cost](signatures, examples, settings, priors, work)
    turn, consensus = working_frame(examples.signatures, rotations, examples.grid.upright)
    return RoughPoses(consensus, list(map(Item, signatures))).given({i: turn @ r for i, r in settled.items()})
