"""Let the aligner, which needs two shapes or more, take a single one."""

from collections.abc import Sequence
from dataclasses import replace

from shapealign.alignment import collection
from shapealign.alignment.known_frame import Posed
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.true_frame import true_frame
from shapealign.runtime.mapping import Work


def align_collection(
    signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work
) -> collection.Alignment:
    """Align the shapes. A single one is aligned with itself, and is as sure as its up is."""
    if len(signatures) > 1:
        return collection.align_collection(signatures, settings, priors, work)
    twins = collection.align_collection([*signatures, *signatures], settings, priors, work)
    frame = true_frame(Posed(signatures, twins.estimates[0].rotation[None], twins.model.up_axis.up))
    return replace(twins, estimates={0: replace(twins.estimates[0], confidence=frame.up_confidence)}, typical=None)
