"""What was decided for a group of shapes, in a few sentences."""

from collections.abc import Sequence

from shapealign.alignment.collection import Alignment
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.priors import Priors, Role
from shapealign.geometry.rotations import is_mirrored


def group_summary(
    alignment: Alignment, estimates: Sequence[Estimate], priors: Priors, keep: bool, has_reference: bool, is_kind: bool
) -> str:
    up_axis = alignment.model.up_axis
    sentences = [f"Turned about the up axis, {up_axis.up}." if up_axis.upright else "Turned freely, with no up axis."]
    if priors[Role.KEPT]:
        sentences.append("Earlier poses are kept.")
    elif has_reference:
        sentences.append("The reference sets the frame.")
    elif priors[Role.FRAME]:
        sentences.append("The pins set the frame." if priors[Role.PINNED] else "The earlier frame is kept.")
    elif alignment.model.frame.kept:
        sentences.append("Most shapes already agreed, and their frame is kept.")
    else:
        sentences.append("The frame follows the collection's own axes.")
    counts = {
        "stood up": sum(estimate.stood_up for estimate in estimates),
        "mirrored": sum(bool(is_mirrored(estimate.rotation)) for estimate in estimates),
        "pinned": len(priors[Role.PINNED]),
        "turned with the pins": alignment.pulled,
    }
    if any(counts.values()):
        sentences.append(", ".join(f"{count:,} {what}" for what, count in counts.items() if count) + ".")
    if keep and not priors[Role.KEPT]:
        sentences.append("There were no earlier poses to keep.")
    if alignment.two_hands:
        sentences.append("Some shapes look like mirror images of the others; --mirror would align them.")
    elif alignment.kinds > 1 and not is_kind:
        sentences.append("There seem to be several kinds of shape; --per-kind would align each on its own.")
    return " ".join(sentences)
