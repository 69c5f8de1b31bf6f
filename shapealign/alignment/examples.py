"""Choose the examples: the shapes that are aligned jointly. All others are then posed like them."""

from collections.abc import Iterable, Sequence

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature, descriptors_of
from shapealign.costs.spherical import shell_spectra


def choose_examples(signatures: Sequence[Signature], kept: Iterable[int], seed: int) -> list[int]:
    """Return the indices of some kept shapes, of a fair draw, and of shapes that the draw leaves with no neighbour."""
    wanted = [*list(kept)[: tuning.EXAMPLES // 8], *range(len(signatures))]
    indices = list(dict.fromkeys(wanted))
    if len(indices) <= tuning.EXAMPLES:
        return indices
    return _with_rare(signatures, indices[: round(tuning.EXAMPLES * (1 - tuning.RARE_SHARE))], seed)


def _with_rare(signatures: Sequence[Signature], fair: list[int], seed: int) -> list[int]:
    """Add examples, each likelier the farther it is from all so far, much as k-means++ draws its centres."""
    spectra = shell_spectra(descriptors_of(signatures))
    lengths = np.square(spectra).sum(axis=1)

    def gaps_from(index: int) -> np.ndarray:
        return np.maximum(lengths + lengths[index] - 2 * (spectra @ spectra[index]), 0) + 1e-12

    gaps = np.min([gaps_from(index) for index in fair], axis=0)
    gaps[fair], indices, rng = 0, list(fair), np.random.default_rng(seed)
    while len(indices) < tuning.EXAMPLES:
        indices.append(int(rng.choice(len(gaps), p=gaps**2 / (gaps**2).sum())))
        gaps = np.minimum(gaps, gaps_from(indices[-1]))
        gaps[indices[-1]] = 0
    return indices
