"""The paper's joint matching of the CMU House and Hotel views: the share of wrong matches, over all pairs of views.

python scripts/benchmarks/match_cmu.py cmu    # after datasets/matching.py
"""

import time
from pathlib import Path

import click
import numpy as np

from shapealign.formats.text.tables import read_numbers
from shapealign.matching.descriptors import descriptor_matcher
from shapealign.matching.joint import solve
from shapealign.matching.landmarks import landmark_matcher
from shapealign.matching.pairwise import PairMatches, match_pairs
from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import use_one_thread
from shapealign.sync.permutations.problem import UNMATCHED, implied_matches

PAPER = {"house": (13.36, 3.25), "hotel": (12.94, 4.81)}  # percent wrong before and after
FEWEST_KEPT, MOST_KEPT = 23, 28


def shuffled_views(folder: Path, seed: int, partial: bool = False) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the tables with their rows in a random order, and each row's true label, padded with UNMATCHED."""
    rng = np.random.default_rng(seed)
    tables = [read_numbers(path).values for path in sorted(folder.glob("*.txt"))]
    if not tables:
        raise click.ClickException(f"{folder} holds no tables; see datasets/matching.md.")
    rows = [rng.permutation(len(t))[: rng.integers(FEWEST_KEPT, MOST_KEPT + 1) if partial else None] for t in tables]
    width = max(map(len, rows))
    truth = np.array([np.pad(row, (0, width - len(row)), constant_values=UNMATCHED) for row in rows])
    return [table[row] for table, row in zip(tables, rows, strict=True)], truth


def report(name: str, pairs: PairMatches, truth: np.ndarray, solvers: list[str], seeds: int) -> None:
    """Print the percentages of wrong and of missed matches, for the pairwise input and after each solver."""
    right = implied_matches(truth, pairs.pairs)

    def wrong(matches: np.ndarray) -> tuple[float, float]:
        differ = matches != right
        return 100 * differ[matches != UNMATCHED].mean(), 100 * differ[right != UNMATCHED].mean()

    print(f"{name:34}{'pairwise':10}{wrong(pairs.matches)[0]:8.2f}{wrong(pairs.matches)[1]:8.2f}", flush=True)
    for solver in solvers:
        began = time.process_time()
        errors = [wrong(implied_matches(solve(pairs, solver, seed).labels, pairs.pairs)) for seed in range(seeds)]
        (made, missed), seconds = np.median(errors, axis=0), (time.process_time() - began) / seeds
        span = f"{min(errors)[0]:.2f} to {max(errors)[0]:.2f}"
        print(f"{'':34}{solver:10}{made:8.2f}{missed:8.2f}{span:>18}{seconds:13.2f}", flush=True)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seeds", type=click.IntRange(min=1), default=11, show_default=True, help="Runs of each solver.")
def main(data: Path, seeds: int) -> None:
    use_one_thread()
    print(f"{'input':34}{'method':10} % wrong % missed  range over seeds  CPU seconds")
    for name, (before, after) in PAPER.items():
        for kind, partial in ("descriptors", False), ("landmarks", False), ("descriptors", True), ("landmarks", True):
            tables, truth = shuffled_views(data / name / kind, 0, partial)
            matcher = descriptor_matcher(tables) if kind == "descriptors" else landmark_matcher(tables, mirror=False)
            pairs = match_pairs([len(table) for table in tables], matcher, len(tables), 0, Work())
            if kind == "descriptors" and not partial:
                report(f"{name} {kind}", pairs, truth, ["plain", "ppm"], seeds)
                print(f"{'':34}the paper: {before} pairwise, {after} plain")
            else:
                report(f"{name} {kind}{', points missing' * partial}", pairs, truth, ["ppm"], min(seeds, 3))


if __name__ == "__main__":
    main()
