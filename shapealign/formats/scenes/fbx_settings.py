"""The global settings of an FBX file, which Assimp's binding does not hand on."""

import re
import struct
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.packing import unpacked
from shapealign.formats.source import Unreadable, read_bytes

# Each pattern has a group for binary files and one for text.
_UP_AXIS = re.compile(rb'(?s)(?<![A-Za-z])UpAxis(?:S.{20,40}?\x00I([\0-\2])\0\0\0|",[^\r\n]*,\s*([012]))')
_CENTIMETRES = re.compile(rb'(?s)(?<![A-Za-z])UnitScaleFactor(?:S.{15,40}?D(.{8})|",[^\r\n]*,\s*([-+.\deE]+))')


def up_axis(data: bytes) -> str:
    """Return the axis that a file says is up."""
    said = _UP_AXIS.search(data)
    return "xyz"[said[1][0] if said[1] else int(said[2])] if said else "y"


def metres_per_unit(data: bytes) -> float:
    """Return the length of a file's unit, which is a centimetre unless it says otherwise."""
    if (said := _CENTIMETRES.search(data)) is None:
        return 0.01
    centimetres = struct.unpack("<d", said[1])[0] if said[1] else float(said[2])
    if not 0 < centimetres < np.inf:
        raise Unreadable(f"its unit of {centimetres:g} cm is no length")
    return centimetres / 100


def matrix_for_metres(matrix: np.ndarray, file: Path, is_scaled: bool) -> np.ndarray:
    """Convert a matrix of release 1.1.0, which read FBX in its own units. A scaled copy keeps its size.

    Without the file the matrix stays as it is, and so still fits the earlier copy that stands in for it.
    """
    try:
        to_metres = np.diag([*[metres_per_unit(unpacked(file, read_bytes(file)))] * 3, 1])
    except (FileError, Unreadable, ValueError):
        return matrix
    if is_scaled:
        return matrix @ np.linalg.inv(to_metres)
    return np.column_stack([matrix[:, :3], to_metres @ matrix[:, 3]])
