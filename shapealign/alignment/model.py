"""What is learned from a collection. It poses any further shape, at a cost that does not grow with the collection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, Consensus, Item
from shapealign.alignment.confidence import Calibration
from shapealign.alignment.estimate import Alternative, Estimate
from shapealign.alignment.examples import Examples
from shapealign.alignment.frame import Frame
from shapealign.alignment.labelling import Labelling, PosedExamples, prior_weights
from shapealign.alignment.priors import Priors, Role
from shapealign.alignment.up_axis import UpAxis
from shapealign.costs.search import Grid, full_grid
from shapealign.runtime.mapping import Work

_RUNNERS_UP = 3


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
        posed = PosedExamples.of(chosen)
        calibration = Calibration.of(posed, chosen.candidates, chosen.labels, consensus.fuzziness)
        return cls(posed, calibration, consensus, examples.up_axis, examples.grid, frame)

    def pose(self, items: Sequence[Item]) -> list[Estimate]:
        return self._stood_up(items, *self._estimates(items, self.consensus.candidates(self.grid, items)))

    def pose_all(
        self, items: Sequence[Item], examples: Examples, chosen: Labelling, priors: Priors, work: Work
    ) -> dict[int, Estimate]:
        """The collection that it was learned from, but for kept shapes that are no examples."""
        own = [items[index] for index in examples.indices]
        posed = self._stood_up(own, *self._estimates(own, chosen.candidates, range(len(own)), chosen.labels), True)
        others = sorted(set(range(len(items))) - {*examples.indices} - (priors[Role.KEPT].keys() - priors[Role.PINNED]))
        chunks = work.mapper.map_chunks(
            self.pose, [items[i] for i in others], 128, stage="Aligning", progress=work.progress
        )
        return dict(zip([*examples.indices, *others], chain(posed, *chunks), strict=True))

    def _stood_up(
        self, items: Sequence[Item], estimates: list[Estimate], scales: np.ndarray, are_examples: bool = False
    ) -> list[Estimate]:
        """Try the misfits of an upright collection in every rotation."""
        if self.up_axis.profile is None:
            return estimates
        suspects = self.up_axis.may_be_lying([item.signature for item in items])
        misfit = tuning.MISFIT_RATIO * self.examples.usual_scale
        suspects |= scales > misfit
        misfits = [index for index in np.flatnonzero(suspects).tolist() if items[index].fixed is None]
        if not misfits:
            return estimates
        retried, up = [items[index] for index in misfits], "xyz".index(self.up_axis.up)
        tumbled = self.consensus.candidates(full_grid(bool(self.grid.mirrored.any())), retried)
        retries = self._estimates(retried, tumbled, misfits if are_examples else None)
        for index, estimate, scale in zip(misfits, *retries, strict=True):
            if (
                scale < min(tuning.STANDING_GAIN * scales[index], tuning.MISFIT_RATIO * misfit)
                and self.frame.rotation[:, 2] @ estimate.rotation[:, up] < tuning.STILL_UPRIGHT
            ):
                estimates[index] = replace(estimate, stood_up=True)
        return estimates

    def _estimates(
        self,
        items: Sequence[Item],
        candidates: Candidates,
        own_rows: Sequence[int] | None = None,
        labels: np.ndarray | None = None,
    ) -> tuple[list[Estimate], np.ndarray]:
        """The estimates, and how far each shape is from its likes."""
        scores = self.examples.score(candidates, own_rows)
        support = scores.support
        if labels is None:
            labels = (support * prior_weights(candidates, self.frame.input_pose)).argmax(axis=1)
        rows = np.arange(len(items))
        fits = self.consensus.fits([item.signature for item in items], candidates.rotations[rows, labels])
        found = self.calibration.confidence(candidates, labels, scores, fits)
        estimates = []
        for row, label in enumerate(labels):
            rotations = self.frame.final(candidates.rotations[row], fits[row])
            ranking = [k for k in np.argsort(-support[row]) if found.rivals[row, k]][:_RUNNERS_UP]
            others = tuple(
                Alternative(rotations[k], min(1.0, support[row, k] / support[row, label]), bool(found.same[row, k]))
                for k in ranking
            )
            estimates.append(Estimate(rotations[label], found.confidences[row], others, bool(found.outliers[row])))
        return estimates, scores.scales
