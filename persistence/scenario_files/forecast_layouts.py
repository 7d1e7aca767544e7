"""Finds a forecast's figures in a grid: long, or wide with a column for each period."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from modfolio.core.errors import warn
from modfolio.core.messages import Place
from modfolio.core.model.tables import TABLES
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.tables import check_left_out, name_hint
from modfolio.persistence.tabular.columns import pick_columns
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.grid import Cell, Grid, folded
from modfolio.persistence.tabular.headers import HEAD, known_count, under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import is_number
from modfolio.persistence.tabular.periods import names_a_period
from modfolio.persistence.tabular.totals import TOTALS

_LABELS = re.compile(r"((product|function|item|part|variant|option|model|name)s?\W*)*")
_ALL = ("all", "orders", "demand", "volume")
_Roles = tuple[str | None, str | None]
"""A product and a function."""


class Names(NamedTuple):
    products: Collection[str]
    functions: Collection[str]

    def has(self, name: str) -> bool:
        return name in self.products or name in self.functions

    def is_total(self, name: str) -> bool:
        return not self.has(name) and bool(TOTALS.fullmatch(name) or folded(name) in _ALL)


class Entry(NamedTuple):
    """One figure, as it is written."""

    period: Cell
    product: str | None
    function: str | None
    demand: Cell
    row: int
    """As the user sees it."""


class Layout(NamedTuple):
    grid: Grid
    entries: list[Entry]
    headers: dict[str, str]
    """Of the table's columns, as far as the grid has them."""
    periods: Sequence[Cell] = ()
    """The headers of a wide one."""

    def place(self, entry: Entry, column: str) -> Place:
        if self.periods and column in ("from", "demand"):
            row = self.grid.header_row if column == "from" else entry.row
            return Place(self.grid.source, row, text_of(entry.period))
        return Place(self.grid.source, entry.row, self.headers.get(column) or None)


def long_layout(grid: Grid, names: Names, locale: Locale, findings: Findings) -> Layout | None:
    known, required = TABLES["forecast"].columns, TABLES["forecast"].required
    if not any(known_count(row, required) == len(required) for row in _head(grid)):
        return None
    grid = under_header(grid, known, locale)
    check_left_out(grid, known, {"product": names.products, "function": names.functions}, findings)
    columns = pick_columns(grid, known, required)
    cells = {name: [c.values[code] for code in c.codes.tolist()] for name, c in columns.items()}
    rows = zip(*(cells.get(name, [""] * len(grid)) for name in known), grid.rows, strict=True)
    entries = [
        Entry(period, _name(product, names), _name(function, names), demand, int(row))
        for period, product, function, demand, row in rows
        if not TOTALS.fullmatch(text_of(period))
    ]
    return Layout(grid, entries, {name: column.header for name, column in columns.items()})


def _head(grid: Grid) -> list[list[Cell]]:
    return [grid.row(row) for row in range(min(len(grid), HEAD))]


def _name(cell: Cell, names: Names) -> str | None:
    return None if cell == "" or names.is_total(text_of(cell)) else text_of(cell)


def wide_layout(grid: Grid, names: Names, findings: Findings) -> Layout | None:
    """The columns before the first period name the rows."""
    if (found := _wide_header(_head(grid), names)) is None:
        return None
    at, first = found
    header = grid.row(at)
    grid = grid.under(at)
    body = {int(grid.rows[row]): grid.row(row) for row in range(len(grid))}
    periods = list(_period_columns(grid, first))
    naming = _naming_columns(grid, first, names)
    entries = []
    for row, cells in body.items():
        figures = [(header[index], cells[index]) for index in periods if cells[index] != ""]
        if figures and figures != [(header[index], header[index]) for index in periods]:
            labels = {role: _name(cells[index], names) for role, index in naming.items()}
            shares = any(str(figure).endswith("%") for _, figure in figures)
            roles = _roles(labels, shares, names, Place(grid.source, row), findings)
            if roles:
                entries += [Entry(period, *roles, figure, row) for period, figure in figures]
    headers = {role: grid.headers[index] for role, index in naming.items()}
    return Layout(grid, entries, headers, [header[index] for index in periods])


def _wide_header(head: Sequence[Sequence[Cell]], names: Names) -> tuple[int, int] | None:
    """The row with the most periods above the first known name, and its first period's column."""
    best, most = None, 0
    for at, row in enumerate(head):
        labels = [text_of(cell) for cell in takewhile(_is_a_label, row)]
        leading = labels or [text_of(row[0])]
        if any(map(names.has, leading)) or (best and any(map(names.is_total, leading))):
            return best
        rest = [cell for cell in row[len(labels) :] if cell != ""]
        # Bare numbers are times only if they begin with 0, or the row is plainly a header.
        plain = rest[:1] in (["0"], [0]) or any(map(_heads_names, filter(None, labels)))
        count = sum(names_a_period(cell) or (plain and is_number(cell)) for cell in rest)
        # With no column of names, a date beside a figure is a row of some other table.
        enough = 2 * count >= len(rest) if labels else count > 1 and not any(map(is_number, rest))
        if count > most and enough:
            best, most = (at, len(labels)), count
    # With no name that is known, only its header can show it to be meant as a forecast.
    return best if best and _heads_names(text_of(head[best[0]][0]) if best[1] else "") else None


def _is_a_label(cell: Cell) -> bool:
    return not is_number(cell) and not names_a_period(cell)


def _heads_names(header: str) -> bool:
    return bool(_LABELS.fullmatch(header.casefold()))


def _period_columns(grid: Grid, first: int) -> Iterator[int]:
    """A header with a digit is meant as a period, and is reported if it is none."""
    for index, text in list(enumerate(grid.headers))[first:]:
        if not text:
            grid.tell_if_unnamed(index)
        elif TOTALS.fullmatch(text):
            continue
        elif re.search(r"\d", text):
            yield index
        else:
            _leave_out(grid, index, "no period")


def _leave_out(grid: Grid, index: int, what: str) -> None:
    fault = f"the column {quoted(grid.headers[index])} is left out, as it names {what}."
    warn("unknown-column", fault, place=grid.source)


def _naming_columns(grid: Grid, first: int, names: Names) -> dict[str, int]:
    """By the role that their headers state, which is "" for none."""
    roles = [folded(header).removesuffix("s") for header in grid.headers[:first]]
    naming = {role: index for index, role in enumerate(roles) if role in ("product", "function")}

    def fit(index: int) -> tuple[int, bool, bool]:
        cells = map(text_of, grid.column(index).values)
        return sum(map(names.has, cells)), index in naming.values(), not grid.blank(index).all()

    if first and len(naming) < 2 and (best := max(range(first), key=fit)) not in naming.values():
        naming = {"": best}
    for index in range(first):
        if index not in naming.values() and not grid.blank(index).all():
            _leave_out(grid, index, "no product or function")
    return naming


def _roles(
    labels: dict[str, str | None], shares: bool, names: Names, place: Place, findings: Findings
) -> _Roles | None:
    """One column may hold products and functions alike, whatever its header."""
    if len(labels) != 1 or not any(labels.values()):
        return labels.get("product"), labels.get("function")
    ((role, name),) = labels.items()
    assert name is not None
    if not names.has(name):
        known = [*names.products, *names.functions]
        remedy = name_hint(name, known, "Correct the name, or delete the row.", findings)
        findings.add(place, "unknown-name", f"{quoted(name)} is no product or function.", remedy)
        return None
    if name not in names.products or (name in names.functions and (shares or role == "function")):
        return None, name
    if name in names.functions and not role:
        fault = f"{quoted(name)} is taken for the product, not for the function of that name."
        warn("product-or-function", fault, "Head its column 'product' or 'function'.", place)
    return name, None
