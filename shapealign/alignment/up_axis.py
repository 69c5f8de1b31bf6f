"""Whether a collection shares an up axis, which one, and which shapes may be lying down.

A shape's profile about an axis is what remains of its descriptor when it spins about that axis. If the axis is shared,
each shape's profile fits the others' best about that very axis; if the shapes lie any way, it fits best elsewhere.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from shapealign import tuning
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.costs import harmonics
from shapealign.costs.boxed import footprints
from shapealign.costs.search import Grid, full_grid, upright_grid
from shapealign.costs.squaring import settled
from shapealign.geometry.rotations import AXES, directions, from_vectors, to_z

_NUDGE = from_vectors(np.radians([[8.0, 5, 0]]))


@dataclass(frozen=True, eq=False)
class UpAxis:
    upright: bool
    up: str
    profile: np.ndarray | None = None  # the collection's about the up axis; given if shapes may be stood up

    def grid(self, settings: Settings) -> Grid:
        return upright_grid(self.up, settings.bins, settings.mirror) if self.upright else full_grid(settings.mirror)

    def may_be_lying(self, signatures: Sequence[Signature]) -> np.ndarray:
        if self.profile is None:
            return np.zeros(len(signatures), bool)
        return _tilts_and_gains(descriptors_of(signatures), self.profile, self.up)[1] > tuning.LYING_GAIN


def find_up_axis(signatures: Sequence[Signature], settings: Settings, earlier: UpAxis | None = None) -> UpAxis:
    """What the settings leave open is taken from the earlier result, if that is kept, or else from the shapes."""
    descriptors = descriptors_of(signatures)
    up = earlier.up if earlier and settings.up == "auto" else settings.up
    if settings.rotation == "full" or (settings.rotation == "auto" and earlier and not earlier.upright):
        return UpAxis(False, "z" if up == "auto" else up)
    axes = "xyz" if up == "auto" else up
    fuzzy = np.mean([signature.fuzziness for signature in signatures]) > 0.5
    best, shared = _axis_of_fuzzy(descriptors, axes) if fuzzy else _axis_of_crisp(signatures, axes)
    insisted = settings.rotation == "upright" or settings.upright_only
    if not (shared or insisted or earlier):
        return UpAxis(False, "z" if up == "auto" else up)
    return UpAxis(True, best, None if insisted or fuzzy else _profiles(descriptors, best).mean(axis=0))


def _axis_of_crisp(signatures: Sequence[Signature], axes: str) -> tuple[str, bool]:
    """The likeliest up axis, and whether it is shared."""
    descriptors, tilts, standing = descriptors_of(signatures), {}, {}
    for axis in axes:
        profiles = _profiles(descriptors, axis)
        each_tilt, gains = _tilts_and_gains(descriptors, profiles.sum(axis=0) - profiles, axis)
        tilts[axis] = statistics.median_high(each_tilt)
        standing[axis] = float(np.mean(gains < tuning.LYING_GAIN))
    limit = tuning.SHARED_TILT_DEGREES if len(axes) > 1 else tuning.GIVEN_TILT_DEGREES
    shared = [axis for axis in axes if tilts[axis] <= limit and standing[axis] >= 0.5]
    if len(signatures) <= tuning.FEW_SHAPES:
        # The profiles of a few unlike shapes agree or differ by chance, so their feet count for more.
        shared = [axis for axis in axes if all(_stands_on(signature, axis) for signature in signatures)] or shared
    if len(shared) < 2:
        return shared[0] if shared else min(tilts, key=tilts.__getitem__), bool(shared)
    # Shapes that are already aligned share all three axes. They stand on the one with the broadest base.
    bases = _bases(signatures[: tuning.SHAPES_MEASURED])
    return max(shared, key=lambda axis: bases[axis] * max(standing[axis], 0.5) * tuning.USUAL_UP[axis]), True


def _axis_of_fuzzy(descriptors: np.ndarray, axes: str) -> tuple[str, bool]:
    """Noise blurs the peak that gives a tilt, so here it is enough that the profiles agree beyond chance."""
    agreements = {axis: _agreement(descriptors, _profiles(descriptors, axis)) for axis in axes}
    best = max(agreements, key=agreements.__getitem__)
    return best, agreements[best] > tuning.FUZZY_AGREEMENT + 2 / len(descriptors)


def _stands_on(signature: Signature, axis: str) -> bool:
    """Whether the shape has a broad base at the low end of the axis, and falls back onto it when nudged."""
    resting = settled(signature.points, _NUDGE @ to_z(axis))
    upright = resting[0, 2] @ AXES[axis] > np.cos(np.radians(tuning.RESTING_DEGREES))
    return bool(upright and footprints(signature.points, resting)[0, 0, 2] > tuning.STANDING_BASE)


def _bases(signatures: Sequence[Signature]) -> dict[str, float]:
    lows = [footprints(signature.points, np.eye(3)[None])[0, 0] for signature in signatures]
    return dict(zip("xyz", np.mean(lows, axis=0).tolist(), strict=True))


def _profiles(descriptors: np.ndarray, axis: str) -> np.ndarray:
    """(n, degrees, channels)."""
    return np.add.reduceat(descriptors * _zonal(AXES[axis][None]), [rows.start for rows in harmonics.ROWS], axis=1)


def _agreement(descriptors: np.ndarray, profiles: np.ndarray) -> float:
    """The mean inner product of two shapes' profiles, over the mean square of a tumbled shape's."""
    tumbled = (np.square(descriptors).sum(axis=2) / (2 * harmonics.DEGREE_OF_ROW + 1)).sum(axis=1).mean()
    pairs = np.square(profiles.sum(axis=0)).sum() - np.square(profiles).sum()
    return float(pairs / (len(profiles) * (len(profiles) - 1) * (tumbled + 1e-12)))


def _tilts_and_gains(descriptors: np.ndarray, profiles: np.ndarray, axis: str) -> tuple[np.ndarray, np.ndarray]:
    """How many degrees from the axis each shape fits best nearby, and by what share it fits better anywhere else."""
    degrees, near, everywhere = _probes(axis)
    weights = (descriptors * profiles[..., harmonics.DEGREE_OF_ROW - 1, :]).sum(axis=2)
    fits_near, best = weights @ near, (weights @ everywhere).max(axis=1)
    return degrees[fits_near.argmax(axis=1)], 1 - fits_near[:, degrees < 10].max(axis=1) / np.maximum(best, 1e-12)


@cache
def _probes(axis: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cap = directions(8000)
    cap = cap[cap[:, 2] > np.cos(np.radians(tuning.TILT_SEARCH_DEGREES))]
    return np.degrees(np.arccos(cap[:, 2])), _zonal(cap @ to_z(axis)), _zonal(directions(600))


def _zonal(units: np.ndarray) -> np.ndarray:
    return harmonics.basis(units) / np.sqrt(2 * harmonics.DEGREE_OF_ROW + 1, dtype=np.float32)[:, None]
