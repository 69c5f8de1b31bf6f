from itertools import permutations, product

import numpy as np
import pytest

from shapealign.errors import ShapealignError
from shapealign.sync.permutations.ppm import match_by_ppm
from shapealign.sync.permutations.problem import PermutationProblem, implied_matches
from shapealign.sync.permutations.sdp import match_by_sdp

SOLVERS = [match_by_ppm, match_by_sdp]


def corrupted(seed, n, m, wrong, observed=1.0):
    """The truth, the pairs, their matches of which a share is random, and which those are."""
    rng = np.random.default_rng(seed)
    truth = np.array([rng.permutation(m) for _ in range(n)])
    pairs = np.column_stack(np.triu_indices(n, 1))
    pairs = pairs[rng.random(len(pairs)) < observed]
    matches, random = implied_matches(truth, pairs), rng.random(len(pairs)) < wrong
    matches[random] = rng.permuted(matches[random], axis=1)
    return truth, pairs, matches, random


def same(labels, truth):
    pairs = np.column_stack(np.triu_indices(len(truth), 1))
    return np.array_equal(implied_matches(labels, pairs), implied_matches(truth, pairs))


def test_implied_matches_go_from_the_first_item_to_the_second():
    labels = np.array([[1, 2, 0], [0, 1, -1]])
    assert implied_matches(labels, np.array([[0, 1], [1, 0]])).tolist() == [[1, -1, 0], [2, 0, -1]]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("wrong", "observed"), [(0.5, 1.0), (0.15, 0.4)])
def test_the_truth_is_recovered_from_wrong_and_missing_pairs(solver, wrong, observed):
    truth, pairs, matches, _ = corrupted(1, 24, 6, wrong, observed)
    assert same(solver(PermutationProblem([6] * 24, pairs, matches)).labels, truth)


@pytest.mark.parametrize("solver", SOLVERS)
def test_weights_rescue_what_a_majority_gets_wrong(solver):
    truth, pairs, matches, random = corrupted(0, 14, 6, 0.72)
    assert not same(solver(PermutationProblem([6] * 14, pairs, matches)).labels, truth)
    assert same(solver(PermutationProblem([6] * 14, pairs, matches, np.where(random, 0.01, 1))).labels, truth)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_objective_of_a_tiny_problem_is_found(seed):
    _, pairs, matches, _ = corrupted(seed, 4, 3, 0.6)
    best = max(
        (implied_matches(np.array([(0, 1, 2), *rest]), pairs) == matches).sum()
        for rest in product(permutations(range(3)), repeat=3)
    )
    assert match_by_ppm(PermutationProblem([3] * 4, pairs, matches)).objective == best


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_items_keep_their_one_match(solver):
    labels = solver(PermutationProblem([4, 4], [[0, 1]], [[2, 0, 3, 1]])).labels
    assert implied_matches(labels, np.array([[0, 1]])).tolist() == [[2, 0, 3, 1]]


def test_unconnected_parts_are_each_solved():
    _, pairs, matches, _ = corrupted(3, 10, 5, 0)
    inside = (pairs < 5).sum(axis=1) != 1
    labels = match_by_ppm(PermutationProblem([5] * 10, pairs[inside], matches[inside])).labels
    assert np.array_equal(implied_matches(labels, pairs[inside]), matches[inside])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(3))
def test_partial_items_need_more_labels_than_any_has_points(solver, seed):
    rng = np.random.default_rng(seed)
    counts = np.resize([5, 6, 7], 12)
    truth = np.array([np.where(np.arange(7) < count, rng.permutation(9)[:7], -1) for count in counts])
    truth[0, 0] = 9  # a point that no other item has
    pairs = np.column_stack(np.triu_indices(12, 1))
    labels = solver(PermutationProblem(counts, pairs, implied_matches(truth, pairs))).labels
    assert same(labels, truth)
    assert labels[0, 0] == -1
    assert labels.max() == 8


def test_agreement_is_the_weighted_share_of_confirmed_matches():
    problem = PermutationProblem([2] * 3, [[0, 1], [0, 2], [1, 2]], [[0, 1], [0, 1], [1, 0]], [3, 3, 1])
    np.testing.assert_allclose(problem.agreement(np.tile([0, 1], (3, 1))), [[1, 1], [0.75, 0.75], [0.75, 0.75]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 0], [[0, 1]], [[0, 1]]), "a point in each"),
        (([2, 1], [[0, 1]], [[0, 1]]), "does not have"),
        (([2, 2], [[0, 1]], [[0, -2]]), "does not have"),
        (([2, 2], [[0, 1]], [[0, 1, 2]]), "must have shape"),
        (([2, 2], [[0, 1]], [[0, 1]], [-1]), "negative"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with pytest.raises(ShapealignError, match=message):
        PermutationProblem(*arguments)


def test_the_sdp_refuses_what_would_not_fit():
    with pytest.raises(ShapealignError, match="too many for the SDP"):
        match_by_sdp(PermutationProblem([4000, 4000], [[0, 1]], [np.arange(4000)]))
