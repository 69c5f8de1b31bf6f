import numpy as np
import pytest

from shapealign.geometry.registration import ClosestPointGrids, SimilarityTransforms, Surface, agreement, fitted
from shapealign.geometry.rotations import degrees_between, from_vectors, shortest_turn
from shapealign.geometry.sampling import sample_shape
from tests.chairs import handed, turn

SAMPLE = sample_shape(handed(0), 8192, 0)
SAMPLES = np.vstack([SAMPLE.points.T, SAMPLE.normals.T]).astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("by_grid", "degrees"), [(False, 0.05), (True, 1.5)])
def test_a_nudged_shape_slides_home(seed, by_grid, degrees):
    rng = np.random.default_rng(seed)
    start = SimilarityTransforms(
        from_vectors(rng.normal(0, 0.07, (4, 3))), rng.normal(0, 0.05, (4, 3)), rng.uniform(0.95, 1.05, 4)
    )
    closest = ClosestPointGrids([SAMPLES]).towards(np.zeros(4, int)) if by_grid else Surface(SAMPLES)
    found = fitted(SAMPLES[:3, ::8], start, closest, [0.2] * 6 + [0.05] * 10, most_scale=1.2)
    assert degrees_between(found.rotations, np.eye(3)).max() < degrees
    assert np.abs(found.origins).max() < degrees / 50
    assert (
        agreement(SAMPLES[:, ::8], found, closest, 0.06).min() > agreement(SAMPLES[:, ::8], start, closest, 0.06).max()
    )


def test_only_the_given_axes_turn():
    found = fitted(
        SAMPLES[:3, ::8],
        SimilarityTransforms.turning((turn(5) @ turn(4, "x"))[None]),
        Surface(SAMPLES),
        [0.1] * 8,
        (2,),
    )
    assert np.allclose(found.rotations[0, 2], turn(4, "x")[2])
    assert degrees_between(found.rotations[0], turn(4, "x")) < 2  # the heading was 5 degrees off
    assert found.scales == 1


@pytest.mark.parametrize("end", [[0, 0, 1], [0, 0, -1], [0.6, 0, 0.8]])
def test_the_shortest_turn_arrives(end):
    rotation = shortest_turn(np.array([0.0, 0, 1]), np.array(end, float))
    assert np.allclose(rotation[:, 2], end)
    assert degrees_between(rotation, np.eye(3)) == pytest.approx(np.degrees(np.arccos(end[2])), abs=1e-4)
