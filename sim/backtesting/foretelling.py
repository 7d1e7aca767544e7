"""Gives the earlier scenario the volume and the uncertainty that its own orders suggest."""

from dataclasses import replace

from modfolio.core.model.daily import YEAR
from modfolio.core.model.estimates import states_uncertainty, with_seasons, with_uncertainty
from modfolio.core.model.history import PATTERN_DAYS
from modfolio.core.model.outlook import outlook_of
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.shape import shape_of
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.backtesting.halves import Halves, history_of
from modfolio.sim.demand.volume import volume_range


def foretold(halves: Halves, seasons_stated: bool) -> Halves:
    """A user who states the uncertainty keeps the earlier orders' rate, and all their seasons."""
    scenario, settings = halves.earlier, halves.earlier.settings
    history, unit, is_own = (
        history_of(scenario),
        settings.unit_seconds,
        states_uncertainty(settings),
    )
    outlook, days = outlook_of(history, unit, settings.horizon), history.days(unit)
    written, times = sum(product.demand for product in scenario.products), 1.0
    if days < PATTERN_DAYS:  # the rate is all that they tell, and the split bounds it best
        outlook = outlook._replace(orders=written)
    elif not is_own and (days > 1.1 * YEAR or (shape_of(history, unit).trend != 1).any()):
        times = outlook.orders / written
    scenario = with_uncertainty(_scaled(scenario, times), outlook)
    if settings.demand.seasons != "all" or not (is_own or seasons_stated):
        scenario = with_seasons(scenario)
    return halves._replace(earlier=scenario, volume_ratio=halves.volume_ratio / times)


def expected_later(halves: Halves) -> Estimate:
    """The orders in the later span at the plan's rate, with their 5th and 95th percentiles."""
    scenario = _scaled(halves.earlier, halves.span / halves.earlier.settings.horizon)
    scenario = replace(scenario, settings=replace(scenario.settings, horizon=halves.span))
    volume = volume_range(scenario)
    to_rate = scenario.total_demand / volume.mean if volume.mean else 0.0
    return Estimate(
        scenario.total_demand, round(volume.low * to_rate), round(volume.high * to_rate)
    )


def _scaled(scenario: Scenario, times: float) -> Scenario:
    products = (p._replace(demand=float(f"{p.demand * times:.15g}")) for p in scenario.products)
    return replace(scenario, products=tuple(products))
