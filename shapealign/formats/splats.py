"""Gaussian splats as 3D Gaussian Splatting (Kerbl et al. 2023) stores them in a PLY's vertex properties.

Beside its centre a splat has a quaternion `rot_*`, the logarithms of its radii `scale_*`, and spherical harmonics
`f_rest_*` that give its colour in each direction of view.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.source import Unreadable

_QUATERNION = ["rot_0", "rot_1", "rot_2", "rot_3"]  # w, x, y, z


def is_splat(names: Sequence[str]) -> bool:
    """Say whether vertices with these properties are Gaussian splats."""
    return set(_QUATERNION) <= set(names)


def splat_changes(names: Sequence[str], motion: Motion) -> Iterator[tuple[list[str], Callable[..., np.ndarray]]]:
    """Yield each group of properties that a motion changes, with the function from its old rows to its new ones."""
    if not np.allclose(motion.turn @ motion.turn.T, np.eye(3), atol=1e-4):
        raise Unreadable("Gaussian splats can be turned, mirrored and scaled, but not stretched")
    yield _QUATERNION, partial(_turned_quaternions, turn=motion.turn)
    radii = [name for name in ("scale_0", "scale_1", "scale_2") if name in names]  # flat splats have two
    if radii and not math.isclose(motion.scale, 1):
        yield radii, lambda logarithms: logarithms + math.log(motion.scale)
    count = sum(name.startswith("f_rest_") for name in names)
    degree = math.isqrt(count // 3 + 1) - 1
    each = (degree + 1) ** 2 - 1  # coefficients of one colour channel; those of degree 0 do not turn
    if count != 3 * each or any(f"f_rest_{number}" not in names for number in range(count)):
        raise Unreadable(f"its splats have {count} f_rest values, which are not the spherical harmonics of any degree")
    if degree:
        mixing = _harmonic_rotation(degree, motion.turn)
        for channel in range(3):
            yield [f"f_rest_{channel * each + number}" for number in range(each)], lambda rows: rows @ mixing.T


def _turned_quaternions(quaternions: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Turn (n, 4) quaternions, at their own length.

    A Gaussian is its own mirror image. So under a mirror its first axis is reversed too, which leaves a rotation.
    """
    from scipy.spatial.transform import Rotation

    mirrors = np.linalg.det(turn) < 0
    x, y, z, w = Rotation.from_matrix(-turn if mirrors else turn).as_quat()
    left_product = np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
    result = quaternions @ left_product.T
    # Times i from the right: half a turn about the splat's own first axis.
    return result[:, [1, 0, 3, 2]] * [-1, 1, 1, -1] if mirrors else result


def _harmonic_rotation(degree: int, turn: np.ndarray) -> np.ndarray:
    """Return the matrix from old coefficients to new ones, such that new(turn @ d) = old(d) for each direction d.

    The harmonics of a degree turn among themselves, so fitting that equation in enough directions is exact.
    """
    directions = np.random.default_rng(0).normal(size=(8 * (degree + 1) ** 2, 3))
    return np.linalg.lstsq(_harmonics(degree, directions @ turn.T), _harmonics(degree, directions))[0]


def _harmonics(degree: int, directions: np.ndarray) -> np.ndarray:
    """Evaluate the real spherical harmonics from degree 1 on, with the Condon-Shortley phase, one to a column."""
    from scipy.special import sph_harm_y

    x, y, z = directions.T
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    columns = []
    for band in range(1, degree + 1):
        for order in range(-band, band + 1):
            values = sph_harm_y(band, abs(order), polar, azimuth) * (math.sqrt(2) if order else 1)
            columns.append(values.imag if order < 0 else values.real)
    return np.column_stack(columns)
