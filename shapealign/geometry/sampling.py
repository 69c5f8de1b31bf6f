"""Points spread evenly over a shape, whether it is a mesh or a cloud."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shapealign.errors import ShapealignError
from shapealign.geometry.backdrops import without_backdrop
from shapealign.geometry.cleaning import near_the_bulk, usable
from shapealign.geometry.clouds import local_surface
from shapealign.geometry.shape import Shape
from shapealign.geometry.vectors import cross, lengths

_FACES_AT_ONCE = 1 << 16
_STRAY_RADII = 12
_FEWEST_POINTS = 4
_PLASTIC_STEPS = np.array([0.7548776662466927, 0.5698402909980532])  # a low-discrepancy sequence in the square


@dataclass(frozen=True, eq=False)
class Sample:
    """Points of equal weight, centred and scaled to a root-mean-square radius of 1."""

    spots: np.ndarray  # (n, 3)
    spot_normals: np.ndarray  # (n, 3), unit length, of either sign
    repeats: np.ndarray  # (n,): how many of the points lie on each spot; more than one only in a sparse cloud
    centre: np.ndarray  # (3,), in the shape's own coordinates
    radius: float  # in the shape's own units
    reach: float  # from the centre to the farthest vertex, in the same units; stray parts do not count
    fuzziness: float  # 0 where the points lie on surfaces, 1 where noise has made them fill a volume

    @cached_property
    def points(self) -> np.ndarray:
        return np.repeat(self.spots, self.repeats, axis=0)

    @cached_property
    def normals(self) -> np.ndarray:
        return np.repeat(self.spot_normals, self.repeats, axis=0)


def sample_shape(shape: Shape, count: int, seed: int) -> Sample:
    """Spread `count` points over a shape, leaving out stray parts and any floor or backdrop."""
    shape = usable(shape)
    rng = np.random.default_rng(seed)
    if shape.faces is None and len(shape.vertices) < _FEWEST_POINTS:
        raise ShapealignError(f"it has fewer than {_FEWEST_POINTS} usable points, too few for a shape")
    origin = shape.vertices[0]  # survey coordinates lose no digits once they are relative
    with np.errstate(over="ignore"):
        vertices = shape.vertices - origin
    unit = float(np.abs(vertices).max())
    if not 0 < unit < np.inf:
        raise ShapealignError("all its points coincide" if unit == 0 else "its coordinates are too large")
    vertices /= unit
    on_faces = None if shape.faces is None else _on_faces(vertices, shape.faces, count, rng)
    points, normals, repeats, fuzziness = (*on_faces, 0.0) if on_faces else _of_cloud(vertices, count, rng)
    if alone := without_backdrop(Shape(vertices, shape.faces), points, normals):
        return sample_shape(Shape(alone.vertices * unit + origin, alone.faces), count, seed)
    centre = repeats @ points / count
    points = points - centre
    radius = float(np.sqrt((repeats @ np.square(points)).sum() / count))
    if radius < 1e-14:
        raise ShapealignError("nearly all its points coincide")
    vertices -= centre
    squares = np.einsum("ij,ij->i", vertices, vertices)
    farthest = squares.max(where=squares < (_STRAY_RADII * radius) ** 2, initial=radius**2)
    place = origin + centre * unit
    return Sample(points / radius, normals, repeats, place, radius * unit, farthest**0.5 * unit, fuzziness)


def _on_faces(
    vertices: np.ndarray, faces: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Draw points on the faces by area. Return them with their normals and repeats, or None if there is no area."""
    coordinates = np.ascontiguousarray(vertices.T)
    areas = np.concatenate(
        [
            lengths(cross(*_corner_and_edges(coordinates, faces[start : start + _FACES_AT_ONCE])[1:]))
            for start in range(0, len(faces), _FACES_AT_ONCE)
        ]
    )
    if not areas.sum() > 1e-24:
        return None
    chosen = np.repeat(np.arange(len(areas)), _repeats(areas, count, rng))
    corner, first, second = _corner_and_edges(coordinates, faces[chosen])
    steps = np.outer(_PLASTIC_STEPS, np.arange(count)) + rng.random((2, 1))
    u, v = steps - np.floor(steps)
    outside = u + v > 1  # these lie in the other half of the parallelogram, and are folded back into the triangle
    points = corner + np.where(outside, 1 - u, u) * first + np.where(outside, 1 - v, v) * second
    normals, near = cross(first, second) / areas[chosen], near_the_bulk(points.T)
    if not near.all():  # a stray part far away
        kept = np.resize(np.flatnonzero(near), count)
        points, normals = points[:, kept], normals[:, kept]
    return points.T, normals.T, np.ones(count, np.intp)


def _of_cloud(
    points: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return a cloud's points, their normals, the repeats that even out its density, and its fuzziness."""
    if len(points) > count:
        points = points[np.sort(rng.choice(len(points), count, replace=False))]
    local = local_surface(points)
    return local.points, local.normals, _repeats(local.areas, count, rng), local.fuzziness


def _repeats(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Share `count` draws among the weights by systematic sampling, which varies far less than independent draws."""
    totals = np.append(0, np.cumsum(weights))
    offset = 1 - rng.uniform(0.01, 0.99)  # clear of 0 and 1, so that rounding cannot add or lose a draw
    draws_so_far = (totals * (count / totals[-1]) + offset).astype(np.intp)
    return np.diff(draws_so_far)


def _corner_and_edges(coordinates: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each face's first corner and the two edges from it, all as (3, faces)."""
    a, b, c = (coordinates.take(faces[:, corner], axis=1) for corner in range(3))
    return a, b - a, c - a
