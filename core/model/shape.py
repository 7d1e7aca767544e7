"""Tells a history's trend and its one-off bursts from its seasons."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modfolio.core.model.daily import YEAR, Daily, daily_of
from modfolio.core.model.history import DAY, History
from modfolio.core.runtime.arrays import Flags, Reals

_BLOCK, _BLOCKS_A_YEAR = 28, 13
_STRAIGHT = 0.7
"""The part of a single year's variance that a line must explain. Of a sine, it explains 0.61."""
_LEAST_TREND = 0.05
"""A year."""
_LONGEST_BURST = 24
_AROUND = 70
"""Days on either side of a burst: so many that it hardly moves their median."""
_FAR_ABOVE = 1.5
_SURE, _AGAIN = 4.5, 2.5
"""In standard deviations of the ordinary scatter: a burst, and its return in another year."""


class Shape(NamedTuple):
    """Factors on the volume of each calendar day, from the first order's to the last one's."""

    trend: Reals
    """All 1 unless the history shows one clearly."""
    bursts: Reals
    """1 outside the bursts that it shows only once."""


@lru_cache(4)
def shape_of(history: History, unit_seconds: float) -> Shape:
    daily = daily_of(history, unit_seconds)
    bursts = bursts_in(daily)
    days = np.arange(len(bursts))
    trend = np.exp(_slope(daily.orders / bursts, daily.usual) * (days - days.mean()) / YEAR)
    first = int(history.time.min() * (1 if history.dated else unit_seconds) // DAY)
    own = np.clip(first - daily.first_day + np.arange(history.days(unit_seconds)), 0, days[-1])
    return Shape(trend[own] / trend[own].mean(), bursts[own])


def _slope(orders: Reals, usual: Reals) -> float:
    """Of the volume's log, a year."""
    count = len(orders) // _BLOCK
    if count < _BLOCKS_A_YEAR - 1:  # any rise may be a season's
        return 0.0
    sums, days = (x[-count * _BLOCK :].reshape(count, -1).sum(axis=1) for x in (orders, usual))
    level = np.log((sums + 0.5) / np.maximum(days, 1))
    is_open = days >= _BLOCK / 4
    gains = (level[_BLOCKS_A_YEAR:] - level[:-_BLOCKS_A_YEAR])[
        is_open[_BLOCKS_A_YEAR:] & is_open[:-_BLOCKS_A_YEAR]
    ]
    if len(gains) >= 6:
        slope, error = float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))
        is_clear = (gains * slope > 0).mean() >= 0.75
    elif is_open.sum() >= 10:
        years, level = np.flatnonzero(is_open) / _BLOCKS_A_YEAR, level[is_open]
        slope = float(np.polyfit(years, level, 1)[0])
        scatter = np.var(level - slope * years)
        error = float(np.sqrt(scatter / years.var() / (len(years) - 2)))
        ends_apart = (level[-1] - level[0]) * slope >= 0.6 * slope**2 * np.ptp(years)
        is_clear = ends_apart and scatter <= (1 - _STRAIGHT) * level.var()
    else:
        return 0.0
    if not is_clear or abs(slope) < max(_LEAST_TREND, 3 * error):
        return 0.0
    return slope * (1 - (error / slope) ** 2)


def bursts_in(daily: Daily) -> Reals:
    """`Shape.bursts`, for these days."""
    orders, factors = daily.orders, np.ones(len(daily.orders))
    if len(orders) < 8 * 7:
        return factors
    expected = _surroundings(daily) * daily.usual
    height = np.maximum(_heights(orders, expected, 3), _heights(orders, expected, 7))
    for start, end in spells(height >= _SURE):
        raised = start + np.flatnonzero(orders[start:end] > _FAR_ABOVE * expected[start:end])
        first, last = raised[0], raised[-1]
        years = np.round(np.arange(-(first // 350), len(orders) / YEAR + 1) * YEAR).astype(int)
        again = any(
            height[max(0, first + apart - 7) : max(0, last + apart + 8)].max(initial=0) >= _AGAIN
            for apart in years[years != 0]
        )
        # At either end of the history, a spell is not known to be short.
        is_short = last - first < _LONGEST_BURST and first >= 3 and last < len(orders) - 3
        spell = slice(first, last + 1)
        if is_short and not again and expected[spell].sum() > 0:
            factors[spell] = max(1.0, orders[spell].sum() / expected[spell].sum())
    return factors


def spells(flags: Flags) -> list[list[int]]:
    """Each run's first day, and the day after its last."""
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=0, append=0)).reshape(-1, 2).tolist()
    )
    return runs


def _surroundings(daily: Daily) -> Reals:
    """By day: a usual day's orders in the weeks before or after, whichever were busier."""
    is_open = daily.usual > 0
    orders, usual = (np.convolve(x, np.ones(7), "same") for x in (daily.orders, daily.usual))
    days = np.arange(len(orders))
    rate = np.interp(days, days[is_open], orders[is_open] / usual[is_open])

    medians = np.median(sliding_window_view(np.pad(rate, _AROUND, "reflect"), _AROUND), axis=1)
    busier: Reals = np.maximum(medians[: len(rate)], medians[_AROUND + 1 :])
    return busier


def _heights(orders: Reals, expected: Reals, width: int) -> Reals:
    """By day: how far the highest run of `width` days with it stands out, if it is far above."""
    got, usual = (np.convolve(x, np.ones(width), "valid") for x in (orders, expected))
    if not (known := usual >= 1).any():
        return np.zeros(len(orders))
    excess = np.sqrt(got) - np.sqrt(usual)  # chance alone gives it a deviation of a half
    scatter = np.quantile(abs(excess[known] - np.median(excess[known])), 0.75) / 1.15
    heights = excess / max(0.5, scatter) * (known & (got > _FAR_ABOVE * usual))
    by_day: Reals = sliding_window_view(np.pad(heights, width - 1), width).max(axis=1)
    return by_day
