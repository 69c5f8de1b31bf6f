"""Place labels beside points so that they cover neither each other nor a point."""

import numpy as np

_DIRECTIONS = np.exp(1j * np.radians([30, 150, -30, -150, 0, 180, 90, -90, 60, 120, -60, -120]))
_DISTANCES = (1.0, 2.5, 4.0, 6.0, 9.0, 12.0, 16.0, 20.0)  # in radii of a dot


def label_places(
    points: np.ndarray, sizes: np.ndarray, dots: np.ndarray, dot_radius: float, bounds: np.ndarray
) -> np.ndarray:
    """Return the (n, 2) centres of the labels of (n, 2) points, or NaN for a label that finds no room.

    The labels have the (n, 2) `sizes`. Each in turn takes the nearest free place. They keep clear of the (m, 2)
    `dots`, and stay between the two corners `bounds`. All lengths are in pixels.
    """
    directions = np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag])
    centres, half_sizes = dots, np.full(dots.shape, dot_radius)  # of the boxes that are taken
    places = np.full(points.shape, np.nan)
    for row, (point, half) in enumerate(zip(points, sizes / 2 + 1, strict=True)):
        # How far to go in each direction until the label's box clears the dot's.
        clear = ((half + dot_radius) / np.abs(directions).clip(1e-9)).min(axis=1)
        reaches = clear + 0.5 + dot_radius * (np.array(_DISTANCES)[:, None] - 1)  # (distances, directions)
        candidates = (point + reaches[:, :, None] * directions).reshape(-1, 2)
        overlaps = (np.abs(candidates[:, None] - centres) < half + half_sizes).all(axis=2).any(axis=1)
        inside = ((candidates - half >= bounds[0]) & (candidates + half <= bounds[1])).all(axis=1)
        if (free := inside & ~overlaps).any():
            places[row] = candidates[free.argmax()]
            centres, half_sizes = np.vstack([centres, places[row]]), np.vstack([half_sizes, half])
    return places
