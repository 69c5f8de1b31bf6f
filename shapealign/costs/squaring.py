"""Small corrections from exact features that smooth descriptors blur: a shape's feet and its flat faces."""

import numpy as np

from shapealign import tuning
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import Z, from_vectors

_EXCHANGES = 16  # of feet, at the most
_TIPPING_DEGREES = 40  # by which a side of a frame may be off the stand that it leads to
_FEWEST_WALL_POINTS = 20
_TOUCHING = 0.03  # of a shape's height
_THINNING = 5  # every fifth point is enough to try a stand
_SIDES = TURNS.rotations[np.unique(TURNS.rotations[:, 2], axis=0, return_index=True)[1]]  # one turn for each side up


def settled(points: np.ndarray, rotations: np.ndarray, most_degrees: float) -> np.ndarray:
    """Tip (k, 3, 3) poses of centred (3, p) or (k, 3, p) points until they rest on a floor, if they nearly do.

    The floor is the plane below all points that is highest under the centre: a linear programme. The simplex method
    solves it by exchanging one of three feet at a time, for all poses at once.
    """
    rows = np.arange(len(rotations))
    posed = np.ones((len(rows), 4, points.shape[-1]), np.float32)  # 1, x, y, z
    posed[:, 1:] = rotations.astype(np.float32) @ points
    far_above = np.array([[1.0, 40, 0, 99], [1, -20, 35, 99], [1, -20, -35, 99]])
    feet = np.tile(far_above, (len(rows), 1, 1))
    for _ in range(_EXCHANGES):
        inverse = np.linalg.inv(feet[:, :, :3] + 1e-9 * np.eye(3))
        floor = (inverse @ feet[:, :, 3:])[..., 0]  # its height at the centre, and its two slopes
        height_above_floor = np.column_stack([-floor, np.ones(len(rows))]).astype(np.float32)
        heights = (height_above_floor[:, None] @ posed)[:, 0]
        lowest = heights.argmin(axis=1)
        pierced = heights[rows, lowest] < -1e-5
        if not pierced.any():
            break
        new_foot = posed[rows, :, lowest]
        shares = (new_foot[:, None, :3] @ inverse)[:, 0]
        lifted = np.where(shares > 1e-9, inverse[:, 0] / np.maximum(shares, 1e-9), np.inf).argmin(axis=1)
        feet[rows[pierced], lifted[pierced]] = new_foot[pierced]
    slopes = np.hypot(floor[:, 1], floor[:, 2]) + 1e-12
    nearly_rests = ~pierced & (slopes < np.tan(np.radians(most_degrees)))
    angles = np.where(nearly_rests, np.arctan(slopes), 0)
    hinges = np.column_stack([-floor[:, 2], floor[:, 1], 0 * slopes]) / slopes[:, None]
    return from_vectors(hinges * angles[:, None]) @ rotations


def squared_to_walls(normals: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """Turn (k, 3, 3) poses about z until the shape's flat walls face along the axes, if they nearly do."""
    x, y, z = (rotations.astype(np.float32) @ normals).transpose(1, 0, 2)
    walls = np.flatnonzero(np.abs(z) < np.sin(np.radians(tuning.FLAT_DEGREES)))
    poses, degrees = walls // z.shape[1], np.arctan2(y.take(walls), x.take(walls)) * (180 / np.pi)
    degrees -= 90 * np.rint(degrees / 90)  # from the nearest axis
    histograms = np.bincount((degrees + 46).astype(np.intp) + 92 * poses, minlength=92 * len(rotations)).reshape(-1, 92)
    offsets = np.arange(-tuning.PRECISION_DEGREES, tuning.PRECISION_DEGREES + 1)
    counts = histograms[:, 45 + offsets] + histograms[:, 46 + offsets]  # within a degree of each offset
    peaks = offsets[counts.argmax(axis=1)][:, None]
    rivals = np.where(np.abs(offsets - peaks) > 2, counts, 0).max(axis=1)
    least = np.maximum(tuning.WALL_SHARE * histograms.sum(axis=1), _FEWEST_WALL_POINTS)
    is_clear = counts.max(axis=1) >= np.maximum(least, tuning.WALL_LEAD * rivals)
    if not is_clear.any():
        return rotations
    at_peak = np.abs(degrees - peaks.take(poses)) < 3 / 2
    sums, numbers = (np.bincount(poses, each, len(rotations)) for each in (degrees * at_peak, at_peak))
    return from_vectors(np.outer(np.radians(is_clear * -sums / np.maximum(numbers, 1)), Z)) @ rotations


def resting_frames(clouds: np.ndarray, frames: np.ndarray) -> list[np.ndarray]:
    """Set (n, 3, p) clouds down on each side of their frames, and return each one's broad stands, the best first.

    Smooth descriptors settle between two faces that are not square to each other, such as those of a laptop.
    """
    few = np.repeat(clouds[:, :, ::_THINNING], len(_SIDES), axis=0)
    resting = settled(few, (_SIDES @ frames[:, None]).reshape(-1, 3, 3), _TIPPING_DEGREES)
    bases, contacts = (each.reshape(len(frames), -1) for each in footprints(resting.astype(np.float32) @ few))
    broadest = np.argsort(-bases - (contacts > tuning.FLAT_SHARE), axis=1)  # a flat face first
    by_shape = resting.reshape(len(frames), -1, 3, 3)
    return [by_shape[row, sides[bases[row, sides] > tuning.BROAD_BASE]] for row, sides in enumerate(broadest)]


def facing_shares(normals: np.ndarray, degrees: float) -> np.ndarray:
    """Return the share of (3, p) normals that lie within so many degrees of each of the three axes."""
    squares = np.square(normals)
    is_near = squares > squares.sum(axis=0) * np.float32(np.cos(np.radians(degrees)) ** 2)
    return np.count_nonzero(is_near, axis=1) / normals.shape[1]


def level_share(normals: np.ndarray) -> float:
    """Return how much of a surface is level or plumb, from its (3, p) normals. A rounded shape has about 0.1."""
    x, y, z = np.square(normals)
    across, slope = x + y, float(np.tan(np.radians(tuning.FLAT_DEGREES))) ** 2
    is_plumb, is_level = z <= slope * across, across < slope * z
    return np.count_nonzero(is_plumb | is_level) / len(z)


def footprints(clouds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how broad a base each of (n, 3, p) clouds stands on, and the share of its points that touch the floor.

    A breadth of 1 is all four corners of the shape's box.
    """
    lowest, sides = clouds.min(axis=2), np.ptp(clouds, axis=2) + 1e-6
    touching = (clouds[:, 2] <= (lowest + _TOUCHING * sides)[:, 2:]).astype(np.float32)
    contacts = touching.mean(axis=1)
    touching /= touching.sum(axis=1, keepdims=True)
    means, mean_squares = (np.vecdot(each, touching[:, None]) for each in (clouds[:, :2], np.square(clouds[:, :2])))
    spreads = np.sqrt(np.maximum(mean_squares - np.square(means), 0))
    return np.sqrt(np.prod(2 * spreads / sides[:, :2], axis=1)), contacts
