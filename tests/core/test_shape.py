"""Histories with a known trend, season or burst."""

import numpy as np
import pytest
from support.volumes import YEAR, history_of

from modfolio.core.model.shape import shape_of, spells


def shape(rates, seed=0):
    return shape_of(history_of(rates, seed), 3600)


@pytest.mark.parametrize("days", [1, 13, 60, 365, 800])
@pytest.mark.parametrize("rate", [0.3, 40])
def test_chance_makes_no_shape(days, rate):
    for seed in range(5):
        trend, bursts = shape(np.full(days, rate), seed)
        assert (trend == 1).all()
        assert (bursts == 1).all()


@pytest.mark.parametrize("days", [200, 365, 730])
def test_a_season_and_a_closure_are_neither(days):
    for phase in range(6):
        rates = 40 * np.exp(0.4 * np.sin(2 * np.pi * np.arange(days) / YEAR + phase))
        rates[100:121] = rates[5::7] = rates[6::7] = 0
        trend, bursts = shape(rates, phase)
        assert (trend == 1).all()
        assert (bursts == 1).all()


@pytest.mark.parametrize(("days", "season"), [(365, 0), (730, 0.4)])
@pytest.mark.parametrize("slope", [-0.4, 0.3])
def test_a_trend_is_found(days, season, slope):
    years = np.arange(days) / YEAR
    trend, _ = shape(60 * np.exp(slope * years + season * np.sin(2 * np.pi * years)))
    assert np.log(trend[364] / trend[0]) == pytest.approx(slope, abs=0.07)


@pytest.mark.parametrize("length", [3, 10, 21])
def test_a_burst_is_one_unless_it_comes_again(length):
    rates = np.full(730, 40.0)
    for first in (100, 250, 250 + 368):
        rates[first : first + length] *= 3
    _, bursts = shape(rates)
    assert spells(bursts > 1) == [[100, 100 + length]]
    assert bursts.max() == pytest.approx(3, rel=0.15)


def test_a_step_is_no_burst():
    assert (shape(np.repeat([30.0, 90.0], 150)).bursts == 1).all()
