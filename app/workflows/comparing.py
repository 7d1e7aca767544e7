"""Sets results side by side, and says what hardening changed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from modfolio.core.errors import InputError
from modfolio.core.portfolio import Portfolio
from modfolio.core.text import counted, listing, percent
from modfolio.persistence.store.sweeps import Sweep
from modfolio.sim.hardened import Hardening
from modfolio.sim.intervals import paired_difference
from modfolio.sim.layout import lay_out
from modfolio.sim.simulation import Simulation
from modfolio.workflows.history import differences
from modfolio.workflows.references import label

Document = dict[str, Any]
Compared = Portfolio | Simulation


def portfolio_of(result: Compared) -> Portfolio:
    return result if isinstance(result, Portfolio) else result.portfolio


def costs_of(result: Compared) -> dict[str, float]:
    return dict(result.costs._asdict() if isinstance(result, Portfolio) else result.costs)


def compare(results: Sequence[Compared | Sweep]) -> Document:
    """Each result against the first. A sweep stands for its points that are done."""
    items: list[Compared] = []
    for result in results:
        done = (
            [p.simulation for p in result.points if p.simulation]
            if isinstance(result, Sweep)
            else [result]
        )
        items += done
    if len(items) < 2 and not any(isinstance(result, Sweep) for result in results):
        raise InputError(
            "There is only one result to compare. Name two or more, or a sweep: p1 p2."
        )
    return {
        "results": [_summary(item) for item in items],
        "differences": [_difference(items[0], item) for item in items[1:]],
    }


def _summary(result: Compared) -> Document:
    portfolio = portfolio_of(result)
    summary = {
        "id": label(result),
        "scenario": result.scenario.label,
        "modules": len(portfolio.modules),
        "cost": result.cost if isinstance(result, Portfolio) else result.portfolio_cost,
        "costs": costs_of(result),
    }
    if isinstance(result, Simulation):
        summary |= {
            "plan_cost": result.plan_cost,
            "stations": result.policy.stations,
            "on_time": result.on_time._asdict(),
            "verdict": result.verdict._asdict(),
        }
    return summary


def _difference(first: Compared, second: Compared) -> Document:
    old, new = portfolio_of(first), portfolio_of(second)
    before, after = costs_of(first), costs_of(second)
    was, now = ({(s.module, s.site): s.quantity for s in own.sourcing} for own in (old, new))
    difference = {
        "from": label(first),
        "to": label(second),
        "costs": {part: after[part] - before[part] for part in before if part in after},
        "modules_added": [name for name in new.modules if name not in old.modules],
        "modules_dropped": [name for name in old.modules if name not in new.modules],
        "bills_changed": [
            {"product": name, "old": old.bills.get(name), "new": new.bills.get(name)}
            for name in {**old.bills, **new.bills}
            if old.bills.get(name) != new.bills.get(name)
        ],
        "sourcing_changed": [
            {
                "module": line[0],
                "site": line[1],
                "old": was.get(line, 0.0),
                "new": now.get(line, 0.0),
            }
            for line in was | now
            if not math.isclose(was.get(line, 0.0), now.get(line, 0.0), rel_tol=1e-6)
        ],
        "inputs": differences(first.scenario, second.scenario),
    }
    if isinstance(first, Simulation) and isinstance(second, Simulation):
        difference["on_time"] = _on_time_difference(first, second)
    return difference


def _on_time_difference(first: Simulation, second: Simulation) -> Document:
    if (first.seed, first.history) == (second.seed, second.history):
        common = min(first.replications, second.replications)
        runs = [
            [(sum(f["on_time"]), sum(f["orders"])) for f in s.figures[:common]]
            for s in (first, second)
        ]
        random = any(lay_out(s.portfolio, s.scenario, s.history).is_random for s in (first, second))
        return paired_difference(runs[0], runs[1], random)._asdict() | {
            "paired": True,
            "replications": common,
        }
    (a, a_low, a_high), (b, b_low, b_high) = first.on_time, second.on_time
    mean = low = high = None
    if a is not None and b is not None:
        mean = b - a
        if a_low is not None and a_high is not None and b_low is not None and b_high is not None:
            # The two intervals, added as independent errors.
            low, high = (
                mean - math.hypot(b - b_low, a_high - a),
                mean + math.hypot(b_high - b, a - a_low),
            )
    return {"mean": mean, "low": low, "high": high, "paired": False, "replications": None}


def hardening_changes(hardening: Hardening) -> list[Document]:
    """Lever by lever: what changed, what it cost and what it bought. The costs add up."""
    old, new = hardening.cheapest, hardening.plan
    difference = _difference(old, new)
    costs = difference["costs"]

    def shift(measure: Callable[[Simulation], object]) -> str:
        before, after = measure(old), measure(new)
        return f"stays {before}" if before == after else f"from {before} to {after}"

    def late(cause: str) -> Callable[[Simulation], str]:
        return lambda own: percent(
            sum(row["late_orders"] for row in own.results["causes"] if row["cause"] == cause)
            / max(1, own.orders)
        )

    def load(own: Simulation, site: str) -> str:
        return percent(own.results["sites"][site]["load_ratio"]["mean"] or 0.0, 0)

    def overrun(own: Simulation) -> str:
        return percent(max(s["overrun_probability"]["mean"] for s in own.results["sites"].values()))

    def assembly(own: Simulation) -> str:
        return f"{lay_out(own.portfolio, own.scenario).busy_stations:.2f}"

    moved = [
        f"{site} {load(old, site)} to {load(new, site)}"
        for site in old.results["sites"]
        if load(old, site) != load(new, site)
    ]
    added, dropped, bills = (
        len(difference[k]) for k in ("modules_added", "modules_dropped", "bills_changed")
    )
    rows = [
        (
            "Sourcing",
            f"Site load: {listing(moved, 4)}" if moved else "The sites' loads stay",
            costs["site_fixed"] + costs["site_variable"],
            f"The worst chance of an overrun: {shift(overrun)}",
        ),
        (
            "Modules",
            f"{added} added, {dropped} dropped, {counted(bills, 'bill')} changed"
            if bills
            else "The modules and bills stay",
            costs["plant_fixed"] + costs["plant_variable"],
            f"Stations busy on average: {shift(assembly)}",
        ),
        (
            "Stations",
            shift(lambda own: own.policy.stations).capitalize(),
            costs["stations"],
            f"Orders late for a station: {shift(late('station'))}",
        ),
        (
            "Base stock",
            shift(lambda own: f"{own.policy.units:,}").capitalize() + " units",
            costs["holding"],
            f"Orders late for a module: {shift(late('module'))}",
        ),
    ]
    return [dict(zip(("lever", "change", "cost", "bought"), row, strict=True)) for row in rows]
