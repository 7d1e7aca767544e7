"""The estimate, on volumes whose law is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.volumes import YEAR, history_of

from modfolio.core.model.history import DAY, History
from modfolio.core.model.outlook import outlook_of


def outlook(history, days=365):
    return outlook_of(history, DAY, days)


def monthly(totals):
    months = np.datetime64("2024-01") + np.flatnonzero(totals)
    time = DAY * months.astype("datetime64[D]").astype(float)
    units = np.array(totals, np.int64)[np.flatnonzero(totals)]
    return History(True, time, units > 0, ("P",), 0 * units, units)


@pytest.mark.parametrize(("walk", "slope", "season"), [(0.2, 0, 0), (0.1, 0.2, 0), (0.3, 0, 0.3)])
def test_the_range_covers_and_is_not_idly_wide(walk, slope, season):
    random, years, misses = np.random.default_rng(1), np.arange(36) / 12, []
    for _ in range(20):
        logs = np.cumsum(random.normal(0, walk / 12**0.5, 36)) + random.normal(0, 0.08, 36)
        logs += slope * years + season * np.sin(2 * np.pi * (years + random.random()))
        totals = random.poisson(1000 * np.exp(logs))
        found = outlook(monthly(totals[:24]))
        spread = math.sqrt(found.variance + found.drift**2 / 3)
        misses.append(math.log(totals[24:].sum() / found.orders) / spread)
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.35


def test_the_drift_follows_the_history():
    steps = np.random.default_rng(0).normal(0, 12**-0.5, 48)
    calm, wild = (outlook(monthly(5000 * np.exp(d * np.cumsum(steps)))) for d in (0.03, 0.5))
    assert calm.drift < 0.12 < 0.35 < wild.drift


def test_a_season_counts_in_part_of_a_year():
    rates = 50 * np.exp(0.5 * np.sin(2 * np.pi * np.arange(730 + 180) / YEAR))
    assert outlook(history_of(rates[:730]), 180).orders == pytest.approx(rates[730:].sum(), 0.06)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("days", [5, 20, 90, 400, 3000])
def test_a_flat_rate_goes_on_whatever_the_weekends(days, dated):
    history = history_of(np.resize([140.0] * 5 + [0, 0], days - days % 7 + 5))
    if not dated:
        history = replace(history, dated=False, time=history.time / DAY - history.time[0] // DAY)
    found = outlook(history)
    assert found.orders == pytest.approx(36500, 0.08) or (days == 5 and not dated)
    assert found.forecast_error(found.orders) < (0.1 if days > 365 else 0.45)


def test_a_partial_last_month_is_no_collapse():
    assert outlook(monthly([1000] * 23 + [200])).orders == pytest.approx(12000, 0.03)


def test_the_error_covers_a_gap_to_what_is_written():
    found = outlook(monthly([1000] * 24))
    assert found.forecast_error(1.5 * found.orders) > math.log(1.5)


@pytest.mark.parametrize(
    "totals", [[1], [1, 1], [3, 0, 0, 0, 1], [10**9, 1] * 9, [1] + [0] * 70 + [1]]
)
@pytest.mark.parametrize("days", [0.1, 365, 7300])
def test_any_history_gives_figures(totals, days):
    found = outlook(monthly(totals), days)
    assert np.isfinite(found).all() and found.orders > 0 and found.drift > 0
