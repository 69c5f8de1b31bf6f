"""Headings from the paper's own cost, which compares the shapes pair by pair."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.costs.fields import field_costs
from shapealign.costs.nearest import nearest_neighbour_costs
from shapealign.geometry.rotations import Z, from_vectors, to_z
from shapealign.runtime.mapping import Work
from shapealign.sync import SOLVERS, CirculantProblem

Cost = Callable[[Sequence[np.ndarray], Sequence[np.ndarray], int], np.ndarray]

COSTS: dict[str, Cost] = {"paper": nearest_neighbour_costs, "field": field_costs}
_STEPS_IN_A_BIN = 64
_JOINTLY = 100  # shapes; all others are compared with a few of these
_COMPARED_WITH = 32
_REFINEMENT_ROUNDS = 8


def poses(signatures: Sequence[Signature], up: str, settings: Settings, work: Work) -> np.ndarray:
    """Return (n, 3, 3) rotations that take `up` to z and make the headings agree, refined between the bins."""
    clouds = [signature.cloud for signature in signatures if signature.cloud is not None]
    cost, stand, mapper, progress = COSTS[settings.cost], to_z(up), work.mapper, work.progress
    joint = [points @ stand.T for points in clouds[:_JOINTLY]]
    columns = partial(_negated, cost, joint, settings.bins)
    size = 1 if settings.cost == "paper" else _JOINTLY // 2
    scores = np.concatenate(mapper.map_chunks(columns, joint, size, stage="Comparing", progress=progress), axis=1)
    scores[range(len(joint)), range(len(joint))] = 0
    labels = SOLVERS[settings.solver](CirculantProblem(scores), seed=settings.seed).labels
    rotations = _about_z(refined_angles(_both_ways(scores, scores), labels))
    posed = [points @ rotation.T for points, rotation in zip(joint[:_COMPARED_WITH], rotations, strict=False)]
    follow = partial(_following, cost, posed, stand, settings.bins)
    others = mapper.map_chunks(follow, clouds[_JOINTLY:], 64, stage="Comparing", progress=progress)
    return np.concatenate([rotations, *others]) @ stand


def refined_angles(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Move each shape to the best angle within a bin of its label. A score's Fourier series gives it at any angle."""
    bins = scores.shape[2]
    spectra, frequencies = np.fft.rfft(scores), np.arange(bins // 2 + 1)
    start = angles = labels * 2 * np.pi / bins
    for _ in range(_REFINEMENT_ROUNDS):
        against_others = np.einsum("ijf,jf->if", spectra, np.exp(-1j * np.outer(angles, frequencies)))
        angles = (angles + 2 * _peaks_near(against_others, start, bins)) / 3  # damped, or a pair would swap places
    return angles


def _peaks_near(spectra: np.ndarray, angles: np.ndarray, bins: int) -> np.ndarray:
    """Return the angle at which each of (n, frequencies) Fourier series is highest, within a bin of a given angle."""
    offsets = np.linspace(-1, 1, 2 * _STEPS_IN_A_BIN + 1) * 2 * np.pi / bins
    frequencies = np.arange(spectra.shape[1])
    weights = np.where(2 * frequencies == bins, 0.5, 1)  # the Nyquist frequency has no negative twin
    centred = spectra * np.exp(1j * np.outer(angles, frequencies)) * weights
    scores = (centred @ np.exp(1j * np.outer(frequencies, offsets))).real  # (n, offsets)
    return angles + offsets[scores.argmax(axis=1)]


def _negated(cost: Cost, moving: Sequence[np.ndarray], bins: int, fixed: Sequence[np.ndarray]) -> np.ndarray:
    """Turn costs into scores. The fixed clouds come last, so that workers can be given chunks of them."""
    return -cost(moving, fixed, bins)


def _following(
    cost: Cost, posed: Sequence[np.ndarray], stand: np.ndarray, bins: int, clouds: Sequence[np.ndarray]
) -> np.ndarray:
    """Return the turns about z that fit further clouds best to the posed ones."""
    clouds = [points @ stand.T for points in clouds]
    scores = -_both_ways(cost(clouds, posed, bins), cost(posed, clouds, bins)).sum(axis=1)
    return _about_z(_peaks_near(np.fft.rfft(scores), scores.argmax(axis=1) * 2 * np.pi / bins, bins))


def _both_ways(forth: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Add to each forth[i, j, d] the same comparison seen from the other shape, back[j, i, -d]."""
    return forth + back.transpose(1, 0, 2)[:, :, -np.arange(back.shape[2])]


def _about_z(angles: np.ndarray) -> np.ndarray:
    return from_vectors(np.outer(angles, Z))
