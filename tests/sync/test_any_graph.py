import numpy as np
import pytest

from shapealign.errors import ShapealignError
from shapealign.sync import DifferenceProblem, NoiseModel, misclassification_rate, solve_differences
from shapealign.sync.power import any_graph
from shapealign.sync.power.clusters import shift_clusters
from shapealign.sync.problems.noise import random_pairs
from tests.sync import plain

CELLS = np.arange(900).reshape(30, 30)
GRAPHS = {
    "chain": np.c_[:899, 1:900],
    "ring": np.c_[:900, np.roll(np.arange(900), 1)],
    "star": np.c_[np.zeros(899, int), 1:900],
    "grid": np.vstack([np.c_[grid[1:].ravel(), grid[:-1].ravel()] for grid in (CELLS, CELLS.T)]),
    "band": np.vstack([np.c_[: 900 - step, step:900] for step in range(1, 7)]),
    "random": random_pairs(300, 0.1, np.random.default_rng(0)),
}


def measured(pairs, m, kept_share, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.integers(m, size=pairs.max() + 1)
    kept = rng.random(len(pairs)) < kept_share
    differences = np.where(kept, truth[pairs[:, 0]] - truth[pairs[:, 1]], rng.integers(m, size=len(pairs)))
    return DifferenceProblem(pairs, differences, m), truth


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("m", [2, 7, 2**32])
def test_consistent_measurements_are_solved_exactly_on_any_graph(graph, m):
    problem, truth = measured(GRAPHS[graph], m, 1)
    assert solve_differences(problem).labels.tolist() == ((truth - truth[0]) % m).tolist()


@pytest.mark.parametrize(("graph", "m", "kept"), [("grid", 10, 0.9), ("band", 10, 0.7), ("random", 10**6, 0.5)])
def test_noisy_measurements_are_fitted_as_well_as_the_truth_fits_them(graph, m, kept):
    problem, truth = measured(GRAPHS[graph], m, kept)
    found = solve_differences(problem)
    assert found.objective >= problem.objective(truth)
    assert misclassification_rate(found.labels, truth, m) < 0.02


@pytest.mark.parametrize("m", [2, 10, 40])
def test_recovery_is_all_but_exact_somewhat_above_the_threshold_of_theorem_1(m):
    n = 200
    problem, truth = measured(np.transpose(np.tril_indices(n, -1)), m, 1.8 * 2 * np.sqrt(np.log(n) / (m * n)))
    assert misclassification_rate(solve_differences(problem).labels, truth, m) <= 1 / n


def test_a_large_modulus_takes_no_power_steps_when_cluster_moves_are_convincing(monkeypatch):
    monkeypatch.setattr(any_graph, "solve_ppm", None)
    problem, truth = measured(GRAPHS["random"], 60_000, 0.6)
    assert misclassification_rate(solve_differences(problem).labels, truth, 60_000) == 0


def test_labels_fitted_to_pure_noise_are_not_convincing_however_often_it_is_repeated():
    problem, _ = measured(GRAPHS["random"], 10, 0)
    repeated = DifferenceProblem(np.tile(problem.pairs, (9, 1)), np.tile(problem.differences, 9), 10)
    assert not any_graph.is_convincing(repeated, shift_clusters(problem, np.zeros(300, int), np.random.default_rng(0)))


def test_interleaved_components_are_each_solved_even_beyond_the_largest_few(monkeypatch):
    monkeypatch.setattr(any_graph, "POWER_COMPONENTS", 1)
    whole = np.transpose(np.tril_indices(60, -1))
    problem, truth = measured(np.vstack([whole * 3 + part for part in range(3)]), 10, 0.35)
    assert len(list(any_graph.parts_for_power_steps(problem, np.arange(180) % 3))) == 3
    assert (solve_differences(problem).labels == (truth - np.tile(truth[:3], 60)) % 10).all()


def test_tiny_problems_reach_the_exhaustive_optimum():
    for seed in range(5):
        problem, blocks = plain.example("differences", 6, 4, seed, pair_count=14)
        assert solve_differences(problem).objective == pytest.approx(plain.exhaustive_best(blocks))


def test_pairs_of_no_weight_join_nothing():
    problem = DifferenceProblem([[1, 0], [2, 1]], [3, 1], 5, weights=[1, 0], item_count=4)
    assert solve_differences(problem).labels.tolist() == [0, 3, 0, 0]


def test_a_noise_model_is_refused():
    with pytest.raises(ShapealignError, match="use solve_ppm"):
        solve_differences(DifferenceProblem([[0, 1]], [1], 2, noise=NoiseModel([0.9, 0.1])))
