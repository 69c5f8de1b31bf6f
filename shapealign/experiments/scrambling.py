"""Put posed shapes in random poses, and measure how well a method undoes that."""

import numpy as np

from shapealign.geometry.cleaning import usable
from shapealign.geometry.rotations import AXES, central_rotation, degrees_between, from_vectors
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape

PAPER_DIAGONAL = 1.25  # of the bounding box; it gives chairs the paper's mean square coordinate, 0.0378
RIGHT_WITHIN_DEGREES = {"upright": 5.5, "full": 15.0}


def random_turns(count: int, rotation: str, up: str, rng: np.random.Generator) -> np.ndarray:
    """Draw (count, 3, 3) rotations, uniformly about the up axis or over all rotations."""
    if rotation == "upright":
        return from_vectors(np.outer(rng.uniform(0, 2 * np.pi, count), AXES[up]))
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()


def turned(shape: Shape, turn: np.ndarray) -> Shape:
    """Return a shape turned about the origin."""
    return Shape(shape.vertices @ turn.T, shape.faces)


def paper_cloud(shape: Shape, count: int, seed: int) -> np.ndarray:
    """Sample points on a shape whose bounding box is centred and scaled as the paper's were."""
    vertices, sample = usable(shape).vertices, sample_shape(shape, count, seed)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    points = sample.points * sample.radius + (sample.centre - (low + high) / 2)
    return points * (PAPER_DIAGONAL / np.linalg.norm(high - low))


def errors_degrees(found: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Return each shape's angle from the pose that most ended in, so that the one global turn does not count."""
    poses = found @ turns
    return degrees_between(poses, central_rotation(poses, 20))
