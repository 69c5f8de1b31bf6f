"""Signs that a collection needs a flag that it was not given. A hint is given only where the sign is plain."""

import statistics
from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.kinds import split
from shapealign.alignment.parts.signs import look_like_parts
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.alignment.solving import Labelling
from shapealign.costs import harmonics
from shapealign.costs.own_axes import main_axes, mirror_likeness


def likely_need(
    examples: Sequence[Signature], labelling: Labelling, estimates: Sequence[Estimate], settings: Settings
) -> str | None:
    """Return the name of the option that would probably help, if there is one."""
    neighbourhoods = labelling.problem.neighbourhoods
    unturned_share = np.mean([np.array_equal(estimate.rotation, np.eye(3)) for estimate in estimates])
    came_posed = unturned_share > 0.5  # such a folder has lost nothing by being aligned as one
    if not came_posed and split(neighbourhoods.nearest, tuning.KIND_LEAK / 4).max() > 0:
        return "per_kind"
    if not came_posed and not settings.partial and look_like_parts(examples, neighbourhoods.scales):
        return "partial"
    return "mirror" if not settings.mirror and _has_two_hands(examples, labelling.rotations) else None


def _has_two_hands(examples: Sequence[Signature], rotations: np.ndarray) -> bool:
    """Say whether most shapes differ from their mirror images in one and the same way, some with the opposite sign."""
    few = slice(2 * tuning.SHAPES_MEASURED)
    posed = harmonics.turned(descriptors_of(examples[few]), rotations[few])
    axes = main_axes(posed.mean(axis=0), upright=False)
    normal = axes[mirror_likeness(posed.mean(axis=0), axes).argmax()]  # of the best mirror plane
    images = harmonics.turned(posed, (np.eye(3) - 2 * np.outer(normal, normal))[None])
    asymmetries = (posed - images).reshape(len(posed), -1) / 2
    variances, components = np.linalg.eigh(asymmetries @ asymmetries.T)
    hands = components[:, -1] * np.sqrt(max(variances[-1], 0))  # along the first principal component
    usual = statistics.median_low(np.abs(hands))
    is_clear = usual**2 > tuning.TWO_HANDS_SHARE * max(posed.var(axis=0).sum(), tuning.DUPLICATE_DISTANCE)
    return bool(is_clear and hands.min() < -usual / 2 and hands.max() > usual / 2)
