"""Works out a forecast table, period by period, or finds why it cannot be."""

import datetime as dt
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modfolio.core.messages import MOST_OF_A_KIND, Message, setting
from modfolio.core.model.calendar import TimeZero, day_number
from modfolio.core.model.forecast import Forecast
from modfolio.core.model.history import DAY
from modfolio.core.model.tables import Expected, Product
from modfolio.core.model.take_rates import TOLERANCE, in_conflict, tilted
from modfolio.core.runtime.arrays import Reals
from modfolio.core.text import amount, listing, text_of


class RowFault(NamedTuple):
    row: Expected
    column: str
    message: Message


class WorkedOut(NamedTuple):
    """There is a forecast only if there is no fault."""

    forecast: Forecast | None
    faults: tuple[RowFault, ...] = ()


def period_name(start: str | float) -> str:
    return f"the period from {text_of(start)}"


@lru_cache(8)
def work_out(
    rows: tuple[Expected, ...], products: tuple[Product, ...], zero: TimeZero, horizon: float
) -> WorkedOut:
    """The rows have known names, no duplicates, and all dates or all durations."""
    periods: dict[str | float, list[Expected]] = {}
    for row in sorted(rows, key=lambda row: row.from_date):
        periods.setdefault(row.from_date, []).append(row)
    edges = edges_of(list(periods), zero, horizon)
    mixer, orders = _Mixer(products, {row.product for row in rows}), []
    for own, length in zip(periods.values(), np.diff(edges), strict=True):
        orders.append(mixer.orders(own, length / horizon))
    firsts = [own[0] for own in periods.values()]
    if faults := (*_gaps(firsts, edges, zero, horizon), *mixer.faults):
        return WorkedOut(None, faults)
    # What lies before time 0 is past.
    first = int(np.searchsorted(edges[1:-1], 0.0, side="right"))
    coming = np.array([0.0, *edges[first + 1 :]])
    part = np.diff(coming) / np.diff(edges[first:])
    return WorkedOut(Forecast(coming, np.array(orders[first:]) * part[:, None]))


def edges_of(starts: Sequence[str | float], zero: TimeZero, horizon: float) -> Reals:
    """The periods' starts, which are in order, and the last one's end."""
    times = [float(zero.time_of(day_number(s) * DAY)) if isinstance(s, str) else s for s in starts]
    if len(starts) == 1:
        return np.array([times[0], times[0] + horizon])
    end = 2 * times[-1] - times[-2]
    if all(isinstance(start, str) and start.endswith("-01") for start in starts[-2:]):
        before, last = (np.datetime64(str(start), "M") for start in starts[-2:])
        day = (last + (last - before)).astype("datetime64[D]").astype(int)
        end = float(zero.time_of(day * DAY))
    return np.array([*times, end])


def _gaps(
    firsts: Sequence[Expected], edges: Reals, zero: TimeZero, horizon: float
) -> list[RowFault]:
    dated, faults = isinstance(firsts[0].from_date, str), []

    def when(time: float) -> str:
        moment = zero.moment(time) if dated else None
        if moment is None:
            return f"time {amount(time)}"
        return str(moment.date() if moment.time() == dt.time() else moment)

    if edges[0] > 0:
        fault = f"the forecast begins at {when(edges[0])}, and leaves a gap from {when(0)}."
        move = "move " + setting("start") + " or leave it out" if dated else "count from 0"
        gap = Message("forecast-gap", fault, "Add the periods before, or " + move + ".")
        faults.append(RowFault(firsts[0], "from", gap))
    if edges[-1] < horizon * (1 - 1e-9):
        fault = f"the forecast ends at {when(edges[-1])}, and leaves a gap until the horizon's end"
        most = f'"{edges[-1] * zero.unit / DAY:.12g} d"' if dated else f"{edges[-1]:.12g}"
        shorter = "set " + setting("horizon") + f" to {most} or less"
        other = shorter if edges[-1] > 0 and firsts[1:] else "move " + setting("start") + " back"
        fault, remedy = f"{fault} at {when(horizon)}.", "Add periods, or " + other + "."
        gap = Message("forecast-gap", fault, remedy)
        faults.append(RowFault(firsts[-1], "from", gap))
    return faults


class _Mixer:
    def __init__(self, products: Sequence[Product], named: set[str | None]) -> None:
        self.products, self.faults = products, list[RowFault]()
        self.position = {product.name: number for number, product in enumerate(products)}
        self.others = np.array([0.0 if p.name in named else p.demand for p in products])
        self._having: dict[str, Reals] = {}

    def orders(self, rows: Sequence[Expected], horizons: float) -> Reals:
        """By product, in one period that is so many horizons long."""
        own, others, known = np.zeros(len(self.products)), self.others * horizons, len(self.faults)
        for row in rows:
            if row.product:
                own[self.position[row.product]] = float(row.demand)
        for row in rows:
            if not row.product and not row.function:
                others = self._rest(row, own)
        rates = [row for row in rows if row.function]
        # Naming the rates at fault is slow, and only the first few faults are shown.
        if rates and len(self.faults) == known <= MOST_OF_A_KIND:
            others = self._tilted(rates, own, others)
        return np.asarray(own + others)

    def _rest(self, row: Expected, own: Reals) -> Reals:
        total, period = float(row.demand), period_name(row.from_date)
        left = total - own.sum()
        sums = f"the products' rows in {period} add up to {own.sum():,.12g}"
        if left < -1e-9 * total:
            fault = f"{sums}, which is above their total of {total:,.12g}."
            self._add(row, "above-total", fault, "Raise the total, or lower those rows.")
        elif self.others.any():
            rest: Reals = self.others / self.others.sum() * (left if left > 1e-9 * total else 0)
            return rest
        elif left > np.count_nonzero(own) / 2:  # more than rounding
            fault = f"{sums}, short of {total:,.12g}, and no other product has a demand."
            remedy = "Lower the total, add rows, or give other products a demand in their table."
            self._add(row, "below-total", fault, remedy)
        return np.zeros(len(own))

    def _tilted(self, rates: Sequence[Expected], own: Reals, others: Reals) -> Reals:
        total = own.sum() + others.sum()
        has = np.column_stack([self._has(str(row.function)) for row in rates])
        counts = [float(row.demand) if row.share is None else row.share * total for row in rates]
        problem = others, has, counts - own @ has, TOLERANCE * total
        if (fitted := tilted(*problem)) is not None:
            return fitted
        unmet = in_conflict(*problem)
        row, period = rates[unmet[0]], period_name(rates[0].from_date)
        named = listing([f"'{rates[n].function}' ({text_of(rates[n].demand)})" for n in unmet], 12)
        if unmet[1:]:
            fault = f"no mix of the products meets the take rates of {named} together in {period}."
            remedy = "Change one of them, or add a product that combines them otherwise."
        else:
            fixed, having = own @ has[:, unmet[0]], has[others > 0, unmet[0]]
            least, most = (fixed + others.sum() * bound for bound in (having.all(), having.any()))
            span = " to ".join(dict.fromkeys(map(amount, (least, most))))
            fault = f"the take rate of {named} cannot be met in {period}: of its {amount(total)} "
            fault += f"orders, {span} can have it."
            remedy = "Change it, the total, or the products that have a demand."
        self._add(row, "unmet-take-rates", fault, remedy)
        return others

    def _has(self, function: str) -> Reals:
        if function not in self._having:
            self._having[function] = np.array(
                [function in p.functions for p in self.products], float
            )
        return self._having[function]

    def _add(self, row: Expected, kind: str, fault: str, remedy: str) -> None:
        self.faults.append(RowFault(row, "demand", Message(kind, fault, remedy)))
