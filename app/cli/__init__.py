"""The `modfolio` command. Each command imports what it needs when it runs, so help is instant."""

import os
import sys
import warnings
from typing import Annotated

import typer

from modfolio.cli import files, planning, results, terminal
from modfolio.core.errors import InputError, ModfolioError, ModfolioWarning, NoPortfolioError
from modfolio.core.release import RELEASE

app = typer.Typer(
    name="modfolio", no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)  # fmt: skip

for command in (
    planning.run, planning.solve, planning.simulate, planning.harden, planning.sweep,
    results.replay, results.explain, results.compare, results.report, results.show, results.log,
    results.sql, files.init, files.generate, files.check, files.save, files.diff, files.export,
):  # fmt: skip
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"modfolio {RELEASE}")
        raise typer.Exit


@app.callback()
def _modfolio(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """Choose a product family's modules, bills and sourcing, and check that the plan holds.

    \b
    Example:
      modfolio init demo --example harness
      modfolio run demo
    """


def main(arguments: list[str] | None = None) -> None:
    terminal.begin(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings(), terminal.hiding_passwords():
        warnings.simplefilter("always", ModfolioWarning)
        warnings.showwarning = terminal.show_warning
        try:
            app(arguments, prog_name="modfolio")
        except ModfolioError as error:
            for problem in error.problems if isinstance(error, InputError) else [str(error)]:
                terminal.say(f"Error: {problem}")
            sys.exit(
                2
                if isinstance(error, InputError)
                else 3
                if isinstance(error, NoPortfolioError)
                else 1
            )
        except SystemExit as stop:
            if stop.code == 130:  # how Typer reports Ctrl-C
                terminal.say("Interrupted. Results that were complete are stored.")
                sys.exit(1)
            raise
        except Exception as error:
            if os.environ.get("MODFOLIO_TRACEBACK"):
                raise
            fault = (
                "out of memory"
                if isinstance(error, MemoryError)
                else f"{type(error).__name__}: {error}"
            )
            terminal.say(f"Error: {fault}. Set MODFOLIO_TRACEBACK=1 to see where it arose.")
            sys.exit(1)
