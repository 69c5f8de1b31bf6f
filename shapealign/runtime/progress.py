"""How long jobs tell their caller where they are."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # stage, steps done, steps in all


def silent(stage: str, done: int, total: int) -> None:
    """Ignore progress, for a caller who gives no callback."""


class Tally:
    """Counts the steps of one stage, which several parts of a job may advance."""

    def __init__(self, progress: Progress, stage: str, total: int) -> None:
        self._progress, self._stage, self._total, self._done = progress, stage, total, 0

    def advance(self, steps: int) -> None:
        self._done += steps
        self._progress(self._stage, self._done, self._total)
