"""What marks a shape as a part: it has less surface than the wholes, or all of it can be seen from one place."""

from collections.abc import Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature
from shapealign.geometry.visibility import one_sidedness

_SHAPES_MEASURED = 6  # of each sort, for a mere hint


def is_one_sided(signature: Signature) -> bool:
    return one_sidedness(signature.points, signature.normals) > tuning.ONE_SIDED_SHARE


def areas(signatures: Sequence[Signature]) -> np.ndarray:
    """In cells of one grid, so that they compare only with each other."""
    cell = sorted(signature.radius for signature in signatures)[len(signatures) * 3 // 4] / 6
    cells = (np.floor(one.points.T * (one.unit / cell)) @ [1, 2**16, 2**32] for one in signatures)
    return np.array([len(set(row.tolist())) for row in cells])


def surely_whole(signatures: Sequence[Signature], known_wholes: Sequence[Signature] = ()) -> np.ndarray:
    """Those that are about as large as the known wholes, or as the largest, and no more one-sided."""
    everything = [*known_wholes, *signatures]
    sizes, closed = areas(everything), ~np.array(list(map(is_one_sided, everything)))
    judges = np.arange(len(known_wholes) or len(everything))
    closed |= not closed[judges].any()  # the wholes of some kinds are open shells
    largest = np.sort(sizes[judges][closed[judges]])[::-1]
    usual = max(
        largest[min(len(largest) - 1, max(1, len(largest) // 20))], tuning.WHOLE_AREA * largest[len(largest) // 20]
    )
    return (closed & (sizes >= tuning.WHOLE_AREA * usual))[len(known_wholes) :]


def look_like_parts(signatures: Sequence[Signature], confidences: np.ndarray) -> bool:
    """Whether the least sure shapes are views, or small among shapes that are otherwise of one size."""
    if len(signatures) < 5:
        return False
    ranked = [signatures[index] for index in confidences.argsort(kind="stable")]
    odd, sure = (
        ranked[: min(max(2, len(ranked) // 10), _SHAPES_MEASURED)],
        ranked[len(ranked) // 2 :][-_SHAPES_MEASURED:],
    )
    if all(map(is_one_sided, odd[:3])) and (np.mean(confidences < 0.5) > 0.2 or not is_one_sided(sure[-1])):
        return True
    small, usual = np.split(areas(odd + sure), [len(odd)])
    return bool(
        usual.min() > tuning.WHOLE_AREA**2 * usual.max() and np.mean(small < tuning.WHOLE_AREA * usual.min()) > 0.6
    )
