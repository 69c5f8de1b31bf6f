"""Vertex colours, which only conversions read: other copies keep them unread."""

import numpy as np

CHANNEL_NAMES = (
    ("red", "green", "blue"),
    ("diffuse_red", "diffuse_green", "diffuse_blue"),
    ("r", "g", "b"),
    ("rf", "gf", "bf"),
)


def colour_bytes(values: np.ndarray, full: float | None = None) -> np.ndarray:
    """Convert rows of red, green and blue to bytes. By default the values show whether 1, 255 or 65535 is full."""
    values = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    if full is None:
        largest = values.max(initial=0)
        full = 1 if largest < 2 else 255 if largest < 256 else 65535
    return np.rint(values.clip(0, full) * (255 / full)).astype(np.uint8)
