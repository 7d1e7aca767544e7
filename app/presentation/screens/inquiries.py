"""The screens of replay, explain and compare."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

from modfolio.core.messages import worded
from modfolio.core.text import amount, listing, percent
from modfolio.persistence.scenario_files.differences import in_brief
from modfolio.presentation import following, horizons, stories, wording
from modfolio.presentation.screens.layout import WIDTH, Lines, keyed_table, labelled, table
from modfolio.presentation.screens.results import missing_modules_table, result_screen
from modfolio.presentation.times import duration_unit, horizon_in_words, moment_in_words
from modfolio.services.comparing import Comparison, Contrast
from modfolio.sim.analysis.contrast import costs_of, id_of, portfolio_cost_of, portfolio_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.projections.story import OrderStory

if TYPE_CHECKING:  # `compare` does without the chain
    from modfolio.services.replaying import Explanation, Moment


_YES_OR_NO = {True: "yes", False: "no"}
_STAGES = {
    "Batching": "batching",
    "Site queue": "site_queue",
    "Production": "production",
    "Departure": "departure",
    "Transit": "transit",
    "Station": "station_queue",
    "Closed": "opening",
}


def moment_screen(moment: "Moment") -> Lines:
    """The stored results stand in for a state that cannot be had."""
    simulation, replication, state = moment
    if state is None:
        yield from result_screen(simulation)
        return
    when = moment_in_words(simulation, state.time)
    closed = "" if state.plant_open else ", with the plant closed"
    yield f"Simulation s{simulation.id}, replication {replication}, at {when}{closed}"
    yield from labelled("Orders", stories.orders_at(state))
    for label, text in stories.decisions(state, simulation):
        yield from labelled(label, text)
    yield from keyed_table(
        [
            {"Module": name, "Stock": f"{stock:,}", "Backorders": f"{backorders:,}"}
            | {"In transit": f"{in_transit:,}"}
            | ({"Target": f"{state.review.targets[name]:,}"} if state.review else {})
            for name, (stock, backorders, in_transit) in state.modules.items()
        ]
    )
    with_calendar = any(any(simulation.scenario.calendar(s)) for s in simulation.scenario.sites)
    rows = []
    for name, site in state.sites.items():
        row = {"Site": name, "Batches queued": f"{site.site_queue:,}"}
        row |= {"In production": f"{site.in_production:,}", "Outage": _YES_OR_NO[site.outage]}
        if with_calendar:
            row["Awaiting departure"] = f"{site.awaiting_departure:,}"
            row["Open"] = _YES_OR_NO[site.open]
        rows.append(row)
    yield from keyed_table(rows)


def explanation_screen(explanation: "Explanation") -> Lines:
    """One order's story if it was asked for, else the ranking of causes."""
    simulation, story = explanation.simulation, explanation.story
    return _story(story, simulation) if story else _causes(explanation)


def _story(story: OrderStory, simulation: Simulation) -> Lines:
    yield stories.placing(story, simulation)
    yield from textwrap.wrap(stories.new_variant(story), WIDTH)
    yield stories.outcome(story, simulation)
    yield ""
    for label, text in stories.steps(story):
        yield from labelled(label, text)


def _causes(explanation: "Explanation") -> Lines:
    simulation, causes = explanation.simulation, explanation.simulation.figures.causes
    late = sum(cause.late_orders for cause in causes)
    among = (
        f"{simulation.figures.simpy_orders:,} orders were late in {wording.in_detail(simulation)}"
    )
    yield f"Simulation s{simulation.id}: {late:,} of {among}."
    if not late:
        return
    unit = duration_unit(simulation.scenario)
    yield f"Each is put down to its longest wait. The waits are means, in {unit}."
    if simulation.scenario.calendar().closed and simulation.figures.late_for("station"):
        yield "The backlog after a closure of the plant counts as waiting for a station."
    if following.passes_work_on(simulation):
        yield f"Sites that were behind passed on {following.passed_on(simulation)} of all units."
    yield ""
    stages = {
        heading: stage
        for heading, stage in _STAGES.items()
        if stage not in ("departure", "opening") or any(getattr(c, stage) for c in causes)
    }
    rows = [
        (
            wording.cause_label(c),
            f"{c.late_orders:,}",
            percent(c.share),
            *(f"{getattr(c, stage):,.2f}" for stage in stages.values()),
        )
        for c in causes
    ]
    yield from table(("Cause", "Late", "Share", *stages), rows, 20)
    yield from missing_modules_table(simulation)
    if explanation.latest_orders:
        yield ""
        numbers = ", ".join(map(str, explanation.latest_orders))
        yield f"The latest orders of replication {explanation.replication}, for --order: {numbers}"


def comparison_screen(comparison: Comparison) -> Lines:
    yield from _side_by_side(comparison)
    for sweep in comparison.sweeps:
        for sentence in wording.without_result(sweep):
            yield ""
            yield from textwrap.wrap(worded(sentence), WIDTH)


def _side_by_side(comparison: Comparison) -> Lines:
    plans = comparison.results
    if not plans:
        yield "No point of the sweep is done, so there is nothing to compare."
        return
    costs = list(map(costs_of, plans))
    runs = [plan if isinstance(plan, Simulation) else None for plan in plans]

    def simulated(name: str, text: Callable[[Simulation], str]) -> list[list[str]]:
        return [[name, *(text(run) if run else "-" for run in runs)]] if any(runs) else []

    figures = [wording.plan_figures(run) if run else {} for run in runs]
    followed = dict.fromkeys(name for run in runs if run for name in following.rows(run))
    grid = [
        ["", *map(id_of, plans)],
        ["Scenario", *(plan.scenario.label for plan in plans)],
        *(
            [name, *(wording.money(parts.get(part)) for parts in costs)]
            for part, name in wording.PARTS.items()
            if any(part in parts for parts in costs)
        ),
        ["Portfolio cost", *(wording.money(portfolio_cost_of(plan)) for plan in plans)],
        *simulated("Plan cost", lambda run: wording.money(run.plan_cost)),
        ["Period of the costs", *(horizon_in_words(plan.scenario) for plan in plans)],
        ["Modules", *(str(len(portfolio_of(plan).modules)) for plan in plans)],
        *(
            [name, *(own.get(name, "-") for own in figures)]
            for name in (("Stations", "Base stock", *followed) if followed else ())
        ),
        *simulated("Kind of orders", wording.orders_of),
        *simulated("On time", lambda run: wording.share(run.on_time)),
        *simulated("One horizon", lambda run: horizons.one_horizon(run) or "-"),
        *simulated("Worst month", lambda run: horizons.worst_month(run) or "-"),
        *simulated("Bad horizons", lambda run: wording.share(run.bad_horizons)),
        *simulated("Replications", lambda run: f"{run.replications:,}"),
        *simulated("Deadline verdict", lambda run: run.verdict.deadline),
        *simulated("Capacity verdict", lambda run: run.verdict.capacity),
    ]
    header, *body = list(map(list, zip(*grid, strict=True))) if len(plans) > 4 else grid
    yield from table(header, body)
    yield from labelled("Assumes", horizons.assumed(filter(None, runs)) or "")
    for contrast in comparison.differences:
        yield ""
        yield from _contrast(contrast)


def _contrast(contrast: Contrast) -> Lines:
    yield f"From {id_of(contrast.first)} to {id_of(contrast.second)}"
    if not contrast.same_family:
        yield f"{wording.other_family(contrast.first, contrast.second)}."
        return
    yield from labelled("Cost", wording.signed(sum(contrast.costs.values())))
    if contrast.on_time:
        yield from labelled(
            "On time", wording.share_difference(contrast.on_time, contrast.paired_over)
        )
    yield from labelled("Added", ", ".join(contrast.modules_added))
    yield from labelled("Dropped", ", ".join(contrast.modules_dropped))
    bills = [change.product for change in contrast.bills_changed]
    yield from labelled("Bills", f"changed for {', '.join(bills)}" if bills else "the same")
    first, second = portfolio_of(contrast.first), portfolio_of(contrast.second)
    lines = [
        f"{module} at {site} " + " to ".join(q if isinstance(q, str) else amount(q) for q in both)
        for module, site, *both in following.sourcing_changes(
            first, second, contrast.sourcing_changed
        )
    ]
    yield from labelled("Sourcing", ", ".join(lines) or "the same")
    inputs = [
        f"{key} {wording.cell(old) or '-'} to {wording.cell(new) or '-'}"
        for key, old, new in in_brief(contrast.inputs)
    ]
    more = ", which 'modfolio diff' lists" if inputs[10:] else ""
    yield from labelled("Inputs", listing(inputs, 10) + more or "the same")
