"""Propose each shape's frames: as it came, from its own axes, and from its fit to the collection's mean shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from shapealign import tuning
from shapealign.alignment.candidates import Candidates, Proposal, ShapeToPose, in_both_hands
from shapealign.alignment.odds import level_odds, square_odds
from shapealign.alignment.signature import Signature, descriptors_of, points_of
from shapealign.costs import harmonics
from shapealign.costs.own_axes import own_frames, principal_frames
from shapealign.costs.quarter_turns import TURNS
from shapealign.costs.search import HEADINGS, Grid, best_fits, full_grid, likeness, upright_grid
from shapealign.costs.squaring import facing_shares, resting_frames, squared_to_walls
from shapealign.geometry.rotations import MIRROR, shortest_turn


@dataclass(frozen=True, eq=False)
class FoundFrames:
    """What the searches have found for one shape. Each array is (k, 3, 3), and is empty if its search was not made."""

    level: np.ndarray  # about the shared up axis: the shape's own frame, and then its best fits to the consensus
    free: np.ndarray  # the same, in every rotation
    resting: np.ndarray  # in which it rests on a broad base
    precision: float  # the degrees by which they may be off


@dataclass(frozen=True, eq=False)
class Proposer:
    """What the first pass has learned of a collection, by which it proposes frames for any shape."""

    consensus: np.ndarray | None  # the mean spherical descriptor; None if there are no other shapes to fit to
    fuzziness: float
    as_came: np.ndarray | None  # the frame of a shape that is left as it came, if that is worth trying
    shared_up: str | None  # the axis of the files that many shapes have up; it is z in the consensus
    upright: bool  # every shape must keep that axis up
    mirror: bool

    def candidates(self, items: Sequence[ShapeToPose], quickly: bool = False) -> Candidates:
        """Propose the shapes' frames, and show each to the network. If `quickly`, only the best fit is proposed."""
        signatures, slots = [item.signature for item in items], (1 if quickly else tuning.FRAMES) * (1 + self.mirror)
        candidates = Candidates.judged(signatures, self._proposals(items, quickly), slots, self.fuzziness, self.upright)
        candidates.allowed[[item.fixed is not None for item in items], :, 1:] = False
        return replace(candidates, mirror_nats=self._mirror_nats(signatures)) if self.mirror else candidates

    def best_frames(self, signatures: Sequence[Signature]) -> np.ndarray:
        """Return the (n, 3, 3) frames in which the shapes fit the consensus best, about the shared up axis if any."""
        assert self.consensus is not None
        grid = upright_grid(self.shared_up, HEADINGS, self.mirror) if self.shared_up else full_grid(self.mirror)
        return best_fits(descriptors_of(signatures), self.consensus, grid)[:, 0]

    def _mirror_nats(self, signatures: Sequence[Signature]) -> np.ndarray:
        """Return the log odds that each shape is to be mirrored. A mirror image must fit the consensus clearly better.

        The neighbours cannot tell this, since a few similar shapes of the wrong hand are content with each other.
        """
        if self.consensus is None:
            return np.full(len(signatures), -1.0)
        grid = upright_grid(self.shared_up, HEADINGS) if self.upright and self.shared_up else full_grid(False)
        descriptors = descriptors_of(signatures)
        targets = harmonics.turned(self.consensus, np.array([np.eye(3), MIRROR]))
        plain, mirrored = (likeness(descriptors, best_fits(descriptors, each, grid)[:, 0], each) for each in targets)
        return (mirrored - plain) / tuning.CLEAR_HAND_LEAD - 1

    def _proposals(self, items: Sequence[ShapeToPose], quickly: bool) -> list[list[Proposal]]:
        """Return each shape's distinct frames. One that is fixed, or that plainly came square, needs no search."""
        proposals: dict[int, list[Proposal]] = {}
        for row, item in enumerate(items):
            if item.fixed is not None:
                came_so = self.as_came is not None and np.allclose(item.fixed, self.as_came)
                odds = square_odds(0, tuning.EXACT_DEGREES), level_odds(item.fixed[None], tuning.EXACT_DEGREES)
                proposals[row] = [Proposal(item.fixed, came_so, *odds)]
            elif self.as_came is not None and is_square(item.signature, self.as_came):
                came_square = self._as_it_came(self.as_came[None], tuning.EXACT_DEGREES)
                proposals[row] = in_both_hands([came_square], self.mirror)
        if open_rows := [row for row in range(len(items)) if row not in proposals]:
            search = self._fitted if quickly else self._searched
            proposals |= zip(open_rows, search([items[row] for row in open_rows]), strict=True)
        return [proposals[row] for row in range(len(items))]

    def _fitted(self, items: Sequence[ShapeToPose]) -> list[list[Proposal]]:
        """Propose each shape's best frame alone, or the frame that it came in if that is much the same."""
        signatures = [item.signature for item in items]
        frames = self.best_frames(signatures)[:, None]
        proposals = []
        for found, precision in zip(frames, self._precisions(descriptors_of(signatures), frames[:, 0]), strict=True):
            came_so = self.as_came is not None and offsets_degrees(found, self.as_came)[0] < precision
            fit = Proposal(found[0], levelness=level_odds(found, precision))
            proposals.append(in_both_hands([self._as_it_came(found, precision) if came_so else fit], self.mirror))
        return proposals

    def _searched(self, items: Sequence[ShapeToPose]) -> list[list[Proposal]]:
        """Search for frames about the shared up axis, if there is one, and in every rotation, if that is allowed."""
        signatures = [item.signature for item in items]
        descriptors, none = descriptors_of(signatures), np.empty((len(items), 0, 3, 3))
        level, free, resting = none, none, list(none)
        if self.shared_up:
            level = self._peaks(descriptors, upright_grid(self.shared_up, HEADINGS, self.mirror))
        if not self.upright:
            clouds, free = points_of(signatures), self._peaks(descriptors, full_grid(self.mirror))
            resting = resting_frames(clouds, free[:, 0])
            if self.consensus is None:  # With no others to fit to, a bushy or lanky shape has little else to go by.
                free = np.concatenate([free, principal_frames(clouds)[:, None]], axis=1)
        peaks = level if self.upright else free
        best_frames = peaks[:, 0] if self.consensus is None else peaks[:, 1]  # the own frame, or else the best fit
        precisions = self._precisions(descriptors, best_frames)
        found = map(FoundFrames, level, free, resting, precisions)
        return [self._chosen(item, frames) for item, frames in zip(items, found, strict=True)]

    def _peaks(self, descriptors: np.ndarray, grid: Grid) -> np.ndarray:
        """Return (n, k, 3, 3) frames: the shapes' own, and then the best peaks of their fit to the consensus."""
        own = own_frames(descriptors, grid)[:, None]
        if self.consensus is None:
            return own
        return np.concatenate([own, best_fits(descriptors, self.consensus, grid, tuning.PEAKS)], axis=1)

    def _precisions(self, descriptors: np.ndarray, best_frames: np.ndarray) -> np.ndarray:
        """Return by how many degrees each shape's frames may be off. A close likeness gives a pose more exactly."""
        if self.consensus is None:
            return np.full(len(descriptors), tuning.PRECISION_DEGREES / 2)
        unlikeness = 1 - likeness(descriptors, best_frames, self.consensus)
        return (tuning.PRECISION_DEGREES * np.sqrt(unlikeness.clip(0))).clip(tuning.EXACT_DEGREES)

    def _chosen(self, item: ShapeToPose, found: FoundFrames) -> list[Proposal]:
        """Order one shape's frames, the most exact first, and drop each that cannot be told from an earlier one."""
        signature, precision = item.signature, found.precision
        level = found.level
        if len(level) and signature.is_crisp:
            level = squared_to_walls(signature.distinct_normals, level)
        best_level, further_level = _ranked_level_frames(level)
        best_free, further_free = self._ranked_free_frames(signature, found)
        hinted = [] if item.hint is None else [item.hint]
        frames = _thinned([*hinted, *best_level, *best_free, *further_level, *further_free], precision)

        suggested = found.level if self.upright else np.concatenate([found.free, found.resting])
        levelness = level_odds(suggested, precision)
        proposals = [Proposal(frame, levelness=levelness) for frame in frames]
        if self.as_came is not None:
            fixed_by_walls = level[(level != found.level).any(axis=(1, 2))]
            if len(fixed_by_walls):  # They say exactly how far askew it came.
                suggested, precision = fixed_by_walls, tuning.EXACT_DEGREES
            is_other = offsets_degrees(np.array(frames), self.as_came) > precision
            proposals = [self._as_it_came(suggested, precision), *compress(proposals, is_other)]
        return in_both_hands(proposals[: tuning.FRAMES], self.mirror)

    def _ranked_free_frames(
        self, signature: Signature, found: FoundFrames
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return the best of the frames that were sought in every rotation, and the further ones."""
        if not len(found.free):
            return [], []
        own, *fits = found.free
        has_flat_faces = facing_shares(own @ signature.normals, tuning.FLAT_DEGREES).sum() > tuning.FLAT_SHARE
        best = [own, *fits[:1]] if has_flat_faces or self.consensus is None else [*fits[:1], own]
        if self.as_came is not None and not len(found.level):  # A stray in a posed folder has often only been spun.
            best = [*_levelled(best[0], found.precision), *best]
        return best, [*found.resting[:2], *fits[1:]]

    def _as_it_came(self, found: np.ndarray, precision: float) -> Proposal:
        """Propose the frame that the shape came in, given the (k, 3, 3) frames that the shape itself suggests."""
        assert self.as_came is not None
        squareness = square_odds(offsets_degrees(found, self.as_came).min(), precision)
        return Proposal(self.as_came, True, squareness, level_odds(found, precision))


def is_square(signature: Signature, frame: np.ndarray) -> bool:
    """Say whether flat faces of the shape look exactly along two axes of the frame, which does not happen by chance."""
    shares = facing_shares(frame.astype(np.float32) @ signature.distinct_normals, tuning.EXACT_DEGREES / 2)
    return bool(np.sort(shares)[1] > tuning.SQUARE_SHARE)


def _ranked_level_frames(level: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the best of the frames about the shared up axis, and the further ones."""
    if not len(level):
        return [], []
    own, *fits = level
    # A lesser peak that is the same pose, but for a quarter turn, is only a less exact version of it.
    further = _thinned(fits, tuning.SAME_POSE_DEGREES)[1:]
    return [*fits[:1], own], further  # About a known axis, the fit gives the heading more exactly.


def _thinned(frames: list[np.ndarray], degrees: float) -> list[np.ndarray]:
    """Drop each frame that is within so many degrees of one that is kept before it."""
    kept = frames[:1]
    for frame in frames[1:]:
        if (offsets_degrees(np.array(kept), frame) > degrees).all():
            kept.append(frame)
    return kept


def _levelled(frame: np.ndarray, most_degrees: float) -> list[np.ndarray]:
    """Return the frame with one axis of the file made exact, if any is nearly so."""
    row, axis = np.unravel_index(np.abs(frame).argmax(), frame.shape)
    if abs(frame[row, axis]) < np.cos(np.radians(most_degrees)):
        return []
    return [shortest_turn(frame[:, axis], np.sign(frame[row, axis]) * np.eye(3)[row]) @ frame]


def offsets_degrees(frames: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Return how far each of (k, 3, 3) frames is from another, in its nearest quarter turn or mirror image."""
    between = frame @ frames.transpose(0, 2, 1)  # (k, 3, 3)
    traces = between.reshape(-1, 9) @ TURNS.rotations.reshape(-1, 9).T  # (k, 24): of what each turn leaves over
    cosines = (np.abs(traces).max(axis=1) - 1) / 2
    return np.degrees(np.arccos(cosines.clip(max=1)))
