"""Turn a collection of 3D shapes to face the same way. See docs/api.md.

Only the names in `__all__`, here and in `shapealign.sync`, are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

from shapealign.errors import FileError, ShapealignError

if TYPE_CHECKING:
    from shapealign.jobs.align.api import Model, align, align_folder
    from shapealign.jobs.apply.files import Applied, apply
    from shapealign.jobs.landmarks.folder import landmarks
    from shapealign.jobs.match.collection import match
    from shapealign.jobs.review.running import Review
    from shapealign.results.landmarks import Landmarks
    from shapealign.results.matches import MatchedItem, Matches, load_matches
    from shapealign.results.result import Alternative, Group, Note, Pose, Result, Skipped
    from shapealign.results.transforms import load

__version__ = "1.2.0"

__all__ = [
    "Alternative",
    "Applied",
    "FileError",
    "Group",
    "Landmarks",
    "MatchedItem",
    "Matches",
    "Model",
    "Note",
    "Pose",
    "Result",
    "Review",
    "ShapealignError",
    "Skipped",
    "align",
    "align_folder",
    "apply",
    "landmarks",
    "load",
    "load_matches",
    "match",
]

# Imported on first use, so that the command can limit NumPy's threads before NumPy starts them.
_HOMES = {
    "results.result": ("Alternative", "Group", "Note", "Pose", "Result", "Skipped"),
    "jobs.apply.files": ("Applied", "apply"),
    "jobs.align.api": ("Model", "align", "align_folder"),
    "results.transforms": ("load",),
    "jobs.match.collection": ("match",),
    "jobs.review.running": ("Review",),
    "jobs.landmarks.folder": ("landmarks",),
    "results.landmarks": ("Landmarks",),
    "results.matches": ("MatchedItem", "Matches", "load_matches"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
