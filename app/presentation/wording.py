"""Results in plain words. The terminal and the report say the same things."""

from collections.abc import Iterable, Sequence

from modfolio.core.messages import joined, setting, worded
from modfolio.core.model.portfolio import GIVEN, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted, join_functions, listing, percent
from modfolio.presentation import following, horizons
from modfolio.presentation.times import duration_unit, horizon_in_words
from modfolio.sim.analysis.contrast import id_of
from modfolio.sim.analysis.figures import Cause, Estimate
from modfolio.sim.analysis.own_orders import both_figures, remedy
from modfolio.sim.analysis.simulation import FAILS, HOLDS, UNDECIDED, Simulation
from modfolio.sim.analysis.sweep import FAILED, INFEASIBLE, PENDING, Point, Sweep
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.projections.lateness import LateOrder

EARLIER_RULE = (
    "This verdict was reached under an earlier, weaker rule, which said 'holds' too readily. "
    "Simulate the plan again before you rely on it."
)
PARTS = {
    "plant_fixed": "Plant fixed",
    "plant_variable": "Plant per unit",
    "site_fixed": "Sites fixed",
    "site_variable": "Sites per unit",
    "stations": "Stations",
    "holding": "Holding stock",
}


def money(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.2f}"


def cost_of(plan: Portfolio | Simulation) -> str:
    """With the period that it is for, which in a replay is not that of the orders."""
    cost = plan.cost if isinstance(plan, Portfolio) else plan.plan_cost
    return f"{money(cost)} over {horizon_in_words(plan.scenario)}"


def orders_of(run: Simulation) -> str:
    return "real orders" if run.is_history else "random orders"


def signed(value: float) -> str:
    """A change in cost, with its sign."""
    return "0" if abs(value) < 0.005 else f"+{money(value)}" if value > 0 else money(value)


def share(estimate: Estimate) -> str:
    """An estimated share with its interval: 96% (95.5% to 96.4%)."""
    mean, low, high = estimate
    if mean is None:
        return "n/a"
    if low is None or high is None:
        return f"{percent(mean)} (no interval)"
    ends = percent(low), percent(high)
    return percent(mean) if ends[0] == ends[1] else f"{percent(mean)} ({ends[0]} to {ends[1]})"


def share_difference(difference: Estimate, paired_over: int | None) -> str:
    """A change in the on-time share, in points, and how it was measured."""
    if difference.mean is None:
        return "n/a"
    how = (
        f"paired over {counted(paired_over, 'replication')}"
        if paired_over
        else "not paired, as the runs share no seed"
    )
    return f"{100 * difference.mean:+.2f} points ({_in_points(difference, 2)}; {how})"


def points(change: Estimate) -> str:
    """A change in a share, with its interval."""
    return "n/a" if change.mean is None else f"{100 * change.mean:+.1f} ({_in_points(change, 1)})"


def _in_points(change: Estimate, decimals: int) -> str:
    if change.low is None or change.high is None:
        return "no interval"
    return f"{100 * change.low:+.{decimals}f} to {100 * change.high:+.{decimals}f}"


def proof(portfolio: Portfolio) -> str:
    """What is known of how far the cost is from the least."""
    if portfolio.method == GIVEN:
        return "The plan as it was given, with whatever it left out filled in."
    if portfolio.status == "optimal":
        most = portfolio.record.max_new
        limit = "" if most is None else f" with at most {counted(most, 'new module')}"
        return f"It is proven to be the cheapest{limit}."
    if portfolio.gap is not None:
        bound = amount(portfolio.bound or 0)
        return f"At most {percent(portfolio.gap, 2)} could be saved: the bound is {bound}."
    return "A hardened plan." if portfolio.policy else "The cheapest found; not proven optimal."


def with_id(name: str, result: Portfolio | Simulation) -> str:
    return f"{name} ({id_of(result)})" if result.id else name


def module_label(portfolio: Portfolio, name: str, most: int) -> str:
    """The module's name with its functions, in at most so many characters."""
    return module_text(name, portfolio.modules[name], most)


def module_text(name: str, functions: Iterable[str], most: int) -> str:
    cell = join_functions(functions)
    return shortened(name if name == cell else f"{name} ({cell})", most)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def run_size(simulation: Simulation) -> str:
    """How many replications and orders stand behind the figures."""
    source = ""
    if simulation.is_history:
        source = " of the order history"
    elif simulation.scenario.settings.demand.pattern == "history":
        source = " in the history's pattern"
    replications = counted(simulation.replications, "replication")
    return f"{replications}{source}, {counted(simulation.orders, 'order')}"


def in_detail(simulation: Simulation) -> str:
    """How many stand behind the figures that need events: lead times, causes, stock and queues."""
    count = simulation.figures.simpy_replications
    first = "the first " if count < simulation.replications else ""
    return f"{first}{counted(count, 'replication')}"


def cell(value: object) -> str:
    """A value for a table, with all its digits."""
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def spread(simulation: Simulation) -> str:
    """What a single horizon may bring, and how often it misses the level."""
    level = percent(simulation.scenario.settings.service_level)
    bad = f"{share(simulation.bad_horizons)} of horizons have under {level} on time."
    return f"{horizons.range_and_worst_month(simulation)} {bad}".lstrip()


def policy(simulation: Simulation) -> str:
    """The stations and the stock, in a phrase."""
    margin = simulation.policy.margin
    points = f"{100 * (margin or 0):.2g}"
    noun = "point" if points == "1" else "points"
    sized = f", sized with a margin of {points} {noun}" if margin else ""
    return following.stations_and_stock(simulation) + sized


def worst_product(simulation: Simulation) -> str:
    """The product that is least often on time, in a phrase."""
    if (name := simulation.figures.worst_product) is None:
        return "no product was ordered"
    worst = simulation.figures.products[name]
    unjudged = "" if worst.judged else f", on {counted(worst.orders, 'order')}: too few to judge"
    known = "" if simulation.new_variants is None else "known "
    return f"the worst {known}product is {name}, at {share(worst.on_time)}{unjudged}"


def lead_times(simulation: Simulation) -> str:
    """The percentiles beside the deadline, in a phrase."""
    times, settings = simulation.figures.lead_time, simulation.scenario.settings
    if times.mean is None:
        return "no order finished"
    parts = []
    for p, time in ((50, times.p50), (95, times.p95), (99, times.p99)):
        if time is None:
            parts.append(f"fewer than {p}% ever finish")
            break
        parts.append(f"{p}% within {amount(round(time, 2))}")
    return (
        f"{', '.join(parts)}; the deadline is {amount(settings.deadline)} "
        f"({duration_unit(simulation.scenario)}). From {in_detail(simulation)}."
    )


def cause_label(cause: Cause | LateOrder) -> str:
    if cause.cause == "module":
        if cause.site:
            return f"{cause.module} from {cause.site}"
        never = cause.never_finished if isinstance(cause, Cause) else cause.lead_time is None
        return f"{cause.module}, {'never ordered' if never else 'due from the position'}"
    return {
        "station": "Waiting for a station",
        "assembly": "Assembly itself",
        "departure": f"Waiting for a departure from {cause.site}",
        "opening": "Waiting for the plant to open",
        "unbuildable": "A new variant with no bill",
    }[cause.cause]


def plan_figures(simulation: Simulation) -> dict[str, str]:
    """The rows of a table that sets plans side by side."""
    figures, worst = simulation.figures, simulation.figures.worst_product
    return {
        "Plan cost": money(simulation.plan_cost),
        "Portfolio cost": money(simulation.portfolio_cost),
        **_passing_on_cost(simulation),
        "Period of the costs": horizon_in_words(simulation.scenario),
        "Modules": f"{len(simulation.portfolio.modules):,}",
        "Stations": following.stations(simulation),
        "Base stock": counted(simulation.policy.units, "unit"),
        **following.rows(simulation),
        "Kind of orders": orders_of(simulation),
        "On time": share(figures.on_time),
        **horizons.rows(simulation),
        "Bad horizons": share(figures.bad_horizons),
        "Worst product": f"{shortened(worst, 24)}: {share(figures.products[worst].on_time)}"
        if worst
        else "n/a",
        "Worst chance of an overrun": share(figures.worst_overrun),
        "Replications": f"{simulation.replications:,}",
        "Deadline verdict": simulation.verdict.deadline,
        "Capacity verdict": simulation.verdict.capacity,
    } | ({"On the real orders": share(simulation.replay.on_time)} if simulation.replay else {})


def _passing_on_cost(simulation: Simulation) -> dict[str, str]:
    """Why the portfolio costs more here than its planned quantities do."""
    cost = (simulation.figures.following and simulation.figures.following.passing_on_cost) or 0.0
    passes = simulation.scenario.settings.review.max_backlog is not None
    return {"Of that, work passed on": money(cost)} if passes else {}


def own_orders(plan: Simulation) -> str:
    """How the plan did on the scenario's own orders, if they were replayed."""
    if plan.replay is None:
        return ""
    if plan.fails_on_own_orders:
        return joined(" ", (both_figures(plan), remedy(plan)))
    altered = plan.replay.layout.demand.altered
    orders = f"{altered}," if altered else "the scenario's own orders"
    worst = horizons.worst_month(plan.replay)
    said = f"On {orders} {share(plan.replay.on_time)} are on time"
    said += f"; worst month {worst}." if worst else "."
    over = [
        f"{percent(site.load_ratio.mean)} of {name}'s"
        for name, site in plan.replay.figures.sites.items()
        if site.risk and site.load_ratio.mean
    ]
    return f"{said} They ask for {listing(over)} capacity." if over else said


def first_plan(hardening: Hardening) -> str:
    """With its stations and stock, the cheapest portfolio may be the dearer plan."""
    is_cheaper = hardening.cheapest.plan_cost <= hardening.plan.plan_cost
    return "Cheapest portfolio" if is_cheaper else "First plan"


def against_cheapest(hardening: Hardening) -> str:
    """What the hardened plan costs beside the cheapest portfolio."""
    old, new = hardening.cheapest, hardening.plan
    change = new.plan_cost - old.plan_cost
    if abs(change) < 0.005:
        return "That is no more than the cheapest portfolio costs with its own stations and stock."
    relative = f" ({percent(abs(change) / old.plan_cost, 2)})" if old.plan_cost else ""
    return (
        f"That is {money(abs(change))}{relative} {'more' if change > 0 else 'less'} than the "
        f"{first_plan(hardening).lower()} costs with its own stations and stock."
    )


def other_family(first: Portfolio | Simulation, second: Portfolio | Simulation) -> str:
    names = f"{first.scenario.name} and {second.scenario.name}"
    return f"{names} are different families, so neither plan is a change of the other"


def overall(simulation: Simulation) -> str:
    """One word for both verdicts, and for the replay of the real orders if that fails."""
    if FAILS in simulation.verdict or simulation.fails_on_own_orders:
        return FAILS
    return HOLDS if simulation.verdict.holds else UNDECIDED


def point_label(point: Point, separator: str = ", ") -> str:
    return joined(separator, (setting(key) + f"={value}" for key, value in point.set.items()))


def sweep_causes(sweep: Sweep) -> list[tuple[str, str]]:
    """The first line of each cause; the JSON and the views have all of it."""
    return [(point_label(p), _first_line(p.cause)) for p in sweep.points if p.cause]


def sweep_table(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    """The header, and a row per point."""
    rows = list(map(_point_row, sweep.points))
    header = [
        *map(setting, sweep.points[0].set),
        "Result",
        "Modules",
        "Portfolio cost",
        "Plan cost",
        "On time",
    ]
    header += "One horizon", "Worst month", "Bad horizons", "Replications", "Deadline", "Capacity"
    if any("On the real orders" in row for row in rows):
        header.append("On the real orders")
    return header, [[row.get(name, "") for name in header] for row in rows]


def _point_row(point: Point) -> dict[str, str]:
    row = {key: str(value) for key, value in point.set.items()}
    if (run := point.simulation) is None:
        return row | {"Result": point.status}
    return {
        **row,
        **plan_figures(run),
        "Result": f"p{run.portfolio.id}, s{run.id}",
        "Bad horizons": percent(run.bad_horizons.mean or 0.0),
        "Deadline": run.verdict.deadline,
        "Capacity": run.verdict.capacity,
    }


def standing(simulation: Simulation) -> str:
    """ "holds", or each verdict that does not."""
    verdicts = simulation.verdict._asdict().items()
    return " and ".join(
        f"{name} {verdict}" for name, verdict in verdicts if verdict != "holds"
    ) or ("fails on the real orders" if simulation.fails_on_own_orders else "holds")


def starting_values_note(scenario: Scenario) -> str | None:
    """A reminder of the values that `init` made up, while any are left."""
    keys = [item.rpartition("=")[0] for item in scenario.settings.starting_values]
    if not keys:
        return None
    said = f"Results rest on {counted(len(keys), 'starting value')} that modfolio made up: "
    return said + joined(", ", map(setting, keys)) + ". Replace them with your own figures."


def _warnings_of(result: Portfolio | Simulation) -> tuple[str, ...]:
    """What goes with the result wherever it is shown."""
    earlier = isinstance(result, Simulation) and result.is_provisional
    return (EARLIER_RULE, *result.warnings) if earlier else result.warnings


def named_warnings(results: Sequence[tuple[str, Portfolio | Simulation]]) -> dict[str, list[str]]:
    """Each warning once, with the results that have it. Their names lead it, unless all do."""
    owners: dict[str, tuple[str, dict[str, None]]] = {}
    for name, result in results:
        parts = (result,) if isinstance(result, Portfolio) else (result.portfolio, result)
        for warning in (warning for part in parts for warning in _warnings_of(part)):
            owners.setdefault(worded(warning), (warning, {}))[1][name] = None
    everyone, named = len(dict(results)), {}
    for warning, names in owners.values():
        whose = list(names)
        named[warning if len(whose) == everyone else f"{listing(whose, 4)}: " + warning] = whose
    return named


def sweep_warnings(sweep: Sweep) -> list[str]:
    """Those of its points, each named by its changes."""
    runs = [(point_label(p, " and "), p.simulation) for p in sweep.points if p.simulation]
    return list(named_warnings([("At " + label, run) for label, run in runs]))


def without_result(sweep: Sweep) -> list[str]:
    """A sentence for each point that has no figures, and why."""
    words = {INFEASIBLE: "is infeasible", FAILED: "failed", PENDING: "was never reached"}
    return [
        joined(
            " ", (f"In w{sweep.id},", point_label(p), f"{words[p.status]}.", _first_line(p.cause))
        )
        for p in sweep.points
        if p.simulation is None
    ]


def _first_line(cause: str | None) -> str:
    return worded(cause or "").partition("\n")[0]
