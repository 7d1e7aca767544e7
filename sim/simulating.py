"""Simulates a plan, with more replications while a verdict is undecided."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.executors import Executor, InProcess
from modfolio.core.portfolio import Policy, Portfolio, Stock
from modfolio.core.progress import Progress, silent
from modfolio.core.scenario import DemandSettings, Scenario
from modfolio.core.text import listing
from modfolio.sim.layout import Layout, lay_out
from modfolio.sim.projection import Figures
from modfolio.sim.replication import EventSpool, Replication, replicate
from modfolio.sim.results import Document, pool
from modfolio.sim.simulation import Simulation
from modfolio.sim.sizing import size_policy
from modfolio.sim.verdicts import REPLICATIONS_UNDER_FORECAST_ERROR, UNDECIDED

KEEP_EVENTS = ("all", "first", "none")
_MOST_ADDED_ORDERS = 20_000_000
_FEW_ORDERS = 30_000
"""Fewer than this are simulated sooner than a worker process starts."""


@dataclass(frozen=True)
class SimulateOptions:
    replications: int | None = None
    seed: int = 0
    history: bool = False
    keep_events: str = "first"
    alpha: float = 0.05
    """The chance of a wrong interval that this simulation may use up."""

    def __post_init__(self) -> None:
        if self.replications is not None and not 1 <= self.replications <= limits.REPLICATIONS:
            raise InputError(
                f"replications is {self.replications}. Give 1 to {limits.REPLICATIONS:,}."
            )
        if not 0 <= self.seed < 2**63:
            raise InputError(f"seed is {self.seed}. Give a whole number from 0.")
        if self.keep_events not in KEEP_EVENTS:
            raise InputError(f"keep-events is '{self.keep_events}'. Use all, first or none.")


def simulate(
    portfolio: Portfolio,
    scenario: Scenario,
    options: SimulateOptions,
    executor: Executor | None = None,
    spool: EventSpool | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Events are kept only if there is a `spool` to hold them."""
    layout = lay_out(portfolio, scenario, options.history)
    policy = _restated(policy_of(portfolio, progress), portfolio.scenario, scenario)
    looks = [options.replications] if options.replications else _looks(layout)
    if executor is None or (
        not executor.remote and looks[0] * layout.orders_per_replication < _FEW_ORDERS
    ):
        executor = InProcess()
    kept = {"all": looks[-1], "first": 1, "none": 0}[options.keep_events] if spool else 0
    figures: dict[int, Figures] = {}
    for look in looks:
        numbers = range(len(figures) + 1, look + 1)
        tasks = [Replication(layout, policy, options.seed, n, n <= kept) for n in numbers]
        progress(f"Simulating: {len(figures)} of {look} replications")
        for task, (own, events) in executor.run(replicate, tasks):
            figures[task.number] = own
            if spool and task.keep_events:
                spool.add(task.number, events)
            progress(f"Simulating: {len(figures)} of {look} replications")
        ordered = tuple(figures[number] for number in sorted(figures))
        results = results_of(layout, scenario, policy, ordered, options.alpha / len(looks))
        if UNDECIDED not in results["verdict"].values() or not results["orders"]:
            break
    stations, holding = layout.policy_costs(policy)
    costs = layout.costs._asdict() | {"stations": stations, "holding": holding}
    return Simulation(
        portfolio, scenario, policy, options.seed, options.history, costs, results, ordered
    )


def results_of(
    layout: Layout, scenario: Scenario, policy: Policy, figures: Sequence[Figures], alpha: float
) -> Document:
    results = pool(layout, policy, figures, alpha)
    if layout.history is not None and scenario.orders is not None:
        if scenario.orders.whole_day.any():
            results["warnings"].append(
                "Orders with a date but no time of day are spread evenly over that day, which is "
                "smoother than real arrivals."
            )
        if any(disruption.kind == "surge" for disruption in scenario.disruptions):
            results["warnings"].append("Surges do not apply to an order history.")
        if scenario.settings.demand != DemandSettings():
            results["warnings"].append(
                "A history is replayed as it is: the demand settings, demand.scale among them, "
                "change the plan's cost but not the orders."
            )
    if unused := [f"'{row.module}'" for row in scenario.stock if row.module not in policy.stock]:
        results["warnings"].append(f"Stock is stated for {listing(unused)}, which the plan lacks.")
    return results


def policy_of(portfolio: Portfolio, progress: Progress = silent) -> Policy:
    return portfolio.policy or size_policy(portfolio, progress)


def _restated(policy: Policy, own: Scenario, other: Scenario) -> Policy:
    """The policy, except for the stations and stock that the other version states anew."""
    stations = other.settings.plant.stations
    stock = dict(policy.stock)
    for row in set(other.stock) - set(own.stock):
        if row.module in stock:
            level = stock[row.module].base_stock if row.base_stock is None else row.base_stock
            stock[row.module] = Stock(level, row.batch)
    restated = replace(policy, stations=stations or policy.stations, stock=stock)
    if restated != policy:
        restated = replace(restated, margin=None)
    return restated if other == own else replace(restated, shortfall=None)


def _looks(layout: Layout) -> list[int]:
    """The numbers of replications at which the verdicts are looked at, fixed beforehand."""
    least = layout.settings.simulation.replications
    if not layout.is_random:
        return [least]
    needed = REPLICATIONS_UNDER_FORECAST_ERROR if layout.forecast_is_uncertain else 0
    more = [max(3 * least, 60, needed), max(10 * least, 200, 3 * needed)]
    affordable = min(
        limits.REPLICATIONS, _MOST_ADDED_ORDERS / max(1, layout.orders_per_replication)
    )
    return sorted({least, max(least, needed), *(count for count in more if count <= affordable)})
