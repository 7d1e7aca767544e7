"""One screen of text for each kind of result."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from modfolio.cli.terminal import table
from modfolio.core.evaluator import quantities_needed, site_loads
from modfolio.core.portfolio import Portfolio
from modfolio.core.text import amount, counted, percent
from modfolio.persistence.store.sweeps import Sweep
from modfolio.reporting import wording
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation
from modfolio.workflows.comparing import costs_of, hardening_changes
from modfolio.workflows.starting import starting_values_note

Lines = Iterator[str]
_WIDTH = 100


def labelled(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"{label:<11}",
        subsequent_indent=" " * 11,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _starting_values(result: Portfolio | Simulation | Sweep) -> Lines:
    if note := starting_values_note(result.scenario):
        yield ""
        yield from labelled("Note", note)


def _cost_and_modules(own: Portfolio, most: int) -> Lines:
    yield f"Portfolio p{own.id} for {own.scenario.label}, by {own.method} in {own.seconds:.1f} s"
    parts = ", ".join(
        f"{wording.PARTS[part].lower()} {amount(cost)}" for part, cost in costs_of(own).items()
    )
    yield from labelled("Cost", f"{amount(own.cost)}: {parts}. {wording.proof(own)}")
    yield from labelled("Kept", ", ".join(own.record.keep))
    yield from labelled("Banned", ", ".join(own.record.ban))
    needed = quantities_needed(own.scenario, own.bills)
    sites: dict[str, list[str]] = {name: [] for name in own.modules}
    for supply in own.sourcing:
        sites[supply.module].append(supply.site)
    names = sorted(own.modules, key=lambda name: -needed.get(name, 0))
    rows = [
        (wording.module_label(own, name, 60), amount(needed.get(name, 0)), ", ".join(sites[name]))
        for name in names
    ]
    yield ""
    yield from table((counted(len(names), "module"), "Quantity", "Made at"), rows, most)


def portfolio(own: Portfolio) -> Lines:
    yield from _cost_and_modules(own, 15)
    loads = site_loads(own.scenario, own.sourcing)
    rows = [
        (
            s.name,
            amount(loads[s.name]),
            amount(s.capacity),
            percent(loads[s.name] / s.capacity) if s.capacity else "-",
        )
        for s in own.scenario.sites
    ]
    yield ""
    yield from table(("Site", "Load", "Capacity", "Used"), rows, 12)
    yield from _starting_values(own)


def _verdicts(own: Simulation) -> Lines:
    for name, verdict in own.verdict._asdict().items():
        yield from labelled(name.capitalize(), f"{verdict}. {own.results['reasons'][name]}")


def _service(own: Simulation) -> Lines:
    what = f"p{own.portfolio.id} under {own.scenario.label}"
    yield f"Simulation s{own.id} of {what}: {wording.run_size(own)}"
    yield from labelled("Plan cost", f"{amount(own.plan_cost)}, with {wording.policy(own)}")
    yield from labelled(
        "On time", f"{wording.share(own.results['on_time'])}; {wording.worst_product(own)}"
    )
    yield from labelled("Lead time", wording.lead_times(own))
    rows = [
        (name, wording.share(site["load_ratio"]), wording.share(site["overrun_probability"]))
        for name, site in own.results["sites"].items()
    ]
    yield ""
    yield from table(("Site", "Load against capacity", "Chance of an overrun"), rows, 12)
    yield ""
    yield from _verdicts(own)


def simulation(own: Simulation) -> Lines:
    yield from _service(own)
    yield from _starting_values(own)


def _side_by_side(own: Hardening) -> Lines:
    old, new = own.cheapest, own.plan
    title = "Hardened plan" if own.holds else "Nearest plan"
    columns = [wording.plan_figures(plan) for plan in (old, new)]
    header = (
        "",
        f"Cheapest (p{old.portfolio.id}, s{old.id})",
        f"{title} (p{new.portfolio.id}, s{new.id})",
    )
    yield from table(header, [(name, columns[0][name], columns[1][name]) for name in columns[0]])
    yield ""
    for change in hardening_changes(own):
        text = f"{change['change']}, for {wording.signed(change['cost'])}. {change['bought']}."
        yield from labelled(change["lever"], text)
    yield ""
    yield from _verdicts(new)
    yield from labelled(
        "Decision",
        own.cause
        or f"The hardened plan holds at {wording.money(new.plan_cost)}. "
        + wording.against_cheapest(own),
    )


def hardening(own: Hardening) -> Lines:
    yield f"Hardening {own.plan.scenario.label}, confirmed on {wording.run_size(own.plan)}"
    yield ""
    yield from _side_by_side(own)
    yield from _starting_values(own.plan)


def run(
    own: Portfolio, simulated: Simulation | None, hardened: Hardening | None, report: Path | None
) -> Lines:
    if simulated is None:
        yield from portfolio(own)
        return
    yield from _cost_and_modules(own, 6)
    yield ""
    yield from _service(simulated)
    if hardened:
        yield ""
        yield from _side_by_side(hardened)
    yield from _starting_values(own)
    yield ""
    yield f"Report: {report}"


def sweep(own: Sweep) -> Lines:
    yield f"Sweep w{own.id} of {own.scenario.label}: {counted(len(own.points), 'point')}"
    yield ""
    header, rows = wording.sweep_table(own)
    yield from table(header, rows)
    for name, cause in wording.sweep_causes(own):
        yield ""
        yield from textwrap.wrap(f"{name}: {cause}", _WIDTH)
    yield from _starting_values(own)
