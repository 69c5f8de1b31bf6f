"""Step 4: apply what a person has said of a group to its poses. `review` corrects a result in the same way.

A correction is found once, on the shapes in memory, and then holds for any further batch of the same group.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace

import numpy as np

from shapealign.alignment.conventions import CONVENTIONS
from shapealign.alignment.posed import PosedShapes
from shapealign.errors import FileError
from shapealign.geometry.rotations import AXES, is_mirrored, nearest_axis
from shapealign.jobs.align.copier import EarlierCopy
from shapealign.jobs.align.examples import examples_of
from shapealign.jobs.align.fit import Method
from shapealign.jobs.align.floor import on_floor
from shapealign.jobs.align.frames import OutputFrame, frames_of
from shapealign.jobs.align.kinds import OTHER
from shapealign.jobs.align.posed_group import Influence, PosedGroup, posed_groups
from shapealign.jobs.align.predict import Predicted
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.together import with_leaders_poses
from shapealign.results.pins import PINS_NAME, fitting
from shapealign.results.result import Group, Note, Result
from shapealign.results.summary import corrected_summary
from shapealign.results.transforms import FILE_NAME
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class Correction:
    """The pins of one group, the shapes that follow them, and the frame into which all are then turned."""

    frame: OutputFrame
    up: str  # the up axis of that frame
    pins: Mapping[str, np.ndarray] = field(default_factory=dict)  # by path; in the frame before the turn
    influence: Influence | None = None

    def apply(self, posed: PosedGroup, held: Set[str]) -> PosedGroup:
        """Return the group with its poses corrected. The `held` shapes follow no pin."""
        followers = posed.followers(self.influence, held | self.pins.keys())
        poses = [posed.turned(pose, self.frame.turn) for pose in posed.with_pins(self.pins, followers)]
        summary = corrected_summary(posed.group.summary, self.frame.sentence, poses, len(followers))
        group = Group(posed.group.rotation, self.up, summary, self.frame.to)
        return PosedGroup(group, poses, posed.signatures, posed.settings)


def find_corrections(predicted: Predicted, method: Method, previous: Previous) -> dict[str, Correction]:
    """Work out each group's correction. Under --like with --to, a group with no shapes yet gets one too."""
    groups = _groups_of(predicted, method)
    if method.like and method.settings.to:
        for name, examples in predicted.examples.items():
            unused = Group("full", examples.up, "", predicted.conventions.get(name, ""))
            groups.setdefault(name, PosedGroup(unused, [], {}, method.settings, examples))
    return {
        name: _find_correction(posed, previous, bool(method.like) or (method.per_kind and name == OTHER))
        for name, posed in groups.items()
    }


def correct(
    predicted: Predicted, corrections: Mapping[str, Correction], method: Method, previous: Previous, work: Work
) -> tuple[Result, dict[str, PosedShapes]]:
    """Return the final poses of all the files of a batch, and the examples to save with them."""
    groups = _groups_of(predicted, method)
    kept = {path for posed in groups.values() for path in _kept_paths(posed, previous)}
    earlier_examples = method.like.groups if method.like else previous.examples
    result, examples = apply_corrections(
        predicted.result, groups, corrections, kept, earlier_examples, bool(method.like)
    )
    shapes = {shape.path: shape for shape in predicted.batch.shapes}
    if method.settings.floor:
        readers = {path: shape.read for path, shape in shapes.items()}
        for pose in result.shapes:
            if pose.path not in readers and previous.kept:
                readers[pose.path] = EarlierCopy.of(previous.kept, previous.kept_poses[pose.path]).read
        result = on_floor(result, readers, previous.kept, work)
    if method.together:
        missing = [pose for pose in result.shapes if pose.path not in shapes]
        result = replace(result, shapes=with_leaders_poses([*shapes.values(), *missing], result.shapes))
    return result, examples


def apply_corrections(
    result: Result,
    groups: Mapping[str, PosedGroup],
    corrections: Mapping[str, Correction],
    held: Set[str],
    earlier_examples: Mapping[str, PosedShapes],
    examples_were_given: bool,
) -> tuple[Result, dict[str, PosedShapes]]:
    """Correct the groups of a result, and choose their examples anew. A group with no correction stays as it is."""
    corrected = {
        name: corrections[name].apply(each, held) if name in corrections else each for name, each in groups.items()
    }
    examples = dict(earlier_examples)
    for name, earlier in earlier_examples.items():
        if correction := corrections.get(name):
            examples[name] = PosedShapes(earlier.signatures, correction.frame.turn @ earlier.rotations, correction.up)
    for name, posed in corrected.items():
        keeps_given = examples_were_given and name in examples
        if not keeps_given and (own := _own_examples(posed, examples.get(name))):
            examples[name] = own
    poses = {pose.path: pose for posed in corrected.values() for pose in posed.poses}
    shapes = tuple(poses[pose.path] for pose in result.shapes)
    return replace(result, shapes=shapes, groups={name: each.group for name, each in corrected.items()}), examples


def _own_examples(posed: PosedGroup, earlier: PosedShapes | None) -> PosedShapes | None:
    """Choose examples among a group's shapes, unless the earlier ones are more: their files may be gone."""
    found = examples_of(posed.signatures, posed.poses, posed.group.up)
    has_wholes = any(not pose.part for pose in posed.poses if pose.path in posed.signatures)
    if earlier and len(earlier.signatures) > (len(found.signatures) if has_wholes else 0):
        return None
    return found if found.signatures and not all(pose.outlier for pose in posed.poses) else None


def _find_correction(posed: PosedGroup, previous: Previous, frame_is_given: bool) -> Correction:
    """Work out a group's correction from the pins, the reference and --to."""
    pinned = fitting(previous.pins.fixed, posed.poses)
    for pose, pin in pinned:
        if is_mirrored(pin.rotation) and not posed.settings.mirror:
            raise FileError(pose.path, "its pin is a mirror image, which needs --mirror")
    kept = _kept_paths(posed, previous)
    frame_of_pins, frame = frames_of(posed, previous, frame_is_given or bool(kept))
    pins = {pose.path: frame_of_pins.turn.T @ pin.rotation for pose, pin in pinned}
    influence = posed.influence_of(pins, kept)
    has_reference = not frame.set_up and any(pose.path == previous.reference for pose in posed.poses)
    if has_reference:
        poses = posed.with_pins(pins, posed.followers(influence, kept | pins.keys()))
        reference = next(pose for pose in poses if pose.path == previous.reference)
        if not kept:
            frame = OutputFrame(reference.rotation.T, "The reference sets the frame.")
        elif reference.path not in kept or reference.degrees:
            raise FileError(reference.path, "it cannot become the reference while earlier poses are kept")
    up = CONVENTIONS[frame.to].up if frame.to else frame.set_up
    if not up and (has_reference or posed.group.rotation == "upright"):
        up = nearest_axis(frame.turn @ AXES[posed.group.up])
    return Correction(frame, up or posed.group.up, pins, influence)


def _groups_of(predicted: Predicted, method: Method) -> dict[str, PosedGroup]:
    signatures = {shape.path: shape.signature for shape in predicted.batch.shapes}
    return posed_groups(predicted.result, signatures, method.settings, predicted.examples)


def _kept_paths(posed: PosedGroup, previous: Previous) -> set[str]:
    """Return the paths of the group's shapes whose earlier poses are kept."""
    return {pose.path for pose in posed.poses if previous.kept_pose(pose.path, pose.digest)}


def overruled(result: Result, corrections: Mapping[str, Correction], method: Method, previous: Previous) -> list[Note]:
    """Return a note for each pin and each flag that could not take effect."""
    poses = {pose.path: pose for pose in result.shapes}
    notes = [
        Note(path, "its pin is not used: the file " + ("has changed" if path in poses else "was not aligned"))
        for path in previous.pins.fixed
        if path not in poses or not poses[path].pinned
    ]
    if previous.reference in poses and poses[previous.reference].degrees:
        notes.append(Note(previous.reference, "the reference is turned, since you have set the frame"))
    asked_up = method.settings.up
    for name, group in result.groups.items():
        frame = corrections[name].frame
        if method.settings.to and method.settings.to != group.to:
            notes.append(
                Note(FILE_NAME, f"--to cannot turn {name or 'the shapes'}: no shape is left to tell up and front")
            )
        if method.like and frame.set_up:
            notes.append(
                Note(PINS_NAME, "--like does not set the frame, since you have; delete this file to undo that")
            )
        # With --like, --to or a reference, --up tells only how the input stands.
        if asked_up in ("auto", group.up) or method.like or method.settings.to:
            continue
        refusal, advice = f"--up {asked_up} cannot change the result's up axis, {group.up}", "use --to to convert it"
        if frame.set_up:
            notes.append(Note(PINS_NAME, f"{refusal}, since you have set the frame; {advice}"))
        elif name in previous.kept_groups and group.rotation == "full":
            notes.append(Note(FILE_NAME, f"{refusal}, since its poses are kept; {advice}"))
        elif frame.sentence and not previous.reference:
            notes.append(Note(PINS_NAME, f"{refusal}, since the pins hold the frame; {advice}"))
    return notes
