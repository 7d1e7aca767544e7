"""Finds the column that says which rows belong to one order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.core.text import natural_key
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export, passing
from modfolio.persistence.order_import.fields import BLANK, Content, Field, keys_of
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.order_times import RowTimes
from modfolio.persistence.order_import.quantities import counts_lines
from modfolio.persistence.order_import.reading import Role
from modfolio.persistence.order_import.relations import (
    adjacency,
    filled_down,
    joined,
    recurrences,
    steadiness,
)

_MOST_LINES = 40
"""In an order on average, for a column with no telling header to be its number."""


class RowOrders(NamedTuple):
    """By row: its order, numbered from 0 as they first come."""

    field: Field | None
    number: Integers

    @property
    def total(self) -> int:
        return int(self.number.max()) + 1


class _Case(NamedTuple):
    score: float
    why: str
    sure: bool = True


def find_orders(export: Export, times: RowTimes | None) -> RowOrders:
    fields, why = export.stated.get(Role.ORDER), STATED
    if fields is None:
        fields, why = _best(export, times)
    if not fields:
        return RowOrders(None, np.arange(len(export.grid)))
    for field in fields:
        if field not in export.readings:
            export.take(field, Role.ORDER, "the order's number", why)
    keys = [_continued(keys_of(field.column), times) for field in fields]
    number = joined(*keys)
    if times and times.times.dated and number.max() + 1 < len(number) and why != STATED:
        number = _apart_by_time(export, fields[0], number, times)
    return RowOrders(fields[0], number)


def _continued(keys: Integers, times: RowTimes | None) -> Integers:
    """A blank continues the order above, unless its row has another time."""
    if times is None or (keys != BLANK).all():
        return filled_down(keys)
    moments = filled_down(pd.factorize(times.times.time)[0])
    return filled_down(keys, np.append(False, moments[1:] == moments[:-1]))


def _apart_by_time(export: Export, field: Field, number: Integers, times: RowTimes) -> Integers:
    """Tills start their numbers again each day."""
    time = times.times.time
    steady = steadiness(number, time // DAY, ~np.isnan(time))
    if steady is None or steady > 0.8 or times.field.heading.says(v.NOT_ORDERED):
        return number
    export.doubt(
        [field], "--order",
        "comes again on other days, so each number at each time is taken for an order of its own. "
        f"If they are one order, pass {passing('--order', field.header)}.",
    )  # fmt: skip
    return joined(number, filled_down(pd.factorize(time)[0]))


def _best(export: Export, times: RowTimes | None) -> tuple[list[Field], str]:
    time = times.times.time[export.sample] if times else None
    cases = {field: case for field in export.free if (case := _case(field, time)).score >= 2}
    if not cases:
        return [], ""
    best, *others = sorted(cases, key=lambda field: -cases[field].score)
    alike = [field for field in cases if _groups(field) == _groups(best) < len(export.sample)]
    best = max([best, *alike], key=lambda field: field.filled)
    rivals = [
        field
        for field in others
        if cases[field].score > cases[best].score - 0.4 and _groups(field) != _groups(best)
    ]
    if rivals or not cases[best].sure:
        other = rivals[0].header if rivals else ""
        export.doubt(
            [best], "--order",
            f"is taken for the order's number, as {cases[best].why}. If it is not, pass "
            f"{passing('--order', other)}.",
        )  # fmt: skip
    return [best], cases[best].why


def _groups(field: Field) -> int:
    return len(np.unique(filled_down(field.sample.codes)))


def _case(field: Field, time: Reals | None) -> _Case:
    """How well the column would do as the order's number."""
    named = field.sense is Sense.ORDER
    numbers = named or field.sense is Sense.NUMBER
    kinds = (
        Content.WHOLE,
        Content.TEXT,
        Content.CONTACT,
        *[Content.LIST, Content.DECIMAL, Content.MONEY] * named,
    )
    if field.content not in kinds and not (
        numbers and len(field.sample.codes) < 5 and field.distinct == 1
    ):
        return _Case(0, "")
    if not numbers and field.sense not in (Sense.UNKNOWN, Sense.NAME):
        return _Case(0, "")
    key = filled_down(field.sample.codes)
    lines = len(key) / _groups(field)
    score = (
        4 + field.heading.says(v.ORDER | v.UNIT) - field.heading.vague if named else 2.0 * numbers
    )
    score += field.filled / 2
    if lines == 1:
        if numbers:
            return _Case(score, "its header says so")
        return _Case(
            2.0 * (field.looks_like_ids and _ascends(field)), "each row has its own number"
        )
    if counts_lines(field) or (
        lines > _MOST_LINES and (not named or (field.distinct < 10 and adjacency(key) < 0.99))
    ):
        return _Case(0, "")
    evidence = _by_values(field, key, time)
    if named:
        return _Case(
            score + min(evidence.score, 1) / 2 + field.heading.says(v.UNIT) / 2,
            "its header says so",
        )
    return evidence._replace(score=score + evidence.score)


def _by_values(field: Field, key: Integers, time: Reals | None) -> _Case:
    together = adjacency(key) > 0.95 and _groups(field) > 2
    steady = None if time is None else steadiness(key, time, ~np.isnan(time))
    if time is not None and steady is not None and len(np.unique(time[~np.isnan(time)])) > 1:
        if steady < 0.9:
            # The lines of one order may be rung up some seconds apart.
            close = together and field.looks_like_ids and _ascends(field)
            later, earlier = recurrences(key, ~np.isnan(time))
            if not close or np.median(abs(time[later] - time[earlier])) > 600:
                return _Case(-2, "")
            return _Case(2, "its rows stand together, moments apart", sure=False)
        starts = np.flatnonzero((key[1:] != key[:-1]) & ~np.isnan(time[1:])) + 1
        changes = (time[starts[1:]] != time[starts[:-1]]).mean() if len(starts) > 1 else 0
        if field.looks_like_ids and changes > 0.5 and _groups(field) > 2:
            return _Case(3, "it changes when the time does")
        if field.looks_like_ids and _groups(field) > 2:
            return _Case(2.5, "its rows share their time", sure=len(key) > 50 and together)
        return _Case(0, "")
    if together and field.looks_like_ids:
        return _Case(2, "it holds codes whose rows stand together", field.sense is Sense.NUMBER)
    return _Case(0, "its header says that it is a number", sure=False)


def _ascends(field: Field) -> bool:
    """Or else it is too long, and too varied, to be an attribute."""
    texts = [
        field.sample.texts[code] for code in pd.unique(field.sample.codes)[:200] if code != BLANK
    ]
    ordered = texts == sorted(texts, key=natural_key)
    return len(texts) > 12 or (len(texts) > 3 and ordered)
