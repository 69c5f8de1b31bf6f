"""The poses of each shape that get a score: a few frames, each in all 24 quarter turns.

The *working frame* is the set of axes in which the solver works; `Frame.rotation` later takes it to the result's.
Each of a shape's *frames* is one guess at the rotation from its file into the working frame, give or take a quarter
turn. Label `24 f + g` is frame f after quarter turn g.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from shapealign import tuning
from shapealign.alignment.odds import square_odds
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.costs.descriptor import after_turns, describe
from shapealign.costs.network import judge
from shapealign.costs.quarter_turns import TURNS
from shapealign.geometry.rotations import EXACT_COSINE, MIRROR


@dataclass(frozen=True, eq=False)
class ShapeToPose:
    """A shape to be posed. Its rotations lead into the working frame."""

    signature: Signature
    fixed: np.ndarray | None = None  # the one that it must take
    hint: np.ndarray | None = None  # one more that is worth trying


@dataclass(frozen=True, eq=False)
class Proposal:
    """One frame of one shape."""

    frame: np.ndarray
    as_came: bool = False  # these three are as in Candidates
    squareness: float = 0.0
    levelness: np.ndarray = field(default_factory=lambda: np.zeros(3))


def in_both_hands(proposals: list[Proposal], mirror: bool) -> list[Proposal]:
    """Add each frame's mirror image, if those are allowed."""
    return [*proposals, *(replace(each, frame=MIRROR @ each.frame) for each in proposals if mirror)]


@dataclass(frozen=True, eq=False)
class Candidates:
    """The frames of n shapes, and all that the score needs to know of them. A shape's unused frames come last."""

    frames: np.ndarray  # (n, f, 3, 3)
    allowed: np.ndarray  # (n, f, 24)
    descriptors: np.ndarray  # (n, f, 24, numbers)
    up: np.ndarray  # (n, f, 24), as in the network's Judgement
    front: np.ndarray  # (n, f, 24)
    as_came: np.ndarray  # (n, f): the frame leaves the shape as it came, but for quarter turns
    squareness: np.ndarray  # (n, f): the likelihood ratio of a shape that came square, against one turned at random
    levelness: np.ndarray  # (n, f, 3): the same of a shape that came with just this axis of its file exact
    declared_up: np.ndarray  # (n,): "x", "y", "z" or ""
    mirror_nats: np.ndarray  # (n,): the log odds that the shape is to be mirrored

    @classmethod
    def judged(
        cls,
        signatures: Sequence[Signature],
        proposals: list[list[Proposal]],
        slots: int,
        fuzziness: float,
        upright: bool,
    ) -> "Candidates":
        """Show the network each shape in each of its frames, of which it has at most `slots`."""
        used = np.arange(slots) < np.array([len(each) for each in proposals])[:, None]
        flat = [proposal for each in proposals for proposal in each]
        owners, frames = np.nonzero(used)[0], np.array([proposal.frame for proposal in flat])
        judgement = judge(frames.astype(np.float32) @ points_of(signatures)[owners])

        def by_shape(values: np.ndarray | list) -> np.ndarray:
            rows = np.asarray(values)
            table = np.zeros((*used.shape, *rows.shape[1:]), rows.dtype)
            table[used] = rows
            return table

        keeps_up = TURNS.rotations[:, 2, 2] == 1
        return cls(
            by_shape(frames),
            used[:, :, None] & (keeps_up | (not upright)),
            by_shape(describe(judgement.descriptors, descriptors_of(signatures)[owners], frames, fuzziness)),
            by_shape(judgement.up),
            by_shape(judgement.front),
            by_shape([proposal.as_came for proposal in flat]),
            by_shape([proposal.squareness for proposal in flat]),
            by_shape([proposal.levelness for proposal in flat]),
            np.array([signature.declared_up for signature in signatures], "U1"),
            np.zeros(len(signatures)),
        )

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Put the shapes of several parts together."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def among(self, rows: np.ndarray) -> "Candidates":
        """Return the candidates of some of the shapes."""
        return Candidates(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __len__(self) -> int:
        return len(self.frames)

    @cached_property
    def used(self) -> np.ndarray:
        """Say for each of the (n, f) frames whether it is one."""
        return np.asarray(self.allowed.any(axis=2))

    @cached_property
    def fixed(self) -> np.ndarray:
        """Say for each shape whether it has no choice."""
        return self.allowed.sum(axis=(1, 2)) == 1

    @cached_property
    def plainly_square(self) -> np.ndarray:
        """Say for each shape whether its faces are too exactly square to its axes for that to be chance."""
        least_odds = square_odds(tuning.EXACT_DEGREES / 2, tuning.EXACT_DEGREES)
        return self.as_came[:, 0] & (self.squareness[:, 0] > least_odds)

    @cached_property
    def rotations(self) -> np.ndarray:
        """Return the (n, labels, 3, 3) rotation of each label."""
        return (TURNS.rotations @ self.frames[:, :, None]).reshape(len(self), -1, 3, 3)

    def rotations_of(self, labels: np.ndarray) -> np.ndarray:
        """Return the (n, 3, 3) rotations of one label for each shape."""
        return self.rotations[np.arange(len(self)), labels]

    def came_so(self, labels: np.ndarray) -> np.ndarray:
        """Say for each shape whether its label is a quarter turn of the pose that it came in."""
        return self.as_came[range(len(self)), labels // len(TURNS)]

    def descriptors_of(self, labels: np.ndarray) -> np.ndarray:
        """Return the (n, 24, numbers) descriptors of the shapes in these poses."""
        frames, turns = np.divmod(labels, len(TURNS))
        return after_turns(self.descriptors[range(len(self)), frames], turns)

    def up_and_front(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the network's (n, 24) `up` and `front` for each further quarter turn of these poses."""
        rows, turned = np.arange(len(self))[:, None], further_turned(labels)
        return self.up.reshape(len(self), -1)[rows, turned], self.front.reshape(len(self), -1)[rows, turned]

    def nearest(self, rotations: np.ndarray) -> np.ndarray:
        """Return each shape's allowed label that is nearest to its rotation."""
        traces = np.einsum("nlij,nij->nl", self.rotations, rotations)
        return np.where(self.allowed.reshape(len(self), -1), traces, -np.inf).argmax(axis=1)


def level_axes(frames: np.ndarray) -> np.ndarray:
    """Say for x, y and z of the file whether each of (..., 3, 3) frames takes it exactly to an axis."""
    return np.abs(frames).max(axis=-2) > EXACT_COSINE


def further_turned(labels: np.ndarray) -> np.ndarray:
    """Return the (n, 24) labels that the shapes have after one more quarter turn."""
    turns = labels % len(TURNS)
    return (labels - turns)[:, None] + TURNS.after.T[turns]
