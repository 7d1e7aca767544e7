"""Picks the source of orders that a scenario and a request call for."""

import numpy as np

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount
from modfolio.sim.demand.new_variants import WithNewVariants
from modfolio.sim.demand.patterned import PatternedDemand
from modfolio.sim.demand.replayed import ReplayedDemand
from modfolio.sim.demand.source import Demand
from modfolio.sim.demand.steady import SteadyDemand


def demand_for(scenario: Scenario, history: bool, by_periods: bool = True) -> Demand:
    """`history` asks for the scenario's own orders in place of random ones.

    Without `by_periods`, totals of weeks or months come on their dates, as in older events.
    """
    demand: Demand
    if history:
        demand = ReplayedDemand.of(scenario, by_periods)
    elif scenario.settings.demand.pattern == "history":
        demand = PatternedDemand.of(scenario, by_periods)
    else:
        demand = SteadyDemand.of(scenario)
    if demand.orders_per_replication > limits.ORDERS_PER_REPLICATION:
        raise InputError(
            f"{scenario.label} would simulate {amount(demand.orders_per_replication)} orders per "
            f"replication, past the limit of {limits.ORDERS_PER_REPLICATION:,}. Shorten "
            "simulation.length or simulation.warm_up."
        )
    return demand if history else with_new_variants(demand, scenario)


def with_new_variants(demand: Demand, scenario: Scenario) -> Demand:
    share = scenario.new_share
    return WithNewVariants(demand, share, np.array(scenario.likely.shares)) if share else demand
