"""Results in plain words. The terminal and the report say the same things."""

from collections.abc import Mapping
from typing import Any

from modfolio.core.portfolio import Portfolio
from modfolio.core.text import amount, counted, join_functions, percent
from modfolio.persistence.store.sweeps import Point, Sweep
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation

Figures = Mapping[str, Any]

PARTS = {
    "plant_fixed": "Plant fixed",
    "plant_variable": "Plant per unit",
    "site_fixed": "Sites fixed",
    "site_variable": "Sites per unit",
    "stations": "Stations",
    "holding": "Holding stock",
}
STAGES = {
    "batching": "until its batch was ordered",
    "site_queue": "in the site's queue",
    "production": "in production",
    "transit": "in transit",
}


def money(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.2f}"


def signed(value: float) -> str:
    return "0" if abs(value) < 0.005 else f"{'+' * (value > 0)}{money(value)}"


def share(estimate: Figures) -> str:
    mean, low, high = estimate["mean"], estimate["low"], estimate["high"]
    if mean is None:
        return "n/a"
    if low is None:
        return f"{percent(mean)} (no interval)"
    ends = percent(low), percent(high)
    return percent(mean) if ends[0] == ends[1] else f"{percent(mean)} ({ends[0]} to {ends[1]})"


def share_difference(own: Figures) -> str:
    if own["mean"] is None:
        return "n/a"
    interval = (
        "no interval"
        if own["low"] is None
        else f"{100 * own['low']:+.2f} to {100 * own['high']:+.2f}"
    )
    how = (
        f"paired over {counted(own['replications'], 'replication')}"
        if own["paired"]
        else "not paired, as the runs share no seed"
    )
    return f"{100 * own['mean']:+.2f} points ({interval}; {how})"


def proof(portfolio: Portfolio) -> str:
    if portfolio.status == "optimal":
        return "It is proven to be the cheapest."
    if portfolio.gap is not None:
        bound = amount(portfolio.bound or 0)
        return f"At most {percent(portfolio.gap, 2)} could be saved: the bound is {bound}."
    return "A hardened plan." if portfolio.policy else "The cheapest found; not proven optimal."


def module_label(portfolio: Portfolio, name: str, most: int) -> str:
    functions = join_functions(portfolio.modules[name])
    return shortened(name if name == functions else f"{name} ({functions})", most)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def run_size(simulation: Simulation) -> str:
    source = " of the order history" * simulation.history
    replications = counted(simulation.replications, "replication")
    return f"{replications}{source}, {counted(simulation.orders, 'order')}"


def policy(simulation: Simulation) -> str:
    own = simulation.policy
    sized = f", sized with a margin of {100 * own.margin:.2g} points" if own.margin else ""
    units = counted(simulation.policy.units, "unit")
    return f"{counted(own.stations, 'station')} and {units} of base stock{sized}"


def worst_product(simulation: Simulation) -> str:
    worst = simulation.results["worst_product"]
    if worst is None:
        return "no product was ordered"
    unjudged = f", on {counted(worst['orders'], 'order')}: too few to judge" * (not worst["judged"])
    return f"the worst product is {worst['product']}, at {share(worst['on_time'])}{unjudged}"


def lead_times(simulation: Simulation) -> str:
    own, settings = simulation.results["lead_time"], simulation.scenario.settings
    if own["mean"] is None:
        return "no order finished"
    parts = [
        f"fewer than {p}% ever finish" if time is None else f"{p}% within {amount(round(time, 2))}"
        for p in (50, 95, 99)
        for time in [own[f"p{p}"]]
    ]
    return (
        f"{', '.join(parts)}; the deadline is {amount(settings.deadline)} ({settings.time_unit}s)"
    )


def cause_label(cause: Figures) -> str:
    if cause["cause"] == "module":
        return (
            f"{cause['module']} from {cause['site']}"
            if cause["site"]
            else f"{cause['module']}, never ordered"
        )
    return "Waiting for a station" if cause["cause"] == "station" else "Assembly itself"


def plan_figures(simulation: Simulation) -> dict[str, str]:
    worst = simulation.results["worst_product"]
    overrun = max(
        (s["overrun_probability"] for s in simulation.results["sites"].values()),
        key=lambda e: e["mean"],
    )
    return {
        "Plan cost": money(simulation.plan_cost),
        "Portfolio cost": money(simulation.portfolio_cost),
        "Modules": f"{len(simulation.portfolio.modules):,}",
        "Stations": f"{simulation.policy.stations:,}",
        "Base stock": counted(simulation.policy.units, "unit"),
        "On time": share(simulation.results["on_time"]),
        "Worst product": f"{shortened(worst['product'], 24)}: {share(worst['on_time'])}"
        if worst
        else "n/a",
        "Worst chance of an overrun": share(overrun),
        "Deadline verdict": simulation.verdict.deadline,
        "Capacity verdict": simulation.verdict.capacity,
    }


def against_cheapest(hardening: Hardening) -> str:
    old, new = hardening.cheapest, hardening.plan
    change = new.plan_cost - old.plan_cost
    if abs(change) < 0.005:
        return "That is no more than the cheapest portfolio costs with its own stations and stock."
    relative = f" ({percent(abs(change) / old.plan_cost, 2)})" if old.plan_cost else ""
    return (
        f"That is {money(abs(change))}{relative} {'more' if change > 0 else 'less'} than the "
        "cheapest portfolio costs with its own stations and stock."
    )


def overall(simulation: Simulation) -> str:
    return (
        "holds"
        if simulation.verdict.holds
        else "fails"
        if "fails" in simulation.verdict
        else "undecided"
    )


def point_label(point: Point) -> str:
    return ", ".join(f"{key}={value}" for key, value in point.set.items())


def sweep_causes(sweep: Sweep) -> list[tuple[str, str]]:
    """The first line of each cause; the JSON and the views have all of it."""
    return [(point_label(p), p.cause.partition("\n")[0]) for p in sweep.points if p.cause]


def sweep_table(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    header = [
        *sweep.points[0].set,
        "Result",
        "Modules",
        "Portfolio cost",
        "Plan cost",
        "On time",
        "Deadline",
        "Capacity",
    ]
    rows = []
    for point in sweep.points:
        cells = [point.status, *[""] * 6]
        if own := point.simulation:
            figures = plan_figures(own)
            cells = [
                f"p{own.portfolio.id}, s{own.id}",
                *(figures[name] for name in header[-6:-2]),
                *own.verdict,
            ]
        rows.append([*map(str, point.set.values()), *cells])
    return header, rows


def standing(simulation: Simulation) -> str:
    verdicts = simulation.verdict._asdict().items()
    return (
        " and ".join(f"{name} {verdict}" for name, verdict in verdicts if verdict != "holds")
        or "holds"
    )
