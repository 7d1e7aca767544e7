"""Works out what each column of an order export is for."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, suggestion
from modfolio.core.text import counted, listing, split_functions
from modfolio.persistence.files.findings import quoted
from modfolio.persistence.files.grid import Column, Grid, folded, text_of
from modfolio.persistence.files.orders import holds_dates


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_YES = _words("1 1.0 1,0 1.00 1,00 x y yes true ja j wahr oui vrai si sí ✓ ✔")
_NO = _words("0 0.0 0,0 0.00 0,00 - – n no false nein falsch non faux") | {""}
_ABSENT = _words("- – -1 none no without ohne sans") | {""}
_TIME = _words("date time timestamp datetime placed created ordered day datum zeit uhrzeit fecha")
_QUANTITY = _words(
    "quantity qty count units pcs demand volume menge anzahl stück quantité cantidad"
)
_ORDER = _words("order auftrag bestellung commande pedido")
_IDENTIFIER = _words("id ident no nr number nummer num ref reference vin serial")
_OPTION = _words(
    "option options feature features function functions equipment optionen ausstattung"
)
_VALUE = _words("value wert valeur")
_BOOKKEEPING = _words(
    "customer client kunde dealer salesperson address city email phone price preis prix cost total "
    "amount revenue currency discount status comment comments note notes remark description seq "
    "rank sequence line row index"
)
_LIST_SEPARATORS = ("|", ";", ",", "+", "\n", "/")
HEADER_HINTS = (*_ORDER, *_OPTION, *_QUANTITY, "date", "order id", "order date")


class Named(NamedTuple):
    """The columns that the user has named. An empty name says that there is no such column."""

    options: Sequence[str] = ()
    time: str | None = None
    quantity: str | None = None
    order: str | None = None


class OptionColumn(NamedTuple):
    column: Column
    functions: list[tuple[str, ...]]
    """What each distinct cell stands for."""
    role: str


class Roles(NamedTuple):
    options: list[OptionColumn]
    time: Column | None
    time_of_day: Column | None
    quantity: Column | None
    order: Column | None
    row_per_option: bool
    said: dict[str, str]
    """What each column was taken for, in words."""


def _header_words(column: Column) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.header).casefold()
    words = frozenset(re.findall(r"[^\W\d_]+", spaced))
    # German joins its words.
    joined = {part for part in ("datum", "auftrag", "nummer", "menge") if part in spaced}
    return words | joined


def _texts(column: Column) -> list[str]:
    return [text_of(cell) for cell in column.values]


def _is_flag(column: Column) -> bool:
    return len(column.values) < 40 and {text.casefold() for text in _texts(column)} <= _YES | _NO


def assign_roles(grid: Grid, named: Named) -> Roles:
    columns = [grid.column(index) for index, header in enumerate(grid.headers) if header]
    _check_headers(grid, columns)
    chosen = _matching(grid, columns, named.options)
    stated = {role: _named(grid, columns, role, getattr(named, role)) for role in Named._fields[1:]}
    taken = {column.header for column in stated.values() if column}
    chosen = [column for column in chosen if column.header not in taken]
    free = [c for c in columns if c.header not in taken | {column.header for column in chosen}]

    def take(role: str, candidates: list[Column]) -> Column | None:
        if getattr(named, role, None) is not None or not candidates:
            return stated.get(role)
        free[:] = [column for column in free if column is not candidates[0]]
        return candidates[0]

    counts = [
        c
        for c in free
        if _header_words(c) & _QUANTITY
        and _header_words(c) <= _QUANTITY | _ORDER | _TIME | {"of", "sold"}
    ]
    quantity = take("quantity", counts)
    clocks = [
        c
        for c in free
        if all(
            re.fullmatch(r"(\d\d?:\d\d\S*( ?[APap][Mm])?)?", t)
            for t in _texts(c._replace(values=c.values[:20]))
        )
        and not _is_flag(c)
    ]
    dates = [c for c in free if holds_dates(c)]
    dates.sort(key=lambda c: not _header_words(c) & (_ORDER | {"placed", "ordered", "created"}))
    timely = [
        c
        for c in free
        if _header_words(c) & _TIME
        and _header_words(c) <= _TIME | _ORDER | {"at", "on", "of", "h", "hours"}
        and not _is_flag(c)
    ]
    time = take("time", dates or timely)
    time_of_day = take("time_of_day", [c for c in clocks if time and c is not time])
    numbers = [
        c for c in free if _header_words(c) and _header_words(c) <= _ORDER | _IDENTIFIER | {"sales"}
    ]
    numbers.sort(key=lambda c: not _header_words(c) & _ORDER)
    order = take("order", numbers)

    said = {column.header: "left out, as --options does not match it" for column in columns}
    if not named.options:
        reasons = {column.header: _why_no_option(column, len(grid)) for column in free}
        said |= {header: f"left out, as {reason}" for header, reason in reasons.items() if reason}
        chosen = [column for column in free if not reasons[column.header]]
    if not chosen:
        raise InputError(
            f"{grid.source}: no column looks like options ({listing(list(map(quoted, said)), 12)}). "
            "Name them with --options PATTERN."
        )
    repeats = order is not None and len(set(order.values)) < len(grid)
    options, row_per_option = _read_options(grid, chosen, repeats, guessing=not named.options)
    said |= dict.fromkeys(
        (c.header for c in chosen), "left out, as another column gives the options"
    )
    said |= {option.column.header: option.role for option in options}
    for column, role in (
        (time, "the order's time"), (time_of_day, "the order's time of day"),
        (quantity, "the quantity"), (order, "the order's number"),
    ):  # fmt: skip
        said |= {column.header: role} if column else {}
    if row_per_option and len(chosen) == 2 and "=" in options[0].role:
        said |= dict.fromkeys((column.header for column in chosen), options[0].role)
    return Roles(options, time, time_of_day, quantity, order, row_per_option, said)


def _check_headers(grid: Grid, columns: Sequence[Column]) -> None:
    grid.check_nothing_stray()
    seen: set[str] = set()
    for column in columns:
        if column.header.casefold() in seen:
            raise InputError(
                f"{grid.source}: two columns are headed '{column.header}'. Rename one."
            )
        seen.add(column.header.casefold())


def _named(grid: Grid, columns: Sequence[Column], role: str, name: str | None) -> Column | None:
    found = [column for column in columns if name and folded(column.header) == folded(name)]
    if name and not found:
        hint = suggestion(name, grid.headers, f"It has {listing([c.header for c in columns], 12)}.")
        raise InputError(f"{grid.source}: there is no column '{name}' for --{role}. {hint}")
    return found[0] if found else None


def _matching(grid: Grid, columns: Sequence[Column], patterns: Sequence[str]) -> list[Column]:
    def matches(column: Column, pattern: str) -> bool:
        header, wanted = column.header.casefold(), pattern.strip().casefold()
        return folded(header) == folded(wanted) or fnmatchcase(header, wanted)

    for pattern in patterns:
        if not any(matches(column, pattern) for column in columns):
            raise InputError(
                f"{grid.source}: no column matches --options '{pattern}'. "
                f"It has {listing([column.header for column in columns], 12)}."
            )
    return [column for column in columns if any(matches(column, p) for p in patterns)]


def _why_no_option(column: Column, rows: int) -> str | None:
    words = _header_words(column)
    if column.blank().all():
        return "it is empty"
    if _is_flag(column) or (words & _OPTION and not words & _BOOKKEEPING):
        return None
    if holds_dates(column):
        return "it holds dates"
    if words & _BOOKKEEPING or (words and words <= _IDENTIFIER | _ORDER):
        return "its header suggests bookkeeping"
    if _list_separator(column):
        return None
    if len(column.values) > min(500, max(12, rows / 2)):
        return "most of its values differ"
    return "it has one value throughout" if len(column.values) == 1 and rows > 4 else None


def _list_separator(column: Column) -> str | None:
    """The separator of a column that lists options. Its parts recur, unlike those of free text."""
    texts = [text for text in _texts(column._replace(values=column.values[:2000])) if text]
    hinted = bool(_header_words(column) & _OPTION)
    for separator in (*_LIST_SEPARATORS, " "):
        parts = [part.strip() for text in texts for part in text.split(separator)]
        numeric = all(part.isdigit() for part in parts) and not hinted
        if len(parts) == len(texts) or numeric:
            continue
        recurring = len(set(parts)) < len(texts) + (separator != " ")
        if (hinted and separator not in " /") or (recurring and (hinted or separator not in " /")):
            return separator
    return None


def _read_options(
    grid: Grid, chosen: list[Column], repeats: bool, guessing: bool
) -> tuple[list[OptionColumn], bool]:
    """The option columns, and whether each order has a row per option."""
    hinted = [c for c in chosen if _header_words(c) & _OPTION and not _is_flag(c)]
    values = [
        c
        for c in chosen
        if _header_words(c) and _header_words(c) <= _VALUE | _OPTION and _header_words(c) & _VALUE
    ]
    if repeats and len(chosen) == 2 and len(values) == 1:
        return [_pairs(next(c for c in chosen if c is not values[0]), values[0])], True
    if len(hinted) == 1 and guessing and (repeats or _list_separator(hinted[0])):
        chosen = hinted + [column for column in chosen if _is_flag(column) and not repeats]
    alone = chosen[0]
    if (
        len(chosen) == 1
        and not _is_flag(alone)
        and (repeats or hinted)
        and _list_separator(alone) in (None, *" /" * repeats)
    ):
        names = [(text,) if text else () for text in _texts(alone)]
        return [OptionColumn(alone, names, "one option per row")], repeats
    return [_option_column(grid, column) for column in chosen], False


def _pairs(name: Column, value: Column) -> OptionColumn:
    pairs, codes = np.unique(name.codes * len(value.values) + value.codes, return_inverse=True)
    names, values, flags = _texts(name), _texts(value), _is_flag(value)
    functions: list[tuple[str, ...]] = []
    for own, text in ((names[p // len(values)], values[p % len(values)]) for p in pairs.tolist()):
        absent = not own or text.casefold() in (_NO if flags else _ABSENT)
        functions.append(() if absent else (own if flags else f"{own}={text}",))
    return OptionColumn(
        Column(name.header, codes, list(map(str, functions))),
        functions,
        "a row per attribute=value",
    )


def _option_column(grid: Grid, column: Column) -> OptionColumn:
    texts = _texts(column)
    functions: list[tuple[str, ...]]
    if _is_flag(column):
        functions = [(column.header,) if text.casefold() in _YES else () for text in texts]
        return OptionColumn(column, functions, "an option, yes or no")
    if separator := _list_separator(column):
        lists = (split_functions(t) if separator == "+" else t.split(separator) for t in texts)
        functions = [tuple({name.strip() for name in names} - {"", "-"}) for names in lists]
        return OptionColumn(column, functions, f"a list of options, split at {separator!r}")
    _check_no_mistyped_flag(grid, column, texts)
    absent = sorted({text for text in texts if text and text.casefold() in _ABSENT})
    functions = [() if t.casefold() in _ABSENT else (f"{column.header}={t}",) for t in texts]
    role = f"an attribute with {counted(len(set(filter(None, functions))), 'value')}"
    return OptionColumn(column, functions, role + f" ({', '.join(absent)}: none)" * bool(absent))


def _check_no_mistyped_flag(grid: Grid, column: Column, texts: list[str]) -> None:
    """Read as an attribute, a column with one slip would turn every "no" into a function."""
    odd = [code for code, text in enumerate(texts) if text.casefold() not in _YES | _NO]
    rows = np.flatnonzero(np.isin(column.codes, odd))
    said = {text.casefold() for text in texts} - {""}
    coded = all(text.lstrip("-").isdigit() for text in said)
    if said & _YES and said & _NO and not coded and len(rows) <= max(1, len(grid) // 50):
        raise InputError(*(
            f"{grid.place(row, column.header)}: {quoted(texts[column.codes[row]])} is neither yes "
            "nor no, unlike the rest of the column. Correct it."
            for row in rows[:20]
        ))  # fmt: skip
