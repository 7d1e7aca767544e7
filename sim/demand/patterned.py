"""Random orders with a history's hours, weekdays, seasons, closed days and bunches.

Each day takes a whole day of the history: the same weekday, at most two weeks from its own. Volume
and mix are then brought to the scenario's, by leaving bunches out or adding those of other days.
A forecast, drift and the history's trend act in the same way, day by day.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modfolio.core.messages import Message
from modfolio.core.model.history import DAY
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.shape import shape_of
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.sim.demand.days import Days, Donors, days_of, levels_of
from modfolio.sim.demand.source import Arrivals, Seasons
from modfolio.sim.demand.stated import RandomDemand, check_volume, is_moving
from modfolio.sim.demand.streams import Picker, Streams
from modfolio.sim.demand.totals import seconds_within, single_orders, totals_caution

_OWN_RHYTHM_FROM = 30
"""Orders. Products with fewer share theirs, since a handful of moments is no rhythm."""
_ORDERS_AT_A_TIME = 30_000
_SAME_VOLUME = 0.02
_NUDGE = 900
"""Seconds. An added bunch moves by up to so many, so that it joins no other."""
_DAILY_TOTALS = Message(
    "daily-totals",
    "Rows with only a date are taken for daily totals, as no product has two on one day, so their "
    "orders come one by one.",
    "Give them times of day if each row came all at once.",
)


class _Layer(NamedTuple):
    """How the history's orders are used for some products."""

    factors: Reals
    """By product: how many times over. The fraction is the chance of keeping a bunch."""
    shares: Reals
    """By product: its part of the orders that are shared out."""
    shared: Flags
    """By position in the history's names: whether its orders are shared out."""


class _Block(NamedTuple):
    """Days that are drawn together, each with the history's days for it and its random factor."""

    days: range
    choices: Integers
    swings: Reals


@dataclass(frozen=True, eq=False, kw_only=True)
class PatternedDemand(RandomDemand):
    """Each replication is another span that could as well have happened."""

    days: Days
    donors: Donors
    products: Integers
    """By position in the history's names."""
    stated_for: float
    """The time from 0 in which each product is to have its `volumes` of orders."""
    volumes: Reals
    weights: Reals
    """By day of the history, and one more: the factor that takes out what is not to come again."""
    bursts: Reals | None
    """By day, with a mean of 1. Each replication starts them on another."""

    @classmethod
    def of(cls, scenario: Scenario) -> "PatternedDemand":
        history, horizon, zero = scenario.orders, scenario.settings.horizon, scenario.time_zero
        assert history is not None
        singles = single_orders(scenario, timed=False)
        days = days_of(singles or history, zero, scenario.calendar().closed)
        donors = Donors(days, zero, history.dated, anywhere=scenario.by_period is not None)
        day, (levels, bursts) = DAY / zero.unit, _passing(scenario, days)
        cautions = [totals_caution(history)] if singles else []
        if days.holds_totals and not singles:
            cautions.append(_DAILY_TOTALS)
        volumes = np.array([scenario.demand_of(product) for product in scenario.sold])
        length = stated_for = max(horizon, days.count_of_days * day)
        if is_moving(scenario):
            stated_for = horizon
        elif horizon < 0.98 * history.span(zero.unit, singles is not None):
            stated_for = math.ceil(days.count_of_days / 7) * 7 * day
            volumes = volumes / horizon * stated_for
        weeks = np.convolve(np.diff(days.starts), np.ones(7), "valid")
        return cls._stated_by(
            scenario,
            length,
            seasons=Seasons(donors.period * DAY / zero.unit, float(weeks.max() / weeks.mean())),
            cautions=tuple(cautions),
            days=days,
            donors=donors,
            products=np.array(scenario.sold_as),
            stated_for=stated_for,
            volumes=volumes,
            weights=np.append(1 / levels, 1.0),
            bursts=bursts,
        )

    @property
    def is_as_ordered(self) -> bool:
        """Whether the volume and the mix are still the history's."""
        brought = np.sum(self._use(0, self.stated_for))
        volumes = self.volumes * self._sold.sum() / max(brought, 1e-100)
        return bool(abs(volumes - self._sold).sum() <= _SAME_VOLUME * self._sold.sum())

    @cached_property
    def orders_per_replication(self) -> float:
        return float(self._expected(-self.warm_up, self.length).sum())

    def expected(self, start: float, end: float) -> Reals:
        return self._expected(max(start, 0.0), min(end, self.length))

    @cached_property
    def _sold(self) -> Reals:
        return np.bincount(self.products[self.days.name], minlength=len(self.rates)).astype(float)

    @cached_property
    def _offered(self) -> Reals:
        """By product: what the history's days, taken as they are, would bring in that time."""
        use = self._use(0, self.stated_for) * self._weight_of_order
        return np.bincount(self.products[self.days.name], use, len(self.rates)).astype(float)

    @cached_property
    def _weight_of_order(self) -> Reals:
        return self.weights[self.days.day_of_order]

    def _in_rhythm(self, time: Reals) -> Reals:
        """It runs evenly within a day."""
        days = np.append(time, [0, self.stated_for]) * self.time_zero.unit / DAY
        span = range(math.floor(days.min()), math.ceil(days.max()))
        daily = self.donors.mean(np.append(np.diff(self.days.starts), 0) * self.weights, span)
        orders = np.interp(days, range(span.start, span.stop + 1), np.append(0, np.cumsum(daily)))
        clock: Reals = (orders[:-2] - orders[-2]) / max(orders[-1] - orders[-2], 1e-100)
        return clock * float(self.volumes.sum() / max(self.rates.sum(), 1e-100))

    def _layers(self, volumes: Reals) -> tuple[_Layer, _Layer]:
        """A product's own orders, and what it takes from the rhythm of all.

        That is all of it for a product that the history lacks, and for one that has outgrown the
        others, the part that its few days could not carry.
        """
        sold = self._offered
        rare = (sold > 0) & (self._sold < _OWN_RHYTHM_FROM)
        wanted = volumes / np.maximum(sold, 1e-9) * (sold > 0)
        wanted[rare] = volumes[rare].sum() / max(1e-9, sold[rare].sum())
        factors = np.minimum(wanted, 2 * max(1, volumes.sum() / sold.sum()))
        factors = np.where(abs(factors - np.round(factors)) < 1e-9, np.round(factors), factors)
        rest = np.where(wanted > factors + 1e-9, volumes * (1 - factors / np.maximum(wanted, 1)), 0)
        rest[sold == 0] = volumes[sold == 0]
        everyones = np.full(len(sold), rest.sum() / sold.sum())
        return (
            _Layer(factors, _shares(volumes * rare), rare[self.products]),
            _Layer(everyones, _shares(rest), np.ones(len(self.products), bool)),
        )

    def _span_in_days(self, start: float, end: float) -> tuple[float, float]:
        return start * self.time_zero.unit / DAY, end * self.time_zero.unit / DAY

    def _use(self, start: float, end: float) -> Reals:
        """By order of the history: how often it comes up in that time, on average."""
        start, end = self._span_in_days(start, end)
        days, whole = self.days, range(math.ceil(start), math.floor(end))
        use = self.donors.use(whole)[days.day_of_order]
        for day in {math.floor(start), math.floor(end)}.difference(whole) if start < end else ():
            since, until = DAY * max(0, start - day), DAY * min(1, end - day)
            inside = (since <= days.second) & (days.second < until)
            inside = np.where(np.isnan(days.second), (until - since) / DAY, inside)
            use += inside * self.donors.use(range(day, day + 1))[days.day_of_order]
        return use

    def _expected(self, start: float, end: float) -> Reals:
        if self.forecast:
            return self._expected_between(start, max(start, end))
        edges, surges = self._surge_factors(start, max(start, end))
        orders = np.zeros(len(self.rates))
        for span, surge in zip(pairwise(edges), surges, strict=True):
            use = self._use(*span) * self._weight_of_order
            by_name = np.bincount(self.days.name, use, len(self.products))
            for factors, shares, shared in self._layers(self.volumes):
                own = np.bincount(self.products, by_name * ~shared, len(orders))
                orders += surge * factors * (own + shares * by_name[shared].sum())
        return orders

    def variance(self, start: float, end: float, work: Reals) -> Reals:
        """From the choice of days, of the bunches that are kept and of shared orders' products."""
        days, variance = self.days, np.zeros(work.shape[1])
        first, last = self._span_in_days(start, min(end, self.length))
        donors = self.donors.choices(range(math.floor(first), math.ceil(last)))
        use, day = self._use(start, min(end, self.length)), days.day_of_order
        bunch = np.cumsum(days.in_bunch == 0)
        for factors, shares, shared in self._layers(self.volumes):
            mean = np.where(shared[:, None], shares @ work, work[self.products])
            spread = shared[:, None] * (shares @ work**2 - (shares @ work) ** 2)
            times = np.where(shared, factors[shares.argmax()], factors[self.products])[days.name]
            full, part = np.divmod(times := times * self._weight_of_order, 1)
            for column, (each, by_product) in enumerate(zip(mean.T, spread.T, strict=True)):
                load = each[days.name]
                daily = np.bincount(day, load * np.sqrt(full + part**2), days.count_of_days + 1)
                kept = np.bincount(bunch, load * np.sqrt(part * (1 - part) * use)) ** 2
                picked = by_product[days.name] * times * use * (2 * days.in_row + 1)
                variance[column] += daily[donors].var(axis=1).sum() + kept.sum() + picked.sum()
        return variance

    def arrivals(self, streams: Streams) -> Iterator[Arrivals]:
        volumes = self.volumes * self._forecast_errors(streams)
        expected = self.orders_per_replication
        check_volume(expected * volumes.sum() / max(self.volumes.sum(), 1e-100), expected)
        layers, random = self._layers(volumes), streams.generator("pattern")
        first, last = self._span_in_days(-self.warm_up, self.length)
        span = range(math.floor(first), math.ceil(last))
        swings = self._swings_by_day(streams, span)
        check_volume(expected * swings.mean(), expected)
        growth = max(1, volumes.sum() / self._offered.sum())
        daily = growth * len(self.days.name) / self.days.count_of_days
        step = math.ceil(_ORDERS_AT_A_TIME / daily)
        for at in range(0, len(span), step):
            days = span[at : at + step]
            block = _Block(days, self.donors.moved(days, random), swings[at : at + step])
            parts = [part for layer in layers for part in self._passes(block, layer, random)]
            if parts:
                time, product = map(np.concatenate, zip(*parts, strict=True))
                order = np.argsort(time, kind="stable")
                yield Arrivals(time[order], product[order])

    def _swings_by_day(self, streams: Streams, span: range) -> Reals:
        days, factors = np.arange(span.start, span.stop), np.ones(len(span))
        if self.swings:
            weekly = self.swings.draw(streams, -self.warm_up, self.length)
            factors = weekly.take(days // 7 - span.start // 7, mode="clip")
        if self.bursts is not None:
            shift = streams.generator("bursts").integers(len(self.bursts))
            factors *= self.bursts.take(days + shift, mode="wrap")
        return factors

    @cached_property
    def _factors(self) -> tuple[Reals, Reals]:
        """The times at which the forecast or a surge changes, and each product's factor between."""
        if not self.forecast:
            return self._surge_factors(-self.warm_up, self.length)
        edges, rates = self._rates
        return edges, rates / np.where(self.rates > 0, self.rates, np.inf)

    def _passes(
        self, block: _Block, layer: _Layer, random: np.random.Generator
    ) -> Iterator[Arrivals]:
        """Each takes one day of the history for each day that still needs orders."""
        (days, choices, swings), (edges, factors) = block, self._factors
        by_part = (layer.factors * factors).max(axis=1, initial=0)
        most = np.full(len(days), by_part.max())
        if self.forecast:  # under surges alone, stored events were drawn from every day
            day = edges * self.time_zero.unit / DAY - days.start
            most[:] = 0
            for first, end, factor in zip(np.floor(day), np.ceil(day[1:]), by_part, strict=False):
                within = most[max(0, int(first)) : max(0, int(end))]
                within[:] = np.maximum(within, factor)
        for times in range(math.ceil((most * swings * self.weights[choices].max(axis=1)).max())):
            picks = random.integers(choices.shape[1], size=len(days))
            donors = choices[np.arange(len(days)), picks]
            lift = swings * self.weights[donors]
            donors = np.where(most * lift > times, donors, self.days.count_of_days)
            yield self._draw(days, donors, lift, layer, times, random)

    def _draw(
        self,
        days: range,
        donors: Integers,
        lift: Reals,
        layer: _Layer,
        times: int,
        random: np.random.Generator,
    ) -> Arrivals:
        """`lift` is each day's own factor, of which `times` have been taken already."""
        source = self.days
        counts = np.append(np.diff(source.starts), 0)[donors]
        place = np.arange(counts.sum())
        orders = place + np.repeat(source.starts[donors] - (np.cumsum(counts) - counts), counts)
        name, lead = source.name[orders], place - source.in_bunch[orders]
        product = self.products[name]
        if len(shared := np.flatnonzero(layer.shared[name])) and layer.shares.any():
            picks = random.random(len(place))[shared - source.in_row[orders[shared]]]
            product[shared] = Picker(np.cumsum(layer.shares), 1).pick(picks)
        midnight = self.time_zero.seconds + DAY * np.repeat(np.array(days, float), counts)
        added = times > 0 or bool(layer.shared.all())
        time = self._times(midnight, source.second[orders], lead, added, random)
        edges, factors = self._factors
        part = np.searchsorted(edges[1:-1], time, side="right") if len(edges) > 2 else 0
        chance = (layer.factors * factors)[part, product] * np.repeat(lift, counts) - times
        kept = (-self.warm_up <= time) & (time < self.length)
        if (chance < 1).any():
            kept &= random.random(len(place))[lead] < chance
        return Arrivals(time[kept], product[kept])

    def _times(
        self, midnight: Reals, second: Reals, lead: Array, added: bool, random: np.random.Generator
    ) -> Reals:
        """`lead` is the first order of each one's bunch. Added bunches are nudged off their own."""
        seconds = midnight + second
        if added and len(lead):
            is_lead = np.bincount(lead) > 0
            leads = np.flatnonzero(is_lead)
            gaps = np.nan_to_num(np.diff(seconds[leads])) * (np.diff(midnight[leads]) == 0)
            ahead, behind = np.append(gaps, 0), np.append(0, gaps)
            room = np.select([ahead > 0, behind > 0], [ahead, -behind], 1.0)
            nudges = np.clip(room, -_NUDGE, _NUDGE) * random.random(len(leads))
            seconds += nudges[np.cumsum(is_lead)[lead] - 1]
        if len(dates := np.flatnonzero(np.isnan(second))):
            part = random.random(len(lead))[lead[dates]]
            seconds[dates] = seconds_within(self.settings.hours, midnight[dates], part)
        return np.round(self.time_zero.time_of(seconds), 9)


def _passing(scenario: Scenario, days: Days) -> tuple[Reals, Reals | None]:
    """By day of the history: the factor that is not to come again then, and the bursts in it."""
    assert scenario.orders is not None
    if scenario.by_period:
        return levels_of(days), None
    if scenario.settings.demand.seasons == "all":
        return np.ones(days.count_of_days), None
    shape = shape_of(scenario.orders, scenario.settings.unit_seconds)
    # The totals of weeks or months were spread over more days than their dates span.
    trend, bursts = (part.take(range(days.count_of_days), mode="clip") for part in shape)
    return trend * bursts, bursts / bursts.mean() if (bursts != 1).any() else None


def _shares(amounts: Reals) -> Reals:
    shares: Reals = amounts / max(amounts.sum(), 1e-300)
    return shares
