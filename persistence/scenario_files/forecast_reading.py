"""Reads a forecast's figures and periods, and sees that no period is skipped."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

from modfolio.core.errors import warn
from modfolio.core.messages import Place
from modfolio.core.model.calendar import day_number
from modfolio.core.model.kinds import ORDERS, PERIOD, Kind, Value
from modfolio.core.model.tables import TABLES
from modfolio.core.text import text_of
from modfolio.persistence.scenario_files.forecast_checks import known_functions
from modfolio.persistence.scenario_files.forecast_layouts import (
    Layout,
    Names,
    long_layout,
    wide_layout,
)
from modfolio.persistence.scenario_files.tables import Table
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.dates import day_order
from modfolio.persistence.tabular.findings import BadValueError, Findings, quoted
from modfolio.persistence.tabular.grid import Cell, Grid
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.periods import Period, read_periods

_Dated = tuple[Period, Place, str]
"""With where it is first written, and how."""


def leave_out(source: str, why: str = "it has no form of the forecast table") -> None:
    remedy = (
        "To use it, head two columns 'from' and 'demand', or give it a row for each product and "
        "a column for each period, headed as in Jan 2027."
    )
    warn("unknown-table", f"{source} is left out, as {why}.", remedy)


def read_forecast(
    grid: Grid, others: Mapping[str, Table], unit: str, locale: Locale, findings: Findings
) -> Table | None:
    """None, with a warning, for a grid that is something else."""
    products = others["products"].rows if "products" in others else ()
    names = Names({product.name for product in products if product.name}, known_functions(others))
    layout = long_layout(grid, names, locale, findings) or wide_layout(grid, names, findings)
    if layout is None:
        leave_out(grid.source)
        return None
    return read_entries(layout, unit, locale, findings)


def read_entries(layout: Layout, unit: str, locale: Locale, findings: Findings) -> Table:
    grid, entries = layout.grid, layout.entries
    written = list(dict.fromkeys(layout.periods or (entry.period for entry in entries)))
    locale = locale._replace(date_order=day_order(map(text_of, written)) or locale.date_order)
    figures = {entry.demand for entry in entries}
    notation = Notation(decimal_mark([*figures, *written], grid.separator, locale), unit, locale)

    @cache
    def value(kind: Kind, cell: Cell) -> Value | BadValueError:
        if cell == "":
            return BadValueError("is blank.", "Fill it in, or delete the row.")
        try:
            return read_cell(kind, cell, notation)
        except BadValueError as fault:
            return fault

    readable = [cell for cell in written if not isinstance(value(PERIOD, cell), BadValueError)]
    periods = read_periods(readable, notation)
    if layout.periods:
        sums = _sums_of_others(periods, grid.source)
        entries = [entry for entry in entries if entry.period not in sums]
        periods = {cell: period for cell, period in periods.items() if cell not in sums}
    firsts = {entry.period: entry for entry in reversed(entries)}
    places = {cell: layout.place(firsts[cell], "from") for cell in written if cell in firsts}
    for cell, place in places.items():
        if isinstance(fault := value(PERIOD, cell), BadValueError):
            findings.bad_value(place, cell, fault)
    if places.keys() <= periods.keys():
        _check_sequence(periods, places, findings)
    rows = []
    for entry in entries:
        if isinstance(demand := value(ORDERS, entry.demand), BadValueError):
            findings.bad_value(layout.place(entry, "demand"), entry.demand, demand)
            demand = None
        start = periods[entry.period].start if entry.period in periods else None
        rows.append(TABLES["forecast"].row(start, entry.product, entry.function, demand))
    table = Table(rows, grid.source, lambda row, column: layout.place(entries[row], column))
    _doubt_ones(table)
    return table


def _sums_of_others(periods: Mapping[Cell, Period], source: str) -> set[Cell]:
    """A quarter's or a year's column beside those of its months."""
    named = {cell: (str(start), end) for cell, (start, end) in periods.items() if end}
    sums = set()
    for cell, (start, end) in named.items():
        if any(start == first and last < end for first, last in named.values()):
            fault = f"the column {quoted(cell)} is left out, as the sum of shorter periods."
            warn("sum-of-periods", fault, place=source)
            sums.add(cell)
    return sums


def _check_sequence(
    periods: Mapping[Cell, Period], places: Mapping[Cell, Place], findings: Findings
) -> None:
    """A period lasts until the next, so a skipped one would thin out the one before it."""
    if len({type(period.start) for period in periods.values()}) > 1:
        return  # which is reported with the rows
    cells = {period.start: cell for cell, period in periods.items()}
    cells |= {periods[cell].start: cell for cell in places}
    order, known = [cells[start] for start in sorted(cells)], len(findings.errors)
    filled = [cell for cell in order if cell in places]
    for cell, after in pairwise(filled):
        between, end = order[order.index(cell) + 1], periods[cell].end
        if between != after:
            fault = f"the column {quoted(between)} after it is blank, which leaves a gap."
            findings.add(places[cell], "forecast-gap", fault, "Fill it in, with 0 for no orders.")
        elif end and end < str(periods[after].start):
            fault = f"there is a gap between {quoted(cell)} and {quoted(after)}, from {end}."
            remedy = "Add the periods between them, with 0 for no orders."
            findings.add(places[after], "forecast-gap", fault, remedy)
    if len(findings.errors) == known and filled[1:] and isinstance(min(cells), str):
        _doubt_lengths([(periods[cell], places[cell], quoted(cell)) for cell in filled])


def _doubt_lengths(dated: Sequence[_Dated]) -> None:
    """Where the rule for a period's length may not give what was meant."""
    days = [day_number(str(period.start)) for period, _, _ in dated]
    lengths = [later - day for day, later in pairwise(days)]
    for index, (period, place, name) in enumerate(dated[1:-2], 1):
        if not period.end and lengths[index] > 1.8 * max(lengths[index - 1], lengths[index + 1]):
            fault = f"{name} lasts {lengths[index]} days, far longer than the periods beside it."
            warn("long-period", fault, "If one is missing after it, add that.", place)
    last, place, name = dated[-1]
    if last.end and abs(day_number(last.end) - days[-1] - lengths[-1]) > 3:
        fault = f"the last period, {name}, is taken to be as long as the one before it."
        warn("last-period", fault, "Split it, or add a period after it.", place)
    if len(dated) > 2 and all(str(period.start)[-2:] >= "25" for period, _, _ in dated):
        _, place, name = dated[0]
        fault = f"{name} is taken for the first day of its period, and so are the other dates."
        warn("late-in-the-month", fault, "If months are meant, write them as 2027-01.", place)


def _doubt_ones(table: Table) -> None:
    """Among shares, 1 is likely to mean all."""
    shared = {r.function for r in table.rows if isinstance(r.demand, float) and 0 < r.demand < 1}
    for index, row in enumerate(table.rows):
        if row.function and row.function in shared and row.demand == 1:
            fault = f"'1' is read as one order with {quoted(row.function)}."
            warn("one-order", fault, "For all of them, write 100%.", table.place(index, "demand"))
