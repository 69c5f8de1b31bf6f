"""Step 3: give each shape a pose in the common frame, before any correction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from shapealign.alignment.close_fit import CloseFit, nearly_the_same
from shapealign.alignment.library import Library
from shapealign.alignment.parts.fitting import unit_samples
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.registration import Surface
from shapealign.jobs.align.close_fit import fit_closely
from shapealign.jobs.align.kinds import OTHER, pose_strangers
from shapealign.jobs.align.poses import kept_pose_of, pose_of
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import NamedShape, ShapeBatch
from shapealign.jobs.align.together import object_of
from shapealign.results.pins import pin_for
from shapealign.results.result import Group, Note, Result
from shapealign.results.summary import like_summary
from shapealign.runtime.mapping import Work

KEPT_WITHOUT_FILE = "the file is missing or unreadable; its earlier pose is kept"


@dataclass(frozen=True, eq=False)
class Predicted:
    """The poses of a batch before any correction."""

    batch: ShapeBatch
    result: Result  # one pose for each object, and then the kept poses whose files are missing
    examples: Mapping[str, PosedShapes]  # by group, in the same frame
    conventions: Mapping[str, str]  # by group: the name of that frame, where it has one


@dataclass(frozen=True, eq=False)
class Predictor:
    """What fitting has learned. It poses any number of shapes, at a cost that does not grow with the collection."""

    library: Library  # each group's examples, in its common frame
    conventions: Mapping[str, str]  # by group: the name of that frame, where it has one
    per_kind: bool = False  # a shape that is near no group then joins the strangers
    together: bool = False
    fitted: Sequence[Result] = ()  # the poses that fitting has found already

    def predict(self, batch: ShapeBatch, previous: Previous, work: Work) -> Predicted:
        """Give each shape the pose that fitting found for it, or else its kept one, or else one like the examples'."""
        shapes = leaders_of(batch.shapes, self.together, previous)
        fitted = {pose.path for result in self.fitted for pose in result.shapes}
        others = [shape for shape in shapes if shape.path not in fitted]
        poses = {shape.path: pose for shape in others if (pose := kept_pose_of(shape, previous))}
        new = self._pose_new([shape for shape in others if shape.path not in poses], previous, work)
        groups = {pose.group: previous.kept_groups[pose.group] for pose in poses.values()}
        present = {shape.path for shape in batch.shapes}.union(batch.rest)
        missing = [pose for path, pose in previous.kept_poses.items() if path not in present]
        notes = [Note(pose.path, KEPT_WITHOUT_FILE) for pose in missing] + batch.notes
        for result in *self.fitted, *new:
            poses |= {pose.path: pose for pose in result.shapes}
            groups |= result.groups
            notes += result.notes
        for pose in missing:
            groups.setdefault(pose.group, previous.kept_groups[pose.group])
        ordered = (*(poses[shape.path] for shape in shapes), *missing)
        result = Result(ordered, tuple(batch.skipped), groups, notes=tuple(notes))
        return Predicted(batch, result, {**previous.examples, **self.library.groups}, self.conventions)

    def _pose_new(self, shapes: Sequence[NamedShape], previous: Previous, work: Work) -> list[Result]:
        """Pose shapes that have no pose yet. When sorting by kind, those near to no kind are posed as strangers."""
        if not shapes:
            return []
        if not self.per_kind:
            return self._pose_like(self.library, shapes, work)
        nearest = [(OTHER, False)] * len(shapes)
        if self.library.groups:
            nearest = self.library.nearest([shape.signature for shape in shapes], work)
        kinds: dict[str, list[NamedShape]] = {}
        for shape, (name, is_near) in zip(shapes, nearest, strict=True):
            kinds.setdefault(name if is_near else OTHER, []).append(shape)
        results = [pose_strangers(kinds.pop(OTHER), self.library.settings, previous)] if OTHER in kinds else []
        for name, members in kinds.items():
            results += self._pose_like(self.library.only(name), members, work)
        return results

    def _pose_like(self, library: Library, shapes: Sequence[NamedShape], work: Work) -> list[Result]:
        """Pose each shape like its nearest group of examples, and return a result for each group that got any."""
        shapes, settings = sorted(shapes, key=lambda shape: shape.digest), library.settings
        results = []
        for name, (up_axis, estimates) in library.pose([shape.signature for shape in shapes], work).items():
            notes: list[Note] = []
            if close_fit := _close_fit_to_examples(library, name, up_axis):
                estimates, notes = fit_closely(close_fit, shapes, estimates, settings, work)
            poses = tuple(pose_of(shapes[index], estimate, name, settings) for index, estimate in estimates.items())
            summary = like_summary(up_axis, list(estimates.values()), name)
            rotation = "upright" if up_axis.upright else "full"
            group = Group(rotation, library.groups[name].up, summary, self.conventions.get(name, ""))
            results.append(Result(poses, groups={name: group}, notes=tuple(notes)))
        return results


def leaders_of(shapes: Sequence[NamedShape], together: bool, previous: Previous) -> list[NamedShape]:
    """Choose one file of each object to stand for it: the one that has the strongest claim to a pose."""
    if not together:
        return list(shapes)

    def claims(shape: NamedShape) -> tuple[bool, ...]:
        """List a file's claims to lead its object, the strongest first."""
        is_pinned, is_anchor = (
            bool(pin_for(pins, shape.path, shape.digest)) for pins in (previous.pins.fixed, previous.pins.frame)
        )
        return shape.path == previous.reference, is_pinned, bool(kept_pose_of(shape, previous)), is_anchor

    objects: dict[str, list[NamedShape]] = {}
    for shape in shapes:
        objects.setdefault(object_of(shape.path, together), []).append(shape)
    return [max(files, key=claims) for files in objects.values()]


def _close_fit_to_examples(library: Library, name: str, up_axis: UpAxis) -> CloseFit | None:
    """Return a close fit to a group's first example, if its examples are all nearly the same shape."""
    if not nearly_the_same(library.model(name, up_axis)[0].examples.neighbourhoods.nearest):
        return None
    examples = library.groups[name]
    first = examples.signatures[0]
    target = Surface(unit_samples(first, examples.rotations[0], first.radius))
    return CloseFit(target, ("xyz".index(examples.up),) if up_axis.upright else (0, 1, 2))
