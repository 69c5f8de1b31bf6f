"""Match the rows of tables: descriptors, or landmarks in the plane or in space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign.matching.descriptors import descriptor_matcher
from shapealign.matching.joint import content_order, kept_share, solve
from shapealign.matching.landmarks import landmark_matcher
from shapealign.matching.pairwise import match_pairs
from shapealign.matching.spatial import spatial_matcher
from shapealign.runtime.mapping import Work
from shapealign.sync.permutations.problem import UNMATCHED

PARTNERS = 128


@dataclass(frozen=True, eq=False)
class TableMatches:
    """The labels that the rows of some tables share."""

    labels: list[np.ndarray]  # for each table, a label or UNMATCHED for each row
    confidence: list[np.ndarray]
    pairwise: dict[tuple[int, int], np.ndarray]  # two tables -> (k, 2) rows that were matched before the joint step
    kept: float  # the share of those matches that the labels agree with


def match_tables(
    tables: Sequence[np.ndarray],
    work: Work,
    *,
    landmarks: bool = False,
    mirror: bool = False,
    solver: str = "ppm",
    seed: int = 0,
) -> TableMatches:
    """Match tables in pairs, and make the matches agree. Rows with a missing value stay unmatched."""
    rows = [_sorted_complete_rows(table) for table in tables]
    order = content_order([table[kept] for table, kept in zip(tables, rows, strict=True)])
    items = [tables[item][rows[item]] for item in order]
    gaps = any(len(kept) < len(table) for table, kept in zip(tables, rows, strict=True))
    by_place = spatial_matcher if items[0].shape[1] == 3 else landmark_matcher
    matcher = by_place(items, mirror, gaps) if landmarks else descriptor_matcher(items, gaps)
    pairs = replace(match_pairs([len(item) for item in items], matcher, PARTNERS, seed, work), gaps=gaps)
    work.progress("Making the matches agree", 0, 1)
    found = solve(pairs, solver, seed).labels
    agreement = pairs.problem().agreement(found)

    labels, confidence = [np.full(len(t), UNMATCHED) for t in tables], [np.zeros(len(t)) for t in tables]
    for place, item in enumerate(order):
        labels[item][rows[item]] = found[place, : len(rows[item])]
        confidence[item][rows[item]] = agreement[place, : len(rows[item])]
    pairwise = {}
    for (first, second), partners in zip(np.array(order)[pairs.pairs].tolist(), pairs.matches, strict=True):
        points = np.flatnonzero(partners != UNMATCHED)
        pairwise[first, second] = np.column_stack([rows[first][points], rows[second][partners[points]]])
    return TableMatches(_renumbered(labels), confidence, pairwise, kept_share(pairs, found))


def _sorted_complete_rows(table: np.ndarray) -> np.ndarray:
    """Return the numbers of the rows that lack no value, in an order that depends only on their values."""
    complete = np.flatnonzero(np.isfinite(table).all(axis=1))
    return complete[np.lexsort(table[complete].T)]


def _renumbered(labels: list[np.ndarray]) -> list[np.ndarray]:
    """Renumber the labels in the order in which they first appear."""
    everything = np.concatenate(labels)
    used, first_seen = np.unique(everything[everything != UNMATCHED], return_index=True)
    numbers = np.full(everything.max() + 2, UNMATCHED)  # the last entry answers for UNMATCHED
    numbers[used[np.argsort(first_seen)]] = np.arange(len(used))
    return [numbers[row] for row in labels]
