"""One screen of text for each kind of result."""

import textwrap
from itertools import islice
from typing import TYPE_CHECKING

from modfolio.core.messages import worded
from modfolio.core.model.evaluator import site_loads
from modfolio.core.model.portfolio import GIVEN, Portfolio
from modfolio.core.text import amount, counted, percent
from modfolio.presentation import following, foresight, horizons, rerun, wording
from modfolio.presentation.first_page import first_page
from modfolio.presentation.levers import against_fixed, lever_changes
from modfolio.presentation.margins import LIMIT_HEADER, limit_rows
from modfolio.presentation.screens.layout import WIDTH, Lines, keyed_table, labelled, table
from modfolio.presentation.times import horizon_in_words
from modfolio.services.references import Result
from modfolio.sim.analysis.contrast import PlanResult, costs_of
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Backtest, Hardening

if TYPE_CHECKING:  # `show` does without the solvers
    from modfolio.services.planning import Run


def result_screen(result: Result) -> Lines:
    """As the command that made it showed it."""
    if isinstance(result, Portfolio):
        yield from _portfolio(result)
    elif isinstance(result, Simulation):
        yield from (*_running(result), *_service(result), *missing_modules_table(result))
        yield from (*_limits(result), *to_do_lines(result))
    elif isinstance(result, Sweep):
        yield from _sweep(result)
    elif result.backtest:
        yield from _backtest(result, result.backtest)
    else:
        plan = result.plan
        yield from _running(plan)
        yield f"Hardening {plan.scenario.label}, confirmed on {wording.run_size(plan)}"
        yield from (*_side_by_side(result), *_limits(plan), *to_do_lines(plan))
    yield from _starting_values(result.plan if isinstance(result, Hardening) else result)


def changes_screen(start: Portfolio, plan: PlanResult, title: str) -> Lines:
    """Nothing, where nothing changes."""
    steps = foresight.to_do(start, plan).items()
    if lines := [line for label, text in steps for line in labelled(label, text)]:
        yield from ("", title, *lines)


def _running(plan: Simulation) -> Lines:
    if plan.to_do and plan.to_do.start:
        yield from (*labelled("Running", rerun.running_verdict(plan.to_do)), "")


def to_do_lines(plan: Simulation, most: int = 3) -> Lines:
    if (to_do := plan.to_do) is None:
        return
    yield ""
    if to_do.start:
        yield from labelled("Decision", rerun.advice(plan, to_do))
    yield f"To do, the largest first; 'modfolio export s{plan.id} FILE.xlsx' has the whole list"
    for label, text in rerun.summary(to_do.steps, plan.scenario, most).items():
        yield from labelled(label, text)
    for note in to_do.notes:
        yield from labelled("Note", note)


def _starting_values(result: Portfolio | Simulation | Sweep) -> Lines:
    if note := wording.starting_values_note(result.scenario):
        yield ""
        yield from labelled("Note", note)


def _cost_and_modules(portfolio: Portfolio, most: int) -> Lines:
    how = f"by {portfolio.method} in {portfolio.seconds:.1f} s"
    how = "as given" if portfolio.method == GIVEN else how
    yield f"Portfolio p{portfolio.id} for {portfolio.scenario.label}, {how}"
    parts = ", ".join(
        f"{wording.PARTS[part].lower()} {amount(cost)}"
        for part, cost in costs_of(portfolio).items()
    )
    cost = f"{amount(portfolio.cost)} over {horizon_in_words(portfolio.scenario)}"
    yield from labelled("Cost", f"{cost}: {parts}. {wording.proof(portfolio)}")
    yield from labelled("Kept", ", ".join(portfolio.record.keep))
    yield from labelled("Banned", ", ".join(portfolio.record.ban))
    needed, sites = portfolio.needs, following.made_at(portfolio)
    names = sorted(portfolio.modules, key=lambda name: -needed.get(name, 0))
    rows = [
        (wording.module_label(portfolio, n, 60), amount(needed.get(n, 0)), sites[n]) for n in names
    ]
    yield from ("", *table((counted(len(names), "module"), "Quantity", "Made at"), rows, most))


def _portfolio(portfolio: Portfolio) -> Lines:
    yield from _cost_and_modules(portfolio, 15)
    loads, rows = site_loads(portfolio.scenario, portfolio.sourcing), []
    for site in portfolio.scenario.sites:
        used = percent(loads[site.name] / site.capacity) if site.capacity else "-"
        rows.append((site.name, amount(loads[site.name]), amount(site.capacity), used))
    yield from ("", *table(("Site", "Load", "Capacity", "Used"), rows, 12))


def _verdicts(simulation: Simulation, is_last: bool = True) -> Lines:
    verdict, reasons = simulation.verdict, simulation.reasons
    own_orders = wording.own_orders(simulation)
    deadline = f"{verdict.deadline}. " + reasons.deadline
    if simulation.fails_on_own_orders:
        deadline = "fails on the real orders. " + own_orders
    yield from labelled("Deadline", deadline)
    yield from labelled("Capacity", f"{verdict.capacity}. " + reasons.capacity)
    if is_last:
        yield from labelled("Assumes", simulation.assumes or "")
    if simulation.replay and not simulation.fails_on_own_orders:
        yield from labelled("History", f"{own_orders} That is s{simulation.replay.id}.")
    if simulation.is_provisional:
        yield from labelled("Note", wording.EARLIER_RULE)


def _service(simulation: Simulation, is_last: bool = True) -> Lines:
    what = f"p{simulation.portfolio.id} under {simulation.scenario.label}"
    yield f"Simulation s{simulation.id} of {what}: {wording.run_size(simulation)}"
    cost = f"{amount(simulation.plan_cost)} over {horizon_in_words(simulation.scenario)}"
    yield from labelled("Plan cost", f"{cost}, with {wording.policy(simulation)}")
    if is_last:
        yield from labelled("Rule", following.rule_in_brief(simulation))
    yield from labelled(
        "On time", f"{wording.share(simulation.on_time)}; {wording.worst_product(simulation)}"
    )
    yield from labelled("Variants", foresight.new_variants(simulation))
    if is_last:  # else the table beside the hardened plan has it
        yield from labelled("Spread", wording.spread(simulation))
    yield from labelled("Lead time", wording.lead_times(simulation))
    rows = [
        {
            "Site": name,
            "Load against capacity": wording.share(site.load_ratio),
            "Chance of an overrun": wording.share(site.overrun_probability),
            **({"Worst horizon": site.span} if site.span else {}),
        }
        for name, site in simulation.figures.sites.items()
    ]
    yield from keyed_table(rows, 12)
    yield ""
    yield from _verdicts(simulation, is_last)


def missing_modules_table(simulation: Simulation) -> Lines:
    header, rows = foresight.missing_modules(simulation)
    yield from ["", *table(header, rows[:5])] if rows else ()


def _side_by_side(hardening: Hardening) -> Lines:
    old, new = hardening.cheapest, hardening.plan
    title = "Hardened plan" if hardening.holds else "Nearest plan"
    before, after = wording.plan_figures(old), wording.plan_figures(new)
    left, right = (f"p{plan.portfolio.id}, s{plan.id}" for plan in (old, new))
    rows = [(name, before.get(name, "-"), figure) for name, figure in after.items()]
    first = wording.first_plan(hardening).removesuffix(" portfolio")
    yield from ("", *table(("", f"{first} ({left})", f"{title} ({right})"), rows))
    yield ""
    for lever, change, cost, bought in lever_changes(hardening):
        yield from labelled(lever, f"{change}, for {wording.signed(cost)}. {bought}.")
    yield from labelled("Readiness", foresight.readiness(hardening))
    yield from labelled("Rule", following.rule_in_brief(new))
    yield ""
    yield from _verdicts(new)
    price = wording.cost_of(new)
    decision = f"The hardened plan holds at {price}. {wording.against_cheapest(hardening)}"
    if new.replay and new.fails_on_own_orders:
        decision = (
            f"Do not rely on this plan, which costs {price}: it fails on the real orders. "
            f"'modfolio explain s{new.replay.id}' has the causes."
        )
    label = "New plan" if new.to_do and new.to_do.start else "Decision"
    yield from labelled(label, hardening.cause or decision)
    yield from labelled("If fixed", against_fixed(hardening))
    for case in first_page(hardening).survived if hardening.survives else ():
        yield from labelled("Case", f"s{case.simulation}. " + case.text)


def _limits(run: Simulation) -> Lines:
    rows = limit_rows(run, run.limits, run.scenario.settings.service_level)
    yield from ("", *table(LIMIT_HEADER, rows, 30)) if rows else ()


def _backtest(hardening: Hardening, backtest: Backtest) -> Lines:
    plan = hardening.plan
    yield f"Backtest of {plan.scenario.name}, split at {backtest.split}"
    yield from labelled(
        "Plan",
        f"p{plan.portfolio.id} under {plan.scenario.label}: {wording.cost_of(plan)}, with "
        f"{counted(len(plan.portfolio.modules), 'module')}, {wording.policy(plan)}",
    )
    yield from labelled("Rule", following.rule_in_brief(plan))
    yield from labelled("If fixed", against_fixed(hardening))
    yield from labelled("Demand", foresight.backtest_basis(plan))
    yield from labelled("Note", hardening.cause or "")
    for header, rows in (
        foresight.forecast_and_outcome(plan, backtest),
        foresight.causes_of_the_gap(backtest),
    ):
        yield from ("", *table(header, rows))
    yield from missing_modules_table(backtest.outcome)
    yield ""
    yield from labelled("Result", foresight.backtest_verdict(plan, backtest))
    yield from labelled("Range", foresight.backtest_ranges(plan, backtest))
    yield from labelled("Next", f"modfolio report s{plan.id}, or explain s{backtest.outcome.id}")


def run_screen(run: "Run") -> Lines:
    yield from _running(run.plan)
    yield from _cost_and_modules(run.portfolio, 6)
    yield ""
    yield from _service(run.simulation, is_last=not run.hardened)
    if run.hardened:
        yield from _side_by_side(run.hardened)
    yield from (*_limits(run.plan), *to_do_lines(run.plan))
    yield from _starting_values(run.portfolio)
    yield ""
    yield f"Report: {run.report}"


def _sweep(sweep: Sweep) -> Lines:
    yield f"Sweep w{sweep.id} of {sweep.scenario.label}: {counted(len(sweep.points), 'point')}"
    runs = [point.simulation for point in sweep.points if point.simulation]
    if spans := dict.fromkeys(horizon_in_words(run.scenario) for run in runs):
        yield f"Costs are over {' or '.join(spans)}."
    yield ""
    header, rows = wording.sweep_table(sweep)
    yield from table(header, rows)
    yield from labelled("Assumes", horizons.assumed(runs) or "")
    if steps := foresight.steps(sweep):
        yield from ("", *textwrap.wrap(foresight.starting_point(sweep), WIDTH))
        yield from keyed_table([dict(islice(row.items(), 5)) for row in steps])
        for point in sweep.points:
            if point.simulation and sweep.start:
                title = "At " + wording.point_label(point)
                yield from changes_screen(sweep.start, point.simulation, title)
    for name, cause in wording.sweep_causes(sweep):
        yield ""
        yield from textwrap.wrap(worded(name + ": " + cause), WIDTH)
    if any(point.simulation.is_provisional for point in sweep.points if point.simulation):
        yield ""
        yield from labelled("Note", wording.EARLIER_RULE)
