"""Section 4.1 of the paper: how often the projected power method recovers the labels, by size and by noise."""

import math
from dataclasses import dataclass

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.experiments.noise_families import NoiseFamily
from shapealign.report.pictures.phase_plot import Panel
from shapealign.sync import DifferenceProblem, misclassification_rate, regularise, solve_ppm

MAX_ITERATIONS = 40  # recovery takes O(log n) steps; only hopeless trials get this far
EASIEST_MARGIN, HARDEST_MARGIN = 2.5, 0.2  # of the grid's corners, beside the threshold's 1


@dataclass(frozen=True)
class PhaseGrid:
    """The numbers of items, and the number of noise levels, that a diagram covers."""

    item_counts: tuple[int, ...]
    level_count: int


QUICK = PhaseGrid((30, 50, 80, 125, 200, 300), 10)
FINE = PhaseGrid((30, 45, 70, 100, 150, 220, 320, 470, 700, 1000), 24)


@dataclass(frozen=True)
class Cell:
    """One size and noise level of a diagram."""

    family: NoiseFamily
    item_count: int
    level: float
    trials: int
    seed: tuple[int, ...]


def noise_levels(family: NoiseFamily, grid: PhaseGrid) -> np.ndarray:
    """Choose levels from easy for the smallest problem to hopeless for the largest."""
    easiest = family.level_at(EASIEST_MARGIN, grid.item_counts[0])
    hardest = family.level_at(HARDEST_MARGIN, grid.item_counts[-1])
    if hardest - easiest < 1e-3:
        raise ShapealignError(f"With m = {family.modulus}, these settings leave too little signal at every size.")
    return np.linspace(easiest, hardest, grid.level_count)


def run_cell(cell: Cell) -> np.ndarray:
    """Return the (trials, 2) misclassification rates of a cell."""
    rng = np.random.default_rng(cell.seed)
    return np.array([trial(cell.family, cell.item_count, cell.level, rng) for _ in range(cell.trials)])


def trial(family: NoiseFamily, item_count: int, level: float, rng: np.random.Generator) -> list[float]:
    """Draw one problem, and return the misclassification rates of Algorithm 1 with finite and with infinite mu."""
    m, law = family.modulus, family.law(level)
    truth = rng.integers(m, size=item_count)
    pairs, differences = law.measure(truth, observed_share=family.observed_share, seed=rng)
    if family.uniform_share:
        differences, law = regularise(differences, law, family.uniform_share, seed=rng)
    noise = law if family.scores_likelihood else None
    problem, seed = DifferenceProblem(pairs, differences, m, noise=noise, item_count=item_count), rng.integers(2**32)
    solutions = (
        solve_ppm(
            problem,
            starts=1,
            settle=False,
            mu=mu,
            mu_scale=family.mu_scale,
            max_iterations=MAX_ITERATIONS,
            seed=int(seed),
        )
        for mu in (family.mu, math.inf)
    )
    return [misclassification_rate(solution.labels, truth, m) for solution in solutions]


def panel_of(family: NoiseFamily, grid: PhaseGrid, levels: np.ndarray, rates: np.ndarray, mu: str) -> Panel:
    """Sum up the (levels, sizes, trials) misclassification rates as one panel of the picture."""
    exact_shares = (rates == 0).mean(axis=2)
    return Panel(
        model=family.name,
        modulus=family.modulus,
        mu=mu,
        item_counts=np.array(grid.item_counts),
        levels=levels,
        mean_misclassification=rates.mean(axis=2),
        exact_shares=exact_shares,
        thresholds=np.array([family.level_at(1, n) for n in grid.item_counts]),
        transitions=np.array([transition(levels, shares) for shares in exact_shares.T]),
    )


def transition(levels: np.ndarray, exact_shares: np.ndarray) -> float:
    """Return the level at which half the trials are exact, or NaN if the grid does not show it."""
    falling = np.sort(exact_shares)[::-1]  # chance may make the shares cross a half several times
    row = int((falling >= 0.5).sum())
    if not 0 < row < len(levels):
        return math.nan
    return float(np.interp(0.5, falling[[row, row - 1]], levels[[row, row - 1]]))
