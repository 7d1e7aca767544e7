"""New variants, backtests and the steps from a given plan, in plain words."""

from modfolio.core.model.settings import SECONDS
from modfolio.core.text import amount, counted, listing, percent
from modfolio.presentation import wording
from modfolio.presentation.wording import points, with_id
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
    rows = [
        ["Volume", points(backtest.volume), volume],
        ["Timing", points(backtest.timing), "when they came, and for which known products"],
        ["New variants", points(backtest.new_variants), "the real ones against those drawn"],
    ]
    return ["The difference", "Points on time", "From"], rows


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


def steps(sweep: Sweep) -> Table | None:
    """What each point changes in the plan that the sweep started from."""
    if sweep.start is None:
        return None
    rows = []
    for point in sweep.points:
        if step := sweep.step_to(point):
            added, dropped = step.modules_added, step.modules_dropped
            figures = wording.point_label(point), f"{len(added):,}", wording.money(step.saving)
            rows.append([*figures, listing(added, 12) or "-", listing(dropped, 12) or "-"])
    return [f"From p{sweep.start.id}", "New modules", "Saving", "Add", "Drop"], rows


def best_step(sweep: Sweep) -> str:
    """The fewest new modules that give most of the greatest saving, as a headline."""
    made = filter(None, map(sweep.step_to, sweep.points))
    found = [(len(step.modules_added), step.saving) for step in made if step.saving]
    if sweep.start is None or not any(point.simulation for point in sweep.points):
        return ""
    if (most := max((saving for _, saving in found), default=0)) < 0.005:
        return f"No point saves anything on p{sweep.start.id}'s portfolio"
    added, saving = min((s for s in found if s[1] >= 0.8 * most), key=lambda s: (s[0], -s[1]))
    rest = f", of the {wording.money(most)} that the best point saves" if saving < most else ""
    return (
        f"With {counted(added, 'new module')}, p{sweep.start.id}'s portfolio "
        f"costs {wording.money(saving)} less{rest}"
    )
