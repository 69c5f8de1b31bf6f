"""Sort shapes into kinds, whatever their poses. A kind is a set of shapes whose nearest neighbours stay within it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.costs.descriptor import describe, squared_distances
from shapealign.costs.network import judge
from shapealign.costs.own_axes import own_frames
from shapealign.costs.search import full_grid, grid_scores
from shapealign.runtime.mapping import Work

NO_KIND = -1
_COARSE_FACTOR = 1.8  # brings the coarse distance to the scale of the fine one
_NEIGHBOURS = 12
_SMALLEST_SPLIT = 4
_ROUNDS = 4  # each looks for further kinds among the shapes that are left over


@dataclass(frozen=True, eq=False)
class Looks:
    """What tells kinds apart."""

    coarse: np.ndarray
    fine: np.ndarray  # in each shape's own frame

    @classmethod
    def of(cls, signatures: Sequence[Signature]) -> "Looks":
        coarse = descriptors_of(signatures)
        frames = own_frames(coarse, full_grid(False))
        learned = judge(frames.astype(np.float32) @ points_of(signatures)).descriptors
        return cls(coarse, describe(learned, coarse, frames, fuzziness=0))

    def distances(self, others: "Looks") -> np.ndarray:
        """(others, own), in the best poses. The coarse descriptor steps in for shapes that have no clear axes."""
        fine = squared_distances(self.fine, others.fine).min(axis=1).T
        fits = [grid_scores(self.coarse, target, full_grid(False)).max(axis=1) for target in others.coarse]
        return np.minimum(fine, _COARSE_FACTOR * (2 - 2 * np.array(fits))).clip(0)


@dataclass(frozen=True, eq=False)
class Kinds:
    """Examples of known kinds, by which further shapes are sorted."""

    looks: Looks
    labels: np.ndarray
    limits: np.ndarray  # for each example: a shape farther from it is not of its kind

    @classmethod
    def of(cls, looks: Looks, labels: np.ndarray, distances: np.ndarray) -> "Kinds":
        return cls(looks, labels, _limits(distances, labels))

    def nearest(self, signatures: Sequence[Signature]) -> list[tuple[int, bool]]:
        """Each shape's nearest kind, and whether it is near enough to be of it."""
        distances = np.where(self.labels == NO_KIND, np.inf, self.looks.distances(Looks.of(signatures)))
        return [(int(self.labels[row.argmin()]), bool(row.min() < self.limits[row.argmin()])) for row in distances]

    def sort(self, signatures: Sequence[Signature], work: Work) -> np.ndarray:
        chunks = work.mapper.map_chunks(self.nearest, signatures, 64, stage="Sorting", progress=work.progress)
        return np.array([kind if near else NO_KIND for kind, near in chain(*chunks)], int)


def known_kinds(signatures: Sequence[Signature], labels: np.ndarray) -> Kinds:
    looks = Looks.of(signatures)
    return Kinds.of(looks, labels, _among(looks))


def sort_into_kinds(signatures: Sequence[Signature], work: Work) -> np.ndarray:
    """Labels from 0, or NO_KIND. Like `align_collection`, it learns from the first shapes."""
    labels = np.full(len(signatures), NO_KIND)
    for _ in range(_ROUNDS):
        waiting = np.flatnonzero(labels == NO_KIND)
        first, rest = waiting[: tuning.EXAMPLES], waiting[tuning.EXAMPLES :]
        if len(first) < 2:
            break
        looks = Looks.of([signatures[index] for index in first])
        distances = _among(looks)
        found = _without_strangers(distances, split(distances, tuning.KIND_LEAK), labels.max() != NO_KIND)
        if found.max() == NO_KIND:
            break
        found[found != NO_KIND] += labels.max() + 1
        labels[first] = found
        labels[rest] = Kinds.of(looks, found, distances).sort([signatures[index] for index in rest], work)
    return labels


def split(distances: np.ndarray, most_leak: float) -> np.ndarray:
    """Labels, from (n, n) distances with an infinite diagonal: halve each set for as long as it has a clean cut."""
    labels, waiting = np.zeros(len(distances), int), [np.arange(len(distances))]
    while waiting:
        members = waiting.pop()
        if (side := _clean_cut(distances[np.ix_(members, members)], most_leak)) is not None:
            labels[members[side]] = labels.max() + 1
            waiting += [members[side], members[~side]]
    return labels


def _clean_cut(distances: np.ndarray, most_leak: float) -> np.ndarray | None:
    """One side of the best cut along the leading eigenvectors, if few neighbours cross it and its gap is wide."""
    n = len(distances)
    if n < 2 * _SMALLEST_SPLIT:
        return None
    nearest = np.sort(distances, axis=1)[:, : min(_NEIGHBOURS, n // 2 - 1)]
    scales = nearest.mean(axis=1) + tuning.SAME_DISTANCE
    links = np.exp(-3 * distances / np.sqrt(np.outer(scales, scales))) * (distances <= nearest[:, -1:]) + 1e-9
    links /= links.sum(axis=1, keepdims=True)
    links += links.T
    degrees, best, side = links.sum(axis=1), most_leak, None
    for vector in np.linalg.eigh(links / np.sqrt(np.outer(degrees, degrees)))[1].T[-4:-1] / np.sqrt(degrees):
        order = vector.argsort()
        volumes, inside = degrees[order].cumsum(), links[np.ix_(order, order)].cumsum(axis=0).cumsum(axis=1).diagonal()
        sizes = np.arange(_SMALLEST_SPLIT, n - _SMALLEST_SPLIT + 1)
        leaks = (volumes - inside)[sizes - 1] / np.minimum(volumes, volumes[-1] - volumes)[sizes - 1]
        part = np.isin(range(n), order[: sizes[leaks.argmin()]])
        across = distances[np.ix_(part, ~part)]
        gap = min(np.sort(across.min(axis=axis))[across.shape[1 - axis] // 2] for axis in (0, 1))
        if gap > tuning.KIND_GAP and leaks.min() / gap**2 < best:
            best, side = leaks.min() / gap**2, part
    return side


def _among(looks: Looks) -> np.ndarray:
    distances = looks.distances(looks)
    np.fill_diagonal(distances, np.inf)
    return (distances + distances.T) / 2


def _limits(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    spans = _spans(distances, labels)
    usual = np.array([np.sort(spans[labels == label])[(np.sum(labels == label) - 1) // 2] for label in labels])
    return np.clip(tuning.OUTLIER_RATIO * usual, 2 * tuning.KIND_GAP, 3 * tuning.KIND_GAP)


def _spans(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """How far each shape is from its kind, looking past the few like it that are too few for a cut of their own."""
    own = labels[:, None] == labels
    ranks = (own.sum(axis=1) // 4).clip(1, _SMALLEST_SPLIT - 1) - 1
    return np.sort(np.where(own, distances, np.inf), axis=1)[range(len(own)), ranks]


def _without_strangers(distances: np.ndarray, labels: np.ndarray, leftovers: bool) -> np.ndarray:
    """Leftovers make a kind only if they are clearly alike."""
    limits = 1.5 * tuning.KIND_GAP if leftovers else _limits(distances, labels)
    labels = np.where(_spans(distances, labels) < limits, labels, NO_KIND)
    return np.where(np.sum(labels[:, None] == labels, axis=1) > 1, labels, NO_KIND)
