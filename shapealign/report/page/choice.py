"""Choose which shapes of a huge result the page shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shapealign.results.result import Pose

MOST_SHOWN = 5000
_HISTOGRAM_BINS = 20


@dataclass(frozen=True, eq=False)
class ShownShapes:
    """The shapes that a page shows, and counts of those that it leaves out."""

    shown: tuple[Pose, ...]
    fair: set[str]  # the paths of those that are a sample of all
    hidden: dict[str, Any] | None  # counts of the others, as the page reads them

    @classmethod
    def among(cls, poses: Sequence[Pose]) -> "ShownShapes":
        """Choose all pinned shapes, a fair sample, and the least sure of the doubtful and of the turned ones."""
        if len(poses) <= MOST_SHOWN:
            return cls(tuple(poses), {pose.path for pose in poses}, None)
        facts = np.fromiter(((p.confidence, p.pinned, p.doubtful, p.degrees > 0) for p in poses), (float, 4))  # (n, 4)
        confidences, (pinned, doubtful, turned) = facts[:, 0], facts[:, 1:].T > 0
        ranking, share = confidences.argsort(kind="stable"), MOST_SHOWN // 5
        fair = ranking[(np.arange(share) * 2 + 1) * len(poses) // (2 * share)]  # evenly spaced through the ranking
        changed = turned & ~doubtful & (turned.mean() < 0.5)
        hidden = ~pinned
        most_doubtful, least_sure_changed = ranking[doubtful[ranking]][: 2 * share], ranking[changed[ranking]][:share]
        hidden[[*fair, *most_doubtful, *least_sure_changed]] = False
        counts = {
            "shapes": int(hidden.sum()),
            "doubtful": int(doubtful[hidden].sum()),
            "turned": int(turned[hidden].sum()),
            "confidences": np.histogram(confidences[hidden], _HISTOGRAM_BINS, (0, 1))[0].tolist(),
        }
        shown = tuple(poses[row] for row in np.flatnonzero(~hidden).tolist())
        return cls(shown, {poses[row].path for row in fair.tolist()}, counts)
