"""The close fit of named shapes, which reads their files once more."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain

import numpy as np

from shapealign.alignment.close_fit import CloseFit
from shapealign.alignment.collection import Alignment
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.settings import Settings
from shapealign.geometry.rotations import central_rotation
from shapealign.jobs.align.intake import NamedShape
from shapealign.results.result import Pose
from shapealign.runtime.mapping import Work

_SHAPES_CONSULTED = 7


def finished(
    alignment: Alignment,
    shapes: Sequence[NamedShape],
    estimates: dict[int, Estimate],
    kept: Mapping[int, Pose],
    settings: Settings,
    work: Work,
) -> dict[int, Estimate]:
    """With a close fit to the typical shape, if there is one."""
    if (typical := alignment.typical) is None or not estimates or settings.cost != "default":
        return estimates
    rotation, centre = (
        (kept[typical] if typical in kept else estimates[typical]).rotation,
        shapes[typical].signature.centre,
    )
    if typical in kept and settings.centre:
        centre = np.linalg.inv(kept[typical].matrix)[:3, 3]
    upright = alignment.model.up_axis.upright
    axes = (int(np.abs(alignment.model.frame.rotation[:, 2]).argmax()),) if upright else (0, 1, 2)
    fit = CloseFit.to(shapes[typical].read(), rotation, centre, axes, settings.seed)
    if alignment.model.frame.kept and typical not in kept:  # the frame is that of most shapes, not of this one
        few = {index: estimates[index] for index in list(estimates)[:_SHAPES_CONSULTED]}
        fitted = closely_fitted(fit, shapes, few, settings, work)
        fit = fit.turned(central_rotation(np.array([few[i].rotation @ fitted[i].rotation.T for i in few])))
    return closely_fitted(fit, shapes, estimates, settings, work)


def closely_fitted(
    fit: CloseFit,
    shapes: Sequence[NamedShape],
    estimates: dict[int, Estimate],
    settings: Settings,
    work: Work,
) -> dict[int, Estimate]:
    moving = {i: (shapes[i].read, each) for i, each in estimates.items() if not (each.part or each.outlier)}
    refine, tasks = partial(fit.refined, settings.seed), list(moving.values())
    chunks = work.mapper.map_chunks(refine, tasks, 8, stage="Fitting closely", progress=work.progress)
    return estimates | dict(zip(moving, chain(*chunks), strict=True))
