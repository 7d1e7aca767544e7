"""Splits the difference between a forecast and its outcome, by changing one thing at a time.

From the forecast's random orders, first the volume is made the real one, with no drift or error
left in it: a gain, where the plan was ready for more than came. As in the replay, that runs from
full shelves and for the later orders' span: over a whole horizon, an overload would do more harm
than it did. Then come the real orders at their real times, but with new variants as forecast. The
last step is to the real variants.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from modfolio.core.runtime.executors import Runtime
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.intervals import Moments, independent_difference, observed_range, shares
from modfolio.sim.analysis.schedule import ALPHA, usual_looks
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.backtesting.foretelling import expected_later
from modfolio.sim.backtesting.halves import Halves
from modfolio.sim.demand.choice import with_demand_settings, with_new_variants
from modfolio.sim.demand.replayed import ReplayedDemand
from modfolio.sim.engine.layout import Layout, lay_out
from modfolio.sim.hardening.outcome import Backtest
from modfolio.sim.judging.replication import Repetitions, repeat


def set_against(
    forecast: Simulation, outcome: Simulation, halves: Halves, runtime: Runtime
) -> Backtest:
    scenario = forecast.scenario
    scale = scenario.settings.demand.scale * halves.volume_ratio
    at_volume = with_demand_settings(scenario, scale=scale, drift=0.0, forecast_error=0.0)
    span = min(outcome.layout.demand.length, forecast.layout.demand.length)
    as_forecast, as_it_came = (
        _on_time(replace(layout, demand=layout.demand.cut(0.0, span)), forecast, runtime)
        for layout in (forecast.layout, lay_out(forecast.portfolio, at_volume))
    )
    at_real_times = _on_time(_at_real_times(forecast, outcome), forecast, runtime)
    volume = independent_difference(as_forecast, as_it_came)
    timing = independent_difference(volume, independent_difference(forecast.on_time, at_real_times))
    new_variants = independent_difference(at_real_times, outcome.on_time)
    orders, expected = halves.later.count, expected_later(halves)
    return Backtest(
        outcome,
        halves.split,
        halves.volume_ratio,
        volume,
        timing,
        new_variants,
        later_orders=orders,
        expected_orders=expected,
        orders_lay=_side(orders, expected.low, expected.high),
        on_time_lay=_side(outcome.on_time.mean, *forecast.figures.one_horizon),
    )


def _side(value: float | None, low: float | None, high: float | None) -> str | None:
    if value is None or low is None or high is None:
        return None
    return "below" if value < low else "above" if value > high else "within"


def _at_real_times(forecast: Simulation, outcome: Simulation) -> Layout:
    """Each real new variant becomes some product, and the forecast's variants are drawn anew."""
    scenario, real = forecast.scenario, ReplayedDemand.of(outcome.scenario)
    product = real.orders.product.copy()
    new, demand = product >= len(scenario.products), np.array([p.demand for p in scenario.products])
    product[new] = np.random.default_rng(0).choice(len(demand), new.sum(), p=demand / demand.sum())
    known = replace(real, orders=real.orders._replace(product=product), products=len(scenario.sold))
    return replace(forecast.layout, demand=with_new_variants(known, scenario))


def _on_time(layout: Layout, forecast: Simulation, runtime: Runtime) -> Estimate:
    runtime.watch.checkpoint(Progress(Stage.SIMULATING))
    count = min(forecast.replications, max(200, usual_looks(layout)[0].replications))
    numbers = range(1, 1 + count)
    task = Repetitions(layout, forecast.policy, forecast.seed, numbers, runtime.executor.cores)
    orders, on_time = np.array([(s.orders.sum(), s.on_time.sum()) for s in repeat(task)]).T
    moments = Moments.of((orders - on_time)[:, None], orders[:, None])
    return shares(moments, layout.is_random, partial(observed_range, tail=ALPHA / 2))[0]
