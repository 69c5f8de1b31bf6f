"""The command `shapealign match`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shapealign.cli.options import PATH, enforce_strict, jobs_option, option, output_option, seed_option, strict_option
from shapealign.cli.terminal import progress_bars, say

if TYPE_CHECKING:
    from shapealign.results.matches import Matches

_KINDS = {
    "descriptors": "tables of descriptors, a row for each point",
    "landmarks": "tables of landmarks",
    "rigid": "rigid shapes",
    "bending": "shapes that bend",
}


@click.command("match")
@click.argument("source", metavar="DIR", type=PATH)
@output_option("DIR_matches")
@option("kind", click.Choice(["auto", *_KINDS]), "auto", "What the files hold.")
@option("points", click.IntRange(8, 512), 64, "Points to place on each shape.")
@click.option("--mirror", is_flag=True, help="Some landmark tables or shapes may be mirror images.")
@option(
    "solver",
    click.Choice(["ppm", "plain", "sdp"]),
    "ppm",
    "What solves the joint problem: 'plain' is the paper's variant, and 'sdp' the slow baseline.",
)
@strict_option
@jobs_option
@seed_option("Seeds the sampling and the solver.")
def command(source: Path, output: Path | None, strict: bool, **options: Any) -> None:
    """Find points that correspond across a collection.

    DIR holds tables of descriptors (a row for each point), tables of landmarks, or shapes. Each point gets a label
    that it shares with its partners in the other files, and a confidence. On shapes the points are chosen for you and
    written as landmark tables. OUT gets matches.json and, for landmarks and shapes, a picture.

    \b
    Examples:
      shapealign match views/ -o result
      shapealign match teeth/ --mirror --points 128
    """
    from shapealign.cli.summary import file_lines, shortened
    from shapealign.jobs.match.collection import match
    from shapealign.jobs.places import default_output

    output = output or default_output(source, "matches")
    with progress_bars() as progress:
        matches = match(source, output, progress=progress, **options)
    if options["kind"] == "auto":
        say(f"Took the files for {_KINDS[matches.settings['kind']]}; --kind overrides that.")
    _summarise(matches)
    for line in file_lines(matches.skipped, all_are_in="matches.json"):
        say(line)
    say(f"The result is in {shortened(output)}")
    enforce_strict(strict, matches.skipped)


def _summarise(matches: "Matches") -> None:
    """Print how many items were matched, and how well their matches agree."""
    items = matches.items
    labels = max(item.labels.max() for item in items) + 1
    alone = sum((item.labels < 0).sum() for item in items)
    say(f"Matched {len(items):,} items with {labels:,} labels" + (f"; unmatched points: {alone:,}." if alone else "."))
    least = min(items, key=lambda item: item.confidence.mean())
    agreement = 1 if matches.agreement == 1 else min(matches.agreement, 0.99)  # 100 % must mean all
    say(f"The labels keep {agreement:.0%} of the pairwise matches.")
    if least.confidence.mean() < 0.995:
        say(f"Least sure: {least.path}, with a mean confidence of {least.confidence.mean():.2f}.")
