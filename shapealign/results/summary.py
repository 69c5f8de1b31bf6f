"""What was decided for a group of shapes, in a few sentences."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from shapealign.alignment.collection import Alignment
from shapealign.alignment.conventions import convention_of
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.frame import Frame, Origin
from shapealign.alignment.priors import Priors
from shapealign.alignment.up_axis import UpAxis
from shapealign.results.result import DOUBTFUL_BELOW, Pose

FRAME_WAS_SET = "You have set the frame."
_SURE_FROM = 0.8
_HINTS = {
    "partial": "Some shapes look like broken or one-sided scans; --partial would place them.",
    "units": "Their sizes differ greatly, but parts and wholes must share their units.",
    "mirror": "Some shapes look like mirror images of the others; --mirror would align them.",
    "per_kind": "There seem to be several kinds of shape; --per-kind would align each on its own.",
}


def group_summary(alignment: Alignment, estimates: Sequence[Estimate], priors: Priors, keep: bool) -> str:
    """Say in a few sentences how a group was turned, what set its frame, and what the user might try next."""
    sentences = [_turned(alignment.model.up_axis), _frame(alignment.model.frame, estimates), *_counts(estimates)]
    if priors.kept:
        sentences += _listed({"added or changed": len(estimates)}) or ["No pose is new or changed."]
    elif keep:
        sentences.append("There were no earlier poses to keep.")
    if alignment.need:
        sentences.append(_HINTS[alignment.need])
    return " ".join(sentences)


def like_summary(up_axis: UpAxis, estimates: Sequence[Estimate], name: str) -> str:
    """Say in a few sentences how shapes were posed like the examples of the group `name`."""
    frame = f"Posed like the examples of {name}." if name else "The examples set the frame."
    return " ".join([_turned(up_axis), frame, *_counts(estimates)])


def sample_summary(summary: str, count: int) -> str:
    """Add to a summary that it speaks of a sample alone."""
    return f"{summary} Decided on a sample of {count:,} shapes; any counts here are of those."


def corrected_summary(summary: str, frame: str | None, poses: Sequence[Pose], followers: int) -> str:
    """Update a summary after corrections: the counts that they change, and what sets the frame if that is given."""
    sentences = [each for each in re.split(r"(?<=\.) ", summary) if not re.search(r"\d (mirrored|pinned)", each)]
    if frame:
        sentences = [*sentences[:1], frame, *(each for each in sentences[1:] if " frame" not in each)]
    mirrored, pinned = (sum(getattr(pose, flag) for pose in poses) for flag in ("mirrored", "pinned"))
    return " ".join(sentences + _listed({"mirrored": mirrored, "pinned": pinned, "turned with the pins": followers}))


def _turned(up_axis: UpAxis) -> str:
    return f"The shapes came with {up_axis.up} up." if up_axis.upright else "Every rotation was tried."


def _frame(frame: Frame, estimates: Sequence[Estimate]) -> str:
    """Say what has set the frame, and how sure the network is of what it chose."""
    if frame.origin is Origin.GIVEN:
        return "Earlier poses are kept."
    if frame.origin is Origin.INPUT:
        unturned = sum(np.array_equal(estimate.rotation, np.eye(3)) for estimate in estimates)
        return f"The frame is the one that {unturned:,} of {len(estimates):,} shapes came in."
    if frame.origin is Origin.ROUGH_INPUT:
        return "The shapes came roughly in one frame, which is kept."
    if frame.origin is Origin.OWN_AXES:
        return "The shapes show no up or front, so the frame follows their own axes."
    sureness = how_sure(frame.up_confidence, frame.front_confidence)
    return f"The frame has +{frame.up} up and {convention_of(frame.up, '').front} the front; {sureness}."


def how_sure(up_confidence: float | None, front_confidence: float | None) -> str:
    """Say in a clause how sure the network is of the up and of the front, where it has chosen them."""
    confidences = {"up": up_confidence, "front": front_confidence}
    return " and ".join(
        f"{name} is {_sureness(value)} ({value:.0%})" for name, value in confidences.items() if value is not None
    )


def _sureness(confidence: float) -> str:
    if confidence < DOUBTFUL_BELOW:
        return "a guess"
    return "likely" if confidence < _SURE_FROM else "sure"


def _counts(estimates: Sequence[Estimate]) -> list[str]:
    """Return a sentence that counts the shapes that were more than spun, or none if there are no such."""
    return _listed(
        {
            "stood up": sum(estimate.stood_up for estimate in estimates),
            "taken for parts": sum(estimate.part for estimate in estimates),
            "fitted closely": sum(estimate.centre is not None and not estimate.part for estimate in estimates),
        }
    )


def _listed(counts: Mapping[str, int]) -> list[str]:
    listed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return [f"{listed}."] if listed else []
