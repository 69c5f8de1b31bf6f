"""The score's third term: the other shapes needed a rotation like this one.

The prior is a mixture over the rotation that takes a shape from its file to the working frame. Its components are:

- one given quarter turn (24 of these): the folder is posed;
- a given axis of the file goes to a given direction (18): the shapes stand upright, in any heading;
- any quarter turn: the shapes came square, from programs with different axes;
- near one given quarter turn (24): the shapes are roughly posed, as bones lie in a scanner;
- any rotation: they are tumbled.

A shape that came square or level usually looks so, but the search for its own axes may fail. That share and the
weights are fitted by expectation maximisation (EM). A shape's own prior leaves that shape out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, level_axes
from shapealign.alignment.odds import peak_density
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import DIRECTIONS, MIRROR, is_mirrored

_UP = 2  # among the DIRECTIONS
# Where each sort of component starts among the 68, in the order above. The 24 given quarter turns come first.
_FIRST_AXIS = len(TURNS)
_ANY_QUARTER_TURN = _FIRST_AXIS + 18
_FIRST_ROUGH = _ANY_QUARTER_TURN + 1  # from here on, no axis of the file is exact
_ANY_ROTATION = _FIRST_ROUGH + len(TURNS)
_EM_STEPS = 12
_LUCKY_GUESS = tuning.PRECISION_DEGREES / 360  # the chance that any one heading is about right

# Before any shape is seen, each of the five sorts of component counts like a twentieth of one.
_PSEUDO_COUNTS = np.repeat([1 / 24, 1 / 18, 1, 1 / 24, 1], [24, 18, 1, 24, 1]) / 20


class ExactAxes(IntEnum):
    """How many axes of a shape's file its pose takes exactly onto axes, so that finishing must leave them there."""

    NONE = 0
    ONE = 1
    ALL = 3


def densities(candidates: Candidates) -> np.ndarray:
    """Return each component's (2, n, labels, components) density, relative to that of any rotation.

    The first is for a search that has found the shape's own axes, and the second for one that has failed.
    """
    count, frames, turns = candidates.allowed.shape
    # A failed search says nothing, so its likelihood ratios are 1.
    squareness = np.stack([candidates.squareness, np.ones((count, frames))]) * candidates.as_came
    levelness = np.stack([candidates.levelness, np.ones((count, frames, 3))]) * level_axes(candidates.frames)
    rotations = candidates.rotations.reshape(count, frames, turns, 3, 3)
    goes_there = np.swapaxes(rotations, -1, -2) @ DIRECTIONS.T > 0.5  # (n, frames, turns, axes, directions)
    level = goes_there * (len(DIRECTIONS) * levelness[..., None, :, None]).astype(np.float32)

    # (found or failed, n, frames, turns, components). A label has the density 1 / its component's share of all poses.
    table = np.zeros((2, count, frames, turns, len(_PSEUDO_COUNTS)), np.float32)
    table[..., range(turns), range(turns)] = turns * squareness[..., None]
    table[..., _FIRST_AXIS:_ANY_QUARTER_TURN] = level.reshape(2, count, frames, turns, -1)
    table[..., _ANY_QUARTER_TURN] = squareness[..., None]
    table[..., _FIRST_ROUGH:_ANY_ROTATION] = _rough_densities(candidates)
    table[..., _ANY_ROTATION] = 1
    # The other components say nothing for the pose that a shape came in. Unless it looks right, it is a blind guess.
    guess_odds = np.where(candidates.as_came, (candidates.squareness + _LUCKY_GUESS).clip(max=1), 1)
    table[..., _FIRST_AXIS:_ANY_QUARTER_TURN] *= guess_odds[:, :, None, None].astype(np.float32)
    table[..., _FIRST_ROUGH:] *= guess_odds[:, :, None, None].astype(np.float32)
    hand_odds = np.exp(is_mirrored(candidates.frames) * candidates.mirror_nats[:, None])
    table *= hand_odds[:, :, None, None].astype(np.float32)
    return table.reshape(2, count, frames * turns, -1)


def _rough_densities(candidates: Candidates) -> np.ndarray:
    """Return the (n, frames, 24, 24) densities of the labels about each quarter turn of the input pose."""
    count, frames, turns = candidates.allowed.shape
    # A mirrored frame is compared with the mirror image of that pose.
    as_came = np.where(is_mirrored(candidates.frames)[..., None, None], MIRROR, np.eye(3)) @ candidates.frames[:, :1]
    centres = (TURNS.rotations @ as_came[:, :, None]).reshape(count, frames, turns, 9)
    rotations = candidates.rotations.reshape(centres.shape)
    traces = (rotations @ centres.swapaxes(2, 3)).astype(np.float32)  # 3 - trace is about the squared angle
    spread = np.radians(tuning.ROUGH_DEGREES)
    exponents = np.maximum((traces - 3) / np.float32(2 * spread**2), -40)  # subnormal numbers are slow
    return np.exp(exponents) * (candidates.as_came[:, :1, None, None] * np.float32(peak_density(spread)))


@dataclass(frozen=True, eq=False)
class Arrival:
    """How many shapes each component explains, for each up axis that their files declare ("" for none)."""

    counts: Mapping[str, np.ndarray]
    failed_share: float = 1 / 2  # of the shapes that came square or level, yet do not look so

    @classmethod
    def from_elsewhere(cls, shared_up: str, up: np.ndarray) -> "Arrival":
        """Return the prior for shapes from elsewhere: they may well be posed already, or have their axis up."""
        counts = np.zeros(len(_PSEUDO_COUNTS))
        counts[[0, _axis_component(shared_up, int((DIRECTIONS @ up).argmax()))]] = 1 / 4
        return cls({"": counts})

    @classmethod
    def fitted(
        cls, candidates: Candidates, table: np.ndarray, other_probabilities: np.ndarray, weights: np.ndarray
    ) -> tuple["Arrival", "ArrivalPrior"]:
        """Fit the mixture to the other terms' (n, labels) probabilities, and return it with the shapes' own prior."""
        found, failed = (other_probabilities.astype(np.float32)[:, None] @ table)[:, :, 0].astype(np.float64) + 1e-30
        arrival, mixtures, declared = cls({}), _PSEUDO_COUNTS, candidates.declared_up
        for _ in range(_EM_STEPS):
            # How much of each shape each component explains, as (2, n, components): found or failed.
            explained = np.stack([found * (1 - arrival.failed_share), failed * arrival.failed_share]) * mixtures
            explained *= (weights / explained.sum(axis=(0, 2)))[:, None]
            successes, failures = explained[:, :, :_FIRST_ROUGH].sum(axis=(1, 2))
            either_way = explained.sum(axis=0)
            counts = {up: either_way[declared == up].sum(axis=0) for up in set(declared.tolist())}
            arrival = cls(counts, (failures + 1) / (successes + failures + 2))  # Laplace's rule of succession
            mixtures = arrival._mixtures(candidates, left_out=either_way)
        return arrival, ArrivalPrior(arrival._blended(table), mixtures)

    def prior_of(self, candidates: Candidates) -> "ArrivalPrior":
        """Return the prior of further shapes."""
        mixtures = self._mixtures(candidates, left_out=np.zeros((len(candidates), 1)))
        return ArrivalPrior(self._blended(densities(candidates)), mixtures)

    def _blended(self, table: np.ndarray) -> np.ndarray:
        """Return the (n, labels, components) densities, whether or not the search has failed."""
        return np.tensordot(np.array([1 - self.failed_share, self.failed_share], np.float32), table, 1)

    def _mixtures(self, candidates: Candidates, left_out: np.ndarray) -> np.ndarray:
        """Return each shape's (n, components) weights, from the files that declare the up axis that it does.

        All the other files together count as one more shape.
        """
        mixtures = np.tile(_PSEUDO_COUNTS, (len(candidates), 1))
        for up in set(candidates.declared_up.tolist()):
            rows = candidates.declared_up == up
            others = sum((self.counts[other] for other in sorted(self.counts) if other != up), 0 * _PSEUDO_COUNTS)
            mixtures[rows] += np.maximum(self.counts.get(up, 0) - left_out[rows], 0) + others / max(others.sum(), 1)
            if up:
                mixtures[rows, _axis_component(up, _UP)] += tuning.DECLARED_UP_SHAPES
        # A quarter turn with no more than its even share of the shapes has them by chance.
        by_chance = np.minimum(mixtures[:, :_FIRST_AXIS], mixtures.sum(axis=1, keepdims=True) / len(TURNS))
        mixtures[:, :_FIRST_AXIS] -= by_chance
        mixtures[:, _ANY_QUARTER_TURN] += by_chance.sum(axis=1)
        return mixtures / mixtures.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class ArrivalPrior:
    """The mixture as it applies to each of n shapes."""

    table: np.ndarray  # (n, labels, components) densities
    mixtures: np.ndarray  # (n, components) weights

    @cached_property
    def scores(self) -> np.ndarray:
        """Return the (n, labels) log densities."""
        return np.log((self.table @ self.mixtures.astype(np.float32)[:, :, None])[:, :, 0] + 1e-30, dtype=np.float64)

    def exact_axes(self, labels: np.ndarray, plainly_square: np.ndarray) -> np.ndarray:
        """Return how many axes of each file were likeliest meant exactly as these labels have them.

        Among many headings some are nearly square by chance, so that counts only where many shapes came square.
        """
        explained = self.table[range(len(labels)), labels] * self.mixtures
        is_square = np.isin(range(len(_PSEUDO_COUNTS)), [*range(_FIRST_AXIS), _ANY_QUARTER_TURN])
        square = explained @ is_square * (plainly_square | (self.mixtures @ is_square > tuning.MANY))
        level = explained[:, _FIRST_AXIS:_ANY_QUARTER_TURN].sum(axis=1)
        askew = explained[:, _FIRST_ROUGH:].sum(axis=1)
        return np.array([ExactAxes.ALL, ExactAxes.ONE, ExactAxes.NONE])[np.argmax([square, level, askew], axis=0)]


def _axis_component(axis: str, direction: int) -> int:
    return _FIRST_AXIS + "xyz".index(axis) * len(DIRECTIONS) + direction
