"""The geometry of one shape."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Shape:
    """Vertices as the file lists them, which may include unused and non-finite ones."""

    vertices: np.ndarray  # (n, 3) float64
    faces: np.ndarray | None = None  # (k, 3) indices into vertices; None for a point cloud
    colours: np.ndarray | None = None  # (n, 3) uint8; only a shape that is being converted has them
    system: str = ""  # likewise: "LPS" or "RAS", if its file is to say so

    @property
    def triangles(self) -> np.ndarray:
        """The faces, or an empty array for a cloud."""
        return np.empty((0, 3), np.int64) if self.faces is None else self.faces


def joined(parts: list[Shape]) -> Shape:
    """Join shapes into one. If only some have colours, the others become white."""
    offsets = np.cumsum([0, *(len(part.vertices) for part in parts)])
    faces = [part.faces + offset for part, offset in zip(parts, offsets, strict=False) if part.faces is not None]
    vertices = np.concatenate([np.empty((0, 3)), *(part.vertices for part in parts)])
    colours = None
    if any(part.colours is not None for part in parts):
        colours = np.full(vertices.shape, 255, np.uint8)
        for part, offset in zip(parts, offsets, strict=False):
            if part.colours is not None:
                colours[offset : offset + len(part.colours)] = part.colours
    return Shape(vertices, np.concatenate(faces) if faces else None, colours)
