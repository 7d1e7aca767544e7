"""Works out what each column of an order export is for."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from modfolio.core.errors import InputError, suggestion
from modfolio.core.text import listing
from modfolio.persistence.order_import.options import (
    OPTION,
    OptionColumn,
    header_words,
    is_flag,
    list_separator,
    read_options,
    texts_of,
    words,
)
from modfolio.persistence.tabular.grid import Column, Grid, folded
from modfolio.persistence.tabular.times import holds_dates

_TIME = words("date time timestamp datetime placed created ordered day datum zeit uhrzeit fecha")
_QUANTITY = words("quantity qty count units pcs demand volume menge anzahl stück quantité cantidad")
_ORDER = words("order orders auftrag bestell bestellung commande pedido")
_IDENTIFIER = words("id ident no nr number nummer num ref reference vin serial")
_FILLERS = words("at on of h hours sold sales")
_BOOKKEEPING = words(
    "customer client kunde dealer salesperson address city email phone price preis prix cost total "
    "amount revenue currency discount status comment comments note notes remark description seq "
    "rank sequence line row index"
)
_CLOCK = re.compile(r"(\d\d?:\d\d\S*( ?[APap][Mm])?)?")
HEADER_HINTS = (*_ORDER, *OPTION, *_QUANTITY, "date", "order id", "order date")


class NamedColumns(NamedTuple):
    """The columns that the user has named. An empty name says that there is no such column."""

    options: Sequence[str] = ()
    time: str | None = None
    quantity: str | None = None
    order: str | None = None


class Roles(NamedTuple):
    """What the columns of an export are for."""

    options: list[OptionColumn]
    row_per_option: bool
    single: dict[str, Column]
    """The columns of "time", "time of day", "quantity" and "order", where there are any."""
    said: dict[str, str]
    """What each column was taken for, in words."""


def _headed(column: Column, some_of: frozenset[str], others: frozenset[str]) -> bool:
    said = header_words(column)
    return bool(said & some_of) and said <= some_of | others | _FILLERS


def _as_quantity(column: Column) -> int:
    return _headed(column, _QUANTITY, _ORDER | {"ordered"})


def _as_time(column: Column) -> int:
    if holds_dates(column):  # of several dates, the order's own
        return 2 + bool(header_words(column) & (_ORDER | {"placed", "ordered", "created"}))
    return _headed(column, _TIME, _ORDER) and not is_flag(column)


def _as_time_of_day(column: Column) -> int:
    return all(map(_CLOCK.fullmatch, texts_of(column, 20))) and not is_flag(column)


def _as_order(column: Column) -> int:
    return 2 * _headed(column, _ORDER, _IDENTIFIER) or _headed(column, _IDENTIFIER, _ORDER)


_SINGLE_ROLES: dict[str, tuple[Callable[[Column], int], str]] = {
    "quantity": (_as_quantity, "the quantity"),
    "time": (_as_time, "the order's time"),
    "time of day": (_as_time_of_day, "the order's time of day"),
    "order": (_as_order, "the order's number"),
}
"""For each role, how well a column suits it (0 is not at all), and the role in words."""


def assign_roles(grid: Grid, named: NamedColumns) -> Roles:
    """The columns that the user has named keep their roles, and the others are guessed."""
    columns = {h: grid.column(index) for index, h in enumerate(grid.headers) if h}
    _check_headers(grid)
    stated = {
        role: name for role in _SINGLE_ROLES if (name := getattr(named, role, None)) is not None
    }
    single = {role: columns[_find(grid, role, name)] for role, name in stated.items() if name}
    free = {
        h: c for h, c in columns.items() if h not in [taken.header for taken in single.values()]
    }
    chosen = [free.pop(header) for header in _matching(grid, named.options) if header in free]
    for role, (suits, _) in _SINGLE_ROLES.items():
        best = max(free.values(), key=suits, default=None) if role not in stated else None
        if best and suits(best) and (role != "time of day" or "time" in single):
            single[role] = free.pop(best.header)

    said = dict.fromkeys(columns, "left out, as --options does not match it")
    for column in () if named.options else free.values():
        if reason := _why_no_option(column, len(grid)):
            said[column.header] = f"left out, as {reason}"
        else:
            chosen.append(column)
    if not chosen:
        raise InputError(
            f"{grid.source}: no column looks like options. It has {listing(list(columns), 12)}. "
            "Name them with --options PATTERN."
        )
    repeats = "order" in single and len(set(single["order"].values)) < len(grid)
    options, row_per_option = read_options(grid, chosen, repeats, guessing=not named.options)
    said |= {column.header: "left out, as another column gives the options" for column in chosen}
    said |= {option.column.header: option.role for option in options}
    said |= {column.header: _SINGLE_ROLES[role][1] for role, column in single.items()}
    return Roles(options, row_per_option, single, said)


def _check_headers(grid: Grid) -> None:
    grid.check_nothing_stray()
    seen: set[str] = set()
    for header in filter(None, grid.headers):
        if header.casefold() in seen:
            raise InputError(f"{grid.source}: two columns are headed '{header}'. Rename one.")
        seen.add(header.casefold())


def _has(grid: Grid) -> str:
    return f"It has {listing(list(filter(None, grid.headers)), 12)}."


def _find(grid: Grid, role: str, name: str) -> str:
    for header in filter(None, grid.headers):
        if folded(header) == folded(name):
            return header
    hint = suggestion(name, grid.headers, _has(grid))
    raise InputError(f"{grid.source}: there is no column '{name}' for --{role}. {hint}")


def _matching(grid: Grid, patterns: Sequence[str]) -> list[str]:
    def matches(header: str, pattern: str) -> bool:
        glob = fnmatchcase(header.casefold(), pattern.strip().casefold())
        return bool(header) and (glob or folded(header) == folded(pattern))

    for pattern in patterns:
        if not any(matches(header, pattern) for header in grid.headers):
            raise InputError(
                f"{grid.source}: no column matches --options '{pattern}'. {_has(grid)}"
            )
    return [header for header in grid.headers if any(matches(header, p) for p in patterns)]


def _why_no_option(column: Column, rows: int) -> str | None:
    said = header_words(column)
    if column.blank().all():
        return "it is empty"
    if is_flag(column) or (said & OPTION and not said & _BOOKKEEPING):
        return None
    if holds_dates(column):
        return "it holds dates"
    if said & _BOOKKEEPING or _as_order(column):
        return "its header suggests bookkeeping"
    if list_separator(column):
        return None
    if len(column.values) > min(500, max(12, rows / 2)):
        return "most of its values differ"
    return "it has one value throughout" if len(column.values) == 1 and rows > 4 else None
