"""The simple solids that generated models are made of. A solid is a list of (n, 3, 3) arrays of triangles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from shapealign.geometry.rotations import standing_on

Solid = list[np.ndarray]
Span = tuple[float, float]


class Dice:
    """Random draws with short names, since a generator makes dozens."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def __call__(self, low: float, high: float) -> float:
        """Draw a number evenly between the two."""
        return low + (high - low) * self.rng.random()

    def chance(self, probability: float) -> bool:
        """Return True with this probability."""
        return bool(self.rng.random() < probability)

    def count(self, fewest: int, most: int) -> int:
        """Draw a whole number; both ends can come."""
        return int(self.rng.integers(fewest, most + 1))

    def pick(self, *choices: Any) -> Any:
        """Draw one of the choices."""
        return choices[self.rng.integers(len(choices))]


def skin(rings: ArrayLike) -> Solid:
    """Span a surface over a (rows, columns, 3) grid of points."""
    grid = np.asarray(rings, float)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return [np.stack(corners, axis=2).reshape(-1, 3, 3) for corners in ((a, b, c), (a, c, d))]


def capped(rings: ArrayLike) -> Solid:
    """Span a surface over closed rings, and close both ends."""
    grid = np.asarray(rings, float)
    first, last = (np.broadcast_to(ring[:-1].mean(axis=0), ring.shape) for ring in (grid[0], grid[-1]))
    return skin([first, *grid, last])


def rectangle(x: Span, y: Span, z: float) -> list[tuple[float, float, float]]:
    """Return a level rectangle as a closed ring."""
    return [(x[0], y[0], z), (x[1], y[0], z), (x[1], y[1], z), (x[0], y[1], z), (x[0], y[0], z)]


def box(x: Span, y: Span, z: Span) -> Solid:
    """Return the box between these bounds."""
    return capped([rectangle(x, y, z[0]), rectangle(x, y, z[1])])


def across(width: float) -> Span:
    """Return the bounds of something this wide that is centred on 0."""
    return -width / 2, width / 2


def outline(squareness: float, corners: int = 16) -> np.ndarray:
    """Return a closed (corners + 1, 2) superellipse: a circle at 2, and nearly a square at 20."""
    angles = np.linspace(0, 2 * np.pi, corners + 1)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return circle / np.linalg.norm(circle, squareness, axis=1, keepdims=True)


def lathe(profile: ArrayLike, squareness: float = 2) -> Solid:
    """Turn a profile of (radius, height) pairs about z."""
    ring = outline(squareness)
    return skin([np.column_stack([radius * ring, np.full(len(ring), z)]) for radius, z in np.asarray(profile)])


def blob(centre: ArrayLike, radii: ArrayLike, squareness: float = 2) -> Solid:
    """Return an ellipsoid, or a cushion if it is squarer."""
    half_outline = outline(squareness)[:9, ::-1]
    return moved(scaled(lathe(half_outline, squareness), radii), centre)


def cushion(x: Span, y: Span, z: Span, squareness: float) -> Solid:
    """Return a box with rounded edges."""
    bounds = np.array([x, y, z])
    return blob(bounds.mean(axis=1), np.ptp(bounds, axis=1) / 2, squareness)


def rod(
    start: ArrayLike, end: ArrayLike, radius: float, end_radius: float | None = None, squareness: float = 2
) -> Solid:
    """Return a closed cylinder, or a cone if the radii differ."""
    step = np.subtract(end, start)
    length = float(np.linalg.norm(step)) + 1e-9
    last = radius if end_radius is None else end_radius
    upright = lathe([(0, 0), (radius, 0), (last, length), (0, length)], squareness)
    return moved([part @ standing_on((step + 1e-9) / length) for part in upright], start)


def tube(path: ArrayLike, radii: float | Sequence[float]) -> Solid:
    """Return a smooth chain of open rods along a path."""
    points = np.asarray(path, float)
    tangents = np.gradient(points, axis=0) + 1e-9
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    side, rings = standing_on(tangents[0])[0], []
    for point, tangent, radius in zip(points, tangents, np.broadcast_to(radii, len(points)), strict=True):
        side = side - (side @ tangent) * tangent
        side = side / (np.linalg.norm(side) + 1e-9)
        rings.append(point + radius * outline(2, 8) @ np.array([side, np.cross(tangent, side)]))
    return capped(rings)


def arc(radius_y: float, radius_z: float, start_degrees: float, end_degrees: float) -> np.ndarray:
    """Return points on an ellipse in the plane x = 0. The angle runs from +y towards +z."""
    angles = np.radians(np.linspace(start_degrees, end_degrees, 10))
    return np.stack([0 * angles, radius_y * np.cos(angles), radius_z * np.sin(angles)], axis=1)


def hull(sections: ArrayLike, squareness: float = 2) -> Solid:
    """Loft a body along y through sections of (y, half width, bottom, top)."""
    sideways, upwards = outline(squareness).T
    return capped(
        [
            np.stack([half_width * sideways, np.full(len(sideways), y), bottom + (top - bottom) * (upwards + 1) / 2], 1)
            for y, half_width, bottom, top in np.asarray(sections)
        ]
    )


def moved(solid: Solid, shift: ArrayLike) -> Solid:
    """Shift a solid."""
    return [part + np.asarray(shift) for part in solid]


def scaled(solid: Solid, factors: ArrayLike) -> Solid:
    """Stretch a solid along the axes."""
    return [part * np.asarray(factors) for part in solid]


def turned(solid: Solid, axis: str, degrees: float, about: ArrayLike = (0, 0, 0)) -> Solid:
    """Turn a solid about an axis through a point."""
    matrix, pivot = Rotation.from_euler(axis, degrees, degrees=True).as_matrix(), np.asarray(about)
    return [(part - pivot) @ matrix.T + pivot for part in solid]


def both_sides(solid: Solid) -> Solid:
    """Return a solid together with its mirror image in x."""
    return solid + scaled(solid, (-1, 1, 1))


def four_corners(solid: Solid) -> Solid:
    """Return a solid together with its mirror images in x and y."""
    return both_sides(solid + scaled(solid, (1, -1, 1)))


def all_round(solid: Solid, count: int) -> Solid:
    """Repeat a solid at even steps about z."""
    return [part for step in range(count) for part in turned(solid, "z", 360 * step / count)]
