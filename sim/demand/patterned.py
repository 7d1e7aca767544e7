"""Random orders with a history's hours, weekdays, seasons, closed days and bunches.

Each day takes a whole day of the history: the same weekday, at most two weeks from its own. Volume
and mix are then brought to the scenario's, by leaving bunches out or adding those of other days.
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
from modfolio.core.runtime.arrays import Array, Flags, Integers, Reals
from modfolio.sim.demand.days import Days, Donors, days_of
from modfolio.sim.demand.source import Arrivals, Seasons
from modfolio.sim.demand.stated import RandomDemand, check_volume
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

    @classmethod
    def of(cls, scenario: Scenario) -> "PatternedDemand":
        history, horizon, zero = scenario.orders, scenario.settings.horizon, scenario.time_zero
        assert history is not None
        singles = single_orders(scenario, timed=False)
        days = days_of(singles or history, zero, scenario.calendar().closed)
        donors, day = Donors(days, zero, history.dated), DAY / zero.unit
        cautions = [totals_caution(history)] if singles else []
        if days.holds_totals and not singles:
            cautions.append(_DAILY_TOTALS)
        volumes = np.array([scenario.demand_of(product) for product in scenario.sold])
        length = stated_for = max(horizon, days.count_of_days * day)
        if horizon < 0.98 * history.span(zero.unit, singles is not None):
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
        )

    @property
    def is_as_ordered(self) -> bool:
        """Whether the volume and the mix are still the history's."""
        volumes = self.volumes * self._sold.sum() / self._offered.sum()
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
        use = self._use(0, self.stated_for)
        return np.bincount(self.products[self.days.name], use, len(self.rates)).astype(float)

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
        edges, surges = self._surge_factors(start, max(start, end))
        orders = np.zeros(len(self.rates))
        for span, surge in zip(pairwise(edges), surges, strict=True):
            by_name = np.bincount(self.days.name, self._use(*span), len(self.products))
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
            full, part = np.divmod(times, 1)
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
        edges, surges = self._surge_factors(-self.warm_up, self.length)
        first, last = self._span_in_days(-self.warm_up, self.length)
        span = range(math.floor(first), math.ceil(last))
        growth = max(1, volumes.sum() / self._offered.sum())
        daily = growth * len(self.days.name) / self.days.count_of_days
        step = math.ceil(_ORDERS_AT_A_TIME / daily)
        for days in (span[start : start + step] for start in range(0, len(span), step)):
            parts = [
                self._draw(days, layer, times, random, (edges, surges))
                for layer in layers
                for times in range(math.ceil((layer.factors * surges).max(initial=0)))
            ]
            if parts:
                time, product = map(np.concatenate, zip(*parts, strict=True))
                order = np.argsort(time, kind="stable")
                yield Arrivals(time[order], product[order])

    def _draw(
        self,
        days: range,
        layer: _Layer,
        times: int,
        random: np.random.Generator,
        surges: tuple[Reals, Reals],
    ) -> Arrivals:
        """One day of the history for each of these, of which `times` have been taken already."""
        source, donors = self.days, self.donors.draw(days, random)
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
        edges, factors = surges
        part = np.searchsorted(edges[1:-1], time, side="right") if len(edges) > 2 else 0
        chance = (layer.factors * factors)[part, product] - times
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
            leads = np.unique(lead)
            gaps = np.nan_to_num(np.diff(seconds[leads])) * (np.diff(midnight[leads]) == 0)
            ahead, behind = np.append(gaps, 0), np.append(0, gaps)
            room = np.select([ahead > 0, behind > 0], [ahead, -behind], 1.0)
            nudges = np.clip(room, -_NUDGE, _NUDGE) * random.random(len(leads))
            seconds += nudges[np.searchsorted(leads, lead)]
        if len(dates := np.flatnonzero(np.isnan(second))):
            part = random.random(len(lead))[lead[dates]]
            seconds[dates] = seconds_within(self.settings.hours, midnight[dates], part)
        return np.round(self.time_zero.time_of(seconds), 9)


def _shares(amounts: Reals) -> Reals:
    shares: Reals = amounts / max(amounts.sum(), 1e-300)
    return shares
