"""What is learned from a collection. It poses any further shape, at a cost that does not grow with the collection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, Consensus, Item
from shapealign.alignment.confidence import Calibration, Rivals
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.examples import Examples
from shapealign.alignment.frame import Frame, set_down
from shapealign.alignment.labelling import Labelling
from shapealign.alignment.metric import likeness_scales, votes
from shapealign.alignment.posed_examples import PosedExamples
from shapealign.alignment.priors import Priors
from shapealign.alignment.up_axis import UpAxis
from shapealign.costs.search import Grid, full_grid
from shapealign.geometry.rotations import is_mirrored
from shapealign.runtime.mapping import Work

_RUNNERS_UP = 3
CHUNK = 128
_SURE_FAMILY = 0.7  # a family's confidence below this lowers its members'
OUTLIER_CONFIDENCE = 0.4  # a factor that puts any outlier below one half


@dataclass(frozen=True, eq=False)
class Model:
    examples: PosedExamples
    calibration: Calibration
    consensus: Consensus
    up_axis: UpAxis
    grid: Grid
    frame: Frame

    @classmethod
    def of(cls, chosen: Labelling, examples: Examples, consensus: Consensus, frame: Frame) -> "Model":
        posed = PosedExamples.of(chosen, examples.up_axis.may_be_lying(examples.signatures))
        return cls(
            posed, Calibration.of(chosen, consensus.fuzziness), consensus, examples.up_axis, examples.grid, frame
        )

    def pose(self, items: Sequence[Item]) -> list[Estimate]:
        candidates = self.consensus.candidates(self.grid, items)
        return self._posed(items, candidates, self.examples.distances(candidates))

    def pose_all(
        self, items: Sequence[Item], examples: Examples, chosen: Labelling, priors: Priors, work: Work
    ) -> dict[int, Estimate]:
        """The collection that it was learned from, but for kept shapes that are no examples."""
        own = [items[index] for index in examples.indices]
        posed = self._posed(own, chosen.candidates, chosen.problem.distances_to(chosen.labels), chosen.labels)
        others = sorted(set(range(len(items))) - {*examples.indices} - priors.kept.keys())
        waiting = [items[index] for index in others]
        chunks = work.mapper.map_chunks(self.pose, waiting, CHUNK, stage="Aligning", progress=work.progress)
        return dict(zip([*examples.indices, *others], chain(posed, *chunks), strict=True))

    def _posed(
        self, items: Sequence[Item], candidates: Candidates, distances: np.ndarray, labels: np.ndarray | None = None
    ) -> list[Estimate]:
        """Misfits of an upright collection are tried in every rotation, against the examples that surely stand."""
        estimates, nearest = self._estimates(items, candidates, distances, labels), distances.min(axis=1)
        if self.up_axis.profile is None or (~self.examples.lying).sum() < 2:
            return estimates
        scales, usual = likeness_scales(nearest), self.examples.usual_scale
        suspects = self.up_axis.may_be_lying([item.signature for item in items]) | (
            scales * tuning.STANDING_GAIN > usual
        )
        rows = np.flatnonzero(suspects & ~candidates.fixed)
        if not len(rows):
            return estimates
        retried = [Item(items[row].signature) for row in rows.tolist()]
        tumbled = self.consensus.candidates(full_grid(bool(self.grid.mirrored.any())), retried)
        unheard = self.examples.lying | np.isinf(nearest[rows])
        distances = np.where(unheard[:, None], np.inf, self.examples.distances(tumbled))
        before = likeness_scales(np.where(unheard, np.inf, nearest[rows]))
        stays = np.array([np.array_equal(estimates[row].rotation, np.eye(3)) for row in rows])
        limits = np.minimum(
            tuning.STANDING_GAIN ** (1 + stays / 2) * before,
            np.minimum(1.1 * scales[rows], usual * tuning.OUTLIER_RATIO),
        )
        fitting = likeness_scales(distances.min(axis=1)) < limits
        for row, estimate, fits in zip(rows, self._estimates(retried, tumbled, distances), fitting, strict=True):
            rise = self.frame.rotation[:, 2] @ estimate.rotation[:, "xyz".index(self.up_axis.up)]
            if fits and rise < np.cos(np.radians(tuning.SAME_POSE_DEGREES)):
                estimates[row] = replace(estimate, stood_up=True)
        return estimates

    def _estimates(
        self, items: Sequence[Item], candidates: Candidates, distances: np.ndarray, labels: np.ndarray | None = None
    ) -> list[Estimate]:
        """From the (n, labels, examples) distances. Examples come with their labels; other shapes take the best."""
        rows, scales = np.arange(len(items)), likeness_scales(distances.min(axis=1))
        heard = votes(distances, scales, self.examples.scales) * self.examples.weights
        support = heard.sum(axis=2) + 1e-30
        shares = heard.max(axis=1) / (heard.max(axis=1).sum(axis=1, keepdims=True) + 1e-30)
        may_stay = np.array([item.unturned is not None for item in items]) & (shares @ self.frame.posed > 0.5)
        if labels is None:
            earnings = np.where(candidates.favours > 0, support * candidates.favours, -1)
            may_stay &= ~is_mirrored(candidates.rotations[rows, earnings.argmax(axis=1)])
            earnings[:, 0] += may_stay * self.examples.inertia.bonuses(candidates, earnings[:, 0])
            labels, families = earnings.argmax(axis=1), shares @ self.calibration.family_confidence
        else:
            families = self.calibration.family_confidence
        stays = may_stay & (labels == 0)
        rivals = Rivals.of(candidates, labels, self.calibration.same_distance)
        for_chosen = heard[rows, labels] * np.where(stays, np.sqrt(tuning.OWN_FAVOUR), 1).astype(np.float32)[:, None]
        outliers = scales > self.calibration.outlier_scale
        confidences = self.calibration.confidences(rivals, heard, for_chosen) * np.where(
            outliers, OUTLIER_CONFIDENCE, 1
        )
        confidences *= np.where(stays, 1, np.minimum(families / _SURE_FAMILY, 1))
        estimates, sharpened = [], np.array([candidates.sharpened(*each) for each in enumerate(labels)])
        feet = None if candidates.turns.upright else self.frame.stand
        resting = set_down([item.signature for item in items], sharpened, feet)
        for row, (item, label) in enumerate(zip(items, labels, strict=True)):
            poses = candidates.rotations[row]
            if stays[row] or candidates.fixed[row]:
                rotation = self.frame.exact(self.frame.rotation @ poses[label], 0)
            else:
                rotation = self.frame.finished(item.signature, resting[row], candidates.precision[row])
            fits = np.minimum(support[row] / support[row, label], 1) * rivals.other[row]
            likes = tuple(distances[row, label].argsort()[:8].tolist())
            others = self._runners_up(poses, fits, rivals.same[row])
            estimates.append(Estimate(rotation, confidences[row], others, bool(outliers[row]), likes=likes))
        return estimates

    def _runners_up(self, poses: np.ndarray, fits: np.ndarray, same: np.ndarray) -> tuple[Alternative, ...]:
        found: list[Alternative] = []
        while fits.any() and len(found) < _RUNNERS_UP:
            best = (fits + same * (fits > 0)).argmax()
            found.append(
                Alternative(self.frame.exact(self.frame.rotation @ poses[best], 2), fits[best], bool(same[best]))
            )
            fits = fits * (
                poses.reshape(-1, 9) @ poses[best].ravel() < 1 + 2 * np.cos(np.radians(tuning.SAME_POSE_DEGREES))
            )
        return tuple(found)
