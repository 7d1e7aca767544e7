"""Solving, simulating and hardening, and the main job that joins them.

With a store, each result is stored whole as soon as it is done.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from modfolio.core.errors import InputError, warn
from modfolio.core.messages import joined, option
from modfolio.core.model.portfolio import Asked, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.solvers import methods
from modfolio.core.solvers.methods import SolveOptions
from modfolio.core.solvers.taboo.search import suitable_seconds
from modfolio.persistence.order_import.replayable import OrdersFile, orders_for
from modfolio.persistence.scenario_files.assembly import with_orders
from modfolio.persistence.scenario_files.keys import split_assignment, split_key
from modfolio.persistence.scenario_files.overrides import Changes
from modfolio.services.compiling import compile_side_by_side
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice, with_known_policy
from modfolio.services.saving import kept, portfolio_to_use
from modfolio.services.versioning import derived_version, version_from, version_to_use
from modfolio.sim.analysis.contrast import is_reliable
from modfolio.sim.analysis.own_orders import falls_short_on_own_orders
from modfolio.sim.analysis.rerun import from_position, from_running
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.demand.choice import check_own_orders
from modfolio.sim.engine.layout import lay_out
from modfolio.sim.hardening import procedure as hardening
from modfolio.sim.hardening.outcome import Case, Hardening
from modfolio.sim.judging import procedure as judging
from modfolio.sim.judging.conclusion import without_verdicts
from modfolio.sim.judging.procedure import SimulateOptions
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.limits.procedure import with_margins

_FIRST_SHARE, _FEWEST_SECONDS = 0.3, 3.0
"""Of the usual time, for the main job's first search, since hardening goes on from it."""


@dataclass(frozen=True)
class SolveRequest:
    """The cheapest portfolio of a scenario."""

    scenario: ScenarioChoice
    options: SolveOptions
    start: str | Portfolio | None = None


@dataclass(frozen=True)
class SimulateRequest:
    """A portfolio's plan under its own version, or under another as a stress test."""

    portfolio: str | Portfolio
    options: SimulateOptions
    scenario: str | Scenario | None = None
    changes: Changes = field(default_factory=dict)
    orders: OrdersFile | None = None
    """To take as the orders table."""
    keep_events: str = "none"
    then_history: bool = False
    """Whether random orders are followed by the scenario's own, as at the end of `run`."""
    changed: Sequence[str] = ()
    """The keys of changes that `scenario` has had already."""


@dataclass(frozen=True)
class HardenRequest(SolveRequest):
    """The cheapest plan that holds. The time limit is for the searches, not for confirming."""

    keep_events: str = "none"
    survive: Sequence[str] = field(default=(), kw_only=True)
    """Changes, each as KEY=VALUE, under which the plan must hold too."""


@dataclass(frozen=True)
class RunRequest(HardenRequest):
    """The main job. The time limit is for solving, and hardening gets ten times as much."""

    replications: int | None = None
    harden: bool = True


@dataclass(frozen=True, repr=False)
class Run:
    """The cheapest portfolio, its simulation, and its hardening if it needed one."""

    simulation: Simulation
    hardened: Hardening | None
    report: Path | None = None
    """Set once a door has written it."""

    def __repr__(self) -> str:
        return f"<Run: plan cost {self.plan.plan_cost:,.2f}, {self.plan.verdict}>"

    @property
    def portfolio(self) -> Portfolio:
        return self.simulation.portfolio

    @property
    def plan(self) -> Simulation:
        """The last plan, which is the one to decide on."""
        return self.hardened.plan if self.hardened else self.simulation

    @property
    def holds(self) -> bool:
        """Both verdicts of the last plan do, and it does not fail on the scenario's own orders."""
        found = self.hardened.holds if self.hardened else self.plan.verdict.holds
        return found and not self.plan.fails_on_own_orders

    @property
    def history(self) -> Simulation | None:
        """The last plan on the scenario's own orders, if it has any."""
        return self.plan.replay


def solve(request: SolveRequest, context: Context) -> Portfolio:
    """A search that is stopped gives the best portfolio so far."""
    return kept(methods.solve(*prepared(request, context, "solve"), context.watch), context)


def simulate(request: SimulateRequest, context: Context) -> Simulation:
    """Replay orders through a plan, and judge the deadline and the capacities."""
    with EventSpool(request.keep_events) as spool:
        portfolio = portfolio_to_use(request.portfolio, context)
        if request.scenario is None:
            scenario = derived_version(portfolio.scenario, request.changes, context)
        else:
            scenario = version_to_use(ScenarioChoice(request.scenario, request.changes), context)
        if request.orders:
            replayed = with_orders(scenario, orders_for(scenario, request.orders))
            origin = f"orders from {request.orders.path.name}"
            scenario = version_from(scenario, replayed, origin, context)
        plan = with_known_policy(portfolio, context)
        stated = {tuple(split_key(key)) for key in (*request.changes, *request.changed)}
        options = replace(request.options, stated=stated)
        simulation = judging.simulate(plan, scenario, options, context, spool)
        simulation = without_verdicts(simulation) if simulation.is_history else simulation
        if request.then_history and (simulation.is_history or not scenario.orders):
            why = " has no effect without both random orders and an orders table."
            warn("no-effect", option("then_history") + why)
        elif request.then_history:
            simulation = judging.with_own_orders(simulation, context, spool)
        return kept(replace(from_position(simulation), portfolio=portfolio), context, spool)


def harden(request: HardenRequest, context: Context) -> Hardening:
    """If no plan holds, the result has the nearest, and the cause."""
    with EventSpool(request.keep_events) as spool, keeping_if_stopped(context) as solved:
        scenario, options, start = prepared(request, context, "harden")
        finished = _finisher(start, scenario, SimulateOptions(seed=options.seed), request, context)
        cases = _cases(scenario, request.survive, context)
        found = hardening.harden(scenario, options, start, context, spool, solved, cases)
        return kept(replace(found, plan=finished(found.plan)), context, spool)


def _cases(scenario: Scenario, changes: Sequence[str], context: Context) -> list[Case]:
    cases = []
    for key, value in (split_assignment(change, "survive") for change in changes):
        cases.append(Case(f"{key}={value}", derived_version(scenario, {key: value}, context)))
        if cases[-1].scenario == scenario:
            warn("no-effect", option("survive", cases[-1].change) + " changes nothing.")
    return cases


def _finisher(
    start: Portfolio | None,
    scenario: Scenario,
    options: SimulateOptions,
    request: HardenRequest,
    context: Context,
) -> Callable[[Simulation], Simulation]:
    """What gives a new plan its margins and its list of what to do.

    A start under another version, or under a position, is the running plan: it is tried at once.
    """
    if start is None or (start.scenario == scenario and not scenario.position):
        return lambda new: from_position(with_margins(new, context))
    plan = with_known_policy(start, context)
    try:
        lay_out(plan, scenario)
    except InputError as error:
        misfit = joined(" ", (w.fault for w in error.problems if w.kind != "plan-does-not-fit"))
        return lambda new: from_running(plan, misfit, with_margins(new, context))
    with EventSpool(request.keep_events) as spool:
        running = judging.simulate(plan, scenario, options, context, spool)
        running = from_position(judging.with_own_orders(running, context, spool))
        running = with_margins(running, context) if is_reliable(running) else running
        running = kept(replace(running, portfolio=start), context, spool)
        return lambda new: from_running(start, running, with_margins(new, context))


@contextmanager
def keeping_if_stopped(context: Context) -> Iterator[Callable[[Portfolio], None]]:
    """For a job that stores all at its end. Told of a portfolio, it stores that after Ctrl-C."""
    solved: list[Portfolio] = []
    try:
        yield solved.append
    except KeyboardInterrupt:
        if solved and context.store:
            name = f"p{kept(solved[-1], context).id}"
            fault = f"The job was stopped. The cheapest portfolio found is kept as {name}."
            warn("stopped-early", fault, "Run the job again for a plan that holds.")
        raise


def run(request: RunRequest, context: Context) -> Run | Portfolio:
    """A stop during the search ends the job, and the best portfolio so far is all there is."""
    simulating = SimulateOptions(request.replications, request.options.seed)
    with EventSpool(request.keep_events) as spool:
        scenario, options, start = prepared(request, context, "run")
        check_own_orders(scenario)
        finished = _finisher(start, scenario, simulating, request, context)
        if request.survive and not request.harden:
            fault = option("survive") + " and " + option("no_harden") + " do not go together."
            raise InputError.of("options-clash", fault, "Drop one.")
        cases = _cases(scenario, request.survive, context)
        usual = min(whole := suitable_seconds(scenario), max(_FIRST_SHARE * whole, _FEWEST_SECONDS))
        portfolio = methods.solve(scenario, options.by_default_within(usual), start, context.watch)
        limit = options.time_limit or usual
        ran_out = not options.iterations or portfolio.seconds >= limit
        if limit < usual and ran_out and portfolio.status != "optimal":
            portfolio = methods.cut_short(portfolio)
        portfolio = kept(portfolio, context)
        if portfolio.record.interrupted:
            return portfolio
        simulating = replace(simulating, ends_if_failing=request.harden)
        cheapest = judging.simulate(portfolio, portfolio.scenario, simulating, context, spool)
        if is_last := (cheapest.verdict.holds and not cases) or not request.harden:
            cheapest = judging.with_own_orders(cheapest, context, spool)
        if is_last and not (request.harden and falls_short_on_own_orders(cheapest)):
            return Run(kept(finished(cheapest), context, spool), None)
        cheapest = kept(cheapest, context, spool)
        longer = replace(options, time_limit=options.time_limit and 10 * options.time_limit)
        runtime = hardening.telling_overtime(context, portfolio, longer, time.perf_counter())
        found = hardening.improve_on(cheapest, longer, runtime, spool, cases)
        return Run(cheapest, kept(replace(found, plan=finished(found.plan)), context, spool))


def prepared(
    request: SolveRequest, context: Context, job: str, split: str | None = None
) -> tuple[Scenario, SolveOptions, Portfolio | None]:
    """The stored scenario, the options and the plan to start from, with the kernels compiled."""
    start = portfolio_to_use(request.start, context) if request.start else None
    scenario = version_to_use(request.scenario, context)
    options = request.options.starting_from(start, scenario)
    compile_side_by_side(options.jobs, context.watch)
    survive = tuple(request.survive) if isinstance(request, HardenRequest) else ()
    asked = Asked(job, options.time_limit, options.iterations, options.seed, split, survive)
    return scenario, replace(options, asked=asked), start
