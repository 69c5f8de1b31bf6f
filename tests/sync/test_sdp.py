import numpy as np
import pytest

from shapealign.errors import ShapealignError
from shapealign.sync import CirculantProblem, DifferenceProblem, misclassification_rate, solve_sdp
from shapealign.sync.sdp.lifted import lifted_relaxation
from shapealign.sync.sdp.matchlift import circulant_matchlift, matchlift
from shapealign.sync.sdp.semidefinite import PositivePart
from tests.sync import plain

TIGHT = {"tolerance": 1e-6, "max_iterations": 20_000}


def cvxpy_optimum(gains, corner, constraints_on):
    """Maximise <gains, X> with X >= 0 and [[corner, v'], [v, X]] semidefinite, where v is the diagonal of X."""
    cvxpy = pytest.importorskip("cvxpy")
    bordered = cvxpy.Variable((len(gains) + 1,) * 2, PSD=True)
    matrix = bordered[1:, 1:]
    constraints = [bordered[0, 0] == corner, bordered[0, 1:] == cvxpy.diag(matrix), matrix >= 0]
    problem = cvxpy.Problem(
        cvxpy.Maximize(cvxpy.sum(cvxpy.multiply(gains, matrix))), constraints + constraints_on(matrix)
    )
    return problem.solve(solver="CLARABEL")


def own_blocks(matrix, m):
    return [matrix[start : start + m, start : start + m] for start in range(0, matrix.shape[0], m)]


def cvxpy_matchlift(scores, m):
    return cvxpy_optimum(scores, m, lambda matrix: [block == np.eye(m) for block in own_blocks(matrix, m)])


@pytest.mark.parametrize(("n", "m", "seed"), [(8, 2, 1), (7, 3, 0), (6, 4, 1)])
def test_both_forms_reach_the_optimum_of_cvxpy_where_the_relaxation_is_not_tight(n, m, seed):
    _, blocks = plain.example("circulant", n, m, seed)
    expected = cvxpy_matchlift(plain.full_matrix(blocks), m)
    assert expected > 2 * m * plain.exhaustive_best(blocks) + 0.01
    assert matchlift(plain.full_matrix(blocks), m, **TIGHT).value == pytest.approx(expected, rel=1e-4)
    assert circulant_matchlift(blocks[..., 0], **TIGHT).value == pytest.approx(expected, rel=1e-4)
    assert circulant_matchlift(blocks[..., 0]).value == pytest.approx(expected, rel=5e-3)


def test_the_dense_form_reaches_the_optimum_of_cvxpy_for_any_blocks():
    scores = plain.full_matrix(plain.example("blocks", 5, 4, 0)[1])
    assert matchlift(scores, 4, **TIGHT).value == pytest.approx(cvxpy_matchlift(scores, 4), rel=1e-4)


def test_the_relaxation_with_priors_reaches_the_optimum_of_cvxpy():
    scores = plain.full_matrix(plain.example("blocks", 8, 3, 2)[1])
    priors = np.random.default_rng(0).normal(size=(8, 3))

    def one_label_each(matrix):
        return [rule for block in own_blocks(matrix, 3) for rule in (block.trace() == 1, block.sum() == 1)]

    expected = cvxpy_optimum(scores / 2 + np.diag(priors.ravel()), 1, one_label_each)
    assert lifted_relaxation(scores, priors, **TIGHT).value == pytest.approx(expected, rel=1e-4)


def test_both_forms_find_the_same_feasible_matrix():
    _, blocks = plain.example("circulant", 8, 5, 0)
    dense, split = matchlift(plain.full_matrix(blocks), 5, **TIGHT), circulant_matchlift(blocks[..., 0], **TIGHT)
    assert dense.stop_reason == split.stop_reason == "converged"
    assert np.allclose(dense.matrix, plain.full_matrix(plain.circulant(split.matrix)), atol=2e-3)
    assert dense.matrix.min() >= 0
    assert np.linalg.eigvalsh(dense.matrix - 1 / 5).min() > -1e-3


def test_both_forms_round_to_the_same_labels_under_heavy_noise():
    scores, truth = plain.planted(30, 8, 1.5, 0)
    dense, split = (solve_sdp(CirculantProblem(scores), dense=dense) for dense in (True, False))
    assert misclassification_rate(dense.labels, split.labels, 8) == 0
    assert misclassification_rate(split.labels, truth, 8) < 0.1


@pytest.mark.parametrize("kind", plain.KINDS)
@pytest.mark.parametrize("with_priors", [False, True])
def test_rounding_reaches_the_exhaustive_optimum_of_tiny_problems(kind, with_priors):
    for seed in range(3):
        priors = np.random.default_rng(seed).normal(size=(6, 3)) if with_priors else None
        problem, blocks = plain.example(kind, 6, 3, seed, priors)
        assert solve_sdp(problem).objective == pytest.approx(plain.exhaustive_best(blocks, priors))


def test_following_the_positive_subspace_matches_a_full_decomposition():
    rng = np.random.default_rng(0)
    basis, drift = np.linalg.qr(rng.normal(size=(200, 200))).Q, rng.normal(0, 1e-3, (200, 200))
    matrix, positive_part = basis * np.r_[3, 2, 1, -rng.uniform(0.5, 2, 197)] @ basis.T, PositivePart()
    for _ in range(4):
        matrix += drift + drift.T
        values, vectors = np.linalg.eigh(matrix)
        assert np.allclose(positive_part(matrix), vectors * values.clip(0) @ vectors.T, atol=1e-4)


def test_a_run_cut_short_says_so():
    found = solve_sdp(plain.example("circulant", 8, 5, 0)[0], max_iterations=3)
    assert (found.iterations, found.stop_reason) == (3, "iteration limit")


def test_a_problem_too_large_is_refused_before_it_takes_the_memory():
    with pytest.raises(ShapealignError, match="too many for the SDP"):
        solve_sdp(DifferenceProblem([[0, 99_999]], [1], 10))
