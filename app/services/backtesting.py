"""Hardens a plan on a history's earlier orders, and replays the later ones on it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from modfolio.core.errors import InputError, warn, warnings_to
from modfolio.core.messages import Message, option, setting
from modfolio.core.model.estimates import ESTIMATED, day_after, states_uncertainty
from modfolio.core.model.history import DAY
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.scenario_files.assembly import with_orders
from modfolio.persistence.scenario_files.overrides import derive
from modfolio.persistence.tabular.dates import looks_like_date, read_dates
from modfolio.persistence.tabular.findings import BadValueError, quoted
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation
from modfolio.services.context import Context
from modfolio.services.planning import HardenRequest, keeping_if_stopped, prepared
from modfolio.services.saving import kept
from modfolio.services.versioning import version_from
from modfolio.sim.backtesting.causes import set_against
from modfolio.sim.backtesting.foretelling import foretold
from modfolio.sim.backtesting.halves import Halves, halves_of, history_of, split_at
from modfolio.sim.demand.choice import with_demand_settings
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.hardening.procedure import harden
from modfolio.sim.judging.procedure import SimulateOptions, replayed, simulate
from modfolio.sim.judging.spool import EventSpool

_FROM_THE_ORDERS = re.compile(r"demand\.(new_variants|pattern)|products\..*\.demand")


@dataclass(frozen=True)
class BacktestRequest(HardenRequest):
    """`split` is a fraction of the span, or a date, or a duration where orders have no dates."""

    split: str = "0.5"


def backtest(request: BacktestRequest, context: Context) -> Hardening:
    """The hardening of the earlier scenario, with its `backtest`. The head stays where it is."""
    with EventSpool(request.keep_events) as spool, keeping_if_stopped(context) as solved:
        whole, options, start = prepared(request, context, "backtest", request.split)
        halves = _halves(whole, request)
        origin = f"backtest: the orders before {halves.split}"
        earlier = version_from(whole, halves.earlier, origin, context)
        found = harden(earlier, options, start, context, spool, solved)
        if not found.holds and not states_uncertainty(earlier.settings):
            found = _with_warning(found, context)
        origin = f"backtest: the orders from {halves.split} on"
        afterwards = version_from(earlier, with_orders(earlier, halves.later), origin, context)
        outcome = replayed(found.plan, afterwards, context, spool.for_backtest)
        tested = set_against(found.plan, outcome, halves, context)
        return kept(replace(found, backtest=tested), context, spool)


def _halves(whole: Scenario, request: BacktestRequest) -> Halves:
    """With nothing in the earlier one that was written in the knowledge of the later orders."""
    changes, split = request.scenario.changes, _split(whole, request.split)
    for key in changes:
        is_estimated = key in ESTIMATED and not states_uncertainty(whole.settings)
        if is_estimated or _FROM_THE_ORDERS.fullmatch(key):
            why = " has no effect: a backtest takes that from the earlier orders."
            warn("no-effect", option("changes", key) + why)
    start = whole.settings.start
    if start and start == day_after(history_of(whole)):  # as `init` writes it
        start = str(np.datetime64(int(split // DAY), "D"))
    if whole.forecast:
        fault = "The forecast table is left out: a backtest plans on the earlier orders alone."
        warn("forecast-left-out", fault)
    if whole.forecast or start != whole.settings.start:
        whole = derive(replace(whole, forecast=()), {"start": start or ""})
    return foretold(halves_of(whole, split), "demand.seasons" in changes)


def _with_warning(found: Hardening, context: Context) -> Hardening:
    """Of the part that the estimate has in no plan's holding."""
    plan, demand = found.plan, found.plan.scenario.settings.demand
    exact = with_demand_settings(plan.scenario, drift=0.0, forecast_error=0.0)
    would_hold = simulate(
        plan.portfolio, exact, SimulateOptions(seed=plan.seed), context
    ).verdict.holds
    fault = (
        f"No plan found holds under the drift of {demand.drift:g} and the forecast error of "
        f"{demand.forecast_error:g} that the earlier orders suggest, so the nearest is replayed. "
        f"It {'holds' if would_hold else 'is not known to hold even'} where the volume is known."
    )
    remedy = "To plan for another uncertainty, state " + setting("demand.drift") + "."
    warnings = (*plan.warnings, Message("nearest-replayed", fault, remedy))
    return replace(found, plan=replace(plan, warnings=warnings))


def check_split(scenario: Scenario, split: str) -> None:
    """Raises the InputError that a backtest would, with nothing solved, stored or warned of."""
    with warnings_to(lambda warning: None):
        halves_of(scenario, _split(scenario, split))


def _split(scenario: Scenario, text: str) -> float:
    """On the history's clock."""
    dated, settings, text = history_of(scenario).dated, scenario.settings, text.strip()
    if part := re.fullmatch(r"(0?\.\d+)|(\d\d?(?:\.\d+)?) ?%", text, re.ASCII):
        return split_at(scenario, float(part[1]) if part[1] else float(part[2]) / 100)
    fault, example = "is no date", "2027-03-04"
    if dated and looks_like_date(text, periods=True):
        dates = read_dates([text], Locale(time_zone=settings.files.time_zone), periods=True)
        if not dates.faults:
            return float(dates.seconds[0])
    elif not dated:
        if said := re.fullmatch(r"(minute|hour|day|week) (-?[\d,.e-]+)", text, re.ASCII):
            text = f"{said[2].replace(',', '')} {said[1]}s"  # as a result words its split
        try:
            return Notation(".", settings.time_unit).duration(text)
        except BadValueError:
            fault, example = "is no time of these orders, which have no dates", "'30 d'"
    remedy = f"Write one such as {example}, or a fraction of the span such as 0.5."
    raise InputError.of("bad-split", option("split") + f" {quoted(text)} {fault}.", remedy)
