"""The decision in plain words: does it hold, what does it cost, what limits it, what to change."""

from typing import NamedTuple

from modfolio.core.messages import command, joined, setting
from modfolio.core.model.evaluator import site_loads
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.text import counted, listing, percent
from modfolio.presentation import following, foresight, horizons, rerun, wording
from modfolio.presentation.levers import against_fixed
from modfolio.sim.analysis.own_orders import (
    both_figures,
    falls_short_on_own_orders,
    main_cause,
    remedy,
    why_late,
)
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.analysis.to_do import ToDo
from modfolio.sim.hardening.outcome import Backtest, Hardening

STANDING = {"holds": "holds", "fails": "does not hold", "undecided": "is undecided"}


class Decision(NamedTuple):
    """The top of the report: a headline, and an answer to each of the four questions."""

    verdict: str
    headline: str
    holds: str
    costs: str
    limits: str
    change: str
    assumes: str | None = None


def _cost(simulation: Simulation) -> str:
    return (
        f"{wording.cost_of(simulation)}, for "
        f"{counted(len(simulation.portfolio.modules), 'module')}, "
        f"{following.stations_and_stock(simulation)}."
    )


def _limits(simulation: Simulation) -> str:
    figures = simulation.figures
    name, site = max(
        figures.sites.items(), key=lambda item: (item[1].risk, item[1].load_ratio.mean or 0)
    )
    ratio = site.load_ratio.mean
    said = [
        f"The tightest site is {name}, "
        + ("which has no capacity." if ratio is None else f"at {percent(ratio)} of its capacity.")
    ]
    if following.passes_work_on(simulation):
        said.append(
            f"Sites that are behind pass on {following.passed_on(simulation)} of all units."
        )
    if figures.causes:
        first = next(cause for cause in figures.causes if cause.cause == main_cause(simulation)[0])
        which = f", most often {wording.cause_label(first)}" if first.cause == "module" else ""
        said.append(f"{why_late(simulation)}{which}.")
    return " ".join(said)


def _advice(simulation: Simulation) -> str:
    verdict, figures = simulation.verdict, simulation.figures
    if verdict.holds:
        return "The plan can stay as it is." if simulation.to_do else "Nothing needs to change."
    if simulation.is_untried:
        return "Try this change on random orders."
    if "fails" not in verdict and figures.long_run_on_time is not None:
        return "Harden the scenario, for a plan that keeps its service in the long run."
    if "fails" not in verdict:
        return "The plan is too close to a limit to call. Harden the scenario for a margin."
    steps = []
    if verdict.capacity == "fails":
        risk = simulation.scenario.settings.capacity_risk
        sites = [name for name, site in figures.sites.items() if site.risk > risk]
        steps.append(f"Move load away from {listing(sites, len(sites))}, or add capacity there.")
    if verdict.deadline == "fails":
        hours, clock = setting("plant.hours"), setting("deadline_clock")
        remedies = {
            "module": "Hold more stock of the modules that orders wait for.",
            "station": "Add stations.",
            "assembly": "Choose bills that are faster to assemble.",
            "departure": "Add departures, or hold stock for the time between them.",
            "opening": "Lengthen " + hours + ", or set " + clock + ' to "working".',
            "unbuildable": "Add the missing modules, so that more new variants can be built.",
        }
        cause = figures.causes[0].cause if figures.causes else "module"
        steps.append(simulation.policy.shortfall or remedies[cause])
    return joined(" ", [*steps, command("harden") + " finds a plan that does so."])


def no_verdict(run: Simulation) -> str:
    """Why a replay is undecided, for a headline; or nothing."""
    if run.is_untried:
        return "has no verdict, as the change cannot act on real orders"
    if run.cannot_last and wording.overall(run) != "fails":
        return "serves these orders, but their volume cannot last"
    return ""


def of_simulation(simulation: Simulation, name: str, yes: str = "Yes.") -> Decision:
    """The decision about one plan, which the headline calls `name`."""
    verdict, reasons = wording.overall(simulation), simulation.reasons
    size = f"From {wording.run_size(simulation)}."
    if simulation.replay and simulation.fails_on_own_orders:
        real, random = (percent(run.on_time.mean or 0) for run in (simulation.replay, simulation))
        return Decision(
            verdict,
            f"{name} fails on the real orders: {real} on time, against {random} on random ones",
            joined(" ", ("No.", both_figures(simulation), reasons.capacity, size)),
            _cost(simulation),
            _limits(simulation.replay),
            remedy(simulation),
            simulation.assumes,
        )
    answer = {"holds": yes, "fails": "No.", "undecided": "That cannot be said."}[verdict]
    standing = no_verdict(simulation) or STANDING[verdict]
    if simulation.is_history and not no_verdict(simulation):
        standing += f" on {simulation.layout.demand.altered or 'the real orders'}"
    why = reasons.deadline, wording.spread(simulation), reasons.capacity
    return Decision(
        verdict,
        f"{name} {standing}, at a cost of {wording.cost_of(simulation)}",
        joined(" ", (answer, *why, size, wording.own_orders(simulation))),
        _cost(simulation),
        _limits(simulation),
        _advice(simulation),
        simulation.assumes,
    )


def of_plan(result: Simulation | Hardening, name: str = "The plan") -> Decision:
    """The decision about a simulated plan, however it came about."""
    if isinstance(result, Hardening):
        run, usual = result.plan, beside_the_fixed_plan(_of_hardening(result), result)
    else:
        run, usual = result, of_simulation(result, name)
    return _with_running_plan(usual, run, run.to_do) if run.to_do and run.to_do.start else usual


def _with_running_plan(usual: Decision, plan: Simulation, to_do: ToDo) -> Decision:
    """The decision about a new plan becomes one between it and the running plan."""
    headline, verdict = rerun.running_headline(to_do), rerun.running_verdict(to_do)
    advice = rerun.advice(plan, to_do)
    if to_do.keep and to_do.running:
        kept = of_simulation(to_do.running, "")
        return kept._replace(headline=f"{headline}, and can be kept", change=advice)
    if to_do.saving is not None:
        headline += f", but a new one saves {wording.money(to_do.saving)}"
    elif usual.verdict == "holds":
        headline += f"; a new one holds, at a cost of {wording.cost_of(plan)}"
    else:
        headline, advice = f"{headline}, and no plan found holds", advice + " " + usual.change
    holds = verdict + " The new plan: " + usual.holds
    return usual._replace(headline=headline, holds=holds, change=advice)


def _of_hardening(hardening: Hardening) -> Decision:
    """The decision between the hardened plan and the cheapest."""
    survives = all(case.simulation.verdict.holds for case in hardening.survives)
    yes = "Not on the real orders." if survives else "Not in every case."
    yes = "Yes." if hardening.holds else yes
    plan = of_simulation(hardening.plan, "The plan", yes)
    if not hardening.holds:
        cost = wording.cost_of(hardening.plan)
        return plan._replace(
            verdict="undecided" if plan.verdict == "holds" else plan.verdict,
            headline=f"No plan found holds; the nearest costs {cost}",
            change=hardening.cause or "",
        )
    if hardening.plan.fails_on_own_orders:
        return plan
    first = wording.first_plan(hardening).lower()
    change = f"The {first} holds too."
    if not hardening.cheapest.verdict.holds or falls_short_on_own_orders(hardening.cheapest):
        why = hardening.cheapest.objections or both_figures(hardening.cheapest)
        change = f"Take the hardened plan, not the {first}. With the {first}: " + why
    return plan._replace(costs=f"{plan.costs} {wording.against_cheapest(hardening)}", change=change)


def beside_the_fixed_plan(decision: Decision, hardening: Hardening) -> Decision:
    return decision._replace(costs=f"{decision.costs} {against_fixed(hardening)}".rstrip())


def of_backtest(forecast: Simulation, backtest: Backtest) -> Decision:
    """Whether the plan held on orders that it had not seen."""
    outcome = backtest.outcome
    said, real = (percent(run.on_time.mean or 0) for run in (forecast, outcome))
    error, scale = setting("demand.forecast_error"), setting("demand.scale")
    new = setting("demand.new_variants")
    advice = {
        "volume": "Plan with a higher " + error + " or " + scale + ".",
        "timing": "Plan on a longer history, or with a higher " + setting("service_level") + ".",
        "new_variants": "Add the missing modules, or plan with a higher " + new + ".",
    }
    worst = min(advice, key=lambda cause: getattr(backtest, cause).mean or 0.0)
    worst = worst if outcome.verdict.deadline != "holds" else "volume"
    return Decision(
        wording.overall(outcome),
        f"On orders that it had not seen, the plan delivered {real} on time; it forecast {said}",
        joined(
            " ",
            (
                foresight.backtest_verdict(forecast, backtest),
                foresight.backtest_ranges(forecast, backtest),
                outcome.objections,
            ),
        ),
        _cost(forecast),
        _limits(outcome),
        "Nothing needs to change." if outcome.verdict.holds else advice[worst],
        forecast.assumes,
    )


def of_portfolio(portfolio: Portfolio) -> Decision:
    """What can be said before any simulation."""
    loads = site_loads(portfolio.scenario, portfolio.sourcing)
    full = [
        s.name for s in portfolio.scenario.sites if s.capacity and loads[s.name] > 0.97 * s.capacity
    ]
    leans = portfolio.backups and portfolio.scenario.settings.review.max_backlog is not None
    return Decision(
        "undecided",
        f"The portfolio costs {wording.cost_of(portfolio)}, "
        f"with {counted(len(portfolio.modules), 'module')}",
        "This report has no simulation, so it cannot say. "
        "On average demand, every deadline and capacity is met.",
        f"{wording.cost_of(portfolio)}, before stations and stock. " + wording.proof(portfolio),
        f"There is little or no room for swings of demand at {listing(full)}"
        + (", beyond what the backups take." if leans else ".")
        if full
        else "No site is planned above 97% of its capacity.",
        "Simulate the portfolio before you commit to it.",
    )


def of_sweep(sweep: Sweep) -> Decision:
    """Which points hold, and the cheapest of those."""
    runs = [(point, point.simulation) for point in sweep.points if point.simulation]
    holding = [(point, run) for point, run in runs if wording.overall(run) == "holds"]
    verb = "holds" if len(holding) == 1 else "hold"
    headline = f"{len(holding):,} of {counted(len(sweep.points), 'what-if')} {verb}"
    troubles = {
        "capacity does not hold": sum(run.verdict.capacity != "holds" for _, run in runs),
        "the deadline does not hold": sum(run.verdict.deadline != "holds" for _, run in runs),
        "the plan fails on the real orders": sum(run.fails_on_own_orders for _, run in runs),
        "there is no feasible portfolio": sum(p.status == "infeasible" for p in sweep.points),
        "there is no result": sum(p.status in ("failed", "pending") for p in sweep.points),
    }
    limits = "; ".join(
        f"{what} at {counted(count, 'point')}" for what, count in troubles.items() if count
    )
    costs = "No point has a plan."
    if runs:
        low, high = (pick(runs, key=lambda run: run[1].plan_cost) for pick in (min, max))
        least, most = (wording.cost_of(run) for _, run in (low, high))
        first, last = (wording.point_label(point) for point, _ in (low, high))
        costs = f"From {least} at " + first + f" to {most} at " + last + "."
        if low is high:
            costs = f"{least} at every point that has a plan."
    change = "Sweep again with hardening, to find a plan that holds at each point."
    if holding:
        point, best = min(holding, key=lambda run: run[1].plan_cost)
        label = wording.point_label(point)
        change = "The cheapest point that holds is " + label + f", at {wording.cost_of(best)}."
    elif any(point.cause for point in sweep.points if point.simulation) or not runs:
        change = "The details below say what each point lacks."
    step = foresight.best_step(sweep)
    where = [wording.point_label(point, " with ") for point, _ in holding]
    more = f" and {len(where) - 4:,} more, which the table of points shows." if where[4:] else "."
    return Decision(
        "holds" if len(holding) == len(sweep.points) else "undecided" if holding else "fails",
        f"{step}; {headline}" if step else headline,
        "At " + joined(", ", where[:4]) + more if holding else "At no point of the grid.",
        costs,
        limits[:1].upper() + limits[1:] + "." if limits else "Nothing, within this grid.",
        change,
        horizons.assumed(run for _, run in runs),
    )
