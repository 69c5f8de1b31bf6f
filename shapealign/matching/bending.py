"""Match shapes that bend, by a quadratic assignment: partners should see the other matches alike.

Alike means at the same geodesic distances, and in the same turning order. Distances alone cannot tell left from right.
The anchors of a shape are its points in farthest-point order, so the first few are the tips of its limbs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations, permutations

import numpy as np
from scipy.spatial.distance import cdist

from shapealign.matching.pairwise import PairMatcher, assigned
from shapealign.matching.surface import ANCHORS, IntrinsicSurface

TIPS, TIP_CHOICES, STARTS = 6, 8, 16  # a start sends one shape's first 6 anchors to 6 of the other's first 8
COARSE_ANCHORS, FINALISTS, STEPS = 64, 3, 4
BEARING_WEIGHT = 0.25
# In mean geodesic distances.
NEAR, BEARING_REACH, ANOTHER_PART, SLIDE_REACH = 0.3, 0.5, 0.5, 0.3

Links = tuple[np.ndarray, np.ndarray]  # anchors of the first shape, and their partners on the second


@dataclass(frozen=True, eq=False)
class AnchorRelations:
    """How each anchor of a shape lies relative to every other."""

    log_distances: np.ndarray  # (k, k) logarithms of distances, so that near ones count more
    bearings: np.ndarray  # (k, k) complex, shorter for far anchors
    descriptors: np.ndarray

    @classmethod
    def of(cls, surface: IntrinsicSurface) -> "AnchorRelations":
        """Weigh a surface's distances and directions so that near anchors count more."""
        between = surface.distances[:, : len(surface.distances)]
        return cls(np.log(between + NEAR), surface.bearings / (between + BEARING_REACH), surface.descriptors)


class Comparison:
    """The costs of matching the anchors of two shapes."""

    def __init__(self, first: AnchorRelations, second: AnchorRelations, mirrored: bool = False) -> None:
        self.first, self.second = first, replace(second, bearings=second.bearings.conj()) if mirrored else second
        self.descriptor_costs = cdist(first.descriptors, second.descriptors, "sqeuclidean").astype(np.float32)

    def costs(self, links: Links, count: int) -> np.ndarray:
        """Return the (count, count) costs of matching the two shapes' first anchors, given these links."""
        # Each is (count, links): from every anchor to the linked anchors of its own shape.
        first, second = self.first, self.second
        distances, other_distances = first.log_distances[:count, links[0]], second.log_distances[:count, links[1]]
        bearings, other_bearings = first.bearings[:count, links[0]], second.bearings[:count, links[1]]

        squares, other_squares = np.square(distances).sum(axis=1), np.square(other_distances).sum(axis=1)
        stretch = (squares[:, None] + other_squares - 2 * distances @ other_distances.T) / len(links[0])
        lengths = np.outer(np.linalg.norm(bearings, axis=1), np.linalg.norm(other_bearings, axis=1)).clip(1e-12)
        # The modulus allows for the best turn of the tangent plane.
        twist = 1 - np.abs(bearings @ other_bearings.conj().T) / lengths
        return (stretch + BEARING_WEIGHT * twist + self.descriptor_costs[:count, :count]).clip(0)

    def refined(self, links: Links, count: int) -> tuple[float, Links]:
        """Link every anchor to its cheapest partner, repeatedly. Return the mean cost and the links.

        A one-to-one assignment would do worse, since corresponding parts differ in area.
        """
        everyone = np.arange(count)
        for _ in range(STEPS):
            costs = self.costs(links, count)
            links = np.concatenate([everyone, costs.argmin(axis=0)]), np.concatenate([costs.argmin(axis=1), everyone])
        return float(costs[links].mean()), links

    def best_links(self, starts: list[Links]) -> tuple[float, Links]:
        """Refine all starts on few anchors, and the best distinct ones on all. Return the lowest cost and its links."""
        finalists: list[Links] = []
        for _, links in sorted((self.refined(start, COARSE_ANCHORS) for start in starts), key=lambda run: run[0]):
            if len(finalists) < FINALISTS and all(self._differ(links, other) for other in finalists):
                finalists.append(links)
        return min((self.refined(links, ANCHORS) for links in finalists), key=lambda run: run[0])

    def _differ(self, links: Links, other: Links) -> bool:
        """Tell whether two sets of links send some tip to different parts of the second shape."""
        moves = self.second.log_distances[links[1][:TIP_CHOICES], other[1][:TIP_CHOICES]]
        return bool(moves.max() > np.log(ANOTHER_PART + NEAR))


def bending_matcher(surfaces: Sequence[IntrinsicSurface], count: int, mirror: bool) -> PairMatcher:
    """Return the function that matches the first `count` anchors of two of these surfaces."""
    return partial(_matched, [AnchorRelations.of(surface) for surface in surfaces], count, mirror)


def _matched(
    relations: Sequence[AnchorRelations], count: int, mirror: bool, first: int, second: int
) -> tuple[np.ndarray, float]:
    """Match one pair from the best pairings of their tips, and of their mirror images if those are allowed."""
    a, b = relations[first], relations[second]
    starts = _tip_links(a, b) + [(theirs, ours) for ours, theirs in _tip_links(b, a)]
    runs = [(*comparison.best_links(starts), comparison) for comparison in _comparisons(a, b, mirror)]
    cost, links, comparison = min(runs, key=lambda run: run[0])
    return assigned(comparison.costs(links, count))[0], cost


def slid_points(
    surfaces: Sequence[IntrinsicSurface], holders: np.ndarray, central: int, mirror: bool
) -> list[np.ndarray]:
    """Find on each shape the points that correspond to the central shape's labelled anchors.

    Each is the site whose geodesic distances to nearby links best fit those on the central shape. `holders` is (n, m):
    the anchor of each shape that has each label.
    """
    template, own = surfaces[central], holders[central]
    of_template, found = AnchorRelations.of(template), []
    for surface, row in zip(surfaces, holders, strict=True):
        comparisons = _comparisons(of_template, AnchorRelations.of(surface), mirror)
        runs = (comparison.refined((own, row), len(template.distances)) for comparison in comparisons)
        _, links = min(runs, key=lambda run: run[0])
        wanted = template.distances[own][:, links[0]]  # (m, links): from each labelled anchor
        offered = surface.distances[links[1]]  # (links, sites)
        weights = np.exp(-(np.minimum(wanted / SLIDE_REACH, 8) ** 2))
        # (m, sites): the weighted squared differences of the distances, without the term that no site changes.
        mismatches = weights @ offered**2 - 2 * (weights * wanted) @ offered
        found.append(surface.sites[mismatches.argmin(axis=1)])
    return found


def _comparisons(first: AnchorRelations, second: AnchorRelations, mirror: bool) -> list[Comparison]:
    """Compare two shapes as they are, and also mirrored if that is allowed."""
    return [Comparison(first, second, mirrored) for mirrored in ([False, True] if mirror else [False])]


@cache
def _tip_choices() -> np.ndarray:
    """List every way to give the tips different partners, as a (TIPS, ways) array."""
    return np.array(list(permutations(range(TIP_CHOICES), TIPS))).T.copy()


def _tip_links(first: AnchorRelations, second: AnchorRelations) -> list[Links]:
    """Return the ways to send the first shape's tips to the second's that stretch distances least."""
    choices = _tip_choices()
    descriptor_costs = cdist(first.descriptors[:TIPS], second.descriptors[:TIP_CHOICES], "sqeuclidean")
    costs = np.take_along_axis(descriptor_costs, choices, axis=1).mean(axis=0)
    for i, j in combinations(range(TIPS), 2):
        stretch = 2 * ((first.log_distances[i, j] - second.log_distances[:TIP_CHOICES, :TIP_CHOICES]) / TIPS) ** 2
        costs += stretch.take(choices[i] * TIP_CHOICES + choices[j])
    return [(np.arange(TIPS), choices[:, best]) for best in np.argpartition(costs, STARTS)[:STARTS]]
