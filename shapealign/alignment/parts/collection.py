"""Align a collection in which some or all shapes are parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.collection import Alignment, align_collection
from shapealign.alignment.known_frame import Posed, up_axis_of_new
from shapealign.alignment.parts.posing import PartModel
from shapealign.alignment.parts.signs import Wholeness
from shapealign.alignment.priors import Priors, Role
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of_points
from shapealign.geometry.rotations import to_z
from shapealign.runtime.mapping import Work

_COLUMNS = 16


def align_with_parts(signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> Alignment:
    """The sure wholes are aligned as usual, and all other shapes are posed among them."""
    wholeness = Wholeness.of(signatures[: tuning.EXAMPLES])
    wholes = np.flatnonzero(wholeness(signatures)).tolist()
    if priors[Role.FRAME] and not priors[Role.FRAME].keys() & wholes:
        wholes = sorted({*wholes, next(iter(priors[Role.FRAME]))})
    if wholeness.open_shells:
        overlapping = align_collection(signatures, settings, priors, work)
        if overlapping.model.up_axis.upright and overlapping.typical is None:
            return _views_alone(signatures, overlapping, settings, priors, work)
    alignment = align_collection(
        [signatures[i] for i in wholes * (1 + (len(wholes) == 1))], settings, priors.among(wholes), work
    )
    estimates = {wholes[row]: each for row, each in alignment.estimates.items() if row < len(wholes)}
    known = {index: each.rotation for index, each in sorted(estimates.items(), key=lambda e: -e[1].confidence)}
    known |= {index: rotation for index, rotation in priors[Role.KEPT].items() if index in wholes}
    up_axis, pins = alignment.model.up_axis, priors[Role.PINNED]
    up = "xyz"[np.abs(alignment.model.frame.rotation[:, 2]).argmax()] if up_axis.upright else up_axis.up
    posed = Posed([signatures[index] for index in known], np.array(list(known.values())), up)
    others = [i for i in range(len(signatures)) if i not in known and (i in pins or i not in priors[Role.KEPT])]
    model = PartModel(posed, settings, up_axis_of_new([signatures[i] for i in others], settings, up_axis.up))
    estimates |= zip(others, model.pose([(signatures[i], pins.get(i)) for i in others], work), strict=True)
    typical = None if alignment.typical is None else wholes[alignment.typical % len(wholes)]
    return replace(alignment, estimates=priors.imposed(estimates), typical=typical)


def _views_alone(
    signatures: Sequence[Signature], plain: Alignment, settings: Settings, priors: Priors, work: Work
) -> Alignment:
    """Views resemble each other most when their cameras meet. What lies under their tops does not depend on those."""
    up = plain.model.up_axis.up
    solids = [_filled_below(signature, to_z(up)) for signature in signatures]
    filled = align_collection(solids, replace(settings, rotation="upright", up=up), priors, work)
    best = max(
        plain,
        filled,
        key=lambda each: (
            sum(estimate.confidence for estimate in each.estimates.values()) * (1 if each is plain else 1.15)
        ),
    )
    marked = {i: replace(each, part=True) for i, each in best.estimates.items()}
    return replace(best, estimates=marked, typical=None, need=None)


def _filled_below(signature: Signature, stand: np.ndarray) -> Signature:
    points = stand @ signature.points
    points -= points.min(axis=1, keepdims=True)
    x, y = (points[:2] * ((_COLUMNS - 0.01) / (points[:2].max() + 1e-9))).astype(np.intp)
    columns, tops, count = x * _COLUMNS + y, np.zeros(_COLUMNS**2), points.shape[1]
    np.maximum.at(tops, columns, points[2])
    volumes = np.cumsum((tops[columns] + 0.02) / np.bincount(columns)[columns])
    drawn = np.searchsorted(volumes, (np.arange(count) + 0.5) / count * volumes[-1])
    heights = tops[columns[drawn]] * (np.arange(count) * (5**0.5 - 1) / 2 % 1)
    return signature_of_points(stand.T @ np.vstack([points[:2, drawn], heights]), signature.normals, signature.unit, 0)
