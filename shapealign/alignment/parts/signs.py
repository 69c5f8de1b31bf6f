"""What marks a shape as a part: it has less surface than the wholes, or all of it can be seen from one place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature
from shapealign.geometry.visibility import one_sidedness

_CELLS_A_RADIUS = 6


def is_one_sided(signature: Signature) -> bool:
    """Say whether nearly all of a shape can be seen from one direction, as in a single scan."""
    return one_sidedness(signature.points, signature.normals) > tuning.ONE_SIDED_SHARE


def areas(signatures: Sequence[Signature], cell: float) -> np.ndarray:
    """Estimate each shape's area as the number of cells that it occupies, in a grid of cubes with side `cell`."""
    cells = (np.floor(one.points.T * (one.unit / cell)) for one in signatures)  # each (p, 3)
    keys = (each @ [1, 2**16, 2**32] for each in cells)  # one number for each cell
    return np.array([len(set(row.tolist())) for row in keys])


@dataclass(frozen=True)
class Wholeness:
    """What a sure whole has: about the surface of the largest shapes, and no more one-sidedness than they."""

    cell: float
    area: float
    open_shells: bool  # the wholes of some kinds are one-sided

    @classmethod
    def of(cls, signatures: Sequence[Signature]) -> "Wholeness":
        """Learn the area of a whole from the largest closed shapes, or from all shapes if none is closed."""
        closed = [signature for signature in signatures if not is_one_sided(signature)]
        measured = closed or signatures
        cell = _cell(measured)
        falling = np.sort(areas(measured, cell))[::-1]
        rank = len(measured) // 20  # the largest twentieth may be freaks
        # In a small collection the second largest counts, unless it is so much smaller that it may be a part.
        runner_up = falling[min(len(falling) - 1, max(1, rank))]
        return cls(cell, max(runner_up, tuning.WHOLE_AREA * falling[rank]), not closed)

    def __call__(self, signatures: Sequence[Signature]) -> np.ndarray:
        """Return a mask of the shapes that are surely whole."""
        large = areas(signatures, self.cell) >= tuning.WHOLE_AREA * self.area
        return np.array(
            [big and (self.open_shells or not is_one_sided(one)) for one, big in zip(signatures, large, strict=True)],
            bool,
        )


def _cell(signatures: Sequence[Signature]) -> float:
    """Return the side of the cells that measure area, from the upper quartile of the shapes' radii."""
    return sorted(signature.radius for signature in signatures)[len(signatures) * 3 // 4] / _CELLS_A_RADIUS


def look_like_parts(signatures: Sequence[Signature], scales: np.ndarray) -> bool:
    """Say whether a collection seems to hold parts. `scales` is each shape's distance from its neighbours.

    It does if the oddest shapes are one-sided and the typical ones are not, or if the oddest are small beside typical
    ones that are alike and of one size.
    """
    if len(signatures) < 5:
        return False
    ranked = [signatures[index] for index in scales.argsort()]
    typical, odd = ranked[: np.clip(len(ranked) // 4, 3, 6)], ranked[::-1][: np.clip(len(ranked) // 10, 2, 6)]
    if all(map(is_one_sided, odd)) and not any(map(is_one_sided, typical)):
        return True
    small, usual = np.split(areas(odd + typical, _cell(typical)), [len(odd)])
    alike = np.sort(scales)[2] < tuning.ALIKE_DISTANCE and usual.min() > tuning.WHOLE_AREA**2 * usual.max()
    return bool(alike and np.mean(small < tuning.WHOLE_AREA * usual.min()) > 1 / 2)
