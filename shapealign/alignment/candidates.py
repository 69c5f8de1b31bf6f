"""The few poses of each shape that deserve a closer look, and their descriptors for it."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.costs import harmonics
from shapealign.costs.boxed import boxed_descriptors
from shapealign.costs.search import Grid, correlations, grid_scores, peaks, refined
from shapealign.costs.squaring import settled, squared
from shapealign.geometry.rotations import degrees_between


@dataclass(frozen=True, eq=False)
class Item:
    """A shape to be posed."""

    signature: Signature
    fixed: np.ndarray | None = None  # its rotation into the working frame, if that is settled


@dataclass(frozen=True, eq=False)
class Candidates:
    rotations: np.ndarray  # (n, k, 3, 3)
    features: np.ndarray  # (n, k, d)
    distinct: np.ndarray  # (n, k); not a pose that refinement has brought to the same peak as an earlier one
    fixed: np.ndarray  # (n,); the first pose must be taken

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def nearest(self, rotations: np.ndarray) -> np.ndarray:
        return np.where(self.distinct, degrees_between(self.rotations, rotations[:, None]), np.inf).argmin(axis=1)


@dataclass(frozen=True, eq=False)
class Consensus:
    """The average shape of a collection, in the working frame."""

    descriptor: np.ndarray  # spherical
    fuzziness: float
    rests: bool  # the shapes are made to stand on a floor

    @classmethod
    def of(cls, signatures: Sequence[Signature], rotations: np.ndarray, rests: bool = False) -> "Consensus":
        descriptor = harmonics.turned(descriptors_of(signatures), rotations).mean(axis=0)
        return cls(descriptor, statistics.median_high(signature.fuzziness for signature in signatures), rests)

    def candidates(self, grid: Grid, items: Sequence[Item]) -> Candidates:
        """The peaks of each shape's fit to the consensus."""
        descriptors = descriptors_of([item.signature for item in items])
        count = (tuning.UPRIGHT_CANDIDATES if grid.upright else tuning.FULL_CANDIDATES) * (
            2 if grid.mirrored.any() else 1
        )
        rough = peaks(grid_scores(descriptors, self.descriptor, grid), grid, count, tuning.APART_DEGREES)
        blocks = [np.repeat(block, count, axis=0) for block in correlations(descriptors, self.descriptor)]
        rotations = refined(blocks, rough.reshape(-1, 3, 3), grid, steps=3).reshape(rough.shape)
        for item, poses in zip(items, rotations, strict=True):
            if self.rests and not grid.upright:
                poses[:] = settled(item.signature.points, poses)
            if (self.rests or grid.upright) and self.fuzziness < 0.5:
                poses[:] = squared(item.signature.distinct_normals, poses)
            if item.fixed is not None:
                gaps = degrees_between(poses, item.fixed)
                replaced = gaps.argmin() if gaps.min() < tuning.APART_DEGREES else -1
                poses[:] = [item.fixed, *np.delete(poses, replaced, axis=0)]
        repeats = np.tril(degrees_between(rotations[:, :, None], rotations[:, None]) < tuning.SAME_DEGREES, -1).any(
            axis=2
        )
        fixed = np.array([item.fixed is not None for item in items])
        return Candidates(rotations, self._features(items, descriptors, rotations), np.asarray(~repeats), fixed)

    def fits(self, signatures: Sequence[Signature], rotations: np.ndarray) -> np.ndarray:
        """The correlation of each turned shape with the consensus."""
        posed = harmonics.turned(descriptors_of(signatures), rotations).reshape(len(rotations), -1)
        return posed @ self.descriptor.ravel() / (np.linalg.norm(self.descriptor) + 1e-12)

    def _features(self, items: Sequence[Item], descriptors: np.ndarray, rotations: np.ndarray) -> np.ndarray:
        """The box counts for less in a fuzzy collection, where noise sets it."""
        n, k = rotations.shape[:2]
        spherical = harmonics.turned(np.repeat(descriptors, k, axis=0), rotations.reshape(-1, 3, 3))
        parts = [tuning.SPHERICAL_WEIGHT**0.5 * spherical.reshape(n, k, -1)]
        if self.fuzziness < 1:
            pairs = zip((item.signature for item in items), rotations, strict=True)
            boxed = [boxed_descriptors(one.points, one.normals, one.details, poses) for one, poses in pairs]
            parts.append((1 - self.fuzziness) ** 0.5 * np.stack(boxed))
        return np.concatenate(parts, axis=2)
