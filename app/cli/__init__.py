"""The `modfolio` command. Each command imports what it needs when it runs, so help is instant."""

import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from modfolio.cli import inquiries, planning, scenarios, terminal
from modfolio.cli import options as o
from modfolio.core.errors import InputError, ModfolioError, NoPortfolioError
from modfolio.core.release import RELEASE

_STATUS = {InputError: 2, NoPortfolioError: 3, ModfolioError: 1}

app = typer.Typer(
    name="modfolio",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.command()
def serve(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help="0 picks a free one. [default: 8470, if that is free]"),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    db: o.Db = None,
) -> None:
    """Open the workbench, which does the whole job in a browser.

    It listens on this machine alone, and lets in whoever has the address that it prints.

    \b
    Example:
      modfolio serve --db plans.db
    """
    from modfolio.web import server

    def announce(address: str) -> None:
        print(address, flush=True)
        terminal.say("The workbench is at that address. Ctrl-C stops it, and any job that runs.")

    server.serve(db, port, not no_browser, announce)


for module in (planning, inquiries, scenarios):
    for command in module.COMMANDS:
        app.command()(command)
# A query may open with a comment, which looks like an option.
app.command(context_settings={"ignore_unknown_options": True})(inquiries.sql)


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
    """Run a command, and turn its errors into messages and an exit status."""
    # At its usual pace the collector takes a fifth of the start-up, and finds nothing.
    gc.set_threshold(200_000)
    terminal.begin(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings(), terminal.hiding_passwords():
        warnings.showwarning = terminal.show_warning
        try:
            # On Windows, Click would turn --options "opt*" into the names of files.
            app(arguments, prog_name="modfolio", windows_expand_args=False)
        except ModfolioError as error:
            for problem in error.problems:
                terminal.say_each("Error: ", problem)
            sys.exit(next(status for kind, status in _STATUS.items() if isinstance(error, kind)))
        except SystemExit as stop:
            if stop.code == 130:  # how Typer reports Ctrl-C
                terminal.say("Interrupted. Results that were complete are stored.")
                sys.exit(1)
            raise
        except Exception as error:
            if os.environ.get("MODFOLIO_TRACEBACK"):
                raise
            is_memory = isinstance(error, MemoryError)
            fault = "out of memory" if is_memory else f"{type(error).__name__}: {error}"
            terminal.say(f"Error: {fault}. Set MODFOLIO_TRACEBACK=1 to see where it arose.")
            sys.exit(1)
