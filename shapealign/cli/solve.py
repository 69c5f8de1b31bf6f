"""The flags and the output of `shapealign solve`."""

from pathlib import Path

import click

from shapealign.cli.options import PATH, output_option, seed_option
from shapealign.cli.terminal import progress_bars, say


@click.command("solve")
@click.argument("pairs", metavar="PAIRS.csv", type=PATH)
@click.option("--modulus", metavar="M", type=click.IntRange(2, 2**32), required=True, help="How many labels there are.")
@output_option("PAIRS_labels.csv", metavar="LABELS.csv")
@click.option("--encoding", metavar="NAME", help="That of PAIRS.csv, such as cp1251, if it is not UTF-8.")
@seed_option("Seeds the search.")
def command(pairs: Path, modulus: int, output: Path | None, encoding: str | None, seed: int) -> None:
    """Recover labels from noisy pairwise differences.

    PAIRS.csv has the columns i, j and difference, which measures x_i - x_j mod M, and may have a column weight. Items
    may be numbers or names; pairs may be missing, repeated or in either direction. The result has the columns item
    and label, from 0 to M - 1. Only differences of labels mean anything, so the first item gets 0.

    \b
    Example:
      shapealign solve pairs.csv --modulus 10 -o labels.csv
    """
    from shapealign.cli.summary import counted
    from shapealign.jobs.solve.labels import solve_table
    from shapealign.jobs.solve.names import look_alikes

    output = output or pairs.parent / f"{pairs.stem}_labels.csv"
    with progress_bars() as progress:
        found = solve_table(pairs, modulus, output, encoding=encoding, seed=seed, progress=progress)
    items, measurements, parts = len(found.labels), len(found.table.pairs), int(found.components.max()) + 1
    say(f"Labelled {items:,} items from {counted(measurements, 'measurement')}.")
    if found.table.guessed_encoding:
        say(f"It is not UTF-8, and was read as {found.table.guessed_encoding}; if names look wrong, give --encoding.")
    basis = "them" if found.table.weights.min() == 1 else "their weight"
    agreement = 1 if found.consistent else min(found.agreement, 0.999)  # 100 % must mean all
    say(f"The labels agree with {agreement:.1%} of {basis}; random labels would agree with {1 / modulus:.1%}.")
    if measurements == items - parts:
        say("The pairs form no cycle, so no measurement could be checked against the others.")
    if found.table.reduced_count:
        say(f"Differences of {modulus} or more were taken mod {modulus}, in {found.table.reduced_count:,} of the rows.")
    if alike := look_alikes(found.table.names):
        say(f"Some names look alike but were taken as different items, such as {alike[0]!r} and {alike[1]!r}.")
    if parts > 1:
        say(f"The graph is disconnected: its {parts:,} components were solved apart, as the column component shows.")
        say("Labels in different components cannot be compared.")
    say(f"The result is in {output}")
