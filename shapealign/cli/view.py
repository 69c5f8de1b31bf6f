"""The flags and the output of `shapealign view`."""

from pathlib import Path

import click

from shapealign.cli.options import PATH, jobs_option
from shapealign.cli.terminal import progress_bars, say


@click.command("view")
@click.argument("folder", metavar="RESULT", type=PATH)
@jobs_option
def command(folder: Path, jobs: int | None) -> None:
    """Look at a result in an Open3D window.

    RESULT is a folder that `shapealign align` wrote. The least confident shapes come first, and those worth a look are
    amber. B switches between before and after, O between grid and overlay, N and P turn the page, L lists the
    page's names, and Q quits.

    \b
    Example:
      shapealign align chairs/ -o result
      shapealign view result
    """
    from shapealign.jobs.stored_shapes import stored_shapes
    from shapealign.report.viewer import window as viewer
    from shapealign.report.viewer.scene import Scene
    from shapealign.results.transforms import load
    from shapealign.runtime.mapping import Work
    from shapealign.runtime.workers import Workers

    result = load(folder)
    viewer.check_requirements()
    with progress_bars() as progress, Workers(jobs) as workers:
        stored = stored_shapes(result, Work(workers, progress))
    for unread in stored.shown.skipped:
        say(f"Not shown: {unread.path}: {unread.reason}")
    say(f"Keys: {viewer.KEYS}.")
    viewer.show(Scene(stored.shown, stored.previews), say)
