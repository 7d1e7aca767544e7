"""How often a verdict is wrong, on a busy line whose truth comes from a page of NumPy."""

import numpy as np
import pytest
from scipy import stats
from support.families import given, one_module
from support.plans import simulate

from modfolio.core.model.tables import Site

ORDERS, LOAD, STOCK = 100, 0.9, 22


@pytest.fixture(scope="module")
def truth():
    """An order is on time if the unit that it takes has been made. Returns both chances."""
    draw, on_time, placed = np.random.default_rng(0), [], []
    for _ in range(30_000):
        times = np.sort(draw.uniform(0, ORDERS, draw.poisson(ORDERS)))
        spent = draw.exponential(LOAD, len(times))
        total = np.cumsum(spent)
        made = total + np.maximum.accumulate(times - total + spent)
        on_time.append(STOCK + np.sum(made[:-STOCK] <= times[STOCK:]))
        placed.append(len(times))
    return sum(on_time) / sum(placed), np.mean(np.array(on_time) < 0.95 * np.array(placed))


def busy_line(**changes):
    site = Site("S", ORDERS / LOAD, production_cv=1.0)
    usual = {"deadline": 0, "plant__stations": 1, "simulation__warm_up": 0, "product_floor": 0}
    line = one_module(
        demand=ORDERS,
        horizon=ORDERS,
        load=1,
        sites=[site],
        stock__M__base_stock=STOCK,
        **usual | changes,
    )
    return given(line)


@pytest.mark.slow
def test_a_few_lucky_replications_do_not_make_a_plan_hold(truth):
    portfolio = busy_line(service_level=round(truth[0] + 0.003, 4))
    results = [simulate(portfolio, 5, seed=seed) for seed in range(6)]
    assert sum(result.on_time.mean == 1 for result in results) >= 2
    assert [result.verdict.deadline for result in results].count("holds") == 0


@pytest.mark.slow
def test_the_intervals_cover_the_share_and_the_chance_of_a_bad_horizon(truth):
    results = [simulate(busy_line(simulation__replications=2), seed=seed) for seed in range(16)]
    for name, known in zip(("on_time", "bad_horizons"), truth, strict=True):
        seen = [getattr(result, name) for result in results]
        assert sum(not low <= known <= high for _, low, high in seen) <= 1
    assert [result.verdict.deadline for result in results].count("holds") >= 15


@pytest.mark.parametrize(("times", "verdict"), [(0.4, "fails"), (2.0, "holds")])
def test_a_service_risk_joins_the_verdict(truth, times, verdict):
    result = simulate(busy_line(service_risk=round(times * truth[1], 3)))
    assert result.on_time.low > 0.95 and result.verdict.deadline == verdict
    assert "horizons fall short" in result.reasons.deadline


def test_an_overrun_is_counted_under_a_skewed_forecast_error():
    """Evenly spaced orders times a lognormal factor: 51 or more overrun the site."""
    sigma = np.log1p(0.6**2) ** 0.5
    demand = 50.5 * np.exp(sigma**2 / 2 + sigma * stats.norm.ppf(0.03))
    line = one_module(
        demand=demand,
        horizon=50,
        load=1,
        capacity_risk=0.015,
        demand__arrival_cv=0,
        demand__forecast_error=0.6,
        plant__stations=1,
        stock__M__base_stock=999,
    )
    result = simulate(given(line))
    _, low, high = result.figures.sites["S"].overrun_probability
    assert low < 0.03 < high and result.verdict.capacity == "fails"
