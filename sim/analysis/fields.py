"""What follows from a record's declaration: the fields that are shown, and its row in a table."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from modfolio.sim.analysis.figures import HIDDEN, Estimate

FlatRow = dict[str, str | float | None]
"""A row of a result's table, in which an estimate `x` is `x`, `x_low` and `x_high`."""


def is_record(kind: type) -> bool:
    return hasattr(kind, "_fields") or is_dataclass(kind)


def without_none(hint: object) -> object:
    """X, for `X | None`."""
    others = [one for one in get_args(hint) if one is not NoneType]
    return others[0] if get_origin(hint) in (Union, UnionType) and len(others) == 1 else hint


@cache
def shown_fields(kind: type) -> list[str]:
    hints = kind.__annotations__.items()
    return [name for name, hint in hints if HIDDEN not in getattr(hint, "__metadata__", ())]


@cache
def single_fields(kind: type) -> dict[str, type]:
    """The shown fields that hold one number, text or estimate, with their types."""
    hints = {name: without_none(kind.__annotations__[name]) for name in shown_fields(kind)}
    return {
        name: hint
        for name, hint in hints.items()
        if isinstance(hint, type) and issubclass(hint, Estimate | int | float | str)
    }


def estimate_columns(name: str) -> tuple[str, str, str]:
    return name, f"{name}_low", f"{name}_high"


def estimate_cells(name: str, estimate: Estimate | None) -> FlatRow:
    return dict(zip(estimate_columns(name), estimate or Estimate(None), strict=True))


def flat_row(record: object) -> FlatRow:
    """A record's single fields, with each estimate spread over three cells."""
    kind: type = type(record)
    row: FlatRow = {}
    for name, hint in single_fields(kind).items():
        value = getattr(record, name)
        row |= estimate_cells(name, value) if hint is Estimate else {name: value}
    return row


def fields_in(row: Mapping[Any, Any], kind: type) -> dict[str, Any]:
    """The reverse of `flat_row`."""
    found = {}
    for name, hint in single_fields(kind).items():
        found[name] = row[name]
        if hint is Estimate and (row[name] is not None or kind.__annotations__[name] is Estimate):
            found[name] = Estimate(*(row[column] for column in estimate_columns(name)))
    return found
