"""Simulates a plan, with more replications while a verdict is undecided."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.messages import option, setting
from modfolio.core.model.portfolio import Policy, Portfolio, Stock
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import StatedStock
from modfolio.core.runtime.executors import Runtime
from modfolio.sim.analysis.own_orders import with_replay
from modfolio.sim.analysis.schedule import ALPHA, Look, usual_looks
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.judging.conclusion import conclude, conclude_on_few, without_verdicts
from modfolio.sim.judging.engines import Engines, Trial, executor_for
from modfolio.sim.judging.replication import replicate
from modfolio.sim.judging.spool import EventSpool
from modfolio.sim.projections.tally import Tally
from modfolio.sim.sizing.sizer import size_policy


@dataclass(frozen=True)
class SimulateOptions:
    """How to simulate. Bad values are refused at once, before any long work."""

    replications: int | None = None
    seed: int = 0
    history: bool = False
    stated: Collection[tuple[str, ...]] = ()
    """The parts of each key that the user set, if only to the value that it had."""
    settles: bool = True
    """Whether the long run is asked after."""
    ends_if_failing: bool = False
    """For a plan that is then given up, so that its other verdict does not matter."""

    def __post_init__(self) -> None:
        if self.replications is not None and not 1 <= self.replications <= limits.REPLICATIONS:
            fault = option("replications") + f" is {self.replications}."
            raise InputError.of("bad-replications", fault, f"Give 1 to {limits.REPLICATIONS:,}.")
        if not 0 <= self.seed < 2**63:
            fault = option("seed") + f" is {self.seed}."
            raise InputError.of("bad-seed", fault, "Give a whole number from 0.")


def simulate(
    portfolio: Portfolio,
    scenario: Scenario,
    options: SimulateOptions,
    runtime: Runtime = Runtime(),
    spool: EventSpool | None = None,
    looks: Sequence[Look] | None = None,
) -> Simulation:
    """Judge the portfolio's plan under the scenario. Events are kept only if a spool wants them."""
    layout = lay_out(portfolio, scenario, options.history)
    count = options.replications or scenario.settings.simulation.replications
    if options.replications or (spool and spool.wants_all):
        _check_count(layout, count, fixed=bool(options.replications))
    executor_for(count * layout.demand.orders_per_replication, runtime).prepare(replicate)
    policy = _restated(policy_of(portfolio, runtime), portfolio.scenario, scenario, options.stated)
    layout = layout.with_covers(policy.covers)
    if layout.reviews:  # a fixed plan takes the usual covers
        stock = {m.name: policy.stock[m.name]._replace(cover=m.cover) for m in layout.modules}
        policy = replace(policy, stock=stock)
    engines = Engines(Trial(portfolio, scenario, layout, policy, options.seed), runtime, spool)
    if not options.settles:
        engines.unsettled = None
    if options.replications:
        engines.run_simpy(options.replications)
        return conclude_on_few(engines)
    engines.start()
    return conclude(engines, looks or usual_looks(layout), options.ends_if_failing)


def _check_count(layout: Layout, count: int, fixed: bool) -> None:
    """Each replication on SimPy leaves sums by product, module, month and bin of lead times."""
    bins = min(layout.demand.orders_per_replication, 1000) + layout.month_capacities.size
    each = 30_000 + 150 * (bins + len(layout.products) + len(layout.modules))
    if count > (most := int(limits.TALLY_BYTES / each)):
        which = option("replications") if fixed else setting("simulation.replications")
        fault = which + f" is {count:,}, but the memory holds the details of {most:,} of these."
        remedy = "Lower it, or leave it out to run as many as the verdicts need."
        raise InputError.of("too-many-replications", fault, remedy)


def start_workers(scenario: Scenario, runtime: Runtime) -> None:
    """For a simulation that is to follow, while this process loads its kernels on one core."""
    orders = scenario.total_demand * scenario.settings.simulation.replications
    executor_for(orders, runtime).prepare(replicate)


def with_own_orders(
    plan: Simulation, runtime: Runtime, spool: EventSpool | None = None
) -> Simulation:
    """The plan's simulation, with its replay of the scenario's orders where they count."""
    if plan.scenario.orders is None or plan.scenario.is_judged_alone:
        return plan
    return with_replay(plan, replayed(plan, plan.scenario, runtime, spool and spool.for_replay))


def replayed(
    plan: Simulation, scenario: Scenario, runtime: Runtime, spool: EventSpool | None
) -> Simulation:
    """The plan on that scenario's orders.

    Only the sites and assembly differ between its replications, so the first look is enough.
    """
    portfolio = replace(plan.portfolio, policy=plan.policy)
    options = SimulateOptions(plan.replications if plan.fixed else None, plan.seed, history=True)
    # Under its own version, the plan's random orders have told whether its volume can last.
    options = replace(options, settles=scenario != portfolio.scenario)
    looks = [usual_looks(lay_out(portfolio, scenario, history=True))[0]._replace(alpha=ALPHA)]
    replay = simulate(portfolio, scenario, options, runtime, spool, looks)
    return replace(replay, portfolio=plan.portfolio)


def rebuild(stored: Simulation, tallies: Sequence[Tally], runtime: Runtime) -> Simulation:
    """The simulation again, from the tallies of its events and from the recursion."""
    trial = Trial(stored.portfolio, stored.scenario, stored.layout, stored.policy, stored.seed)
    engines = Engines(trial, runtime)
    if stored.is_history and not stored.cannot_last:
        engines.unsettled = None
    engines.take(tallies)
    look = Look(stored.replications, stored.figures.alpha)
    rebuilt = conclude_on_few(engines) if stored.fixed else conclude(engines, [look])
    rebuilt = replace(rebuilt, id=stored.id, origin=stored.origin, edition=stored.edition)
    rebuilt = replace(rebuilt, to_do=stored.to_do, limits=stored.limits)
    rebuilt = without_verdicts(rebuilt) if stored.is_untried else rebuilt
    return with_replay(rebuilt, stored.replay) if stored.replay else rebuilt


def policy_of(portfolio: Portfolio, runtime: Runtime) -> Policy:
    """Its own, or else one that is sized under its own scenario version."""
    return portfolio.policy or size_policy(portfolio, runtime)


def _restated(
    policy: Policy, home: Scenario, other: Scenario, stated: Collection[tuple[str, ...]]
) -> Policy:
    """The policy, but for each value of it that the other version states anew."""
    stations = other.settings.plant.stations
    if stations == home.settings.plant.stations and ("plant", "stations") not in stated:
        stations = None
    stock, before = dict(policy.stock), {row.module: row for row in home.stock}
    times = home.settings.unit_seconds / other.settings.unit_seconds
    stock |= {name: stock[name]._replace(cover=was * times) for name, was in policy.covers.items()}
    for module, level, batch, cover in (row for row in other.stock if row.module in stock):
        was, own = before.get(module, StatedStock(module)), stock[module]
        # A batch of 1 is also what a row has that states only its base stock.
        only_batch = module not in before and level is None and cover is None
        if batch == was.batch and not only_batch and ("stock", module, "batch") not in stated:
            batch = own.batch
        is_anew = level != was.base_stock or ("stock", module, "base_stock") in stated
        level = level if is_anew and level is not None else own.base_stock
        is_anew = cover != was.cover or ("stock", module, "cover") in stated
        stock[module] = Stock(level, batch, cover if is_anew and cover is not None else own.cover)
    restated = replace(policy, stations=stations or policy.stations, stock=stock)
    if restated != policy:
        restated = replace(restated, margin=None)
    return restated if other == home else replace(restated, shortfall=None)
