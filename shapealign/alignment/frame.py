"""The common frame in which the shapes come out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shapealign import tuning
from shapealign.alignment.examples import Examples
from shapealign.alignment.labelling import Labelling, PosedExamples
from shapealign.alignment.priors import Priors, Role
from shapealign.geometry.rotations import central_rotation, degrees_between, is_mirrored, to_z

# From z up and facing -y, as in CAD and Blender. With y up, shapes face +z, as in glTF.
_CONVENTIONS = {"z": np.eye(3), "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), "x": to_z("x").T}


@dataclass(frozen=True, eq=False)
class Frame:
    rotation: np.ndarray  # from the working frame
    kept: bool  # most shapes came in this frame

    @property
    def input_pose(self) -> np.ndarray | None:
        """In the working frame, the pose that leaves a shape unturned, if there is reason to favour that."""
        return self.rotation.T if self.kept else None

    def final(self, rotations: np.ndarray, fit: float) -> np.ndarray:
        """One shape's (k, 3, 3) poses. In a kept frame, one as near to exact quarter turns as can be told is exact."""
        rotations = self.rotation @ rotations
        if not self.kept:
            return rotations
        exact = np.rint(rotations) + 0.0
        near = np.abs(rotations - exact).max(axis=(1, 2)) < np.radians(tuning.SNAP_DEGREES) * np.sqrt(
            max(1 - fit, 0.01)
        )
        return np.where(near[:, None, None], exact, rotations)


def common_frame(chosen: Labelling, examples: Examples, priors: Priors) -> Frame:
    """The priors' frame; else the one that most shapes came in; else the collection's own axes."""
    rotations, candidates, anchors = chosen.rotations, chosen.candidates.rotations, examples.rows_of(priors[Role.FRAME])
    support = PosedExamples.of(chosen).score(chosen.candidates, range(len(rotations))).support
    anchored = _anchored_rotation(rotations, anchors)
    if anchored is not None:
        return Frame(anchored, _most_came_in(anchored, candidates, support))
    unturned = _anchored_rotation(rotations, dict.fromkeys(range(len(rotations)), np.eye(3)))
    if unturned is not None and _most_came_in(unturned, candidates, support):
        return Frame(unturned, True)
    return Frame(_CONVENTIONS[examples.up_axis.up], False)


def _anchored_rotation(rotations: np.ndarray, anchors: Mapping[int, np.ndarray]) -> np.ndarray | None:
    """What takes most of the anchor shapes from their working poses to their known ones."""
    gaps = np.array([known @ rotations[index].T for index, known in anchors.items()]).reshape(-1, 3, 3)
    gaps = gaps[~is_mirrored(gaps)]
    return central_rotation(gaps) if len(gaps) else None


def _most_came_in(rotation: np.ndarray, candidates: np.ndarray, support: np.ndarray) -> bool:
    """Whether most shapes are right, or as good as right, if they are left unturned in this frame."""
    good = support >= tuning.NEARLY_AS_GOOD * support.max(axis=1, keepdims=True)
    gaps = np.where(good, degrees_between(candidates, rotation.T), 180).min(axis=1)
    # A few shapes in random headings often lie near each other by chance.
    return bool(np.mean(gaps < min(tuning.INPUT_POSE_DEGREES, len(gaps))) > 0.5)
