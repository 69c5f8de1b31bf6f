"""The `shapealign` command: finds the subcommand and turns errors into sentences."""

import importlib
import os
import sys
from typing import Any

from shapealign import __version__
from shapealign.errors import ShapealignError

try:
    import click

    from shapealign.cli.terminal import log_to_terminal, printable
except KeyboardInterrupt:  # click answers Ctrl-C in this way, but only once it runs
    sys.exit("\nAborted!")

COMMANDS = ("align", "review", "apply", "landmarks", "view", "demo", "match", "solve", "evaluate", "simulate")


def _show_log(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.meta.get("shows_log"):  # the flag may stand both before and after the command's name
        ctx.meta["shows_log"] = True
        ctx.find_root().with_resource(log_to_terminal())


_VERBOSE = click.Option(
    ["--verbose"], is_flag=True, expose_value=False, callback=_show_log, help="Show steps, times and tracebacks."
)


def with_globs_attached(words: list[str]) -> list[str]:
    """Write each glob as --include=GLOB, since on Windows click expands a separate word even if it was quoted."""
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] in ("--include", "--exclude"):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


class LazyGroup(click.Group):
    """Imports only the command that runs, since start-up time counts."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import a command only when it is asked for, which keeps the start quick."""
        if cmd_name not in COMMANDS:
            return None
        command = importlib.import_module(f"shapealign.cli.{cmd_name}").command
        if _VERBOSE not in command.params:
            command.params.append(_VERBOSE)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Suggest a similar command, or `align` before a path, when the first word is no command."""
        name = args[0]
        if name not in COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            if similar := get_close_matches(name.lower(), COMMANDS, 1):
                ctx.fail(f"No such command {name!r}. Did you mean {similar[0]!r}?")
            if os.path.lexists(name):
                ctx.fail(f"No such command {name!r}. To align it, put `align` before it.")
        return super().resolve_command(ctx, args)

    def main(self, *arguments: Any, **options: Any) -> Any:
        if sys.platform == "win32":
            sys.argv[1:] = with_globs_attached(sys.argv[1:])
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, and turn the errors that a user can cause into one-line messages."""
        try:
            return super().invoke(ctx)
        except ShapealignError as error:
            from shapealign.runtime.logs import logger

            logger.info("The error came from here:", exc_info=error)
            raise click.ClickException(printable(str(error))) from error
        except KeyboardInterrupt as interrupt:
            for note in getattr(interrupt, "__notes__", ()):
                click.echo(f"\n{note}", err=True, nl=False)
            raise
        except BrokenPipeError:
            raise  # click ends quietly when its reader has left
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(printable(f"{where}{error.strerror or error}")) from error
        except MemoryError as error:
            raise click.ClickException("There is not enough memory for this job.") from error


@click.group(
    cls=LazyGroup, params=[_VERBOSE], context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="shapealign")
def main() -> None:
    """Turn a folder of 3D shapes to face the same way.

    \b
    Examples:
      shapealign demo
      shapealign align chairs/
    """
