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
from shapealign.alignment.working_frame import SHAPES_MEASURED
from shapealign.costs import harmonics
from shapealign.costs.boxed import footprints
from shapealign.costs.own_axes import mirror_likeness, own_frames, profiles, zonal
from shapealign.costs.search import Grid, full_grid, upright_grid
from shapealign.costs.squaring import settled
from shapealign.geometry.rotations import AXES, directions, from_vectors, to_z

FEW_SHAPES = 8
_DECLARED_ODDS = 3  # not more, since exporters often declare their usual axis whatever the shape has
_USUAL_UP = [0.25, 1, 1]  # few programs have x up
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


def find_up_axis(
    signatures: Sequence[Signature], settings: Settings, earlier: UpAxis | None = None, declared: str = ""
) -> UpAxis:
    """What the settings leave open is taken from the earlier result, if that is kept, or else from the shapes.

    A declared axis decides where the shapes cannot: if they are tumbled, or share every axis.
    """
    descriptors = descriptors_of(signatures)
    up = earlier.up if earlier and settings.up == "auto" else settings.up
    if settings.rotation == "full" or (settings.rotation == "auto" and earlier and not earlier.upright):
        return UpAxis(False, (declared or "z") if up == "auto" else up)
    axes = "xyz" if up == "auto" else up
    fuzzy = np.mean([signature.fuzziness for signature in signatures]) > 0.5
    best, shared = _axis_of_fuzzy(descriptors, axes) if fuzzy else _axis_of_crisp(signatures, axes, declared)
    insisted = settings.rotation == "upright" or settings.upright_only
    if not (shared or insisted or earlier):
        return UpAxis(False, (declared or "z") if up == "auto" else up)
    return UpAxis(True, best, None if insisted or fuzzy else _profiles(descriptors, best).mean(axis=0))


def _axis_of_crisp(signatures: Sequence[Signature], axes: str, declared: str) -> tuple[str, bool]:
    """The likeliest up axis, and whether it is shared."""
    descriptors, few = descriptors_of(signatures), signatures[:SHAPES_MEASURED]
    tilts, standing, limits, shared = {}, {}, {}, []
    for axis in axes:
        own = _profiles(descriptors, axis)
        each_tilt, gains = _tilts_and_gains(descriptors, own.sum(axis=0) - own, axis)
        tilts[axis], standing[axis] = statistics.median_high(each_tilt), float(np.mean(gains < tuning.LYING_GAIN))
        # An axis that the user names is believed sooner.
        limits[axis] = _tilt_noise_degrees(own) * (1 if len(axes) > 1 else 2)
        if standing[axis] >= 0.5 and (tilts[axis] <= limits[axis] or _is_plumb(descriptors[:SHAPES_MEASURED], axis)):
            shared.append(axis)
    if len(signatures) <= FEW_SHAPES:
        # The profiles of a few unlike shapes agree or differ by chance, so their feet count for more.
        shared = [
            axis
            for axis in axes
            if all(_stands_on(signature, axis, max(limits[axis], 10 / len(few))) for signature in signatures)
        ] or shared
    if len(shared) < 2:
        return shared[0] if shared else min(tilts, key=tilts.__getitem__), bool(shared)
    # Shapes that are posed already share all three axes. They stand on a broad base, and their top is no mirror of it.
    bases = np.mean([footprints(signature.points)[:3] for signature in few], axis=0)
    mirrors = np.mean([mirror_likeness(signature.descriptor, np.eye(3)) for signature in few], axis=0)
    odds = dict(zip("xyz", bases * np.sqrt(1.02 - mirrors) * _USUAL_UP, strict=True))
    return max(shared, key=lambda axis: odds[axis] * standing[axis] * (_DECLARED_ODDS if axis == declared else 1)), True


def _tilt_noise_degrees(own_profiles: np.ndarray) -> float:
    """The tilt that exactly upright shapes may seem to have. The more alike they are, the less it is."""
    unlikeness = own_profiles.var(axis=0, ddof=1).sum() / (np.square(own_profiles.mean(axis=0)).sum() + 1e-12)
    return float(np.clip(tuning.PRECISION_DEGREES * np.sqrt(unlikeness), 2, tuning.SHARED_TILT_DEGREES))


def _is_plumb(descriptors: np.ndarray, axis: str) -> bool:
    """Whether the axis lies exactly in a mirror plane of most shapes, and near one of their own axes.

    A flat shape's profile hardly tells how it leans within its plane, but the plane itself is sharp.
    """
    cosines = np.sort(np.abs(own_frames(descriptors, full_grid(False)) @ AXES[axis]).clip(max=1), axis=1)
    in_plane = np.degrees(np.arcsin(cosines[:, 0])) < tuning.PLUMB_DEGREES
    return bool(
        np.mean(in_plane & (cosines[:, 2] > np.cos(np.radians(tuning.PRECISION_DEGREES))))
        > 0.5 + 0.6 / len(cosines) ** 0.5
    )


def _axis_of_fuzzy(descriptors: np.ndarray, axes: str) -> tuple[str, bool]:
    """Noise blurs the peak that gives a tilt, so here it is enough that the profiles agree beyond chance."""
    agreements = {axis: _agreement(descriptors, _profiles(descriptors, axis)) for axis in axes}
    best = max(agreements, key=agreements.__getitem__)
    return best, agreements[best] > 0.1 + 2 / len(descriptors)


def _stands_on(signature: Signature, axis: str, within_degrees: float) -> bool:
    """Whether the shape has a broad base at the low end of the axis, and falls back onto it when nudged."""
    resting = settled(signature.points, _NUDGE @ to_z(axis))
    upright = resting[0, 2] @ AXES[axis] > np.cos(np.radians(within_degrees))
    return bool(upright and footprints(resting[0] @ signature.points)[2] > tuning.BROAD_BASE)


def _profiles(descriptors: np.ndarray, axis: str) -> np.ndarray:
    return profiles(descriptors, AXES[axis])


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
    cap = cap[cap[:, 2] > np.cos(np.radians(tuning.SAME_POSE_DEGREES))]
    return np.degrees(np.arccos(cap[:, 2])), zonal(cap @ to_z(axis)), zonal(directions(600))
