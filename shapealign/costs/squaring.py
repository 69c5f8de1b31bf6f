"""Small corrections from exact features that the smooth descriptor blurs: a shape's feet and its flat walls."""

import numpy as np

from shapealign.geometry.rotations import Z, from_vectors

_EXCHANGES = 16
_SETTLE_DEGREES = 20
_WALL_DEGREES = 16
_WALL_SLOPE = 0.1
_WALL_SHARE = 0.25
_WALL_LEAD = 2.5  # over any other direction nearby, or the sides of a tapered seat would pull it askew
_FEWEST_WALL_POINTS = 20


def settled(points: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """Tip (k, 3, 3) poses of centred (3, p) or (k, 3, p) points until they rest on a floor, if they nearly do.

    The floor is the plane below all points that is highest under the centre: a linear programme. The simplex method
    solves it by exchanging one of three feet at a time, for all poses at once.
    """
    rows = np.arange(len(rotations))
    posed = np.ones((len(rows), 4, points.shape[-1]), np.float32)  # 1, x, y, z
    posed[:, 1:] = rotations.astype(np.float32) @ points
    feet = np.tile([[1.0, 40, 0, 99], [1, -20, 35, 99], [1, -20, -35, 99]], (len(rows), 1, 1))
    for _ in range(_EXCHANGES):
        inverse = np.linalg.inv(feet[:, :, :3] + 1e-9 * np.eye(3))
        floor = (inverse @ feet[:, :, 3:])[..., 0]  # its height at the centre, and its two slopes
        heights = (np.column_stack([-floor, np.ones(len(rows))]).astype(np.float32)[:, None] @ posed)[:, 0]
        lowest = heights.argmin(axis=1)
        pierced = heights[rows, lowest] < -1e-4
        if not pierced.any():
            break
        foot = posed[rows, :, lowest]
        shares = (foot[:, None, :3] @ inverse)[:, 0]
        lifted = np.where(shares > 1e-9, inverse[:, 0] / np.maximum(shares, 1e-9), np.inf).argmin(axis=1)
        feet[rows[pierced], lifted[pierced]] = foot[pierced]
    slopes = np.hypot(floor[:, 1], floor[:, 2]) + 1e-12
    angles = np.where(~pierced & (slopes < np.tan(np.radians(_SETTLE_DEGREES))), np.arctan(slopes), 0)
    return (
        from_vectors(np.column_stack([-floor[:, 2], floor[:, 1], 0 * slopes]) * (angles / slopes)[:, None]) @ rotations
    )


def squared(normals: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """Turn (k, 3, 3) poses about z until the shape's flat walls face along the axes, if they nearly do."""
    x, y, z = (rotations.astype(np.float32) @ normals).transpose(1, 0, 2)
    walls = np.flatnonzero(np.abs(z) < _WALL_SLOPE)
    poses, degrees = walls // z.shape[1], np.arctan2(y.take(walls), x.take(walls)) * (180 / np.pi)
    degrees -= 90 * np.rint(degrees / 90)
    counts = np.bincount((degrees + 46).astype(np.intp) + 92 * poses, minlength=92 * len(rotations)).reshape(-1, 92)
    least = np.maximum(_WALL_SHARE * counts.sum(axis=1), _FEWEST_WALL_POINTS)
    offsets = np.arange(-_WALL_DEGREES, _WALL_DEGREES + 1)
    counts = counts[:, 45 + offsets] + counts[:, 46 + offsets]  # within a degree of each offset
    peaks = offsets[counts.argmax(axis=1)][:, None]
    rivals = np.where(np.abs(offsets - peaks) > 2, counts, 0).max(axis=1)
    if not (clear := counts.max(axis=1) >= np.maximum(least, _WALL_LEAD * rivals)).any():
        return rotations
    at_peak = np.abs(degrees - peaks.take(poses)) < 1.5
    sums, numbers = (np.bincount(poses, each, len(rotations)) for each in (degrees * at_peak, at_peak))
    return from_vectors(np.outer(np.radians(clear * -sums / np.maximum(numbers, 1)), Z)) @ rotations


def level_share(normals: np.ndarray, rotation: np.ndarray) -> float:
    """How much of the surface is exactly level or plumb. A rounded shape has about 0.025."""
    rise = np.abs(rotation[2] @ normals) / np.maximum(np.linalg.norm(normals, axis=0), 1e-6)
    return float(np.mean((rise < 0.025) | (rise > 0.9996)))
