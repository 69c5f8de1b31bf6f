"""Measure the solver, and exit with 1 if it misses a bar. Needs Linux or macOS, and no data.

\b
scale        `shapealign solve` on 100,000 items and 2 million pairs, beside a tenth of that
transitions  the noise at which half the trials are exact, beside the theory's threshold, as n grows
"""

import tempfile
import time
from pathlib import Path

import click
import numpy as np
from measuring import run_python

from shapealign.experiments.noise_families import PAPER_MODULI, NoiseFamily
from shapealign.experiments.phase_diagrams import trial
from shapealign.runtime.threads import THREAD_VARIABLES, use_one_thread
from shapealign.sync import DifferenceProblem, NoiseModel, misclassification_rate, solve_differences

MODULUS, KEPT_SHARE, PAIRS_AN_ITEM, REPEATS = 10, 0.6, 20, 3
MOST_GROWTH, MOST_GIGABYTES, MOST_WRONG = 12, 2, 0.001
TRIALS_BY_SIZE = {50: 300, 200: 150, 800: 60}
FARTHEST = 0.1  # of the theory's level, at the largest size


def run_solve(table: Path, out: Path) -> tuple[float, float]:
    """Run `shapealign solve` on one thread, and return its CPU seconds and peak gigabytes."""
    arguments = "-m", "shapealign", "solve", table, "--modulus", MODULUS, "-o", out
    usage = run_python(*arguments, environment=dict.fromkeys(THREAD_VARIABLES, "1"))
    return usage.cpu_seconds, usage.gigabytes


def solver_seconds(pairs: np.ndarray, differences: np.ndarray) -> float:
    began = time.process_time()
    solve_differences(DifferenceProblem(pairs, differences, MODULUS))
    return time.process_time() - began


def scale() -> bool:
    """Solve two sizes of problem, and say whether the growth in time, the memory and the errors meet their bars."""
    rng, law = np.random.default_rng(0), NoiseModel.random_corruption(MODULUS, KEPT_SHARE)
    measured, seconds, passed = [], [], True
    print(f"{'items':>8}{'pairs':>11}{'command':>10}{'peak':>9}{'wrong':>7}")
    for n in 10_000, 100_000:
        truth = rng.integers(MODULUS, size=n)
        pairs, differences = law.measure(truth, observed_share=2 * PAIRS_AN_ITEM / (n - 1), seed=rng)
        measured.append((pairs, differences))
        with tempfile.TemporaryDirectory() as scratch:
            table, out = Path(scratch, "pairs.csv"), Path(scratch, "labels.csv")
            rows = rng.permutation(np.column_stack([pairs, differences]))
            np.savetxt(table, rows, "%d", ",", header="i,j,difference", comments="")
            times, peaks = zip(*(run_solve(table, out) for _ in range(REPEATS)), strict=True)
            items, labels = np.loadtxt(out, int, delimiter=",", skiprows=1).T
        wrong = misclassification_rate(labels, truth[items], MODULUS)
        seconds.append(min(times))
        passed &= max(peaks) < MOST_GIGABYTES and wrong <= MOST_WRONG and len(items) == n
        print(f"{n:>8,}{len(pairs):>11,}{min(times):>8.2f} s{max(peaks):>6.2f} GB{round(wrong * n):>7}")
    print(f"The command takes {seconds[1] / seconds[0]:.1f} times as long (at most {MOST_GROWTH}).")
    # Last, because a child's peak memory starts from its parent's.
    small, large = (min(solver_seconds(*problem) for _ in range(REPEATS)) for problem in measured)
    print(f"solve_differences alone takes {small:.2f} s and {large:.2f} s: {large / small:.1f} times as long.")
    return passed and seconds[1] <= MOST_GROWTH * seconds[0]


def transition(family: NoiseFamily, item_count: int, trials: int) -> float:
    """Find the noise at which half the trials are exact, by the Robbins-Monro method.

    The noise rises after each exact recovery and falls after each miss, in ever smaller steps.
    """
    rng, log_margin, visited = np.random.default_rng(item_count), 0.0, []
    for step in range(trials):
        visited.append(family.level_at(np.exp(log_margin), item_count))
        exact = trial(family, item_count, visited[-1], rng)[0] == 0
        log_margin += (-0.3 if exact else 0.3) / (1 + step) ** 0.5
    return float(np.mean(visited[trials // 4 :]))


def transitions() -> bool:
    """Print the measured thresholds beside the theory's, and say whether they approach it as n grows."""
    print(f"{'measured / theory':<17}" + "".join(f"{f'n = {n}':>26}" for n in TRIALS_BY_SIZE))
    passed = True
    for family in (kind(modulus) for kind, moduli in PAPER_MODULI.items() for modulus in moduli):
        levels = [(transition(family, n, trials), family.level_at(1, n)) for n, trials in TRIALS_BY_SIZE.items()]
        gaps = [found / theory - 1 for found, theory in levels]
        cells = (f"{found:.3f} / {theory:.3f} ({gap:+.1%})" for (found, theory), gap in zip(levels, gaps, strict=True))
        print(f"{family.name:<11}m = {family.modulus:<2}" + "".join(f"{cell:>26}" for cell in cells), flush=True)
        passed &= abs(gaps[-1]) < min(abs(gaps[0]), FARTHEST)
    return passed


BENCHMARKS = {"scale": scale, "transitions": transitions}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
def main(names: tuple[str, ...]) -> None:
    use_one_thread()
    if missed := [name for name in names or BENCHMARKS if not BENCHMARKS[name]()]:
        raise click.ClickException(f"Missed the bar: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
