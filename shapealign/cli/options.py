"""The flags that several commands share, so that each has one name and one meaning."""

from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)

jobs_option = click.option(
    "--jobs", metavar="N", type=click.IntRange(min=1), help="Worker processes.  [default: one a core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which must see the files."
)
label_option = click.option("--label", metavar="VALUE", help="Of each label volume, take only this label or segment.")
strict_option = click.option("--strict", is_flag=True, help="Exit with 1 if any file is skipped.")


class Sectioned(click.Command):
    """Lists its options under headings. One that no heading names goes under the first."""

    def __init__(self, *arguments: Any, sections: Mapping[str, Sequence[str]], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options under their headings. Those with no heading go under the first."""
        flags = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        records = {each.name: record for each in flags if (record := each.get_help_record(ctx))}
        listed = [[records.pop(name) for name in names] for names in self._sections.values()]
        listed[0] += records.values()
        for heading, rows in zip(self._sections, listed, strict=True):
            with formatter.section(heading):
                formatter.write_dl(rows)


def choice(values: Sequence[str]) -> click.ParamType:
    """Return the type of an option that takes one of these words, in any letter case."""
    return click.Choice(values, case_sensitive=False)


def option(name: str, kind: click.ParamType, default: object, text: str) -> Any:
    """Return an option whose help shows its default."""
    metavar = {click.IntRange: "N", click.FloatRange: "X"}.get(type(kind))
    return click.option(f"--{name}", metavar=metavar, type=kind, default=default, show_default=True, help=text)


def seed_option(text: str) -> Any:
    """Return the --seed option with this help text."""
    return option("seed", click.IntRange(min=0), 0, text)


def output_option(default: str, metavar: str = "OUT") -> Any:
    """Return the -o option for a command whose default output, described by `default`, depends on its input."""
    return click.option("-o", "--output", metavar=metavar, type=PATH, help=f"Where to write.  [default: {default}]")


def fixed_output_option(default: str) -> Any:
    """Return the -o option for a command whose default output is always the same."""
    return click.option(
        "-o", "--output", metavar="OUT", type=PATH, default=default, show_default=True, help="Where to write."
    )


def enforce_strict(strict: bool, skipped: Sized) -> None:
    """End the command with status 1 if --strict is set and files were skipped."""
    if strict and len(skipped):
        raise click.ClickException("Files were skipped, and --strict is set.")
