"""Parts of specimens: slide each over wholes that are much alike, from every rotation, and keep the best fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.confidence import OUTLIER_CONFIDENCE
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.signature import KEPT_POINTS, Signature
from shapealign.costs.search import Grid
from shapealign.geometry.registration import (
    ClosestPointGrids,
    SimilarityTransforms,
    Surface,
    agreement,
    fitted,
    narrowing,
)
from shapealign.geometry.rotations import central_rotation, degrees_between, directions, standing_on, to_z, turns
from shapealign.geometry.sequences import scattered_order

WHOLES = 24
_STARTS = (turns(10) @ standing_on(directions(48))[:, None]).reshape(-1, 3, 3)  # at most 25 degrees from any rotation
_PROBES = 256  # points of each whole
_SCATTERING_STRIDE = 7  # through the starts, so that similar rotations get different places and different wholes

# Lengths are in root-mean-square radii of a whole. A reach is the distance beyond which a point hardly counts.
_WIDE_REACH = 0.5  # of the first round; each further one starts with half the reach of the one before
_ROUND_POINTS = 40, 64, 128
_FINALISTS = 4
_FINAL_STEPS, _FINAL_POINTS, _SCORED_POINTS = 5, 160, 384
_LEAST_SPREAD = 0.04  # squared share of a whole's extent, over which even a full-sized part's starts are spread

_ATTEMPTS = 5
_BEST_WHOLES = 3  # a pose's score is its mean fit on so many wholes


def unit_samples(signature: Signature, rotation: np.ndarray, radius: float) -> np.ndarray:
    """Return (6, p) turned points and normals in units of `radius`, shuffled so that any first few lie all over."""
    samples = np.vstack([rotation @ signature.points * (signature.unit / radius), rotation @ signature.normals])
    return samples[:, np.resize(scattered_order(samples.shape[1]), KEPT_POINTS)].astype(np.float32)


def whole_samples(wholes: PosedShapes) -> list[np.ndarray]:
    """Return the samples of the first wholes, each posed with z up and scaled to a radius of 1."""
    pairs = zip(wholes.signatures[:WHOLES], to_z(wholes.up) @ wholes.rotations, strict=False)
    return [unit_samples(signature, rotation, signature.radius) for signature, rotation in pairs]


def _mutual_fit_and_cover(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return how closely a typical whole lies on its nearest neighbours, and how much of it they cover."""
    if len(samples) < 2:
        return tuning.GOOD_FIT, 1.0
    unmoved, probes = SimilarityTransforms.turning(np.eye(3)[None]), np.array([one[:3, :_PROBES] for one in samples])
    surfaces = list(map(Surface, samples))
    # Both tables are (wholes as targets, wholes). The best of each column is a whole on itself, which is left out.
    fits = [
        [agreement(one[:, :_PROBES], unmoved, surface, tuning.PART_REACH)[0] for one in samples] for surface in surfaces
    ]
    covers = [_covered(probes, surface) for surface in surfaces]
    fit, cover = (float(np.median(np.sort(table, axis=0)[-1 - _BEST_WHOLES : -1])) for table in (fits, covers))
    return min(fit, tuning.GOOD_FIT), cover  # No more is expected, even where the wholes are copies.


def _covered(probes: np.ndarray, surface: Surface) -> np.ndarray:
    """Return the share of each of (k, 3, p) sets of points that lies near the surface."""
    return np.mean(np.linalg.norm(surface(probes)[:, :3] - probes, axis=1) < 3 * tuning.PART_REACH, axis=1)


@dataclass(frozen=True, eq=False)
class PartFitter:
    """Poses parts by multi-start ICP against posed wholes."""

    fields: ClosestPointGrids  # of the wholes, with z up
    probes: np.ndarray  # (wholes, 3, p): some points of each
    radius: float  # of a usual whole, in the shapes' own units
    reach: float  # in radii
    frame: np.ndarray  # from z up to the common frame
    grid: Grid
    usual_fit: float  # of a whole on its nearest neighbours
    usual_cover: float  # the share of a whole that such a neighbour covers

    @classmethod
    def of(cls, wholes: PosedShapes, grid: Grid) -> "PartFitter":
        """Prepare the wholes as targets, and measure how well they fit each other."""
        samples = whole_samples(wholes)
        radius, reach = np.median([(one.radius, one.reach / one.radius) for one in wholes.signatures], axis=0)
        probes = np.array([one[:3, :_PROBES] for one in samples])
        return cls(
            ClosestPointGrids(samples), probes, radius, reach, to_z(wholes.up).T, grid, *_mutual_fit_and_cover(samples)
        )

    def pose(self, parts: Sequence[tuple[Signature, np.ndarray | None]]) -> list[Estimate]:
        """Pose each part. It comes with its pinned rotation, or with None."""
        return [self._posed(signature, pin) for signature, pin in parts]

    def _posed(self, signature: Signature, pin: np.ndarray | None) -> Estimate:
        """Search for one part's pose. Among wholes that are alike a poor fit is a miss, so other starts are tried."""
        samples, wholes = unit_samples(signature, np.eye(3), self.radius), self.fields.count
        free_axes = (2,) if self.grid.upright else (0, 1, 2)
        axes = free_axes if pin is None else ()
        tried: list[tuple[SimilarityTransforms, np.ndarray]] = []
        for attempt in range(_ATTEMPTS if self.usual_fit > tuning.ALIKE_FIT else 1):
            tried.append(self._search(samples, self._starts(pin, signature.radius / self.radius, attempt), axes))
            best_fits = np.sort(tried[-1][1], axis=1)[:, -_BEST_WHOLES:]  # (finalists, their best wholes)
            if best_fits.mean(axis=1).max() > tuning.GOOD_FIT * self.usual_fit:
                break
        poses, fits = (
            SimilarityTransforms.joined([each for each, _ in tried]),
            np.concatenate([each for _, each in tried]),
        )
        best_wholes = np.argsort(-fits, axis=1)[:, : max(_BEST_WHOLES, wholes // 4)]  # (finalists, some wholes)
        best = best_wholes + wholes * np.arange(len(fits))[:, None]  # the same, as rows of `poses`
        scores = fits.take(best[:, :_BEST_WHOLES]).mean(axis=1)  # (finalists,)
        ranking = np.argsort(-scores)
        ranking = ranking[_distinct(poses[best[ranking, 0]])]
        winner, rivals = best[ranking[0]], poses[best[ranking[1:], 0]]
        return self._estimate(signature, samples, poses[winner], winner % wholes, scores[ranking], rivals)

    def _search(
        self, samples: np.ndarray, poses: SimilarityTransforms, axes: Sequence[int]
    ) -> tuple[SimilarityTransforms, np.ndarray]:
        """Fit ever fewer poses with ever more points, as in successive halving.

        Return the pose of each finalist on each whole, and their (finalists, wholes) fits.
        """
        wholes = self.fields.count
        for halvings, points in enumerate(_ROUND_POINTS):
            closest = self.fields.towards(np.arange(len(poses.scales)) // _SCATTERING_STRIDE % wholes)
            poses = fitted(samples[:3, :points], poses, closest, narrowing(_WIDE_REACH / 2**halvings, 1), axes)
            fits = agreement(samples[:, :points], poses, closest, 2 * tuning.PART_REACH)
            poses = poses[np.argsort(-fits)[: max(len(fits) // 3, 4 * _FINALISTS)]]
        finalists = _distinct(poses)[:_FINALISTS]
        closest = self.fields.towards(np.tile(range(wholes), len(finalists)))
        # The reach is wide again, since each finalist now moves to every other whole.
        starts = poses[finalists.repeat(wholes)]
        reaches = np.geomspace(_WIDE_REACH, _WIDE_REACH / 2, _FINAL_STEPS).tolist()
        poses = fitted(samples[:3, :_FINAL_POINTS], starts, closest, reaches, axes, tuning.MOST_SCALE)
        return poses, agreement(samples[:, :_SCORED_POINTS], poses, closest, tuning.PART_REACH).reshape(-1, wholes)

    def _starts(self, pin: np.ndarray | None, size: float, attempt: int) -> SimilarityTransforms:
        """Return the poses to start ICP from, for a part whose radius is `size` times a whole's."""
        if pin is not None:
            rotations = (self.frame.T @ pin)[None]
        elif self.grid.upright:
            rotations = self.grid.rotations[:: 1 + self.grid.spins // 24]
        else:
            rotations = np.concatenate([_STARTS, -_STARTS]) if self.grid.mirrored.any() else _STARTS
        count = max(len(rotations), min(len(_STARTS), 20 * len(rotations)))
        # The smaller the part, the farther from the centre it may lie. Each try of a rotation starts somewhere else.
        places = self.probes.transpose(0, 2, 1).reshape(-1, 3)  # (wholes x probes, 3)
        chosen = (np.arange(count) + attempt * count) * _SCATTERING_STRIDE % len(places)
        shifts = places[chosen] * np.sqrt(np.clip(1 - size**2, _LEAST_SPREAD, 1))
        return SimilarityTransforms(rotations[np.arange(count) % len(rotations)], shifts, np.ones(count))

    def _estimate(
        self,
        signature: Signature,
        samples: np.ndarray,
        best: SimilarityTransforms,
        wholes: np.ndarray,
        scores: np.ndarray,
        rivals: SimilarityTransforms,
    ) -> Estimate:
        """Make an estimate from the winner's poses on the wholes that it fits best.

        The first score is the winner's, and the others are its rivals'. A shape that covers the wholes is no part.
        """
        inverses = SimilarityTransforms(
            best.rotations.transpose(0, 2, 1), best.origins, 1 / best.scales
        )  # from a whole to the part
        probes = np.stack([inverses[np.array([row])](self.probes[whole])[0] for row, whole in enumerate(wholes)])
        covered = np.sort(_covered(probes, Surface(samples)))[-_BEST_WHOLES:].mean()
        lead = np.log(scores[0] / scores[1]) if len(scores) > 1 else np.inf
        outlier = bool(scores[0] < self.usual_fit / tuning.OUTLIER_RATIO)
        same = degrees_between(rivals.rotations, best.rotations[0]) < tuning.SAME_POSE_DEGREES
        others = zip(rivals.rotations[~same], scores[1:][~same] / scores[0], strict=True)
        estimate = Estimate(
            self.frame @ central_rotation(best.rotations),
            -np.expm1(-lead / tuning.CLEAR_FIT_LEAD) * (OUTLIER_CONFIDENCE if outlier else 1),
            tuple(Alternative(self.frame @ rotation, fit, False) for rotation, fit in others)[:3],
            outlier,
        )
        if covered > tuning.WHOLE_COVER * self.usual_cover:
            return estimate
        centre = signature.centre + self.radius * np.median(best.origins, axis=0)
        return replace(estimate, centre=centre, reach=self.radius * self.reach / np.median(best.scales), part=True)


def _distinct(poses: SimilarityTransforms) -> np.ndarray:
    """Return the indices of the poses that repeat no earlier one in both rotation and place."""
    near = degrees_between(poses.rotations[:, None], poses.rotations) < tuning.SAME_POSE_DEGREES
    near &= np.linalg.norm(poses.shifts[:, None] - poses.shifts, axis=2) < _WIDE_REACH / 2
    return np.flatnonzero(~np.tril(near, -1).any(axis=1))
