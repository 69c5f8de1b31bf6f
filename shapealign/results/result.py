"""The types that hold what an alignment has found."""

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
    """Where one shape goes, and how sure that is.

    Attributes
    ----------
    path : str
        The file's path from the input folder, with forward slashes. For a shape in memory it is its index.
    matrix : (4, 4) array
        Takes a point of the input, as the column [x y z 1], to the same point of the aligned copy.
    confidence : float
        From 0 to 1. Below 0.5 the shape is worth a look.
    alternatives : tuple of Alternative
        Up to three runner-up poses.
    outlier : bool
        Whether the shape is unlike the others in every pose.
    pinned : bool
        Whether a person has fixed the pose.
    group : str
        The name of its group. The shapes of one group share a frame.
    digest : str
        A hash of the file's content, and of the geometry files that it refers to.
    whole : tuple of 4 floats, or None
        For a part: the centre of its whole in the input's coordinates, and the distance to the whole's farthest point.
    system : str
        "LPS" or "RAS" if the input file says so, and otherwise empty.

    Examples
    --------
    >>> pose = shapealign.load("chairs_aligned").shapes[0]
    >>> aligned = pose.apply(vertices)
    """

    path: str
    matrix: np.ndarray
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    outlier: bool = False
    pinned: bool = False
    group: str = ""
    digest: str = ""
    whole: tuple[float, ...] | None = None
    system: str = ""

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
        """Whether the matrix makes a mirror image of the shape."""
        return bool(np.linalg.det(self.rotation) < 0)

    @property
    def degrees(self) -> float:
        """How far the shape was turned: 0 if it stands as it came, and 180 for a mirror image."""
        cosine = -1 if self.mirrored else (np.trace(self.rotation) - 1) / 2
        return round(math.degrees(math.acos(min(max(cosine, -1), 1))), 3)

    @property
    def symmetric(self) -> bool:
        """Whether the shape looks the same in another pose, so that either is right."""
        return any(alternative.symmetric for alternative in self.alternatives)

    @property
    def doubtful(self) -> bool:
        """Whether the shape is worth a look."""
        return not self.pinned and (self.outlier or self.confidence < DOUBTFUL_BELOW)

    def apply(self, points: ArrayLike) -> np.ndarray:
        """Move points of the input shape into the common frame.

        Parameters
        ----------
        points : (n, 3) array_like
            Points in the input's coordinates, such as its vertices or landmarks.

        Returns
        -------
        (n, 3) array
            The moved points, as a new array.

        Raises
        ------
        ValueError
            If the points do not have three coordinates each.

        Examples
        --------
        >>> aligned = pose.apply(mesh.vertices)
        """
        return np.asarray(points, np.float64) @ self.matrix[:3, :3].T + self.matrix[:3, 3]


@dataclass(frozen=True)
class Skipped:
    """A file that could not be used.

    Attributes
    ----------
    path : str
        The file's path from the input folder.
    reason : str
        What is wrong, in a few words.

    Examples
    --------
    >>> reasons = {entry.path: entry.reason for entry in result.skipped}
    """

    path: str
    reason: str


@dataclass(frozen=True)
class Note:
    """Something to know about a file, short of its being skipped.

    Attributes
    ----------
    path : str
        The file's path from the input folder, or the name of a file of the result.
    text : str
        What there is to know, such as a texture that is missing.

    Examples
    --------
    >>> lines = [f"{note.path}: {note.text}" for note in result.notes]
    """

    path: str
    text: str


@dataclass(frozen=True)
class Group:
    """What was decided for shapes that were aligned with each other.

    Attributes
    ----------
    rotation : {"upright", "full"}
        Whether the shapes were turned about an up axis, or freely.
    up : {"x", "y", "z"}
        The axis of the common frame that points up.
    summary : str
        The decisions in a few sentences, for people to read.
    to : str
        The convention that the frame follows, such as "gltf", or empty if none was asked for.

    Examples
    --------
    >>> up = result.groups[pose.group].up
    """

    rotation: str
    up: str
    summary: str
    to: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The poses of a collection, as transforms.json holds them. In a notebook it shows its picture.

    Attributes
    ----------
    shapes : tuple of Pose
        One pose for each shape.
    skipped : tuple of Skipped
        The files that got no pose, or no copy.
    groups : dict of str to Group
        The groups by name. There is one, named "", unless the shapes were grouped by folder, kind or examples.
    settings : dict
        The options of the run, as plain JSON values.
    notes : tuple of Note
        Anything else to know about the files.
    output : Path or None
        The folder that holds the result, or None for shapes in memory.
    ignored : dict of str to int
        The files that are not shapes, counted by suffix.

    Examples
    --------
    >>> result = shapealign.align_folder("chairs")
    >>> to_check = [pose.path for pose in result.shapes if pose.doubtful]
    """

    shapes: tuple[Pose, ...]
    skipped: tuple[Skipped, ...] = ()
    groups: dict[str, Group] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    output: Path | None = None
    _draw: Callable[[], bytes] | None = field(default=None, repr=False)
    ignored: dict[str, int] = field(default_factory=dict)

    @property
    def matrices(self) -> np.ndarray:
        """All the matrices as one (n, 4, 4) array, in the order of `shapes`."""
        return np.array([pose.matrix for pose in self.shapes]).reshape(-1, 4, 4)

    def picture(self) -> bytes | None:
        """Return the before and after picture.

        Returns
        -------
        bytes or None
            A PNG file's content, or None for a folder that was aligned with `transforms_only`.

        Examples
        --------
        >>> Path("chairs.png").write_bytes(result.picture())
        """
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
    """Return the one coordinate system for all the copies, without which 3D Slicer would show some a half turn off."""
    return "RAS" if all(pose.system == "RAS" for pose in result.shapes) else "LPS"
