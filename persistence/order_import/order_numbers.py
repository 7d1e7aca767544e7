"""Finds the column that says which rows belong to one order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from modfolio.core.model.history import DAY
from modfolio.core.runtime.arrays import Integers, Reals
from modfolio.core.text import natural_key
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import Export, Guess, advice
from modfolio.persistence.order_import.fields import (
    BLANK,
    Content,
    Field,
    combined,
    filled_down,
    recurrences,
    steadiness,
)
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role

_MOST_LINES = 40
"""In an order on average, for a column with no telling header to be its number."""


class _Case(NamedTuple):
    score: float
    why: str
    sure: bool = True


_NO_CASE = _Case(0, "")


def find_orders(export: Export) -> None:
    if not (fields := export.assign(Role.ORDER, "the order's number", _guess)):
        return
    export.order_field = fields[0]
    export.order = combined(*(_continued(export, field.keys()) for field in fields))
    if Role.ORDER not in export.stated and export.order_count < len(export.grid):
        _part_by_time(export, fields[0])


def _continued(export: Export, keys: Integers) -> Integers:
    """A blank continues the order above, unless its row has another time."""
    if export.times is None or (keys != BLANK).all():
        return filled_down(keys)
    moments = filled_down(pd.factorize(export.times.time)[0])
    return filled_down(keys, np.append(False, moments[1:] == moments[:-1]))


def _part_by_time(export: Export, field: Field) -> None:
    """Tills start their numbers again each day."""
    if not (times := export.times) or not times.dated or times.field.says(v.NOT_ORDERED):
        return
    steady = steadiness(export.order, times.time // DAY, ~np.isnan(times.time))
    if steady is not None and steady <= 0.8:
        fault = "comes again on other days, "
        fault += "so each number at each time is taken for an order of its own."
        remedy = advice("If they are one order", "order", field.header)
        export.doubt([field], "order", fault, remedy)
        export.order = combined(export.order, filled_down(pd.factorize(times.time)[0]))


def _guess(export: Export) -> Guess:
    time = export.times.time[export.sample] if export.times else None
    cases = {field: case for field in export.free if (case := _case(field, time)).score >= 2}
    if not cases:
        return {}
    best, *others = sorted(cases, key=lambda field: -cases[field].score)
    alike = [field for field in cases if _groups(field) == _groups(best) < len(export.sample)]
    best = max([best, *alike], key=lambda field: field.filled)
    score, why, sure = cases[best]
    rivals = [f for f in others if cases[f].score > score - 0.4 and _groups(f) != _groups(best)]
    if rivals or not sure:
        export.doubt_role(best, Role.ORDER, f"the order's number, as {why}", rivals)
    return {best: why}


def _groups(field: Field) -> int:
    return len(np.unique(filled_down(field.sample.codes)))


def _adjacency(key: Integers) -> float:
    """The share of recurrences that come on the very next row."""
    later, earlier = recurrences(key)
    return float((later - earlier == 1).mean()) if len(later) else 0.0


def _case(field: Field, time: Reals | None) -> _Case:
    """How well the column would do as the order's number."""
    named = field.sense is Sense.ORDER
    numbers = named or field.sense is Sense.NUMBER
    fits = field.content in (Content.WHOLE, Content.TEXT, Content.CONTACT)
    fits |= named and (field.is_numeric or field.content is Content.LIST)
    fits |= numbers and len(field.sample.codes) < 5 and field.distinct == 1
    if not fits or not (numbers or field.sense in (Sense.UNKNOWN, Sense.NAME)):
        return _NO_CASE
    key = filled_down(field.sample.codes)
    lines = len(key) / _groups(field)
    score = 4 + field.says(v.ORDER | v.UNIT) - field.heading.vague if named else 2.0 * numbers
    score += field.filled / 2
    if lines == 1 and numbers:
        return _Case(score, "its header says so")
    if lines == 1:
        return _Case(2, "each row has its own number") if _ascends(field) else _NO_CASE
    coarse = lines > _MOST_LINES and (not named or (field.distinct < 10 and _adjacency(key) < 0.99))
    if coarse or field.counts_lines():
        return _NO_CASE
    evidence = _by_values(field, key, time)
    if named:
        score += min(evidence.score, 1) / 2
        return _Case(score + field.says(v.UNIT) / 2, "its header says so")
    return evidence._replace(score=score + evidence.score)


def _by_values(field: Field, key: Integers, time: Reals | None) -> _Case:
    ids = field.looks_like_ids and _groups(field) > 2
    together = _adjacency(key) > 0.95
    steady = None if time is None else steadiness(key, time, ~np.isnan(time))
    if time is None or steady is None or len(np.unique(time[~np.isnan(time)])) < 2:
        if ids and together:
            return _Case(2, "it holds codes whose rows stand together", field.sense is Sense.NUMBER)
        return _Case(0, "its header says that it is a number", sure=False)
    if steady < 0.9:
        # The lines of one order may be rung up some seconds apart.
        later, earlier = recurrences(key, ~np.isnan(time))
        close = ids and together and np.median(abs(time[later] - time[earlier])) <= 600
        if close and _ascends(field):
            return _Case(2, "its rows stand together, moments apart", sure=False)
        return _Case(-2, "")
    if not ids:
        return _NO_CASE
    starts = np.flatnonzero((key[1:] != key[:-1]) & ~np.isnan(time[1:])) + 1
    if len(starts) > 1 and (time[starts[1:]] != time[starts[:-1]]).mean() > 0.5:
        return _Case(3, "it changes when the time does")
    return _Case(2.5, "its rows share their time", sure=len(key) > 50 and together)


def _ascends(field: Field) -> bool:
    """Whether it holds ids that do, or too many of them for an attribute."""
    texts = [field.sample.texts[c] for c in pd.unique(field.sample.codes)[:200] if c != BLANK]
    ordered = len(texts) > 3 and texts == sorted(texts, key=natural_key)
    return field.looks_like_ids and (ordered or len(texts) > 12)
