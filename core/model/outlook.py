"""Estimates the volume that follows a history, and how far it may be off.

The log of the volume is a random walk, plus a slope that fades, plus a yearly season, plus noise.
Given their four sizes that is a Gaussian process. The sizes are weighed on a grid, by the prior
and by how well they explain the history.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from modfolio.core.model.daily import YEAR, Daily, daily_of
from modfolio.core.model.history import DAY, PATTERN_DAYS, History
from modfolio.core.model.shape import bursts_in
from modfolio.core.runtime.arrays import Reals

PRIOR = {"walk": (0.2, 0.5), "slope": (0.06, 0.7), "season": (0.12, 0.8), "noise": (0.12, 1.0)}
"""Each size's median, and the standard deviation of its log. Walk and slope are a year's, and
noise is a month's."""
_STEPS = (np.linspace(-2, 2, 5), np.linspace(-1.5, 1.5, 3), *[np.linspace(-2.4, 2.4, 7)] * 2)
"""The grid, in those standard deviations."""
_SLOPE_LASTS = 2.0
"""Years."""
_MONTH = YEAR / 12
_MOST_BLOCKS = 48
_FLOOR = 0.1
"""Of the mean rate. An empty month would otherwise outweigh all the others."""
_LEAST_ERROR, _MOST_ERROR = 0.02, 1.0


class Outlook(NamedTuple):
    """For one horizon after a history."""

    orders: float
    drift: float
    variance: float
    """Of the log of those orders, beyond what drift and chance give."""

    def forecast_error(self, written: float) -> float:
        """For a scenario that states so many orders."""
        gap = math.log(written / self.orders) if written and self.orders else 0.0
        error = math.sqrt(math.expm1(min(1.0, self.variance + gap**2)))
        return round(min(_MOST_ERROR, max(_LEAST_ERROR, error)), 2)


class _Blocks(NamedTuple):
    """Spans of equal length. Days count from the history's end."""

    middle: Reals
    length: float
    usual: Reals
    """Each one's working time, in days of the mean volume."""


def prior_outlook(orders: float) -> Outlook:
    """For a count with no times, taken for that of a year just past."""
    walk, slope = (PRIOR[part][0] for part in ("walk", "slope"))
    return Outlook(orders, walk, walk**2 / 3 + slope**2)


def outlook_of(history: History, unit_seconds: float, horizon: float) -> Outlook:
    days, daily = horizon * unit_seconds / DAY, daily_of(history, unit_seconds)
    if len(daily.orders) < PATTERN_DAYS:
        if not (span := history.whole_span(unit_seconds) * unit_seconds / DAY):
            return prior_outlook(history.count)
        past = _Blocks(np.array([-span / 2]), span, np.array([span]))
        orders, lift = np.array([float(history.count)]), 1.0
    else:
        calm = daily.orders / bursts_in(daily)  # they say nothing of the level, but may come again
        past, orders = _past(history, daily._replace(orders=calm))
        lift = float(daily.orders.sum() / calm.sum())
    expected, drift, variance = _foretell(past, orders, _coming(daily, days))
    by_drift = drift**2 * days / YEAR / 3
    return Outlook(lift * expected, round(drift, 2), max(0.0, variance - by_drift))


def cut_short(history: History) -> tuple[bool, bool]:
    """Whether its first and its last period's totals are so low that they seem to be partial."""
    if not history.periods:
        return False, False
    totals = np.bincount(np.unique(history.periods.start, return_inverse=True)[1], history.quantity)
    if len(totals) < 5:
        return False, False
    first, last = (bool(t[0] < 0.6 * t[1:-1][:12].min()) for t in (totals, totals[::-1]))
    return first, last


def _past(history: History, daily: Daily) -> tuple[_Blocks, Reals]:
    """Months, or weeks of a short history, with their orders."""
    orders, usual, count = daily.orders.copy(), daily.usual.copy(), len(daily.orders)
    length = _MONTH if count > 26 * 7 else 7.0
    if periods := history.periods:
        lengths = periods.end - periods.start
        length = max(length, count / round(count / float(lengths.mean())))
        first, last = lengths[[periods.start.argmin(), periods.start.argmax()]] * cut_short(history)
        for values in (orders, usual):
            values[:first] = values[count - last :] = 0
    edges = length * np.arange(-min(_MOST_BLOCKS, math.ceil(count / length)), 1)
    orders, usual = (_sums(values, count + edges) for values in (orders, usual))
    kept = usual >= min(length / 4, usual.max())
    return _Blocks(edges[1:][kept] - length / 2, length, usual[kept]), orders[kept]


def _coming(daily: Daily, days: float) -> _Blocks:
    """With the weekdays and closed days of a year before, where the history has them."""
    edges = np.linspace(0, days, min(24, math.ceil(days / _MONTH)) + 1)
    known = daily.usual[-7 * min(52, len(daily.usual) // 7) :]
    year = np.full(364, known.mean())
    year[-len(known) :] = known
    whole_years, rest = np.divmod(edges, 364)
    usual = np.diff(whole_years * year.sum() + np.interp(rest, range(365), np.cumsum([0, *year])))
    if days < PATTERN_DAYS:  # or a horizon might be all weekend
        usual[:] = days * known.mean()
    return _Blocks(edges[1:] - edges[1] / 2, float(edges[1]), np.maximum(usual, 1e-9))


def _sums(daily: Reals, edges: Reals) -> Reals:
    sums: Reals = np.diff(np.interp(edges, range(len(daily) + 1), np.append(0, np.cumsum(daily))))
    return sums


def _foretell(past: _Blocks, orders: Reals, coming: _Blocks) -> tuple[float, float, float]:
    """The coming orders, the walk's size, and the variance of those orders' log."""
    count, rate = len(orders), max(orders.sum(), 0.5) / past.usual.sum()
    floored = np.maximum(orders, _FLOOR * rate * past.usual)
    seen = np.log(floored / past.usual / rate)
    steps = np.array(list(product(*_STEPS)))
    medians, spreads = np.array(list(PRIOR.values())).T
    sizes = medians * np.exp(spreads * steps)
    parts = _covariances(past, coming)
    # The 25 leaves the mean level free.
    lasting = 25 + np.einsum("gp,pij->gij", sizes[:, :3] ** 2, parts[:3])
    covariance = lasting + sizes[:, 3, None, None] ** 2 * parts[3]
    among_past = covariance[:, :count, :count] + np.diag(1 / (floored + 0.5))
    across = covariance[:, count:, :count]
    solved = np.linalg.solve(among_past, np.tile(seen[:, None], (len(sizes), 1, 1)))
    misfit = solved[..., 0] @ seen + np.linalg.slogdet(among_past)[1] + (steps**2).sum(axis=1)
    weights = np.exp((misfit.min() - misfit) / 2)
    weights /= weights.sum()

    fitted = np.exp(lasting[:, :, :count] @ solved)[..., 0]
    # A mean of logs is below the log of the mean, by as much as it was in the history.
    to_mean = rate * past.usual.sum() / (fitted[:, :count] @ past.usual)
    blocks = fitted[:, count:] * coming.usual * to_mean[:, None]
    shares = (blocks / blocks.sum(axis=1, keepdims=True))[:, None, :]
    shared = shares @ across
    variances = shares @ covariance[:, count:, count:] @ shares.transpose(0, 2, 1)
    variances -= shared @ np.linalg.solve(among_past, shared.transpose(0, 2, 1))
    totals = np.log(blocks.sum(axis=1))
    middle = weights @ totals
    # The mean deviation gives about the mixture's percentiles, where its variance would be wider.
    deviation = weights @ np.sqrt(np.maximum(0, variances.ravel()))
    variance = deviation**2 + weights @ (totals - middle) ** 2
    return math.exp(middle), float(weights @ sizes[:, 0]), float(variance)


def _covariances(past: _Blocks, coming: _Blocks) -> Reals:
    """For each part of PRIOR at a size of 1, between all blocks."""
    years = np.append(past.middle, coming.middle) / YEAR
    lengths = np.repeat([past.length, coming.length], [len(past.middle), len(coming.middle)]) / YEAR
    apart, since = abs(years - years[:, None]), years - years[0] + lengths[0] / 2
    walk = np.minimum(since, since[:, None]) - np.diag(lengths / 6)  # of its mean over a block

    def moved(span: Reals) -> Reals:
        """Half the variance of what a fading slope adds up to in that time."""
        return _SLOPE_LASTS**2 * (span / _SLOPE_LASTS + np.expm1(-span / _SLOPE_LASTS))

    slope = moved(since) + moved(since)[:, None] - moved(apart)
    waves = np.arange(1, 7)[:, None]
    heights = np.sinc(waves * lengths) / np.sqrt(waves * np.sum(1 / waves))
    phases = 2 * np.pi * waves * years
    basis = np.concatenate([heights * np.cos(phases), heights * np.sin(phases)])
    # Slow swings are part of the noise, so it averages out less than chance would.
    noise = np.diag(np.sqrt(_MONTH / np.maximum(7, YEAR * lengths)))
    return np.array([walk, slope, basis.T @ basis, noise])
