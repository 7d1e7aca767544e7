"""From a running plan and today's position to the list of what to do."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.messages import Message, joined, setting
from modfolio.core.model.portfolio import Policy, Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import percent, quoted_listing
from modfolio.sim.analysis.contrast import is_reliable, plan_changes
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.to_do import Do, Step, ToDo
from modfolio.sim.demand.streams import Streams
from modfolio.sim.engine.chain import run_chain
from modfolio.sim.engine.events import EVENT, NONE, EventKind

NEXT_TO_NOTHING = 0.005
"""Of the running plan's cost. A change has costs of its own, which no scenario states."""
_SAME_SHARE = 0.0005
_COSTS_TELL_FROM = 0.1
"""The change of the horizon from which unchanged fixed costs are worth a note."""


class Opening(NamedTuple):
    """What a plan sets at time 0, where the orders so far count as expected."""

    stations: int
    targets: dict[str, int]

    @classmethod
    def of(cls, run: Simulation) -> "Opening":
        layout, stations = run.layout, run.policy.stations
        targets = layout.stock_and_batches(run.policy)[0]
        if reviews := layout.reviews:
            now, levels = int(np.abs(reviews.times).argmin()), np.ones(len(reviews.times))
            stations = int(reviews.stations(stations, reviews.staffing(levels))[now])
            targets = np.maximum(0, targets + reviews.moves(np.ones(()), now))
        names = (module.name for module in layout.modules)
        return cls(stations, dict(zip(names, targets.tolist(), strict=True)))


def from_position(run: Simulation) -> Simulation:
    """With its own list, if it opens from a position."""
    if run.is_history or not run.scenario.position:
        return run
    notes = *_horizon_notes(run.portfolio.scenario, run.scenario), *_opening_notes(run, run)
    return replace(run, to_do=ToDo(_in_order(_opening_steps(run, None)), notes))


def from_running(start: Portfolio, running: Simulation | str, new: Simulation) -> Simulation:
    """With the list that leads to it, or that for keeping `start`.

    `running` is that plan's stress test, or why it does not fit.
    """
    misfit, old = (running, None) if isinstance(running, str) else (None, running)
    saving, keep = None, False
    asked = new.portfolio.record.asked
    if (
        old and is_reliable(old) and not (asked and asked.survive)
    ):  # it was not tried in those cases
        saving = old.plan_cost - new.plan_cost if is_reliable(new) else None
        keep = saving is None or saving <= NEXT_TO_NOTHING * old.plan_cost
    if old and keep:
        chosen, steps = old, [Step(Do.KEEP), *_opening_steps(old, None)]
    else:
        chosen, steps = new, [*portfolio_steps(start, new.portfolio), *_opening_steps(new, old)]
        steps += _policy_steps(old.policy if old else _policy_in(start, new.scenario), new)
    notes = *_horizon_notes(start.scenario, new.scenario), *_opening_notes(chosen, start)
    return replace(new, to_do=ToDo(_in_order(steps), notes, start, old, misfit, saving, keep))


def _in_order(steps: Iterable[Step]) -> tuple[Step, ...]:
    places = {action.value: place for place, action in enumerate(Do)}
    plain = (step._replace(action=str(step.action)) for step in steps)
    return tuple(sorted(plain, key=lambda step: places[step.action]))


def portfolio_steps(old: Portfolio, new: Portfolio) -> Iterator[Step]:
    """The most needed modules first. Work moves in shares, as the horizons may differ."""
    _, _, dropped, bills, _ = plan_changes(old, new)
    before, after, needs = _shares(old), _shares(new), new.needs
    for module in sorted(new.modules, key=lambda name: -needs.get(name, 0.0)):
        now = after[module]
        if (was := before.get(module)) is None:
            lines = now.items() or [(None, None)]
            yield from (Step(Do.ADD, module, site, None, share) for site, share in lines)
            continue
        moves = [Step(Do.MOVE, module, s, was.get(s, 0.0), now.get(s, 0.0)) for s in was | now]
        if any(abs((move.new or 0) - (move.old or 0)) > _SAME_SHARE for move in moves):
            yield from moves
    yield from (Step(Do.DROP, module) for module in dropped)
    for product, *sides in bills:
        old_bill, new_bill = (None if bill is None else " | ".join(bill) for bill in sides)
        yield Step(Do.BILL, product=product, old_bill=old_bill, new_bill=new_bill)
    had, lines_now = set(old.backups), {line[:2] for line in new.sourcing}
    yield from (Step(Do.BACK_UP, *line[:2]) for line in new.backups if line not in had)
    for module, site, _ in old.backups:
        if module in new.modules and (module, site) not in lines_now:
            yield Step(Do.GIVE_UP, module, site)


def _shares(portfolio: Portfolio) -> dict[str, dict[str, float]]:
    """By module and site, without the backups."""
    made: dict[str, dict[str, float]] = {name: {} for name in portfolio.modules}
    for module, site, quantity in sorted(set(portfolio.sourcing) - set(portfolio.backups)):
        made[module][site] = quantity or 1.0
    return {
        module: {site: quantity / sum(own.values()) for site, quantity in own.items()}
        for module, own in made.items()
    }


def _policy_in(start: Portfolio, scenario: Scenario) -> Policy | None:
    """Its covers can be compared only in one unit of time."""
    is_alike = start.scenario.settings.time_unit == scenario.settings.time_unit
    return start.policy if is_alike else None


def _policy_steps(old: Policy | None, run: Simulation) -> Iterator[Step]:
    """Without reviews, the stations and targets of time 0 are the policy's own."""
    stations, follows = old.stations if old else None, run.layout.reviews is not None
    if follows and stations != run.policy.stations:
        yield Step(Do.USUAL_STATIONS, old=stations, new=run.policy.stations)
    for module, new in sorted(run.policy.stock.items(), key=lambda item: -item[1].base_stock):
        was = old.stock.get(module) if old else None
        if follows and (was and was.base_stock) != new.base_stock:
            yield Step(Do.BASE_STOCK, module, None, was.base_stock if was else None, new.base_stock)
        if follows and (was and was.cover) != new.cover:
            yield Step(Do.COVER, module, None, was.cover if was else None, new.cover)
        if (was.batch if was else 1) != new.batch:
            yield Step(Do.BATCH, module, None, was.batch if was else None, new.batch)


def _opening_steps(run: Simulation, running: Simulation | None) -> Iterator[Step]:
    """Each kind with its largest first."""
    (stations, targets), was = Opening.of(run), Opening.of(running) if running else None
    yield Step(Do.STATIONS, old=was.stations if was else None, new=stations)
    for module, target in Counter(targets).most_common():
        yield Step(Do.TARGET, module, None, was.targets.get(module) if was else None, target)
    if not run.scenario.position:
        return
    for (module, site), units in _ordered_at_once(run).most_common():
        yield Step(Do.ORDER, module, site, None, units)
    held = Counter[str]()
    for row in run.scenario.position:
        held[row.module] += row.quantity
    for module, units in (held - Counter(targets)).most_common():
        yield Step(Do.ABOVE_TARGET if module in targets else Do.LEFT_OVER, module, new=units)


def _ordered_at_once(run: Simulation) -> Counter[tuple[str, str]]:
    """Units by module and site, read off the chain, whose first chunk has all of its opening."""
    layout, units = run.layout, Counter[tuple[str, str]]()
    events = np.frombuffer(next(run_chain(layout, run.policy, Streams(run.seed, 1))), EVENT)
    batches = events[(events["kind"] == EventKind.BATCH_ORDERED) & (events["time"] == 0)]
    for *_, module, site, _, quantity in batches[batches["order"] == NONE].tolist():
        units[layout.modules[module].name, layout.sites[site].site.name] += quantity
    return units


def _opening_notes(run: Simulation, running: Portfolio | Simulation) -> Iterator[Message]:
    scenario = run.scenario
    if not scenario.position:
        fault = f"{scenario.label} has no position, so both plans open with full shelves."
        yield Message("no-position", fault, "Add that table to learn what to order now.")
        return
    had = running.modules if isinstance(running, Portfolio) else running.portfolio.modules
    listed = {row.module for row in scenario.position}
    if absent := [name for name in run.portfolio.modules if name in had and name not in listed]:
        fault = (
            f"The position has no row for {quoted_listing(absent)}, so none is taken to be held."
        )
        yield Message("not-in-position", fault, "Give each a row, with 0 if that is so.")
    first = next((m.on_time for m in run.figures.months if m.on_time is not None), None)
    if first is not None and first < scenario.settings.service_level <= (run.on_time.mean or 0):
        fault = f"In the first month only {percent(first)} of orders are on time."
        remedy = "The verdict is on the whole horizon, so hasten the first deliveries if you can."
        yield Message("slow-opening", fault, remedy)


def _horizon_notes(old: Scenario, new: Scenario) -> Iterator[Message]:
    """What is stated for the whole horizon means something else once that has changed."""
    ratio = new.settings.horizon_years / old.settings.horizon_years
    if abs(ratio - 1) < 1e-6:
        return
    capacities = {site.name: site.capacity for site in old.sites}
    same: list[str] = [
        f"the capacity of '{site.name}'"
        for site in new.sites
        if site.rate is None and site.capacity and site.capacity == capacities.get(site.name)
    ]
    if not new.forecast and new.total_demand == old.total_demand:
        same.append("the products' demand")
    if abs(ratio - 1) > _COSTS_TELL_FROM:
        if new.settings.plant.station_cost == old.settings.plant.station_cost > 0:
            same.append(setting("plant.station_cost"))
        if _fixed_costs(new) == _fixed_costs(old) != set():
            same.append("the fixed costs")
    if same:
        fault = (
            f"The horizon is {percent(abs(ratio - 1))} {'shorter' if ratio < 1 else 'longer'} than "
            f"in {old.label}, but these are stated for a whole horizon and have not changed: "
        )
        hourly = setting("plant.station_hourly_cost")
        remedy = f"Multiply them by {ratio:.4g}. A site's rate and " + hourly + " need no change."
        yield Message("horizon-changed", fault + joined(", ", same) + ".", remedy)


def _fixed_costs(scenario: Scenario) -> set[float]:
    rule = scenario.settings.catalogue
    costs = {module.fixed_cost for module in scenario.modules} | {rule.fixed_cost if rule else 0}
    return costs - {0}
