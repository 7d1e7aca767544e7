"""The command that starts the workbench."""

from typing import Annotated

import typer

from modfolio.cli import options as o
from modfolio.cli import terminal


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
