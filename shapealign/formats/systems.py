"""3D Slicer's two coordinate systems. They differ by a half turn, so a mix-up looks plausible."""

import re

import numpy as np

LPS, RAS = "LPS", "RAS"
HALF_TURN = np.diag([-1.0, -1, 1, 1])
_MARK = re.compile(rb"(?<=\bSPACE=)(?:LPS|RAS)\b")
_HEAD_BYTES = 1024
_MARKED_SUFFIXES = (".ply", ".obj", ".stl", ".vtk")


def system_in(data: bytes, suffix: str) -> str:
    """Return the system that a mesh's first lines declare, or "". Slicer takes an unmarked mesh for LPS."""
    mark = _MARK.search(data, 0, _HEAD_BYTES) if suffix in _MARKED_SUFFIXES else None
    return mark[0].decode() if mark else ""


def marked_as(data: bytes, system: str) -> bytes:
    """Return a mesh file with another system declared in its first lines."""
    return _MARK.sub(system.encode(), data[:_HEAD_BYTES]) + data[_HEAD_BYTES:]


def conversion(source: str, target: str) -> np.ndarray:
    """Return the 4 x 4 matrix between two systems."""
    return HALF_TURN if (source == RAS) != (target == RAS) else np.eye(4)
