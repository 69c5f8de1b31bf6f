"""The frames that --to can name, each with the axes that point up and to a shape's front."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from shapealign.geometry.rotations import AXES


@dataclass(frozen=True)
class Convention:
    """A right-handed frame."""

    up: str  # "x", "y" or "z"; always the positive direction
    front: str  # with its sign, such as "-y"

    @property
    def axes(self) -> np.ndarray:
        """The exact rotation into this frame from the true frame, which has +z up and -y the front."""
        up = AXES[self.up]
        front = AXES[self.front[1]] * (1 if self.front[0] == "+" else -1)
        return np.column_stack([np.cross(up, front), -front, up]) + 0.0


CONVENTIONS = {
    "gltf": Convention("y", "+z"),
    "blender": Convention("z", "-y"),
    "ros": Convention("z", "+x"),
    "shapenet": Convention("y", "-z"),
}
USUAL_CONVENTIONS = {"y": "gltf", "z": "blender"}  # by up axis: what a frame without a name is taken to be
_X_UP = Convention("x", "+y")  # as the pictures show it


def to_in(entry: Mapping[str, Any]) -> str:
    """Return the name of the frame that an entry of a stored file gives, if any. An unknown one is a ValueError."""
    name = entry.get("to") or ""
    if name not in ("", *CONVENTIONS):
        raise ValueError(f"the frame {name!r} is not known")
    return name


def convention_of(up: str, to: str) -> Convention:
    """Return the convention named `to`, or without a name the usual one for this up axis."""
    return CONVENTIONS.get(to or USUAL_CONVENTIONS.get(up, ""), _X_UP)
