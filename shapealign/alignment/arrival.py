"""The score's third term: the other shapes needed a rotation like this one.

The prior is a mixture over the rotation that takes a shape from its file to the working frame. Its components are:

- one given quarter turn (24 of these): the folder is posed;
- a given axis of the file goes to a given direction (18): the shapes stand upright, in any heading;
- any quarter turn: the shapes came square, from programs with different axes;
- any rotation: they are tumbled.

The weights are fitted by expectation maximisation (EM). A shape's own prior leaves that shape out.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import is_mirrored

_DIRECTIONS = np.concatenate([np.eye(3), -np.eye(3)])
_UP = 2  # among those
_FIRST_AXIS = len(TURNS)
_ANY_QUARTER_TURN, _ANY_ROTATION = _FIRST_AXIS + 18, _FIRST_AXIS + 19
_EM_STEPS = 12

# Before any shape is seen, each of the four sorts of component has the same weight.
_PSEUDO_COUNTS = np.repeat([1 / 24, 1 / 18, 1, 1], [24, 18, 1, 1]) / 4


def densities(candidates: Candidates) -> np.ndarray:
    """Return each component's (n, labels, components) density, relative to that of any rotation."""
    count, frames, turns = candidates.allowed.shape
    table = np.zeros((count, frames, turns, len(_PSEUDO_COUNTS)), np.float32)
    table[..., range(turns), range(turns)] = turns * candidates.squareness[:, :, None]
    rotations = candidates.rotations.reshape(count, frames, turns, 3, 3)
    goes_there = np.swapaxes(rotations, -1, -2) @ _DIRECTIONS.T > 0.5  # [..., axis of the file, direction]
    level = goes_there * (len(_DIRECTIONS) * candidates.levelness[:, :, None, :, None])
    table[..., _FIRST_AXIS:_ANY_QUARTER_TURN] = level.reshape(count, frames, turns, -1)
    table[..., _ANY_QUARTER_TURN] = candidates.squareness[:, :, None]
    table[..., _ANY_ROTATION] = 1
    table[is_mirrored(candidates.frames)] *= np.exp(-tuning.MIRROR_NATS)  # a mirror image must be clearly better
    return table.reshape(count, frames * turns, -1)


@dataclass(frozen=True, eq=False)
class Arrival:
    """How many shapes each component explains, for each up axis that their files declare ("" for none)."""

    counts: Mapping[str, np.ndarray]

    @classmethod
    def of_strangers(cls, level_axis: str, up: np.ndarray) -> "Arrival":
        """Return the prior for shapes from elsewhere: they may well be posed already, or have their axis up."""
        counts = np.zeros(len(_PSEUDO_COUNTS))
        counts[[0, _axis_component(level_axis, int((_DIRECTIONS @ up).argmax()))]] = 1 / 4
        return cls({"": counts})

    @classmethod
    def fitted(
        cls, candidates: Candidates, table: np.ndarray, others_say: np.ndarray, weights: np.ndarray
    ) -> tuple["Arrival", np.ndarray]:
        """Fit the mixture to the other terms' (n, labels) probabilities, and return it with the shapes' own scores."""
        likelihoods = np.einsum("nl,nlc->nc", others_say.astype(np.float32), table).astype(np.float64) + 1e-30
        explained = likelihoods * _PSEUDO_COUNTS
        for _ in range(_EM_STEPS):
            explained *= (weights / explained.sum(axis=1))[:, None]  # (n, components)
            arrival = cls(
                {up: explained[candidates.declared_up == up].sum(axis=0) for up in set(candidates.declared_up)}
            )
            mixtures = arrival._mixtures(candidates, left_out=explained)
            explained = likelihoods * mixtures
        return arrival, _log_densities(table, mixtures)

    def scores(self, candidates: Candidates) -> np.ndarray:
        """Return the (n, labels) log densities of further shapes."""
        return _log_densities(densities(candidates), self._mixtures(candidates, np.zeros((len(candidates), 1))))

    def _mixtures(self, candidates: Candidates, left_out: np.ndarray) -> np.ndarray:
        """Return each shape's (n, components) weights: those of its own sort of file, or else of all the files."""
        everyone = np.maximum(sum(self.counts[up] for up in sorted(self.counts)) - left_out, 0) + _PSEUDO_COUNTS
        mixtures = everyone / everyone.sum(axis=1, keepdims=True)
        for up in set(candidates.declared_up):
            rows = candidates.declared_up == up
            mixtures[rows] += np.maximum(self.counts.get(up, 0) - left_out[rows], 0)
            if up:
                mixtures[rows, _axis_component(up, _UP)] += tuning.DECLARED_UP_SHAPES
        return mixtures / mixtures.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Inertia:
    """The margin by which another pose must win, to turn a shape in a posed folder.

    Spoiling a right shape is worse than leaving a wrong one. The margin is no evidence, so confidence leaves it out.
    """

    unturned: int = 0  # the label of a shape that stays as it came
    nats: float = 0.0

    @classmethod
    def of(cls, candidates: Candidates, labels: np.ndarray) -> "Inertia":
        """Return the margin for these poses. It grows from none, where half came alike, to all of it."""
        as_they_came = labels[(labels < len(TURNS)) & (candidates.squareness[:, 0] > 0)]
        counts = np.bincount(as_they_came, minlength=len(TURNS))
        lead = (2 * counts.max() - 1) / len(labels) - 1
        return cls(int(counts.argmax()), tuning.INERTIA_NATS * float(np.clip(lead * tuning.RAMP, 0, 1)))

    def margins(self, candidates: Candidates) -> np.ndarray:
        """Return the (n, labels) nats to add to the score."""
        margins = np.zeros((len(candidates), candidates.allowed[0].size))
        margins[:, self.unturned] = self.nats * (candidates.squareness[:, 0] > 0)
        return margins


NO_INERTIA = Inertia()


def _axis_component(axis: str, direction: int) -> int:
    return _FIRST_AXIS + "xyz".index(axis) * len(_DIRECTIONS) + direction


def _log_densities(table: np.ndarray, mixtures: np.ndarray) -> np.ndarray:
    return np.log(np.einsum("nlc,nc->nl", table, mixtures.astype(np.float32)) + 1e-30, dtype=np.float64)
