"""Simulates a plan, with more replications while a verdict is undecided."""

from dataclasses import dataclass, replace

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.policy import Policy, Stock
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.executors import InProcess, Runtime
from modfolio.core.runtime.progress import Progress, Stage, Watch
from modfolio.core.text import listing
from modfolio.sim.analysis.cautions import cautions
from modfolio.sim.analysis.pooling import pool
from modfolio.sim.analysis.simulation import UNDECIDED, Simulation
from modfolio.sim.analysis.verdicts import REPLICATIONS_UNDER_FORECAST_ERROR, judge
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.judging.replication import Replication, replicate
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.projections.tally import Tally
from modfolio.sim.sizing.sizer import size_policy

_MOST_ADDED_ORDERS = 20_000_000
_FEW_ORDERS = 30_000
"""Fewer than this are simulated sooner than a worker process starts."""


@dataclass(frozen=True)
class SimulateOptions:
    """How to simulate. Bad values are refused at once, before any long work."""

    replications: int | None = None
    seed: int = 0
    history: bool = False
    alpha: float = 0.05
    """The chance of a wrong interval that this simulation may use up."""

    def __post_init__(self) -> None:
        if self.replications is not None and not 1 <= self.replications <= limits.REPLICATIONS:
            raise InputError(
                f"replications is {self.replications}. Give 1 to {limits.REPLICATIONS:,}."
            )
        if not 0 <= self.seed < 2**63:
            raise InputError(f"seed is {self.seed}. Give a whole number from 0.")


def simulate(
    portfolio: Portfolio,
    scenario: Scenario,
    options: SimulateOptions,
    runtime: Runtime = Runtime(),
    spool: EventSpool | None = None,
) -> Simulation:
    """Judge the portfolio's plan under the scenario. Events are kept only if a spool wants them."""
    layout, watch = lay_out(portfolio, scenario, options.history), runtime.watch
    policy = _restated(policy_of(portfolio, watch), portfolio.scenario, scenario)
    looks = [options.replications] if options.replications else _looks(layout)
    executor, spool = runtime.executor, spool or EventSpool()
    if not executor.remote and looks[0] * layout.demand.orders_per_replication < _FEW_ORDERS:
        executor = InProcess()
    tallies: dict[int, Tally] = {}
    for look in looks:
        numbers = range(len(tallies) + 1, look + 1)
        tasks = [Replication(layout, policy, options.seed, n, spool.wants(n)) for n in numbers]
        watch.checkpoint(Progress(Stage.SIMULATING, len(tallies), look))
        for task, (tally, events) in executor.run(replicate, tasks):
            tallies[task.number] = tally
            if task.keep_events:
                spool.add(task.number, events)
            watch.checkpoint(Progress(Stage.SIMULATING, len(tallies), look))
        ordered = tuple(tallies[number] for number in sorted(tallies))
        shared = replace(options, alpha=options.alpha / len(looks))
        simulation = conclude(portfolio, scenario, policy, shared, ordered)
        if UNDECIDED not in simulation.verdict or not simulation.orders:
            break
    return simulation


def conclude(
    portfolio: Portfolio,
    scenario: Scenario,
    policy: Policy,
    options: SimulateOptions,
    tallies: tuple[Tally, ...],
) -> Simulation:
    """The simulation that these replications amount to, whether just run or replayed."""
    layout = lay_out(portfolio, scenario, options.history)
    figures = pool(layout, policy, tallies, options.alpha)
    warnings = list(cautions(layout, policy, figures, tallies))
    if unused := [f"'{row.module}'" for row in scenario.stock if row.module not in policy.stock]:
        warnings.append(f"Stock is stated for {listing(unused)}, which the plan lacks.")
    stations, holding = layout.policy_costs(policy)
    costs = layout.costs._asdict() | {"stations": stations, "holding": holding}
    return Simulation(
        portfolio, scenario, policy, options.seed, options.history, costs, figures,
        *judge(layout, figures), tuple(warnings), tallies,
    )  # fmt: skip


def policy_of(portfolio: Portfolio, watch: Watch) -> Policy:
    """Its own, or else one that is sized under its own scenario version."""
    return portfolio.policy or size_policy(portfolio, watch)


def _restated(policy: Policy, home: Scenario, other: Scenario) -> Policy:
    """The policy, except for the stations and stock that the other version states anew."""
    stations = other.settings.plant.stations
    stock = dict(policy.stock)
    for row in set(other.stock) - set(home.stock):
        if row.module in stock:
            level = stock[row.module].base_stock if row.base_stock is None else row.base_stock
            stock[row.module] = Stock(level, row.batch)
    restated = replace(policy, stations=stations or policy.stations, stock=stock)
    if restated != policy:
        restated = replace(restated, margin=None)
    return restated if other == home else replace(restated, shortfall=None)


def _looks(layout: Layout) -> list[int]:
    """The numbers of replications at which the verdicts are looked at, fixed beforehand."""
    least = layout.settings.simulation.replications
    if not layout.is_random:
        return [least]
    needed = REPLICATIONS_UNDER_FORECAST_ERROR if layout.demand.is_uncertain else 0
    more = [max(3 * least, 60, needed), max(10 * least, 200, 3 * needed)]
    affordable = min(
        limits.REPLICATIONS, _MOST_ADDED_ORDERS / max(1, layout.demand.orders_per_replication)
    )
    return sorted({least, max(least, needed), *(count for count in more if count <= affordable)})
