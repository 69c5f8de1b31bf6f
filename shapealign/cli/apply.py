"""The command `shapealign apply`."""

from pathlib import Path

import click

from shapealign.cli.options import PATH, enforce_strict, jobs_option, output_option, strict_option
from shapealign.cli.terminal import progress_bars, say


@click.command("apply")
@click.argument("result", metavar="RESULT", type=PATH)
@click.argument("source", metavar="DIR", nargs=-1, required=True, type=PATH)
@output_option("DIR_moved")
@click.option("--inverse", is_flag=True, help="Move files back to the input's poses, by default into DIR_restored.")
@strict_option
@jobs_option
def command(
    result: Path, source: tuple[Path, ...], output: Path | None, inverse: bool, strict: bool, jobs: int | None
) -> None:
    """Move landmarks, scans or parts along with their shapes.

    RESULT is a folder that `shapealign align` wrote. Each file in DIR is copied, moved by the matrix of the shape that
    it is named after: a07.csv, a07_landmarks.txt and a07/crown.ply all go with a07.off.

    \b
    Example:
      shapealign align teeth/ --mirror -o result
      shapealign apply result landmarks/
    """
    from shapealign.cli.summary import counted, file_lines, shortened
    from shapealign.jobs.apply.files import apply

    with progress_bars() as progress:
        applied = apply(result, source, output, inverse=inverse, jobs=jobs, progress=progress)
    say(f"Moved {counted(len(applied.moved), 'file')}.")
    for line in file_lines(applied.skipped, applied.notes):
        say(line)
    say(f"The copies are in {shortened(applied.output)}; moved.csv there tells which shape each went with.")
    enforce_strict(strict, applied.skipped)
