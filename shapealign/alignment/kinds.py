"""Sort shapes into kinds, whatever their poses. A kind is a set of shapes whose nearest neighbours stay within it.

The method is recursive spectral bisection: build a nearest-neighbour graph, and cut it where the conductance is low.
"""

import statistics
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
_COARSE_FACTOR = 2  # the coarse descriptor has about half of the fine one's distances
_NEIGHBOURS = 12
_SMALLEST_SPLIT = 4
_ROUNDS = 4  # each looks for further kinds among the shapes that are left over
_LINK_SHARPNESS = 3  # a link weighs exp(-this * distance / local scale)
_EIGENVECTORS = 3  # along which cuts are tried
_CLEARLY_ALIKE = 1.5 * tuning.KIND_GAP  # a shape this near to a kind is never a stranger to it


@dataclass(frozen=True, eq=False)
class KindDescriptors:
    """The descriptors by which kinds are told apart, for a list of shapes."""

    coarse: np.ndarray
    fine: np.ndarray  # in each shape's own frame

    @classmethod
    def of(cls, signatures: Sequence[Signature]) -> "KindDescriptors":
        """Describe each shape in its own frame."""
        coarse = descriptors_of(signatures)
        frames = own_frames(coarse, full_grid(False))
        learned = judge(frames.astype(np.float32) @ points_of(signatures)).descriptors
        return cls(coarse, describe(learned, coarse, frames, fuzziness=0))

    def distances(self, others: "KindDescriptors") -> np.ndarray:
        """Return the (others, own) squared distances of shapes in their best poses.

        The coarse descriptor steps in for shapes that have no clear axes.
        """
        fine = squared_distances(self.fine, others.fine).min(axis=1).T
        fits = [grid_scores(self.coarse, target, full_grid(False)).max(axis=1) for target in others.coarse]
        return np.minimum(fine, _COARSE_FACTOR * (2 - 2 * np.array(fits))).clip(0)


@dataclass(frozen=True, eq=False)
class Kinds:
    """Examples of known kinds, by which further shapes are sorted."""

    looks: KindDescriptors
    labels: np.ndarray
    limits: np.ndarray  # for each example: a shape farther from it is not of its kind

    @classmethod
    def of(cls, looks: KindDescriptors, labels: np.ndarray, distances: np.ndarray) -> "Kinds":
        return cls(looks, labels, _limits(distances, labels))

    def nearest(self, signatures: Sequence[Signature]) -> list[tuple[int, bool]]:
        """Return each shape's nearest kind, and whether the shape is near enough to be of it."""
        distances = np.where(self.labels == NO_KIND, np.inf, self.looks.distances(KindDescriptors.of(signatures)))
        return [(int(self.labels[row.argmin()]), bool(row.min() < self.limits[row.argmin()])) for row in distances]

    def sort(self, signatures: Sequence[Signature], work: Work) -> np.ndarray:
        """Return each shape's kind, or NO_KIND if it is near to none."""
        chunks = work.mapper.map_chunks(self.nearest, signatures, 64, stage="Sorting", progress=work.progress)
        return np.array([kind if near else NO_KIND for kind, near in chain(*chunks)], int)


def known_kinds(signatures: Sequence[Signature], labels: np.ndarray) -> Kinds:
    """Take labelled shapes as the examples of their kinds."""
    looks = KindDescriptors.of(signatures)
    return Kinds.of(looks, labels, _among(looks))


def sort_into_kinds(signatures: Sequence[Signature], work: Work) -> np.ndarray:
    """Label each shape with a kind from 0, or with NO_KIND.

    Like `align_collection`, this learns from the first shapes, and sorts the others by them.
    """
    labels = np.full(len(signatures), NO_KIND)
    for _ in range(_ROUNDS):
        waiting = np.flatnonzero(labels == NO_KIND)
        first, rest = waiting[: tuning.EXAMPLES], waiting[tuning.EXAMPLES :]
        if len(first) < 2:
            break
        looks = KindDescriptors.of([signatures[index] for index in first])
        distances = _among(looks)
        found = _without_strangers(distances, split(distances, tuning.KIND_LEAK), labels.max() != NO_KIND)
        if found.max() == NO_KIND:
            break
        found[found != NO_KIND] += labels.max() + 1
        labels[first] = found
        labels[rest] = Kinds.of(looks, found, distances).sort([signatures[index] for index in rest], work)
    return labels


def split(distances: np.ndarray, most_leak: float) -> np.ndarray:
    """Label shapes by cutting each set in two for as long as it has a clean cut.

    The (n, n) distances have an infinite diagonal. `most_leak` bounds a cut's conductance over its squared gap.
    """
    labels, waiting = np.zeros(len(distances), int), [np.arange(len(distances))]
    while waiting:
        members = waiting.pop()
        if (side := _clean_cut(distances[np.ix_(members, members)], most_leak)) is not None:
            labels[members[side]] = labels.max() + 1
            waiting += [members[side], members[~side]]
    return labels


def _clean_cut(distances: np.ndarray, most_leak: float) -> np.ndarray | None:
    """Return a mask of one side of the best sweep cut, or None if no cut has a low conductance and a wide gap."""
    if len(distances) < 2 * _SMALLEST_SPLIT:
        return None
    links = _neighbour_graph(distances)
    degrees = links.sum(axis=1)
    eigenvectors = np.linalg.eigh(links / np.sqrt(np.outer(degrees, degrees)))[1].T  # by rising eigenvalue
    best, best_side = most_leak, None
    # The last eigenvector is trivial, and the one before it gives the Fiedler vector.
    for vector in eigenvectors[-1 - _EIGENVECTORS : -1] / np.sqrt(degrees):
        side, conductance = _sweep_cut(links, degrees, vector.argsort())
        gap = _gap(distances[np.ix_(side, ~side)])
        if gap > tuning.KIND_GAP and conductance / gap**2 < best:
            best, best_side = conductance / gap**2, side
    return best_side


def _neighbour_graph(distances: np.ndarray) -> np.ndarray:
    """Return the symmetric (n, n) weights that link each shape to its nearest neighbours, with local scaling."""
    nearest = np.sort(distances, axis=1)[:, : min(_NEIGHBOURS, len(distances) // 2 - 1)]  # (n, neighbours)
    scales = nearest.mean(axis=1) + tuning.SAME_DISTANCE
    is_neighbour = distances <= nearest[:, -1:]
    links = np.exp(-_LINK_SHARPNESS * distances / np.sqrt(np.outer(scales, scales))) * is_neighbour + 1e-9
    links /= links.sum(axis=1, keepdims=True)
    return links + links.T


def _sweep_cut(links: np.ndarray, degrees: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, float]:
    """Cut an ordering of the shapes where the conductance is least. Return a mask of the first side, and that value.

    A cut's conductance is the weight of the links across it, over the volume (the sum of degrees) of its smaller side.
    """
    sizes = np.arange(_SMALLEST_SPLIT, len(order) - _SMALLEST_SPLIT + 1)
    volumes = degrees[order].cumsum()  # (n,): entry k is that of the first k + 1 shapes
    inside = links[np.ix_(order, order)].cumsum(axis=0).cumsum(axis=1).diagonal()  # (n,): the links among those
    across, smaller_volumes = volumes - inside, np.minimum(volumes, volumes[-1] - volumes)
    conductances = across[sizes - 1] / smaller_volumes[sizes - 1]
    first_side = order[: sizes[conductances.argmin()]]
    return np.isin(range(len(order)), first_side), conductances.min()


def _gap(across: np.ndarray) -> float:
    """Return the median distance from a shape to the other side of a cut, for the side where that is less."""
    to_other_side = across.min(axis=0), across.min(axis=1)
    return min(np.sort(distances)[len(distances) // 2] for distances in to_other_side)


def _among(looks: KindDescriptors) -> np.ndarray:
    """Return the symmetric (n, n) distances among shapes, with an infinite diagonal."""
    distances = looks.distances(looks)
    np.fill_diagonal(distances, np.inf)
    return (distances + distances.T) / 2


def _limits(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return, for each shape, the distance from it beyond which another shape is not of its kind."""
    spans = _spans(distances, labels)
    usual = np.array([statistics.median_low(spans[labels == label]) for label in labels])
    return np.clip(tuning.OUTLIER_RATIO * usual, _CLEARLY_ALIKE, 2 * _CLEARLY_ALIKE)


def _spans(distances: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return how far each shape is from its kind, looking past near twins that are too few for a cut of their own."""
    own = labels[:, None] == labels
    ranks = (own.sum(axis=1) // 4).clip(1, _SMALLEST_SPLIT - 1) - 1
    return np.sort(np.where(own, distances, np.inf), axis=1)[range(len(own)), ranks]


def _without_strangers(distances: np.ndarray, labels: np.ndarray, leftovers: bool) -> np.ndarray:
    """Give NO_KIND to shapes that are far from their kind, or alone in it. Leftovers must be clearly alike."""
    limits = _CLEARLY_ALIKE if leftovers else _limits(distances, labels)
    labels = np.where(_spans(distances, labels) < limits, labels, NO_KIND)
    return np.where(np.sum(labels[:, None] == labels, axis=1) > 1, labels, NO_KIND)
