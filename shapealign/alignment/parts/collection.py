"""Align a collection in which some or all shapes are parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shapealign import tuning
from shapealign.alignment.collection import Alignment, align_collection
from shapealign.alignment.known_frame import up_axis_of_new
from shapealign.alignment.parts.posing import PartModel
from shapealign.alignment.parts.signs import Wholeness
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of_points
from shapealign.geometry.rotations import to_z
from shapealign.geometry.sequences import golden_fractions
from shapealign.runtime.mapping import Work

_COLUMNS = 16  # along each side of a height map
_FLOOR_THICKNESS = 0.02  # added to each column's height, so that one at floor level still gets points
_MOST_SIZE_RATIO = 9  # just below that of millimetres and centimetres


def align_with_parts(signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> Alignment:
    """Align the sure wholes as usual, and pose all other shapes among them."""
    wholeness = Wholeness.of(signatures[: tuning.EXAMPLES])
    wholes = np.flatnonzero(wholeness(signatures)).tolist()
    if wholeness.open_shells:
        overlapping = align_collection(signatures, settings, priors, work)
        if overlapping.model.up_axis.upright and overlapping.typical is None:
            return _views_alone(signatures, overlapping, settings, priors, work)
    alignment, model = _of_wholes(signatures, wholes, settings, priors, work)
    of_any_size = np.flatnonzero(replace(wholeness, area=0)(signatures)).tolist()
    smaller = sorted(set(of_any_size) - set(wholes))
    if smaller and not _size_tells_parts(model, [signatures[index] for index in smaller]):
        wholes = sorted(wholes + smaller)
        alignment, model = _of_wholes(signatures, wholes, settings, priors, work)
    if priors.kept and not priors.kept.keys() & wholes:  # only parts know the frame
        index, known = next(iter(priors.kept.items()))
        turn = known @ model.completed([signatures[index]], {}, False, work)[0].rotation.T
        turn *= np.sign(np.linalg.det(turn))
        alignment = replace(alignment, estimates={i: each.turned(turn) for i, each in alignment.estimates.items()})
        model = replace(model, wholes=replace(model.wholes, rotations=turn @ model.wholes.rotations))
    asked = [index for index in range(len(signatures)) if index not in priors.kept]
    as_wholes = {row: alignment.estimates[index] for row, index in enumerate(asked) if index in alignment.estimates}
    found = model.completed([signatures[i] for i in asked], as_wholes, alignment.model.frame.may_be_inputs, work)
    sizes = [signature.radius for signature in signatures]
    need = "units" if max(sizes) > _MOST_SIZE_RATIO * min(sizes) else alignment.need
    return replace(alignment, estimates=dict(zip(asked, found, strict=True)), need=need)


def _size_tells_parts(model: PartModel, smaller: Sequence[Signature]) -> bool:
    """Say whether a small shape is likely a part, which holds only among wholes that are much alike.

    A single whole is always like itself, so the smaller shapes must then fit it.
    """
    return model.alike and (len(model.wholes.signatures) > 1 or model.fits(smaller[:4]))


def _of_wholes(
    signatures: Sequence[Signature], wholes: list[int], settings: Settings, priors: Priors, work: Work
) -> tuple[Alignment, PartModel]:
    """Align the wholes alone. Return their alignment, with the collection's indices, and a model for the parts."""
    chosen = [signatures[index] for index in wholes]
    alignment = align_collection(chosen, settings, priors.among(wholes), work)
    estimates = {wholes[row]: each for row, each in alignment.estimates.items()}
    known = {index: each.rotation for index, each in sorted(estimates.items(), key=lambda e: -e[1].confidence)}
    known |= {index: rotation for index, rotation in priors.kept.items() if index in wholes}
    posed = PosedShapes(
        [signatures[index] for index in known], np.array(list(known.values())), alignment.model.frame.up
    )
    typical = None if alignment.typical is None else wholes[alignment.typical]
    model = PartModel(posed, settings, up_axis_of_new(settings, alignment.model.up_axis.up))
    return replace(alignment, estimates=estimates, typical=typical), model


def _views_alone(
    signatures: Sequence[Signature], plain: Alignment, settings: Settings, priors: Priors, work: Work
) -> Alignment:
    """Align upright one-sided scans among which there is no whole.

    Views resemble each other most when their cameras meet, which misleads the plain alignment. The solid under a
    view's top does not depend on the camera, so those solids are aligned too, and the surer alignment is kept.
    """
    up = plain.model.up_axis.up
    solids = [_filled_below(signature, to_z(up)) for signature in signatures]
    filled = align_collection(solids, replace(settings, rotation="upright", up=up), priors, work)
    best = filled if _total_confidence(filled) * tuning.FILLED_FAVOUR > _total_confidence(plain) else plain
    marked = {i: replace(each, part=True) for i, each in best.estimates.items()}
    return replace(best, estimates=marked, typical=None, need=None)


def _total_confidence(alignment: Alignment) -> float:
    return sum(estimate.confidence for estimate in alignment.estimates.values())


def _filled_below(signature: Signature, stand: np.ndarray) -> Signature:
    """Return the signature of the solid under a shape's height map. The rotation `stand` takes its up axis to z."""
    points = stand @ signature.points  # (3, p)
    points -= points.min(axis=1, keepdims=True)
    count = points.shape[1]
    x, y = (points[:2] * (_COLUMNS / (points[:2].max() + 1e-9))).astype(np.intp).clip(max=_COLUMNS - 1)
    columns = x * _COLUMNS + y  # (p,): the column that each point is in
    tops = np.zeros(_COLUMNS**2)
    np.maximum.at(tops, columns, points[2])
    # Each point stands for its share of its column's volume. Draw points by that, and spread them below the top.
    running_volumes = np.cumsum((tops[columns] + _FLOOR_THICKNESS) / np.bincount(columns)[columns])
    drawn = np.searchsorted(running_volumes, (np.arange(count) + 0.5) / count * running_volumes[-1])
    heights = tops[columns[drawn]] * golden_fractions(count)
    solid = signature_of_points(stand.T @ np.vstack([points[:2, drawn], heights]), signature.normals, signature.unit, 0)
    return replace(solid, fuzziness=1)  # It has no surfaces for the network to see.
