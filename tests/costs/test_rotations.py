import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from shapealign.alignment.rough_poses import RotationProblem
from shapealign.costs import harmonics
from shapealign.costs.search import best_fits, full_grid, grid_scores, upright_grid
from shapealign.costs.spherical import spherical_descriptor
from shapealign.costs.squaring import settled, squared_to_walls
from shapealign.geometry.rotations import AXES, central_rotation, degrees_between, directions, from_vectors, to_z
from shapealign.geometry.sampling import sample_shape
from tests.chairs import MIRROR, box, handed, table, turn


def described(rotation):
    sample = sample_shape(handed(0), 4096, 0)
    return spherical_descriptor(sample.points @ rotation.T, sample.repeats, sample.normals @ rotation.T, 0)


def test_the_algebra_agrees_with_scipy():
    vectors = np.random.default_rng(0).normal(size=(20, 3))
    vectors[0] = 0
    theirs = Rotation.from_rotvec(vectors)
    assert np.allclose(from_vectors(vectors), theirs.as_matrix())
    assert np.allclose(degrees_between(from_vectors(vectors), np.eye(3)), np.degrees(theirs.magnitude()))
    assert degrees_between(MIRROR, np.eye(3)) == 180


@pytest.mark.parametrize("axis", "xyz")
def test_any_axis_can_be_stood_up(axis):
    assert np.array_equal(to_z(axis) @ AXES[axis], [0, 0, 1])
    assert np.linalg.det(to_z(axis)) == 1


def test_the_central_rotation_ignores_strays():
    poses = np.array([turn(degrees) for degrees in (29, 30, 31, 30, 120, 210, 211)])
    assert degrees_between(central_rotation(poses), turn(30)) < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_wigner_matrices_turn_the_harmonics(sign):
    rotation, units = sign * from_vectors(np.array([0.3, -1.1, 0.7])), directions(50)
    expected = harmonics.basis(units @ rotation.T)
    assert np.allclose(harmonics.turned(harmonics.basis(units)[None], rotation[None])[0], expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_descriptor_turns_with_its_shape(seed):
    rotation = from_vectors(np.random.default_rng(seed).normal(size=3))
    assert np.vdot(harmonics.turned(described(np.eye(3))[None], rotation[None]), described(rotation)) > 0.995


@pytest.mark.parametrize(
    ("grid", "truth"),
    [
        (upright_grid("z", 32), turn(73.3)),
        (upright_grid("z", 32, mirror=True), MIRROR @ turn(-41)),
        (full_grid(False), turn(50, "x") @ turn(73.3)),
        (full_grid(True), MIRROR @ turn(130, "y") @ turn(20)),
    ],
)
def test_the_search_finds_a_known_pose_between_grid_points(grid, truth):
    moving, target = described(np.eye(3))[None], described(truth)
    assert degrees_between(best_fits(moving, target, grid)[0, 0], truth) < 0.5


@pytest.mark.parametrize("grid", [upright_grid("y", 9, mirror=True), full_grid(True)])
def test_grid_scores_are_those_of_turning_each_time(grid):
    moving, target = described(turn(20, "x")), described(turn(70))
    some = np.random.default_rng(0).permutation(len(grid.rotations))[:18]
    expected = np.einsum("nrc,rc->n", harmonics.turned(moving, grid.rotations[some]), target)
    assert np.allclose(grid_scores(moving[None], target, grid)[0, some], expected, atol=1e-4)


def test_a_power_step_over_rotations_is_the_same_from_labels_or_corners():
    problem = RotationProblem(np.array([described(turn(50 * k, "x")) for k in range(3)]), full_grid(False))
    labels = np.array([[5, 700, 4000]])
    corners = (labels[..., None] == np.arange(problem.label_count)).astype(float)
    assert np.allclose(problem.apply(corners), problem.apply_labels(labels), atol=1e-5)
    posed = harmonics.turned(problem.descriptors, problem.grid.rotations[labels[0]])
    assert problem.apply(corners)[0, 0, 5] == pytest.approx(np.vdot(posed[0], posed[1] + posed[2]), abs=1e-3)


def test_a_tipped_table_settles_on_its_feet_and_a_fallen_one_is_left():
    points = sample_shape(table(0), 4096, 0).points.T.astype(np.float32)
    poses = settled(points, np.array([turn(9, "x") @ turn(-6, "y"), turn(30, "y")]), most_degrees=20)
    assert np.degrees(np.arccos(poses[0, 2, 2])) < 0.7
    assert np.allclose(poses[1], turn(30, "y"))


def test_walls_are_squared_only_where_there_are_walls():
    walls = sample_shape(box([0, 0, 0], [2, 1, 1]), 2048, 0).normals.T
    poses = np.array([turn(97), turn(-4), turn(40)])
    assert np.allclose(squared_to_walls(walls, poses), [turn(90), turn(0), turn(40)], atol=1e-4)
    assert np.allclose(squared_to_walls(directions(2048).T, poses), poses)
