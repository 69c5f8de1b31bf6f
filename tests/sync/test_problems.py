import numpy as np
import pytest

from shapealign import sync
from shapealign.errors import ShapealignError
from shapealign.sync.eigen import leading_eigenpairs, leading_subspace
from shapealign.sync.problems import pairs as paired
from shapealign.sync.simplex import project_on_simplex
from tests.sync import plain


@pytest.mark.parametrize("kind", plain.KINDS)
@pytest.mark.parametrize(("n", "m", "pair_count"), [(5, 2, None), (6, 5, None), (30, 6, 25), (4, 9, 2)])
def test_products_and_objectives_are_those_of_the_full_matrix(kind, n, m, pair_count):
    rng = np.random.default_rng(1)
    priors, labels, iterates = rng.normal(size=(n, m)), rng.integers(m, size=(3, n)), rng.random((3, n, m))
    problem, blocks = plain.example(kind, n, m, 0, priors, pair_count)
    matrix = plain.debiased(blocks)
    assert np.allclose(problem.apply(iterates).reshape(3, -1), iterates.reshape(3, -1) @ matrix, atol=1e-4)
    assert np.allclose(problem.apply_labels(labels).reshape(3, -1), np.eye(m)[labels].reshape(3, -1) @ matrix)
    assert np.allclose([problem.objective(row) for row in labels], plain.objectives(blocks, labels, priors))


@pytest.mark.parametrize("pair_count", [20, 400])
def test_frequencies_may_be_taken_a_few_at_a_time_and_not_kept(monkeypatch, pair_count):
    monkeypatch.setattr(paired, "BAND_ENTRIES", 1000)
    monkeypatch.setattr(paired, "KEPT_ENTRIES", 50)
    problem, blocks = plain.example("sparse circulant", 20, 11, 0, pair_count=pair_count)
    assert len(list(problem.bands())) == 3
    assert np.allclose(problem.matrix(), plain.debiased(blocks))


@pytest.mark.parametrize("m", [3, 200])
def test_votes_choose_the_best_label_whether_tallied_in_full_or_not(m):
    problem, blocks = plain.example("differences", 8, m, 0, pair_count=30)
    labels = np.random.default_rng(0).integers(m, size=8)
    wanted, objective = problem.respond(labels)
    fields = blocks[:, range(8), :, labels].sum(axis=0)
    assert np.allclose(fields[range(8), wanted], fields.max(axis=1))
    assert objective == pytest.approx(plain.objectives(blocks, labels))


def test_the_two_directions_of_a_pair_are_averaged_and_the_diagonal_ignored():
    scores = np.full((2, 2, 3), 100.0)
    scores[0, 1], scores[1, 0] = [0, 4, 0], [0, 0, 2]
    for problem in sync.CirculantProblem(scores), sync.BlockProblem(plain.circulant(scores)):
        assert [problem.objective([label, 0]) for label in range(3)] == pytest.approx([0, 3, 0])


@pytest.mark.parametrize("scale", [0.01, 1, 1e6])
def test_simplex_projection_agrees_with_bisection(scale):
    values = np.random.default_rng(0).normal(size=(50, 7)) * scale
    values[::3, 2] = -np.inf
    assert np.allclose(project_on_simplex(values), plain.on_simplex(values), atol=1e-8)


def test_eigenpairs_are_the_highest_not_the_largest():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(60, 60))).Q
    matrix = basis * np.r_[5, 4, -9, rng.uniform(-1, 1, 57)] @ basis.T
    (value,), (vector,) = leading_eigenpairs(matrix[None].__matmul__, rng.normal(size=(1, 60)))
    assert (value, abs(vector @ basis[:, 0])) == pytest.approx((5, 1))
    values, vectors = leading_subspace(matrix.__matmul__, 60, 2, rng)
    assert values == pytest.approx([5, 4], abs=1e-3)
    assert np.allclose(np.abs(vectors.T @ basis[:, :2]), np.eye(2), atol=1e-2)


@pytest.mark.parametrize("dense", [False, True])
def test_the_start_is_a_column_of_the_best_low_rank_approximation(dense):
    scores, _ = plain.planted(20, 6, 0.1, 0)
    problem = sync.BlockProblem(plain.circulant(scores)) if dense else sync.CirculantProblem(scores)
    values, vectors = (part[..., -5:] for part in np.linalg.eigh(plain.debiased(plain.circulant(scores))))
    found = problem.low_rank(np.random.default_rng(0))
    assert found.values == pytest.approx(values[::-1])
    assert np.allclose(found.column(3, 2).ravel(), vectors @ (values * vectors[3 * 6 + 2]), atol=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sync.CirculantProblem(np.zeros((2, 3, 4))), r"shape \(n, n, m\)"),
        (lambda: sync.CirculantProblem(np.full((2, 2, 4), np.nan)), "finite"),
        (lambda: sync.CirculantProblem(np.zeros((2, 2, 1))), "two labels"),
        (lambda: sync.CirculantProblem([[[1, 2]], [[1]]]), "same length"),
        (lambda: sync.CirculantProblem(np.zeros((1, 1, 2)), priors=[[-np.inf, -np.inf]]), "at least one label"),
        (lambda: sync.CirculantProblem(np.zeros((1, 1, 2)), priors=[["a", "b"]]), "real numbers"),
        (lambda: sync.CirculantProblem(np.zeros((1, 1, 2))).objective([2]), "from 0 to 1"),
        (lambda: sync.BlockProblem(np.zeros((2, 2, 3, 4))), r"shape \(n, n, m, m\)"),
        (lambda: sync.SparseBlockProblem([[0, 1]], np.zeros((2, 3, 3))), "one for each pair"),
        (lambda: sync.SparseCirculantProblem([[0, 1]], np.zeros((2, 3))), "a row for each pair"),
        (lambda: sync.DifferenceProblem([[0, 0]], [1], 3), "with itself"),
        (lambda: sync.DifferenceProblem([[0, -1]], [1], 3), "item numbers"),
        (lambda: sync.DifferenceProblem([[0, 5]], [1], 3, item_count=5), "item numbers"),
        (lambda: sync.DifferenceProblem([[0, 1]], [0.5], 3), "whole numbers"),
        (lambda: sync.DifferenceProblem([[0, 1]], [1e30], 3), "too large"),
        (lambda: sync.DifferenceProblem([[0, 1]], [1], 2.5), "modulus"),
        (lambda: sync.DifferenceProblem([[0, 1]], [1], 3, weights=[-1]), "negative"),
        (lambda: sync.DifferenceProblem([[0, 1]], [1], 3, noise=sync.NoiseModel([0.6, 0.4])), "has 2 values"),
        (lambda: sync.DifferenceProblem([[0, 1]], [1], 2, noise=sync.NoiseModel([1, 0])), "regularise"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(make, cause):
    with pytest.raises(ShapealignError, match=cause):
        make()
