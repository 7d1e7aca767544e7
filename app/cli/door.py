"""What every command does around its one service. Commands import this when they run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from modfolio.cli import terminal
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import storable
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.scenario_files.variations import parse_vary
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation import wording
from modfolio.services.context import Context, open_context
from modfolio.services.references import ScenarioChoice
from modfolio.sim.analysis.simulation import Simulation


@contextmanager
def context(
    db: str | None, jobs: int | None = 1, scheduler: str | None = None
) -> Iterator[Context]:
    """Progress and warnings go to standard error."""
    store = Store(db, terminal.command_line())
    with (
        terminal.showing_progress() as watch,
        open_context(store, jobs, scheduler, watch, terminal.show_warning) as opened,
    ):
        yield opened


def changes(assignments: Sequence[str] | None) -> dict[str, object]:
    """What the `--set` options say."""
    return dict(split_assignment(storable(assignment)) for assignment in assignments or ())


def variations(assignments: Sequence[str]) -> dict[str, list[object]]:
    """What the `--vary` options say."""
    return parse_vary(assignments)


def choice(scenario: str, assignments: Sequence[str] | None) -> ScenarioChoice:
    """SCENARIO with its `--set` options."""
    return ScenarioChoice(scenario, changes(assignments))


def locale(decimal: str | None, date_order: str | None, encoding: str | None) -> Locale:
    """What the options say of how a file was saved."""
    return Locale(decimal, date_order, encoding, by_flags=True).checked("The command line")


def warn_of(*results: Portfolio | Simulation, about: str = "") -> None:
    """Repeat the warnings that results carry."""
    for result in results:
        for message in wording.warnings_of(result):
            terminal.show_warning(about + message)


def require(simulation: Simulation, wanted: bool) -> None:
    """What `--require` does."""
    if wanted and not simulation.verdict.holds:
        raise typer.Exit(4)
