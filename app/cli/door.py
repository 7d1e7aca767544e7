"""What every command does around its one service. Commands import this when they run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import typer

from modfolio.cli import terminal
from modfolio.core.messages import option
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import storable
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation import wording
from modfolio.presentation.documents.encoding import Document
from modfolio.presentation.documents.results import (
    changes_document,
    hardening_document,
    result_document,
    run_document,
)
from modfolio.presentation.first_page import decided_on
from modfolio.presentation.screens.decision import decision_screen
from modfolio.presentation.screens.layout import Lines
from modfolio.presentation.screens.results import changes_screen, result_screen, run_screen
from modfolio.services import references
from modfolio.services.context import Context, open_context
from modfolio.services.references import Result, ScenarioChoice
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening

if TYPE_CHECKING:  # `show` does without the solvers
    from modfolio.services.planning import Run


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
    stated: dict[str, object] = {}
    for key, value in (split_assignment(storable(text)) for text in assignments or ()):
        if stated.get(key, value) != value:
            terminal.show_warning(
                f"--set {key}={stated[key]} has no effect, as a later one replaces it."
            )
        stated[key] = value
    return stated


def choice(scenario: str, assignments: Sequence[str] | None) -> ScenarioChoice:
    """SCENARIO with its `--set` options."""
    return ScenarioChoice(scenario, changes(assignments))


def names(keep: list[str] | None, ban: list[str] | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What `--keep` and `--ban` say."""
    return tuple(keep or ()), tuple(ban or ())


def locale(
    decimal: str | None,
    date_order: str | None,
    encoding: str | None,
    time_zone: str | None,
    as_is: Sequence[str] | None,
) -> Locale:
    """What the options say of how a file was saved."""
    stated = Locale(decimal, date_order, encoding, True, time_zone, tuple(as_is or ()))
    return stated.checked("The command line")


def show(result: "Result | Run", as_json: bool, context: Context, in_brief: bool = False) -> None:
    """A result, after its warnings, and with every change from the plan that it started from.

    `in_brief`, a new plan is shown as the decision alone, with none but its own warnings.
    """
    if in_brief and not as_json and not isinstance(result, Portfolio | Simulation | Sweep):
        warn_of(decided_on(result.plan))
        start = references.start_of(_cheapest(result).portfolio, context)
        return terminal.show(result, False, lambda _: None, partial(decision_screen, start=start))
    document: Callable[[Any], Document] = result_document
    screen: Callable[[Any], Lines] = result_screen
    first = plan = result if isinstance(result, Portfolio) and not result.is_hardened else None
    to_do = None
    if isinstance(result, Portfolio | Simulation | Sweep):
        warn_of(result)
    elif isinstance(result, Hardening):
        warn_of(result)
        first, plan, document = result.cheapest.portfolio, result.plan.portfolio, hardening_document
        to_do = result.plan.to_do
    else:
        warn_of(result.hardened or result.simulation)
        first, plan = result.portfolio, result.plan.portfolio
        document, screen, to_do = run_document, run_screen, result.plan.to_do
    start = first and references.start_of(first, context)
    if plan is None or start is None:
        return terminal.show(result, as_json, document, screen)
    title = f"Every change from p{start.id}"
    listed = () if to_do and to_do.start else changes_screen(start, plan, title)
    return terminal.show(
        result,
        as_json,
        lambda _: document(result) | changes_document(start, plan),
        lambda _: [*screen(result), *listed],
    )


def _cheapest(result: "Hardening | Run") -> Simulation:
    return result.cheapest if isinstance(result, Hardening) else result.simulation


def warn_of(*results: Result) -> None:
    """Repeat the warnings that results carry. Where they differ, each says whose it is."""
    plans: list[tuple[str, Portfolio | Simulation]] = []
    for result in results:
        if isinstance(result, Sweep):
            terminal.show_warnings(wording.sweep_warnings(result))
        elif isinstance(result, Hardening):
            plans += (wording.first_plan(result), result.cheapest), ("Hardened plan", result.plan)
            plans += [("On the later orders", result.backtest.outcome)] if result.backtest else []
        else:
            plans.append((id_of(result), result))
    if plans and isinstance(last := plans[-1][1], Simulation) and last.replay:
        plans.append(("On the scenario's own orders", last.replay))
    terminal.show_warnings(wording.named_warnings(plans))


def warn_if_given(why: str, **options: object) -> None:
    """Name those of the options that the user gave, since here they can do nothing."""
    for name, value in options.items():
        if value is not None:
            terminal.show_warning(option(name) + f" has no effect {why}.")


def require(simulation: Simulation, wanted: bool) -> None:
    """What `--require` does."""
    if wanted and (not simulation.verdict.holds or simulation.fails_on_own_orders):
        raise typer.Exit(4)
