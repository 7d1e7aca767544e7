"""New variants, backtests and the steps from a given plan, in plain words."""

from modfolio.core.messages import joined
from modfolio.core.model.estimates import states_uncertainty
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.settings import SECONDS
from modfolio.core.text import amount, counted, orders_between, percent
from modfolio.presentation import horizons, outlook, rerun, wording
from modfolio.presentation.wording import points, with_id
from modfolio.sim.analysis.contrast import PlanResult, is_reliable, portfolio_of
from modfolio.sim.analysis.rerun import portfolio_steps
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Backtest, Hardening

Table = tuple[list[str], list[list[str]]]
"""A header and its rows."""


def new_variants(simulation: Simulation) -> str:
    """Nothing where there are none."""
    if (new := simulation.new_variants) is None:
        return ""
    said = f"{percent(new.share)} of orders are for new variants"
    if not new.too_slow and not new.unbuildable:
        return f"{said}, and the modules build all of those within the deadline."
    return (
        f"{said}. Of all orders, {percent(new.unbuildable)} cannot be built from the modules, and "
        f"{percent(new.too_slow)} only too slowly."
    )


def missing_modules(simulation: Simulation) -> Table:
    """Each saves its share once those above it have been added."""
    rows = [
        [wording.module_text(module, functions, 70), percent(saves)]
        for module, functions, saves in simulation.figures.missing_modules
    ]
    return ["Missing module", "Orders it would save"], rows


def readiness(hardening: Hardening) -> str:
    """What being ready for new variants bought and cost."""
    before, after = hardening.cheapest.new_variants, hardening.plan.new_variants
    if before is None or after is None:
        return ""
    said = (
        f"With {percent(after.share, 0)} new variants, its modules build {percent(after.in_time)} "
        f"of orders in time, against the cheapest portfolio's {percent(before.in_time)}."
    )
    if (cost := hardening.readiness_cost) is None:
        return said
    if cost < 0.005:
        return f"{said} That costs no more than a plan for the known products alone."
    return (
        f"{said} That costs about {wording.money(cost)} more than a plan for the known products "
        f"alone, which is {percent(cost / (hardening.plan.plan_cost or 1))} of the plan cost."
    )


def forecast_and_outcome(forecast: Simulation, backtest: Backtest) -> Table:
    def figures(run: Simulation, volume: float) -> dict[str, str]:
        new, loads = run.new_variants, [site.load_ratio.mean for site in run.figures.sites.values()]
        settings = forecast.scenario.settings
        weeks = settings.horizon * settings.unit_seconds / SECONDS["week"]
        weekly = forecast.scenario.total_demand / weeks * volume
        return {
            "On time": wording.share(run.on_time),
            "Worst month": horizons.worst_month(run) or "-",
            "Orders a week": amount(round(weekly, 1)),
            "New variants": percent(new.share if new else 0),
            "No bill in time": percent(1 - new.in_time if new else 0),
            "Fullest site": percent(max(filter(None, loads), default=0)),
            "Deadline verdict": run.verdict.deadline,
            "Capacity verdict": run.verdict.capacity,
        }

    said, happened = figures(forecast, 1), figures(backtest.outcome, backtest.volume_ratio)
    names = with_id("Forecast", forecast), with_id("What happened", backtest.outcome)
    return ["", *names], [[name, said[name], happened[name]] for name in said]


def causes_of_the_gap(backtest: Backtest) -> Table:
    """They add up to what happened less the forecast."""
    ratio = backtest.volume_ratio
    volume = f"{percent(abs(ratio - 1))} {'more' if ratio >= 1 else 'fewer'} orders than forecast"
    if ratio > 1 and (backtest.volume.mean or 0) > 0:
        volume += ", but fewer than it was ready for"
    rows = [
        ["Volume", points(backtest.volume), volume],
        ["Timing", points(backtest.timing), "when they came, and for which known products"],
        ["New variants", points(backtest.new_variants), "the real ones against those drawn"],
    ]
    return ["The difference", "Points on time", "From"], rows


def backtest_ranges(forecast: Simulation, backtest: Backtest) -> str:
    """Whether what happened lay in the ranges. Nothing for a backtest of an earlier release."""
    mean, low, high = backtest.expected_orders or (None, None, None)
    if mean is None or low is None or high is None:
        return ""
    said = (
        f"It expected {orders_between(low, high)}, nine times in ten, and "
        f"{backtest.later_orders:,} came: {backtest.orders_lay} that range."
    )
    low, high = forecast.figures.one_horizon
    if low is None or high is None or not backtest.on_time_lay:
        return said
    said += (
        f" One horizon was to bring {percent(low)} to {percent(high)} on time, and the outcome lay "
        f"{backtest.on_time_lay} that range."
    )
    if (part := mean / (forecast.scenario.total_demand or 1)) < 0.75:
        said += f" The later orders span {percent(part, 0)} of a horizon, so may stray further."
    return said


def backtest_basis(forecast: Simulation) -> str:
    """What was read from the earlier orders."""
    scenario, demand = forecast.scenario, forecast.scenario.settings.demand
    if not (demand.drift or demand.forecast_error):
        return ""
    how = "as stated" if states_uncertainty(scenario.settings) else "from the earlier orders"
    said = f"Drift {demand.drift:g} and forecast error {demand.forecast_error:g}, {how}."
    return joined(" ", (said, outlook.limits_of(scenario), outlook.passing_sentence(scenario)))


def backtest_verdict(forecast: Simulation, backtest: Backtest) -> str:
    said, real = forecast.on_time.mean or 0.0, backtest.outcome.on_time.mean or 0.0
    causes = "volume", "timing", "new_variants"
    main = max(causes, key=lambda name: (real - said) * (getattr(backtest, name).mean or 0.0))
    verdict = (
        f"Made from the orders before {backtest.split}, the plan forecast {percent(said)} on time, "
        f"and delivered {percent(real)} of the later orders on time."
    )
    if abs(real - said) < 0.01:
        return verdict
    return f"{verdict} The largest part of the difference is {main.replace('_', ' ')}."


def starting_point(sweep: Sweep) -> str:
    """What the savings of a sweep are measured from."""
    assert sweep.start is not None
    name, run = f"p{sweep.start.id}", sweep.start_run
    if run is None:
        said = f"{name} has not been simulated, so only its portfolio's cost is known: "
        return f"{said}{wording.money(sweep.start.cost)}. No saving is claimed."
    said = f"{name} costs {wording.cost_of(run)}, with its stations and stock"
    if is_reliable(run):
        return f"{said}, and holds. A saving is shown where the point's plan holds too."
    return f"{said}, but does not hold. No saving is claimed."


def steps(sweep: Sweep) -> list[dict[str, str]]:
    """A row for what each point changes in the plan that the sweep started from."""
    rows = []
    for point in sweep.points:
        if (run := point.simulation) and (step := sweep.step_to(point)):
            assert sweep.start is not None
            rows.append(
                {
                    f"From p{sweep.start.id}": wording.point_label(point),
                    "New modules": f"{len(step.modules_added):,}",
                    "Plan cost": wording.money(run.plan_cost),
                    "Verdict": wording.standing(run),
                    "Saving": wording.money(step.plan_saving),
                    **{name: text or "-" for name, text in to_do(sweep.start, run).items()},
                }
            )
    return rows


def to_do(start: Portfolio, plan: PlanResult) -> dict[str, str]:
    """Every step from one portfolio to another, in full."""
    steps = list(portfolio_steps(start, portfolio_of(plan)))
    usual = dict.fromkeys(("Add", "Drop", "Move", "New bills"), "")
    if plan.scenario.settings.review.max_backlog is not None:
        usual |= dict.fromkeys(("Back up", "No backup"), "")
    return usual | rerun.summary(steps, plan.scenario)


def best_step(sweep: Sweep) -> str:
    """The fewest new modules that give most of the greatest saving, as a headline."""
    if sweep.start is None or sweep.start_run is None or not is_reliable(sweep.start_run):
        return ""
    made = filter(None, map(sweep.step_to, sweep.points))
    found = [(len(step.modules_added), step.plan_saving) for step in made if step.plan_saving]
    if (most := max((saving for _, saving in found), default=0)) < 0.005:
        return f"No point is known to hold and to cost less than p{sweep.start.id}"
    added, saving = min((s for s in found if s[1] >= 0.8 * most), key=lambda s: (s[0], -s[1]))
    rest = f", of the {wording.money(most)} that the best point saves" if saving < most else ""
    return (
        f"With {counted(added, 'new module')}, a plan that holds "
        f"costs {wording.money(saving)} less than p{sweep.start.id}{rest}"
    )
