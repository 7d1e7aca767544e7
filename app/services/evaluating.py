"""Prices, checks and stores a plan that the user brings."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from modfolio.core.messages import Message
from modfolio.core.model.idle import without_reviews
from modfolio.core.model.portfolio import GivenPlan, Policy, Portfolio, Stock
from modfolio.core.solvers.completion import complete
from modfolio.core.text import quoted_listing
from modfolio.persistence.plan_files import read_plan
from modfolio.persistence.tabular.locale import Locale
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice
from modfolio.services.saving import kept
from modfolio.services.versioning import version_to_use
from modfolio.sim.sizing.sizer import size_policy


@dataclass(frozen=True)
class EvaluateRequest:
    """The time limit is for completing what the plan leaves out."""

    scenario: ScenarioChoice
    plan: Path
    locale: Locale = field(default_factory=Locale)
    time_limit: float | None = None


def evaluate(request: EvaluateRequest, context: Context) -> Portfolio:
    """A plan that breaks a rule is not stored."""
    scenario = version_to_use(request.scenario, context)
    plan = read_plan(request.plan, scenario, request.locale)
    portfolio = complete(scenario, plan, request.time_limit, context.watch)
    if plan.stock or plan.stations:
        portfolio = replace(portfolio, policy=_policy(portfolio, plan, context))
    notes = *portfolio.record.notes, *_idle_stock(portfolio, plan)
    return kept(replace(portfolio, record=replace(portfolio.record, notes=notes)), context)


def _idle_stock(portfolio: Portfolio, plan: GivenPlan) -> Iterator[Message]:
    if absent := [row.module for row in plan.stock if row.module not in portfolio.modules]:
        fault = f"Stock is given for {quoted_listing(absent)}, which the plan lacks."
        yield Message("no-effect", fault)
    covered = [row.module for row in plan.stock if row.cover is not None]
    if covered and portfolio.scenario.settings.review.every is None:
        yield without_reviews(f"The plan's cover of {quoted_listing(covered)}")


def _policy(portfolio: Portfolio, plan: GivenPlan, context: Context) -> Policy:
    """What the plan leaves out is as the scenario states it, or else sized."""
    scenario = portfolio.scenario
    rows = {row.module: row for row in scenario.stock}
    for given in plan.stock:
        cover = rows.get(given.module, given).cover if given.cover is None else given.cover
        rows[given.module] = given._replace(cover=cover)
    stations = plan.stations or scenario.settings.plant.stations
    stock = {
        name: Stock(row.base_stock, row.batch)
        for name in portfolio.modules
        if (row := rows.get(name)) and row.base_stock is not None
    }
    if stations and len(stock) == len(portfolio.modules) and not scenario.settings.review.every:
        return Policy(stations, stock)
    settings = replace(scenario.settings, plant=replace(scenario.settings.plant, stations=stations))
    stated = replace(scenario, settings=settings, stock=tuple(rows.values()))
    return size_policy(replace(portfolio, scenario=stated), context)
