"""The poses of each shape that deserve a closer look: a few frames, each in every quarter turn."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.costs import harmonics
from shapealign.costs.boxed import boxed_descriptor, flatness, footprints, reorderings
from shapealign.costs.own_axes import own_frames
from shapealign.costs.quarter_turns import QuarterTurns, quarter_turns
from shapealign.costs.search import Grid, best_fits
from shapealign.costs.squaring import settled, squared
from shapealign.geometry.rotations import degrees_between

# A shape's frames: from a prior, from its own axes, and from here on the peaks of its fit to the consensus.
GIVEN, OWN, FITTED = range(3)
_SAME_FRAME_DEGREES = 2
_STEADY_CUES = "mass", "shells"


@dataclass(frozen=True, eq=False)
class Item:
    """A shape to be posed. Its rotations lead into the working frame."""

    signature: Signature
    fixed: np.ndarray | None = None  # the one that it must take
    unturned: np.ndarray | None = None  # the one that leaves it as it came, if there is reason to favour that


@dataclass(frozen=True, eq=False)
class Candidates:
    """Label `f * len(turns) + g` of a shape is its frame f after turn g."""

    turns: QuarterTurns
    frames: np.ndarray  # (n, f, 3, 3)
    features: np.ndarray  # (n, f, d)
    weights: np.ndarray  # (n, f): factors on the votes; 0 for a frame that is missing or repeats another
    precision: np.ndarray  # (n,) degrees: a close likeness to the consensus gives a pose more exactly
    fixed: np.ndarray  # (n,): label 0 must be taken
    square: np.ndarray  # (n,): the prior's frame is one that the shape would have had anyway
    tottering: np.ndarray  # (n, turns): in its own frame it would not stand, though it could in a fitted one

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        names = "frames", "features", "weights", "precision", "fixed", "square", "tottering"
        return cls(parts[0].turns, *(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    @cached_property
    def rotations(self) -> np.ndarray:
        """(n, labels, 3, 3)."""
        return (self.turns.rotations @ self.frames[:, :, None]).reshape(len(self.frames), -1, 3, 3)

    @cached_property
    def favours(self) -> np.ndarray:
        """(n, labels) factors on the votes: a mirror image must be clearly better."""
        mirrored = (np.linalg.det(self.frames) < 0)[:, :, None] != self.turns.mirrored
        favours = self.weights[:, :, None] * np.where(mirrored, tuning.MIRROR_FAVOUR, 1)
        favours[:, OWN : OWN + 1] /= np.where(self.tottering[:, None], self.weights[:, OWN : OWN + 1, None].clip(1), 1)
        favours = favours.reshape(len(mirrored), -1)
        favours[self.fixed] = np.arange(favours.shape[1]) == 0
        return favours.astype(np.float32)

    def posed_features(self, labels: np.ndarray) -> np.ndarray:
        frames, turns = np.divmod(labels, len(self.turns))
        return np.take_along_axis(self.features[range(len(labels)), frames], reorderings(self.turns)[turns], axis=1)

    def sharpened(self, row: int, label: int) -> np.ndarray:
        """A label's rotation. One peak after a turn gives way to another that lies there by its own fit."""
        pose, peaks = self.rotations[row, label], self.frames[row, FITTED:]
        gaps = degrees_between(peaks, pose)
        return (
            peaks[gaps.argmin()]
            if label >= FITTED * len(self.turns) and gaps.min() < tuning.PRECISION_DEGREES
            else pose
        )

    def nearest(self, rotations: np.ndarray) -> np.ndarray:
        return np.where(self.favours > 0, degrees_between(self.rotations, rotations[:, None]), np.inf).argmin(axis=1)


@dataclass(frozen=True, eq=False)
class Consensus:
    """The average shape of a collection, in the working frame."""

    descriptor: np.ndarray  # spherical
    fuzziness: float
    has_feet: bool  # the shapes are made to stand on a floor

    @classmethod
    def of(cls, signatures: Sequence[Signature], rotations: np.ndarray, has_feet: bool = False) -> "Consensus":
        descriptor = harmonics.turned(descriptors_of(signatures), rotations).mean(axis=0)
        return cls(descriptor, statistics.median_high(signature.fuzziness for signature in signatures), has_feet)

    def candidates(self, grid: Grid, items: Sequence[Item]) -> Candidates:
        descriptors = descriptors_of([item.signature for item in items])
        turns, crisp = quarter_turns(grid.upright, bool(grid.mirrored.any())), self.fuzziness < 0.5
        fitted = best_fits(descriptors, self.descriptor, grid, tuning.PEAKS)
        fits = np.tensordot(harmonics.turned(descriptors, fitted[:, 0]), self.descriptor, 2)
        unlikeness = 1 - fits / (np.linalg.norm(self.descriptor) + 1e-12)
        precision = tuning.PRECISION_DEGREES * np.sqrt(unlikeness.clip(0.01))
        own = turns.towards(own_frames(descriptors, grid), fitted[:, 0])[:, None]
        frames = np.concatenate([own, own, fitted], axis=1)
        if self.has_feet and not grid.upright:
            points = points_of([item.signature for item in items])
            for peak in range(FITTED, frames.shape[1]):
                frames[:, peak] = settled(points, frames[:, peak])
        for item, poses in zip(items, frames, strict=True):
            if (self.has_feet or grid.upright) and crisp:
                poses[OWN:] = squared(item.signature.distinct_normals, poses[OWN:])
        weights = np.ones(frames.shape[:2])
        weights[:, GIVEN] = 0
        weights[:, OWN] = [
            crisp * _favour(item.signature, poses[OWN]) for item, poses in zip(items, frames, strict=True)
        ]
        # About an up axis, a fit gives the heading more exactly than an own frame nearby does.
        order = [*range(FITTED, FITTED + tuning.PEAKS), OWN]
        for first, second in combinations(order if grid.upright else sorted(order), 2):
            gaps = degrees_between(turns.towards(frames[:, second], frames[:, first]), frames[:, first])
            near = tuning.PRECISION_DEGREES if second == OWN else _SAME_FRAME_DEGREES
            same = (gaps < near) & (weights[:, first] > 0)
            weights[same, first], weights[same, second] = weights[same][:, [first, second]].max(axis=1), 0
        none = np.zeros(len(items), bool)
        rows = [self._features(items[row], frames[row, frame]) for row, frame in np.argwhere(weights)]
        features = np.zeros((*weights.shape, len(rows[0])), np.float32)
        features[weights > 0] = rows
        tottering = np.zeros((len(items), len(turns)), bool)
        for row in np.flatnonzero(weights[:, OWN] > 1).tolist() if self.has_feet and not grid.upright else ():
            tottering[row] = _tottering(items[row].signature.points, frames[row], turns)
        return self.with_priors(Candidates(turns, frames, features, weights, precision, none, none, tottering), items)

    def only(self, grid: Grid, items: Sequence[Item]) -> Candidates:
        """For fixed shapes that need no other frame."""
        frames, yes = np.array([item.fixed for item in items]), np.ones(len(items), bool)
        features = np.array([self._features(item, frame) for item, frame in zip(items, frames, strict=True)])
        turns = quarter_turns(grid.upright, bool(grid.mirrored.any()))
        weights, never = np.ones((len(items), 1)), np.zeros((len(items), len(turns)), bool)
        return Candidates(turns, frames[:, None], features[:, None], weights, 0.0 * yes, yes, yes, never)

    def with_priors(self, free: Candidates, items: Sequence[Item]) -> Candidates:
        """A prior's pose becomes a frame, in place of any that cannot be told from it."""
        frames, features, weights = free.frames.copy(), free.features.copy(), free.weights.copy()
        square = np.zeros(len(items), bool)
        for row, item in enumerate(items):
            if (given := item.unturned if item.fixed is None else item.fixed) is not None:
                gaps = degrees_between(free.turns.towards(frames[row], given), given)
                near = (weights[row] > 0) & (gaps < free.precision[row])
                square[row], weights[row, near] = near.any(), 0
                twin = np.where(free.weights[row] > 0, gaps, np.inf).argmin()
                if gaps[twin] < _SAME_FRAME_DEGREES / 2:  # as most are in a posed folder, where this saves a twentieth
                    features[row, GIVEN] = features[
                        row, twin, reorderings(free.turns)[free.turns.nearest(given @ frames[row, twin].T)]
                    ]
                else:
                    features[row, GIVEN] = self._features(item, given)
                frames[row, GIVEN] = given
                weights[row, GIVEN] = free.weights[row].max()
        fixed = np.array([item.fixed is not None for item in items])
        return replace(free, frames=frames, features=features, weights=weights, fixed=fixed, square=square)

    def _features(self, item: Item, frame: np.ndarray) -> np.ndarray:
        """In a fuzzy collection noise sets the box and the normals, so their cues fade."""
        crispness = max(1 - self.fuzziness, 0)
        one, weights = item.signature, {cue: w * (cue in _STEADY_CUES or crispness) for cue, w in tuning.CUES.items()}
        return boxed_descriptor(one.points, one.normals, one.descriptor, frame, weights)


def _favour(signature: Signature, own_frame: np.ndarray) -> float:
    flat = flatness(np.square(own_frame.astype(np.float32) @ signature.normals)).sum()
    return float(np.interp(flat, [tuning.FLAT_SHARE / 3, tuning.FLAT_SHARE], [1, tuning.OWN_FAVOUR]))


def _tottering(points: np.ndarray, frames: np.ndarray, turns: QuarterTurns) -> np.ndarray:
    """A flat back may fix a chair's own frame so that it leans. Such a pose earns no favour."""
    frames, ups = frames.astype(np.float32), turns.rotations[:, 2]
    bases = footprints(frames[OWN] @ points)
    fitted = max(footprints(frame @ points)[2] for frame in frames[FITTED:])
    return bases[np.hstack([ups, -ups]).argmax(axis=1)] < fitted / 2
