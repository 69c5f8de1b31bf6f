"""Refine the poses of nearly identical shapes on their real surfaces, which means reading their files once more."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import call

import numpy as np

from shapealign.alignment.close_fit import CloseFit
from shapealign.alignment.collection import Alignment
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.settings import Settings
from shapealign.geometry.rotations import AXES, central_rotation
from shapealign.geometry.shape import Shape
from shapealign.jobs.align.read import NamedShape
from shapealign.jobs.places import SECONDS_PER_FILE
from shapealign.results.result import Note, Pose
from shapealign.runtime.mapping import Failure, Work

Estimates = dict[int, Estimate]  # by the index of the shape
_SHAPES_CONSULTED = 7


def fit_to_typical(
    alignment: Alignment,
    shapes: Sequence[NamedShape],
    estimates: Estimates,
    kept: Mapping[int, Pose],
    settings: Settings,
    work: Work,
) -> tuple[Estimates, list[Note]]:
    """Fit the shapes closely to the collection's typical one, if it has one."""
    typical = alignment.typical
    if typical is None or not estimates or len(shapes) < 2 or settings.cost != "default":
        return estimates, []
    [target] = work.mapper.map(call, [shapes[typical].read], timeout_seconds=SECONDS_PER_FILE)
    if isinstance(target, Failure):
        return estimates, [Note(shapes[typical].path, f"no shape is fitted closely to it: {target.reason}")]
    rotations = {index: each.rotation for index, each in kept.items()}
    rotations |= {index: each.rotation for index, each in estimates.items()}
    centre = shapes[typical].signature.centre
    if typical in kept and settings.centre and not settings.floor:
        centre = np.linalg.inv(kept[typical].matrix)[:3, 3]
    up_axis = alignment.model.up_axis
    up_in_frame = np.mean(list(rotations.values()), axis=0) @ AXES[up_axis.up]
    came_posed = any(np.array_equal(rotation, np.eye(3)) for rotation in rotations.values())
    # Shapes that were left as they came have not shown that their up axis is exact.
    is_upright = up_axis.upright and (settings.rotation == "upright" or not came_posed)
    axes = (int(np.abs(up_in_frame).argmax()),) if is_upright else (0, 1, 2)
    fit = CloseFit.to(target, rotations[typical], centre, axes, settings.seed)
    if came_posed and typical not in kept:  # the frame is that of most shapes, not of the typical one
        few = {index: estimates[index] for index in list(estimates)[:_SHAPES_CONSULTED]}
        fitted, _ = fit_closely(fit, shapes, few, settings, work)
        ways_back = [few[index].rotation @ fitted[index].rotation.T for index in few]
        fit = fit.turned(central_rotation(np.array(ways_back)))
    return fit_closely(fit, shapes, estimates, settings, work)


def fit_closely(
    fit: CloseFit, shapes: Sequence[NamedShape], estimates: Estimates, settings: Settings, work: Work
) -> tuple[Estimates, list[Note]]:
    """Refine all estimates but those of parts and outliers. A file that cannot be read again gets a note instead."""
    tasks = {i: (shapes[i].read, each) for i, each in estimates.items() if not (each.part or each.outlier)}
    values = work.mapper.map(
        partial(_refined, fit, settings.seed),
        list(tasks.values()),
        stage="Fitting closely",
        progress=work.progress,
        timeout_seconds=SECONDS_PER_FILE,
    )
    refined, notes = dict(estimates), []
    for index, value in zip(tasks, values, strict=True):
        if isinstance(value, Failure):
            notes.append(Note(shapes[index].path, f"it is not fitted closely: {value.reason}"))
        else:
            refined[index] = value
    return refined, notes


def _refined(fit: CloseFit, seed: int, task: tuple[Callable[[], Shape], Estimate]) -> Estimate:
    read, estimate = task
    return fit.refined(read(), estimate, seed)
