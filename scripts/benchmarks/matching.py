"""Time and accuracy beside the multi-graph solvers of pygmtools (install it first), on the same shuffled CMU views.

python scripts/benchmarks/matching.py cmu    # after datasets/matching.py

CAO and MGM-Floyd hold an affinity matrix of 3 MB for each pair of views, so only some evenly spaced views are used.
Each method's time runs from the tables to its matches, and so includes the affinities that it needs.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pygmtools
from match_cmu import shuffled_views
from scipy.spatial.distance import cdist

from shapealign.jobs.match.collection import match
from shapealign.matching.landmarks import normalised, shape_contexts
from shapealign.runtime.threads import use_one_thread

EDGE_TOLERANCE = 0.1  # in mean distances between points


def ours(tables: list[np.ndarray], kind: str) -> np.ndarray:
    """Match with shapealign. Like every method, return (n, n, m): the partner in view j of each point of view i."""
    return partners(np.array([item.labels for item in match(tables, kind=kind).items]))


def partners(labels: np.ndarray) -> np.ndarray:
    """Turn (n, m) labels into (n, n, m) matches: the point of view j with the same label as each point of view i."""
    point_with_label = np.argsort(labels, axis=1)  # (n, m)
    return point_with_label[:, labels].transpose(1, 0, 2)


def likeness(tables: list[np.ndarray], kind: str) -> np.ndarray:
    """Return (n, n, m, m) node affinities from 0 to 1. For landmarks they come from shapealign's shape contexts."""
    if kind == "landmarks":
        tables = [shape_contexts(normalised(table)).reshape(len(table), -1) for table in tables]
    gaps = np.array([[cdist(a, b) for b in tables] for a in tables])
    return np.exp(-gaps / gaps.mean())


def boosted(solver: Callable[..., Any], tables: list[np.ndarray], kind: str) -> np.ndarray:
    """Match with CAO or MGM-Floyd.

    Descriptors give node affinities and Hungarian starts. Landmarks add edge lengths, and start from RRWM.
    """
    nodes = likeness(tables, kind)
    n, _, m, _ = nodes.shape
    affinities, starts = np.zeros((n, n, m * m, m * m), np.float32), np.zeros(nodes.shape, np.float32)
    lengths = [cdist(normalised(table), normalised(table)).astype(np.float32) for table in tables]
    for i, j in product(range(n), repeat=2):
        if kind == "landmarks":  # pygmtools stacks a matching's columns
            stretch = lengths[j][:, None, :, None] - lengths[i][None, :, None, :]
            affinities[i, j] = np.exp(-np.minimum((stretch.reshape(m * m, -1) / EDGE_TOLERANCE) ** 2, 30)) / m
        np.fill_diagonal(affinities[i, j], nodes[i, j].T.ravel())
        if i <= j:
            soft = pygmtools.rrwm(affinities[i, j], m, m) if kind == "landmarks" and i < j else nodes[i, j]
            starts[i, j] = pygmtools.hungarian(soft)
            starts[j, i] = starts[i, j].T
    return solver(affinities, starts, mode="memory").argmax(axis=3)


def graduated(tables: list[np.ndarray], kind: str, **temperatures: float) -> np.ndarray:
    """Match with GAMGM on node affinities alone, which suit it better here than adjacency does."""
    nodes = likeness(tables, kind)
    n, _, m, _ = nodes.shape
    np.random.seed(0)  # pygmtools draws its start from the global generator
    found = pygmtools.gamgm(np.zeros((n, m, m)), nodes, **temperatures)
    return np.array([[found[i, j].argmax(axis=1) if i != j else np.arange(m) for j in range(n)] for i in range(n)])


METHODS: dict[str, Callable[[list[np.ndarray], str], np.ndarray]] = {
    "shapealign": ours,
    "CAO": partial(boosted, pygmtools.cao),
    "MGM-Floyd": partial(boosted, pygmtools.mgm_floyd),
    "GAMGM": graduated,
    "GAMGM, cold": partial(graduated, sk_init_tau=0.05, sk_min_tau=0.005),
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--views", type=click.IntRange(3, 101), default=12, show_default=True)
def main(data: Path, views: int) -> None:
    use_one_thread()
    print(f"{'input':20}{'method':12} % wrong  CPU seconds  times ours")
    for name, kind in product(("house", "hotel"), ("descriptors", "landmarks")):
        tables, truth = shuffled_views(data / name / kind, 0)
        picked = np.linspace(0, len(tables) - 1, views).round().astype(int)
        right = partners(truth[picked])
        seconds = {}
        for method, run in METHODS.items():
            began = time.process_time()
            found = run([tables[view] for view in picked], kind)
            seconds[method] = time.process_time() - began
            wrong = 100 * (found != right)[np.triu_indices(views, 1)].mean()
            ratio = seconds[method] / seconds["shapealign"]
            print(f"{name + ' ' + kind:20}{method:12}{wrong:8.2f}{seconds[method]:13.2f}{ratio:12.1f}", flush=True)


if __name__ == "__main__":
    main()
