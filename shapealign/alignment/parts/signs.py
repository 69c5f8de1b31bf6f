"""What marks a shape as a part: it has less surface than the wholes, or all of it can be seen from one place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature
from shapealign.geometry.visibility import one_sidedness


def is_one_sided(signature: Signature) -> bool:
    return one_sidedness(signature.points, signature.normals) > tuning.ONE_SIDED_SHARE


def areas(signatures: Sequence[Signature], cell: float) -> np.ndarray:
    """In cells of that side."""
    cells = (np.floor(one.points.T * (one.unit / cell)) @ [1, 2**16, 2**32] for one in signatures)
    return np.array([len(set(row.tolist())) for row in cells])


@dataclass(frozen=True)
class Wholeness:
    """What a sure whole has: about the surface of the largest shapes, and no more one-sidedness than they."""

    cell: float
    area: float
    open_shells: bool  # the wholes of some kinds are one-sided

    @classmethod
    def of(cls, signatures: Sequence[Signature]) -> "Wholeness":
        closed = [signature for signature in signatures if not is_one_sided(signature)]
        cell = _cell(closed or signatures)
        largest, rank = np.sort(areas(closed or signatures, cell))[::-1], len(closed or signatures) // 20
        return cls(
            cell, max(largest[min(len(largest) - 1, max(1, rank))], tuning.WHOLE_AREA * largest[rank]), not closed
        )

    def __call__(self, signatures: Sequence[Signature]) -> np.ndarray:
        large = areas(signatures, self.cell) >= tuning.WHOLE_AREA * self.area
        return np.array(
            [big and (self.open_shells or not is_one_sided(one)) for one, big in zip(signatures, large, strict=True)],
            bool,
        )


def _cell(signatures: Sequence[Signature]) -> float:
    return sorted(signature.radius for signature in signatures)[len(signatures) * 3 // 4] / 6


def look_like_parts(signatures: Sequence[Signature], scales: np.ndarray) -> bool:
    """Whether the shapes farthest from their likes are views, or small beside typical ones that are of one size."""
    if len(signatures) < 5:
        return False
    ranked = [signatures[index] for index in scales.argsort()]
    typical, odd = ranked[: np.clip(len(ranked) // 4, 3, 6)], ranked[::-1][: np.clip(len(ranked) // 10, 2, 6)]
    if all(map(is_one_sided, odd)) and not any(map(is_one_sided, typical)):
        return True
    small, usual = np.split(areas(odd + typical, _cell(typical)), [len(odd)])
    alike = np.sort(scales)[2] < 2 * tuning.ALIKE_DISTANCE and usual.min() > tuning.WHOLE_AREA**2 * usual.max()
    return bool(alike and np.mean(small < tuning.WHOLE_AREA * usual.min()) > 0.6)
