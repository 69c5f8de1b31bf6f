import subprocess
import sys

import numpy as np
import pytest

from shapealign import sync
from shapealign.errors import ShapealignError
from shapealign.sync import CirculantProblem, DifferenceProblem, misclassification_rate, solve_ppm
from tests.sync import plain


@pytest.mark.parametrize("mu", [3, 10, np.inf])
@pytest.mark.parametrize("m", [2, 5, 8])
def test_the_whole_method_gives_the_labels_of_a_plain_dense_version(mu, m):
    scores, _ = plain.planted(40, m, 1.6, m)
    found = solve_ppm(CirculantProblem(scores), starts=1, settle=False, mu=mu)
    assert misclassification_rate(found.labels, plain.algorithm_1(plain.circulant(scores), mu), m) == 0


@pytest.mark.parametrize(("mu_scale", "rank"), [("sigma_2", 1), ("sigma_m", 5)])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_finite_step_is_that_of_the_dense_version(mu_scale, rank, count):
    scores, _ = plain.planted(20, 6, 1.0, 0)
    matrix, start = plain.debiased(plain.circulant(scores)), np.random.default_rng(0).random((20, 6))
    expected = plain.power_steps(matrix, start, 4 / np.linalg.eigvalsh(matrix)[-rank], count)
    options = {"mu": 4, "mu_scale": mu_scale, "settle": False, "max_iterations": count}
    found = solve_ppm(CirculantProblem(scores), starts=0, initial=start[None], **options)
    assert found.labels.tolist() == expected.tolist()
    assert (found.iterations, found.stop_reason) == (count, "iteration limit")


@pytest.mark.parametrize("kind", plain.KINDS)
@pytest.mark.parametrize("with_priors", [False, True])
def test_tiny_problems_of_pure_noise_nearly_always_reach_the_exhaustive_optimum(kind, with_priors):
    gaps = []
    for seed in range(20):
        priors = np.random.default_rng(seed).normal(size=(6, 3)) if with_priors else None
        problem, blocks = plain.example(kind, 6, 3, seed, priors)
        found = solve_ppm(problem, starts=18)
        assert found.objective == pytest.approx(plain.objectives(blocks, found.labels, priors))
        gaps.append(plain.exhaustive_best(blocks, priors) - found.objective)
    assert np.isclose(gaps, 0, atol=1e-9).sum() >= 17


@pytest.mark.parametrize("seed", range(10))
def test_tiny_problems_with_a_signal_reach_the_exhaustive_optimum(seed):
    problem = CirculantProblem(plain.planted(6, 4, 0.7, seed)[0])
    blocks = problem.matrix().reshape(6, 4, 6, 4).transpose(0, 2, 1, 3)
    assert solve_ppm(problem).objective == pytest.approx(plain.exhaustive_best(blocks) + problem.offset)


@pytest.mark.parametrize("mu", [10, np.inf])
@pytest.mark.parametrize("kind", plain.KINDS)
def test_no_single_item_can_improve_a_settled_result(kind, mu):
    problem, blocks = plain.example(kind, 12, 4, 0)
    found = solve_ppm(problem, starts=1, mu=mu)
    moved = [np.where(np.arange(12) == item, label, found.labels) for item in range(12) for label in range(4)]
    assert found.stop_reason == "converged"
    assert plain.objectives(blocks, moved).max() == pytest.approx(found.objective)


def test_two_items_that_swap_for_ever_are_reported_or_settled():
    problem = DifferenceProblem([[0, 1]], [0], 2)
    assert solve_ppm(problem, starts=0, initial=[0, 1], settle=False).stop_reason == "cycle"
    assert solve_ppm(problem, starts=0, initial=[0, 1]).objective == 1


def test_more_starts_find_better_objectives_and_a_seed_repeats():
    problem, _ = plain.example("circulant", 30, 8, 0)
    one, many = ([solve_ppm(problem, starts=k, seed=seed).objective for seed in range(5)] for k in (1, 16))
    assert np.mean(many) > np.mean(one)
    assert solve_ppm(problem, starts=1, seed=3).objective == one[3] != one[4]


@pytest.mark.parametrize("mu", [10, np.inf])
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1000)])
def test_the_scale_and_offset_of_the_scores_change_nothing(mu, scale, offset):
    scores, _ = plain.planted(25, 6, 1.5, 0)
    first, second = (solve_ppm(CirculantProblem(own), mu=mu).labels for own in (scores, scores * scale + offset))
    assert misclassification_rate(first, second, 6) == 0


@pytest.mark.parametrize("name", list(sync.SOLVERS))
@pytest.mark.parametrize("dense", [False, True])
def test_every_solver_recovers_clear_labels_with_the_right_sign(name, dense):
    scores, truth = plain.planted(10, 5, 0.1, 0)
    problem = sync.BlockProblem(plain.circulant(scores)) if dense else CirculantProblem(scores)
    found = sync.SOLVERS[name](problem, seed=1)
    assert misclassification_rate(found.labels, truth, 5) == 0
    assert found.objective == pytest.approx(problem.objective(truth))


@pytest.mark.parametrize("name", list(sync.SOLVERS))
@pytest.mark.parametrize("n", [1, 3])
def test_scores_that_say_nothing_are_no_trouble(name, n):
    found = sync.SOLVERS[name](CirculantProblem(np.ones((n, n, 4))))
    assert (len(found.labels), found.objective) == (n, n * (n - 1) / 2)


@pytest.mark.parametrize("mu", [10, np.inf])
@pytest.mark.parametrize("other_labels", [-np.inf, -0.1])
@pytest.mark.parametrize("dense", [False, True])
def test_a_prior_on_one_item_fixes_the_common_shift(mu, other_labels, dense):
    scores, truth = plain.planted(15, 7, 0.3, 0)
    priors = np.zeros((15, 7))
    priors[4] = np.where(np.arange(7) == truth[4], 0, other_labels)
    kind, own = (sync.BlockProblem, plain.circulant(scores)) if dense else (CirculantProblem, scores)
    problem = kind(own, priors=priors)
    assert solve_ppm(problem, mu=mu).labels.tolist() == truth.tolist()


@pytest.mark.parametrize("name", list(sync.SOLVERS))
@pytest.mark.parametrize("kind", ["circulant", "sparse blocks"])
def test_a_forbidden_label_is_never_given(name, kind):
    priors = np.where(np.random.default_rng(0).random((8, 4)) < 0.6, -np.inf, 0)
    priors[:, 3] = -5
    found = sync.SOLVERS[name](plain.example(kind, 8, 4, 0, priors)[0])
    assert np.isfinite(priors[range(8), found.labels]).all()


def test_priors_and_smoothness_restore_a_noisy_picture():
    cells = np.arange(900).reshape(30, 30)
    truth = (cells // 300).ravel()
    pairs = np.vstack([np.c_[grid[1:].ravel(), grid[:-1].ravel()] for grid in (cells, cells.T)])
    priors = np.eye(3)[truth] + np.random.default_rng(0).normal(0, 0.6, (900, 3))
    problem = sync.SparseBlockProblem(pairs, np.tile(np.eye(3) / 2, (len(pairs), 1, 1)), priors=priors)
    assert (priors.argmax(axis=1) != truth).mean() > 0.15
    assert (solve_ppm(problem).labels != truth).mean() < 0.04


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"starts": 0}, "one start"),
        ({"mu": 0}, "mu"),
        ({"mu": np.nan}, "mu"),
        ({"mu_scale": "sigma_1"}, "mu_scale"),
        ({"max_iterations": 0}, "one iteration"),
        ({"initial": [0, 1]}, r"shape \(3,\)"),
    ],
)
def test_bad_options_are_refused(options, cause):
    problem = CirculantProblem(np.zeros((3, 3, 4)))
    with pytest.raises(ShapealignError, match=cause):
        solve_ppm(problem, **options)


def test_a_small_problem_is_solved_without_importing_scipy():
    code = (
        "import sys, numpy, shapealign.sync as s; s.solve_ppm(s.CirculantProblem(numpy.ones((5, 5, 4))));"
        "print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
