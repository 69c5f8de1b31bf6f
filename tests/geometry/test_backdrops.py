import numpy as np
import pytest

from shapealign.experiments.scrambling import paper_cloud, turned
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from tests.chairs import box, chair, joined, table, turn

CHAIR = Shape(chair(0).vertices - [0, 0, chair(0).vertices[:, 2].min()], chair(0).faces)
FLOOR = Shape(np.array([[-2.0, -2, 0], [2, -2, 0], [2, 2, 0], [-2, 2, 0]]), np.array([[0, 1, 2], [0, 2, 3]]))
WALL = Shape(np.array([[-2.0, 2, 0], [2, 2, 0], [2, 2, 3], [-2, 2, 3]]), FLOOR.faces)


def radius(shape):
    return sample_shape(shape, 4096, 0).radius


def radius_of_all(shape):
    """The root-mean-square radius of the whole surface, worked out from its triangles."""
    corners = shape.vertices[shape.faces]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    midpoints = (corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2  # exact for squares
    return np.sqrt(np.cov(midpoints.T, aweights=areas.repeat(3), ddof=0).trace())


@pytest.mark.parametrize("pose", [np.eye(3), turn(40) @ turn(70, "x")])
@pytest.mark.parametrize("sheets", [[FLOOR], [FLOOR, WALL]])
def test_a_floor_and_a_wall_are_left_out(sheets, pose):
    assert radius(turned(joined(CHAIR, *sheets), pose)) == pytest.approx(radius_of_all(CHAIR), 0.03)


def test_the_floor_of_a_scan_is_left_out():
    rng = np.random.default_rng(0)
    seat = paper_cloud(CHAIR, 3000, 0)
    floor = np.column_stack([rng.uniform(-1, 1, (5000, 2)), np.full(5000, seat[:, 2].min())])
    assert radius(Shape(np.vstack([seat, floor]))) == pytest.approx(radius(Shape(seat)), 0.05)


@pytest.mark.parametrize(
    "shape",
    [
        FLOOR,
        joined(FLOOR, box([-1, -1, 0], [1, 1, 0.03])),  # a rug with a pattern
        joined(box([-1, 0, 0], [1, 0.08, 4]), box([0.7, -0.15, 2], [0.85, 0, 2.1])),  # a door
        table(0),
        joined(FLOOR, box([-0.2, -0.2, -5], [0.2, 0.2, 0])),  # a sign on a post
        box([0, 0, 0], [1, 2, 3]),
    ],
)
def test_rugs_doors_and_table_tops_are_shapes(shape):
    assert radius(shape) == pytest.approx(radius_of_all(shape), 0.02)
