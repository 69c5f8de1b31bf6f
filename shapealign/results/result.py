"""What an alignment found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shapealign.alignment.estimate import Alternative

DOUBTFUL_BELOW = 0.5
PICTURE_NAME = "before_after.png"


@dataclass(frozen=True, eq=False)
class Pose:
    """Where one shape goes, and how sure that is."""

    path: str  # relative to the input folder, with forward slashes
    matrix: np.ndarray  # (4, 4); takes the input's column [x y z 1] to the aligned copy's
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    outlier: bool = False  # the shape fits the collection in no pose
    pinned: bool = False
    group: str = ""  # shapes of one group share a frame
    digest: str = ""  # of the input file's content
    whole: tuple[float, ...] | None = None  # for a part: its whole's centre and reach, in the input's coordinates
    system: str = ""  # "LPS" or "RAS", if the input file says so

    @property
    def part(self) -> bool:
        """Whether the shape was taken for a broken specimen or a one-sided scan."""
        return self.whole is not None

    @property
    def rotation(self) -> np.ndarray:
        """The orthogonal part of the matrix, without its scale."""
        linear = self.matrix[:3, :3]
        return linear / math.hypot(*linear[:, 0])

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.rotation) < 0)

    @property
    def degrees(self) -> float:
        """How far the shape was turned: 0 if it stands as it came, and 180 for a mirror image."""
        cosine = -1 if self.mirrored else (np.trace(self.rotation) - 1) / 2
        return round(math.degrees(math.acos(min(max(cosine, -1), 1))), 3)

    @property
    def symmetric(self) -> bool:
        return any(alternative.symmetric for alternative in self.alternatives)

    @property
    def doubtful(self) -> bool:
        """Whether the shape is worth a look."""
        return not self.pinned and (self.outlier or self.confidence < DOUBTFUL_BELOW)

    def apply(self, points: ArrayLike) -> np.ndarray:
        """Take (n, 3) points of the input shape to the common frame."""
        return np.asarray(points, np.float64) @ self.matrix[:3, :3].T + self.matrix[:3, 3]


@dataclass(frozen=True)
class Skipped:
    path: str
    reason: str


@dataclass(frozen=True)
class Note:
    """Something to know about a file, short of its being skipped."""

    path: str
    text: str


@dataclass(frozen=True)
class Group:
    """What was decided for shapes that were aligned together."""

    rotation: str  # "upright" or "full"
    up: str  # "x", "y" or "z": the axis of the common frame that points up
    summary: str  # the decisions in a sentence or two, for people
    to: str = ""  # the name of the frame, if --to has given it one


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The poses of a collection: what transforms.json holds."""

    shapes: tuple[Pose, ...]
    skipped: tuple[Skipped, ...] = ()
    groups: dict[str, Group] = field(default_factory=dict)  # by Pose.group; one group, "", unless per folder
    settings: dict[str, Any] = field(default_factory=dict)  # plain JSON values
    notes: tuple[Note, ...] = ()
    output: Path | None = None  # the folder that holds it; None for shapes in memory
    _draw: Callable[[], bytes] | None = field(default=None, repr=False)
    ignored: dict[str, int] = field(default_factory=dict)  # the files that are no shapes, counted by suffix

    @property
    def matrices(self) -> np.ndarray:
        """(n, 4, 4), in the order of `shapes`."""
        return np.array([pose.matrix for pose in self.shapes]).reshape(-1, 4, 4)

    def picture(self) -> bytes | None:
        """The before and after picture as PNG; None for a folder that was aligned without pictures."""
        if self._draw:
            return self._draw()
        stored = self.output / PICTURE_NAME if self.output else None
        return stored.read_bytes() if stored and stored.is_file() else None

    def _repr_png_(self) -> bytes | None:
        return self.picture()

    def __repr__(self) -> str:
        doubtful = sum(pose.doubtful for pose in self.shapes)
        return f"<Result: {len(self.shapes)} shapes aligned, {doubtful} worth a look, {len(self.skipped)} skipped>"


def is_unchanged(recorded_digest: str, digest: str) -> bool:
    """Tell whether a file is the one that a pose or a pin was recorded for. A record with no digest fits any file."""
    return recorded_digest in ("", digest)


def common_system(result: Result) -> str:
    """That of the aligned copies, or 3D Slicer would show some a half turn from the rest."""
    return "RAS" if all(pose.system == "RAS" for pose in result.shapes) else "LPS"
