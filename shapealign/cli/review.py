"""The flags and the output of `shapealign review`."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from shapealign.cli.options import PATH, jobs_option
from shapealign.cli.terminal import progress_bars, say
from shapealign.runtime.threads import use_one_thread


@click.command("review")
@click.argument("folder", metavar="RESULT", type=PATH)
@click.option("--port", metavar="N", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@jobs_option
def command(folder: Path, port: int, no_browser: bool, jobs: int | None) -> None:
    """Check and correct a result in the browser.

    RESULT is a folder that `shapealign align` wrote. Each correction is saved at once, and similar shapes follow it.
    A button then writes the result. The page is served to this machine only.

    \b
    Examples:
      shapealign review chairs_aligned
      shapealign review chairs_aligned --port 8765 --no-browser   (then: ssh -L 8765:127.0.0.1:8765 HOST)
    """
    use_one_thread()
    from shapealign.jobs.review.running import Review

    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    with progress_bars() as progress:
        review = Review(folder, port=port, browser=has_screen and not no_browser, jobs=jobs, progress=progress)
    with review, suppress(KeyboardInterrupt):
        say(review.address)
        say("Open that address to review the result. Ctrl-C ends it; your corrections are saved as you make them.")
        while True:
            time.sleep(3600)
