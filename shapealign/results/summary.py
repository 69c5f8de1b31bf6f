"""What was decided for a group of shapes, in a few sentences."""

from collections.abc import Mapping, Sequence

from shapealign.alignment.collection import Alignment
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.priors import Priors, Role
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.rotations import is_mirrored

_HINTS = {
    "partial": "Some shapes look like broken or one-sided scans; --partial would place them.",
    "units": "Their sizes differ greatly, but parts and wholes must share their units.",
    "mirror": "Some shapes look like mirror images of the others; --mirror would align them.",
    "per_kind": "There seem to be several kinds of shape; --per-kind would align each on its own.",
}


def group_summary(
    alignment: Alignment, estimates: Sequence[Estimate], priors: Priors, keep: bool, has_reference: bool
) -> str:
    sentences = [_turned(alignment.model.up_axis), _frame(alignment, priors, has_reference)]
    sentences += _counts(estimates, {"pinned": len(priors[Role.PINNED]), "turned with the pins": alignment.pulled})
    if keep and not priors[Role.KEPT]:
        sentences.append("There were no earlier poses to keep.")
    if alignment.need:
        sentences.append(_HINTS[alignment.need])
    return " ".join(sentences)


def like_summary(up_axis: UpAxis, estimates: Sequence[Estimate], pinned: int, name: str) -> str:
    frame = f"Posed like the examples of {name}." if name else "The examples set the frame."
    return " ".join([_turned(up_axis), frame, *_counts(estimates, {"pinned": pinned})])


def _turned(up_axis: UpAxis) -> str:
    return f"Turned about the up axis, {up_axis.up}." if up_axis.upright else "Turned freely, with no up axis."


def _frame(alignment: Alignment, priors: Priors, has_reference: bool) -> str:
    if priors[Role.KEPT]:
        return "Earlier poses are kept."
    if has_reference:
        return "The reference sets the frame."
    if priors[Role.FRAME]:
        return "The pins set the frame." if priors[Role.PINNED] else "The earlier frame is kept."
    if alignment.model.frame.kept:
        share = "Most" if alignment.model.frame.posed.mean() > 0.5 else "Many"
        return f"{share} shapes already agreed, and their frame is kept."
    return "The frame follows the collection's own axes."


def _counts(estimates: Sequence[Estimate], more: Mapping[str, int]) -> list[str]:
    counts = {
        "stood up": sum(estimate.stood_up for estimate in estimates),
        "mirrored": sum(bool(is_mirrored(estimate.rotation)) for estimate in estimates),
        "taken for parts": sum(estimate.part for estimate in estimates),
        "fitted closely": sum(estimate.centre is not None and not estimate.part for estimate in estimates),
        **more,
    }
    listed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return [f"{listed}."] if listed else []
