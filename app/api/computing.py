"""The functions that solve and simulate."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

from modfolio.api.arguments import (
    Cancel,
    Listener,
    Location,
    locale_of,
    named,
    names,
    silent,
    watch_for,
)
from modfolio.core.errors import warn
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.solvers.methods import SolveOptions
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.order_import.replayable import OrdersFile
from modfolio.persistence.store.records import Store
from modfolio.persistence.tabular.locale import Locale
from modfolio.presentation.report.page import check_output, report_run
from modfolio.services import backtesting, evaluating, planning, straining, sweeping
from modfolio.services.context import Context, open_context
from modfolio.services.planning import Run
from modfolio.services.references import ScenarioChoice
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.judging.procedure import SimulateOptions


def solve(
    scenario: Scenario,
    *,
    method: str = "taboo",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: Portfolio | None = None,
    max_new: int | None = None,
    bound: bool = False,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Portfolio:
    """The cheapest portfolio found. Raises NoPortfolioError, with the cause, if there is none."""
    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, names(keep), names(ban), bound, max_new
    )
    request = planning.SolveRequest(ScenarioChoice(scenario), options, start)
    return planning.solve(request, Context(watch=watch_for(progress, cancel)))


def simulate(
    portfolio: Portfolio,
    *,
    scenario: Scenario | None = None,
    replications: int | None = None,
    seed: int = 0,
    history: bool = False,
    orders: Location | None = None,
    options: Iterable[str] = (),
    time: str | None = None,
    quantity: str | None = None,
    order: str | None = None,
    status: str | None = None,
    layout: str | None = None,
    read_as: Iterable[str] = (),
    sheet: str | None = None,
    header_row: int | None = None,
    as_is: Iterable[str] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    time_zone: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Simulation:
    """Replay orders through the plan. Under another `scenario` this is a stress test.

    `orders` is an orders table or an export, which is read by the keywords that `init` takes.
    """
    roles = names(options), time, quantity, order, status
    flags = ExportFlags(*roles, layout, names(read_as), sheet, header_row)
    locale = locale_of(decimal, date_order, encoding, time_zone, as_is)
    if orders is None and (flags, locale) != (ExportFlags(), Locale(by_flags=True)):
        warn("no-effect", "The keywords that say how to read a file have no effect without orders.")
    file = None if orders is None else OrdersFile(Path(orders), flags, locale)
    simulating = SimulateOptions(replications, seed, history or orders is not None)
    request = planning.SimulateRequest(portfolio, simulating, scenario, orders=file)
    with open_context(None, jobs, scheduler, watch_for(progress, cancel)) as context:
        return planning.simulate(request, context)


def harden(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: Portfolio | None = None,
    max_new: int | None = None,
    survive: Iterable[str] = (),
    scheduler: str | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Hardening:
    """The cheapest plan found that holds. If none does, the nearest, with `holds` false."""
    options = SolveOptions(
        "taboo", time_limit, iterations, seed, jobs, names(keep), names(ban), max_new=max_new
    )
    choice = ScenarioChoice(scenario)
    request = planning.HardenRequest(choice, options, start, survive=_cases(survive))
    with open_context(None, jobs, scheduler, watch_for(progress, cancel)) as context:
        return planning.harden(request, context)


def _cases(survive: Iterable[str]) -> tuple[str, ...]:
    """Each as KEY=VALUE. They may also come as `changes` do."""
    if isinstance(survive, Mapping):
        return tuple(f"{key}={value}" for key, value in survive.items())
    return names(survive)


def limits(
    simulation: str | Simulation,
    *,
    level: float | None = None,
    at: str | float | date | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    db: Location | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> straining.Limits:
    """How much can go wrong, one thing at a time. Those of an id such as "s2" are stored."""
    request = straining.LimitsRequest(simulation, level, None if at is None else str(at))
    with open_context(Store(db), jobs, scheduler, watch_for(progress, cancel)) as context:
        return straining.limits(request, context)


def backtest(
    scenario: Scenario,
    *,
    split: float | str | date = 0.5,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    scheduler: str | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Hardening:
    """Harden on the orders before the split: `plan` is the forecast, `history` what happened."""
    options = SolveOptions("taboo", time_limit, iterations, seed, jobs, names(keep), names(ban))
    request = backtesting.BacktestRequest(ScenarioChoice(scenario), options, split=str(split))
    with open_context(None, jobs, scheduler, watch_for(progress, cancel)) as context:
        return backtesting.backtest(request, context)


def evaluate(
    scenario: Scenario,
    plan: Location,
    *,
    time_limit: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Portfolio:
    """Your own plan, completed and priced. Raises NoPortfolioError with every breach of a rule."""
    locale = locale_of(decimal, None, encoding, None, ())
    request = evaluating.EvaluateRequest(ScenarioChoice(scenario), Path(plan), locale, time_limit)
    return evaluating.evaluate(request, Context())


def run(
    scenario: Location | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    method: str = "taboo",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: str | Portfolio | None = None,
    max_new: int | None = None,
    bound: bool = False,
    replications: int | None = None,
    keep_events: str = "first",
    harden: bool = True,
    survive: Iterable[str] = (),
    output: Location | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    db: Location | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Run:
    """The main job: store, solve, simulate, harden if need be, and write the report."""
    options = SolveOptions(
        method, time_limit, iterations, seed, jobs, names(keep), names(ban), bound, max_new
    )
    choice = ScenarioChoice(named(scenario), changes or {})
    steps = keep_events, replications, harden
    request = planning.RunRequest(choice, options, start, *steps, survive=_cases(survive))
    store, path = Store(db), None if output is None else Path(output)
    if path:
        check_output(path, store.path)
    with open_context(store, jobs, scheduler, watch_for(progress, cancel)) as context:
        done = planning.run(request, context)
    return report_run(done, path) if isinstance(done, Run) else context.watch.give_up()


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[object]],
    *,
    harden: bool = False,
    portfolio: Portfolio | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    keep: Iterable[str] = (),
    ban: Iterable[str] = (),
    start: str | Portfolio | None = None,
    max_new: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    db: Location | None = None,
    progress: Listener = silent,
    cancel: Cancel = None,
) -> Sweep:
    """Solve, simulate and store every point of the grid. A second call does what is missing."""
    options = SolveOptions(
        "taboo", time_limit, iterations, seed, 1, names(keep), names(ban), max_new=max_new
    )
    grid = {key: list(values) for key, values in vary.items()}
    request = sweeping.SweepRequest(
        ScenarioChoice(scenario), grid, options, replications, harden, portfolio, start
    )
    with open_context(Store(db), jobs, scheduler, watch_for(progress, cancel)) as context:
        return sweeping.sweep(request, context)
