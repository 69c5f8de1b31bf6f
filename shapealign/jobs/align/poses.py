"""Turn the aligner's estimates, and the poses of an earlier run, into the poses of this run."""

from dataclasses import replace

import numpy as np

from shapealign.alignment.estimate import Estimate
from shapealign.alignment.settings import Settings
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.read import NamedShape
from shapealign.results.result import Alternative, Pose


def pose_of(shape: NamedShape, estimate: Estimate, group: str, settings: Settings) -> Pose:
    """Build the pose that turns a shape about its centre, and centres and scales it if the settings say so."""
    centre = shape.signature.centre if estimate.centre is None else estimate.centre
    reach = float(estimate.reach or shape.signature.reach)
    matrix = np.eye(4)
    matrix[:3, :3] = estimate.rotation / (reach if settings.scale else 1)
    matrix[:3, 3] = (0 if settings.centre else centre) - matrix[:3, :3] @ centre
    alternatives = tuple(
        Alternative(other.rotation.round(9) + 0.0, round(float(other.fit), 4), other.symmetric)
        for other in estimate.alternatives
    )
    return Pose(
        shape.path,
        matrix + 0.0,  # adding zero turns -0.0 into 0.0
        round(float(estimate.confidence), 4),
        alternatives,
        outlier=estimate.outlier,
        group=group,
        digest=shape.digest,
        whole=(*centre.tolist(), reach) if estimate.part else None,
        system=shape.system,
    )


def kept_pose_of(shape: NamedShape, previous: Previous) -> Pose | None:
    """Return the earlier pose of an unchanged shape, with the facts that an older result may not have recorded."""
    pose = previous.kept_pose(shape.path, shape.digest)
    return pose and replace(pose, digest=shape.digest, system=shape.system)
