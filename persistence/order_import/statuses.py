"""Finds the rows that were cancelled."""

import re

import numpy as np

from modfolio.core.errors import warn
from modfolio.core.runtime.arrays import Flags
from modfolio.persistence.order_import import vocabulary as v
from modfolio.persistence.order_import.export import STATED, Export
from modfolio.persistence.order_import.fields import Content, Field, yes_word
from modfolio.persistence.order_import.headers import Sense
from modfolio.persistence.order_import.reading import Role

_NOT_YET = v.words("not non nicht no request requested")


def find_cancellations(export: Export) -> dict[Field, Flags]:
    """By each column that tells of any: the rows that it says were cancelled."""
    stated = export.stated.get(Role.STATUS)
    found = {}
    for field in [f for f in export.free if _is_status(f)] if stated is None else stated:
        why = "its header says so" if field.sense is Sense.STATUS else "its values are statuses"
        export.take(field, Role.STATUS, "the order's status", STATED if stated else why)
        if (rows := _cancelled(field, bool(stated))).any():
            found[field] = rows
        elif stated:
            warn(f"--status: no value in '{field.header}' says cancelled, so every order counts.")
        elif (
            field.distinct > 1
            and max(map(len, field.seen.texts)) < 4
            and field.content is not Content.FLAG
        ):
            export.doubt(
                [field], "--status",
                "holds codes, so every order counts. If one of them means cancelled, delete its "
                "rows. If it is no status, pass --status ''.",
            )  # fmt: skip
    return found


def _is_status(field: Field) -> bool:
    if field.content is Content.EMPTY or field.heading.says(v.words("marital customer member")):
        return False
    vague = field.sense in (Sense.UNKNOWN, Sense.SALE, Sense.NAME) and field.content is Content.TEXT
    some = (
        vague and field.distinct < 12 and any(v.plain(t) in v.CANCELLED for t in field.seen.texts)
    )
    by_values = field.content is Content.STATUS and field.sense not in (
        Sense.ATTRIBUTE,
        Sense.OPTION,
        Sense.VALUE,
        Sense.ITEM,
    )
    return field.sense is Sense.STATUS or some or by_values


def _cancelled(field: Field, stated: bool) -> Flags:
    """By its words, or by a yes, a date or a reason under a header such as "Cancelled at"."""
    cells = field.whole
    marks = [_says_cancelled(text) for text in cells.texts]
    if field.heading.says(v.CANCELLED) or (stated and field.sense is not Sense.STATUS):
        if is_yes := yes_word(cells.texts, coded=False):
            marks = list(map(is_yes, cells.texts))
        elif field.filled < 1 and (field.content is Content.DATE or field.heading.says(v.REASON)):
            marks = [True] * len(marks)
    rows: Flags = np.array([*marks, False])[cells.codes]
    return rows


def _says_cancelled(text: str) -> bool:
    said = set(re.findall(r"[^\W\d_]+", v.plain(text)))
    return bool(said & v.CANCELLED) and not said & _NOT_YET
