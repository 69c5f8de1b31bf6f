"""Pose shapes in memory one at a time, like an earlier result."""

from pathlib import Path
from typing import Any

from shapealign.alignment.library import Library
from shapealign.alignment.settings import Settings
from shapealign.errors import ShapealignError
from shapealign.formats.source import PathLike
from shapealign.jobs.align.examples import examples_at
from shapealign.jobs.align.intake import named_from_shape
from shapealign.jobs.align.like import align_like
from shapealign.jobs.align.memory import as_shape
from shapealign.jobs.align.prior_files import PriorFiles
from shapealign.results.result import Pose
from shapealign.runtime.mapping import Work
from shapealign.runtime.threads import one_thread


class Model:
    """Poses shapes as `shapealign align --like` does. It can be pickled, for the workers of a data loader.

    `like` is a result, or a folder of shapes that are posed already. The other arguments are the flags of those names.
    """

    def __init__(
        self,
        like: PathLike,
        *,
        rotation: str = "auto",
        up: str = "auto",
        mirror: bool = False,
        partial: bool = False,
        centre: bool = False,
        scale: bool = False,
    ) -> None:
        settings = Settings(rotation, up, mirror, centre=centre, scale=scale, partial=partial)
        with one_thread():
            self._library = Library(examples_at(Path(like), settings, None, Work()), settings)

    def pose(self, shape: Any) -> Pose:
        """For any shape that `align` takes. The first call for each group prepares that group, and is slower."""
        try:
            named = named_from_shape("", as_shape(shape), self._library.settings)
        except ShapealignError as error:
            raise ShapealignError(f"The shape cannot be used: {error}.") from None
        with one_thread():
            return align_like([named], self._library, PriorFiles(), Work()).shapes[0]
