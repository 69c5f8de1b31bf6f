"""Real spherical harmonics, and the Wigner matrices that turn their coefficients.

By the addition theorem, Legendre polynomials about a few fixed directions span each degree. Making them
orthonormal gives a basis and its Wigner matrices with no Euler angles, and mirror images need no special case.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from shapealign.geometry.rotations import Z, directions, from_vectors

DEGREES = range(1, 9)  # degree 0 is the same in every pose
ROWS = [slice(degree**2 - 1, (degree + 1) ** 2 - 1) for degree in DEGREES]
DEGREE_OF_ROW = np.repeat(DEGREES, [2 * degree + 1 for degree in DEGREES])
ORDER_OF_ROW = np.concatenate([np.arange(1, 2 * degree + 2) // 2 for degree in DEGREES])  # waves in a turn about z
IN_BLOCKS = np.flatnonzero(DEGREE_OF_ROW[:, None] == DEGREE_OF_ROW)  # of a (rows, rows) matrix, as in `flattened`

_ANCHORS = directions(43)[:20].astype(np.float32)  # one hemisphere: opposite directions give the same function
_AT_ONCE = 256  # rotations whose tables fit in the processor's cache
# These two are not tuned: other small values give the same basis, up to rounding.
_SORTING_RADIANS = 0.3  # under a half turn at the highest order, so that each order has its own cosine
_SORTING_MIRROR_WEIGHT = 0.01  # too small to mix two orders


def _legendre(cosines: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the Legendre polynomial of each degree at the cosines, by Bonnet's recursion."""
    previous, current = np.ones_like(cosines), cosines
    for degree in DEGREES:
        yield current
        following = cosines * current
        following *= (2 * degree + 1) / (degree + 1)
        following -= degree / (degree + 1) * previous
        previous, current = current, following


@cache
def _mixers() -> list[np.ndarray]:
    """Return, for each degree l, the (anchors, 2l + 1) matrix that mixes Legendre polynomials into harmonics.

    The harmonics are orthonormal, and come in the order of ORDER_OF_ROW.
    """
    motions = np.array([np.eye(3), from_vectors(_SORTING_RADIANS * Z), np.diag([1, -1, 1])])
    anchors, mixers = _ANCHORS.astype(np.float64), []
    for degree, (gram, turned, mirrored) in zip(DEGREES, _legendre(anchors @ motions @ anchors.T), strict=True):
        values, vectors = np.linalg.eigh(gram)
        mixer = (vectors / np.sqrt(np.abs(values) + 1e-300))[:, -(2 * degree + 1) :]
        # A turn about z sorts the harmonics by order, and a mirror parts each cosine from its sine.
        sorter = turned + turned.T + _SORTING_MIRROR_WEIGHT * mirrored
        mixer = mixer @ np.linalg.eigh(-mixer.T @ sorter @ mixer)[1]
        signs = np.sign(np.arange(1, len(gram) + 1) @ mixer)  # the same basis with any LAPACK
        mixers.append((mixer * signs).astype(np.float32))
    return mixers


@cache
def _from_powers() -> np.ndarray:
    """Return (rows, 9, anchors) coefficients, which give each harmonic as a polynomial in the anchors' cosines."""
    factors = [
        np.pad(np.polynomial.legendre.leg2poly([0] * degree + [1]), (0, DEGREES[-1] - degree)) for degree in DEGREES
    ]
    return np.concatenate(
        [
            (2 * degree + 1) ** 0.5 * mixer.T[:, None] * row[:, None]
            for degree, mixer, row in zip(DEGREES, _mixers(), factors, strict=True)
        ]
    )


def basis(units: np.ndarray) -> np.ndarray:
    """Evaluate the harmonics at (n, 3) unit vectors, giving (rows, n). Each has mean square 1 over the sphere."""
    powers = np.empty((DEGREES[-1] + 1, len(_ANCHORS), len(units)))
    powers[0], powers[1] = 1, _ANCHORS @ units.T
    for degree in DEGREES[1:]:
        np.multiply(powers[degree - 1], powers[1], out=powers[degree])
    return (_from_powers().reshape(len(DEGREE_OF_ROW), -1) @ powers.reshape(-1, len(units))).astype(np.float32)


def even_mean(units: np.ndarray) -> np.ndarray:
    """Return the mean of `basis` over the vectors and their opposites, at a tenth of its cost.

    Odd powers cancel, so only the sums of the powers 0, 2, 4, 6 and 8 are needed.
    """
    squares = np.square(_ANCHORS @ units.T.astype(np.float32))
    fourths = np.square(squares)
    higher = (np.vecdot(*pair) for pair in ((squares, squares), (squares, fourths), (fourths, fourths)))
    sums = np.array([np.full(len(_ANCHORS), len(units)), squares.sum(axis=1), *higher], np.float64)
    return _from_even_powers() @ (sums.ravel() / len(units))


@cache
def _from_even_powers() -> np.ndarray:
    """Return the coefficients of the even powers alone, as (rows, 5 x anchors)."""
    return _from_powers()[:, ::2].reshape(len(DEGREE_OF_ROW), -1)


def wigner(rotations: np.ndarray) -> list[np.ndarray]:
    """Return the Wigner matrices of (n, 3, 3) orthogonal matrices: one (n, 2l + 1, 2l + 1) array for each degree l."""
    parts = []
    for start in range(0, len(rotations), _AT_ONCE):
        cosines = _ANCHORS @ rotations[start : start + _AT_ONCE].astype(np.float32) @ _ANCHORS.T
        parts.append([mixer.T @ (p @ mixer) for mixer, p in zip(_mixers(), _legendre(cosines), strict=True)])
    return [np.concatenate(blocks) for blocks in zip(*parts, strict=True)]


def flattened(blocks: list[np.ndarray]) -> np.ndarray:
    """Lay the (n, 2l + 1, 2l + 1) blocks of all degrees side by side, as (n, entries)."""
    return np.concatenate([block.reshape(len(block), -1) for block in blocks], axis=1)


def turned(coefficients: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """Return the (n, rows, channels) coefficients that shapes have after each is turned by its rotation."""
    pairs = zip(wigner(rotations), ROWS, strict=True)
    return np.concatenate([block @ coefficients[..., rows, :] for block, rows in pairs], axis=-2)


def spectra(coefficients: np.ndarray) -> np.ndarray:
    """Return the (n, degrees x channels) strength of each degree in each channel, which no turn changes."""
    return np.hstack([np.linalg.norm(coefficients[:, rows], axis=1) for rows in ROWS]).astype(np.float64)
