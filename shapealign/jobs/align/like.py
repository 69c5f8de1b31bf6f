"""Named shapes to their poses in the frame of a library of examples."""

from collections.abc import Sequence

from shapealign.alignment.close_fit import CloseFit
from shapealign.alignment.library import Library
from shapealign.alignment.parts.fitting import unit_samples
from shapealign.geometry.registration import Surface
from shapealign.jobs.align.finishing import closely_fitted
from shapealign.jobs.align.group import pose_of
from shapealign.jobs.align.intake import NamedShape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.result import Group, Result
from shapealign.results.summary import like_summary
from shapealign.runtime.mapping import Work


def align_like(shapes: Sequence[NamedShape], library: Library, stored: PriorFiles, work: Work) -> Result:
    """A pose's group is that of the examples it was posed like."""
    settings, earlier = library.settings, stored.kept_poses
    kept = {i: earlier[s.path, s.digest] for i, s in enumerate(shapes) if (s.path, s.digest) in earlier}
    poses = dict(kept)
    groups = {pose.group: stored.kept.groups[pose.group] for pose in kept.values()} if stored.kept else {}
    new = sorted(set(range(len(shapes))) - kept.keys(), key=lambda index: (shapes[index].digest, index))
    for name, (up_axis, found) in library.pose([shapes[i].signature for i in new], work).items():
        estimates, posed = {new[row]: estimate for row, estimate in found.items()}, library.groups[name]
        if library.model(name, up_axis)[0].examples.nearly_the_same:
            target = Surface(unit_samples(posed.signatures[0], posed.rotations[0], posed.signatures[0].radius))
            axes = ("xyz".index(posed.up),) if up_axis.upright else (0, 1, 2)
            estimates = closely_fitted(CloseFit(target, axes), shapes, estimates, settings, work)
        poses |= {i: pose_of(shapes[i], each, name, settings) for i, each in estimates.items()}
        summary = like_summary(up_axis, list(estimates.values()), name)
        groups[name] = Group("upright" if up_axis.upright else "full", posed.up, summary)
    return Result(tuple(poses[index] for index in range(len(shapes))), groups=groups)
