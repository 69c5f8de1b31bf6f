import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from shapealign.alignment.candidates import Candidates, Proposal
from shapealign.alignment.families import average_linkage, solve_with_family_moves
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.costs.descriptor import after_turns
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import degrees_between
from shapealign.sync import solve_ppm
from shapealign.sync.simplex import one_hot
from tests.alignment.scores import as_they_came, signatures_of
from tests.chairs import chair, chairs, handed, turn


def test_a_quarter_turn_only_reorders_the_descriptor():
    proposals = [Proposal(each @ turn(17) @ turn(9, "x")) for each in TURNS.rotations]
    [each] = Candidates.judged(signatures_of([handed(0)]), [proposals], 24, 0, upright=False).descriptors
    assert np.abs(after_turns(each[[0] * 24], np.arange(24)) - each).max() < 2e-3
    assert np.abs(each[1] - each[0]).max() > 0.05


def test_the_operator_is_the_same_from_labels_as_from_iterates():
    problem = PoseProblem(as_they_came([handed(k) for k in range(5)]))
    labels = np.random.default_rng(0).integers(24, size=(2, 5))
    fields = problem.apply_labels(labels)
    assert np.allclose(problem.apply(one_hot(labels, problem.label_count)), fields, atol=1e-4)
    assert np.ptp(fields) > 5


def test_neighbours_vote_for_the_pose_that_they_have():
    scores = PoseProblem(as_they_came(chairs(6))).neighbour_scores(np.full(6, 7))
    assert scores.argmax(axis=1).tolist() == [7] * 6


def test_copies_share_one_vote():
    weights = PoseProblem(as_they_came([chair(0)] * 4 + [chair(1), chair(2)])).weights
    assert weights == pytest.approx([1 / 4] * 4 + [1, 1], abs=0.01)


def test_a_family_that_power_steps_leave_turned_over_is_turned_back():
    candidates = as_they_came([*map(handed, [0, 3, 4, 0, 3, 4]), *map(chair, [0, 3, 4, 7])])
    problem = PoseProblem(candidates).under(np.zeros((10, 24)))
    start = candidates.nearest(np.array([np.eye(3)] * 6 + [turn(180)] * 4))

    def worst(labels):
        poses = candidates.rotations_of(labels)
        return degrees_between(poses, poses[0]).max()

    assert worst(solve_ppm(problem, starts=0, initial=start).labels) == pytest.approx(180)
    assert worst(solve_with_family_moves(problem, start, 0)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_linkage_is_scipys(seed):
    distances = pdist(np.random.default_rng(seed).normal(size=(20, 3)))
    clusters = average_linkage(-squareform(distances))
    assert clusters.sum(axis=1).tolist() == linkage(distances, "average")[:, 3].tolist()
