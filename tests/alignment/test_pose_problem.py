import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform
from shapealign.alignment.labelling import solved
from shapealign.alignment.metric import Metric
from shapealign.costs.boxed import boxed_descriptor, reorderings

from shapealign import align, tuning
from shapealign.alignment.candidates import OWN, Consensus, Item
from shapealign.alignment.families import linked
from shapealign.alignment.pose_problem import PoseProblem
from shapealign.alignment.signature import signature_of
from shapealign.costs.quarter_turns import quarter_turns
from shapealign.costs.search import full_grid
from shapealign.geometry.rotations import degrees_between
from shapealign.geometry.sampling import sample_shape
from shapealign.sync import solve_ppm
from shapealign.sync.simplex import one_hot
from tests.chairs import chair, handed, pistol, scrambled, turn


def problem_of(shapes):
    signatures = [signature_of(sample_shape(shape, 2048, seed)) for seed, shape in enumerate(shapes)]
    consensus = Consensus.of(signatures, np.tile(np.eye(3), (len(shapes), 1, 1)))
    candidates = consensus.candidates(full_grid(False), list(map(Item, signatures)))
    return PoseProblem(candidates, Metric.of(candidates))


def test_a_quarter_turn_only_reorders_the_descriptor():
    one, turns, frame = (
        signature_of(sample_shape(handed(0), 2048, 0)),
        quarter_turns(False, True),
        turn(17) @ turn(9, "x"),
    )
    each = [boxed_descriptor(one.points, one.normals, one.descriptor, g @ frame, tuning.CUES) for g in turns.rotations]
    assert np.abs(each[0][reorderings(turns)] - each).max() < 2e-3


def test_the_operator_is_symmetric_and_the_same_from_labels():
    problem = problem_of([handed(k) for k in range(5)])
    labels = OWN * 24 + np.random.default_rng(0).integers(24, size=(2, 5))
    corners, fields = one_hot(labels, problem.label_count), problem.apply_labels(labels)
    assert np.allclose(problem.apply(corners), fields, atol=1e-5)
    assert np.vdot(corners[0], fields[1]) == pytest.approx(np.vdot(corners[1], fields[0]), rel=0.05)


def test_a_family_that_power_steps_leave_turned_over_is_turned_back():
    problem = problem_of([chair(0)] * 6 + [chair(1)] * 4)
    start = problem.candidates.nearest(np.array([np.eye(3)] * 6 + [turn(180)] * 4))

    def worst(labels):
        poses = problem.candidates.rotations[range(10), labels]
        return degrees_between(poses, poses[0]).max()

    assert worst(solve_ppm(problem, starts=0, initial=start).labels) > 170
    assert worst(solved(problem, start, 0)) < 15


def test_a_family_with_no_tie_to_the_rest_is_in_doubt_as_a_whole():
    alone = align(scrambled([pistol(k) for k in range(6)], "full")[0])
    mixed = align(scrambled([*(pistol(k) for k in range(6)), *map(chair, range(12))], "full")[0])
    assert not any(pose.doubtful for pose in alone.shapes)
    assert all(pose.doubtful for pose in mixed.shapes[:6])
    assert not any(pose.doubtful for pose in mixed.shapes[6:])


@pytest.mark.parametrize("seed", range(3))
def test_linkage_is_scipys(seed):
    distances = pdist(np.random.default_rng(seed).normal(size=(20, 3)))
    clusters, levels = linked(-squareform(distances))
    expected = linkage(distances, "average")
    assert np.allclose(-levels, expected[:, 2])
    assert clusters.sum(axis=1).tolist() == expected[:, 3].tolist()
