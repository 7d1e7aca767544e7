"""A forecast's figures by dotted key, and what a forecast makes of other changes."""

from collections.abc import Iterator

from modfolio.core.messages import Message, setting
from modfolio.core.model.kinds import ORDERS
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import TABLES, Row
from modfolio.core.text import amount, quoted_listing
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.findings import BadValueError, quoted
from modfolio.persistence.tabular.grid import Cell
from modfolio.persistence.tabular.numbers import Notation
from modfolio.persistence.tabular.periods import as_dated, read_period


class BadKeyError(Exception):
    """Its arguments are a kind, a fault and a remedy."""


def with_figure(rows: list[Row], parts: list[str], cell: Cell, notation: Notation) -> list[Row]:
    """`parts` follow "forecast". A blank deletes the row, or with no parts, the whole table."""
    match parts:
        case [] if cell == "":
            return []
        case [period, "total"]:
            product, function = None, None
        case [period, "product" | "function" as role, name]:
            product, function = (name, None) if role == "product" else (None, name)
        case _:
            fault = "write it as forecast.PERIOD.total, .product.NAME or .function.NAME."
            raise BadKeyError("bad-key", fault, "For example, forecast.2027-03.total=1200.")
    try:
        start = read_period(period, notation).start
    except BadValueError as error:
        raise BadKeyError("bad-key", f"{quoted(period)} {error.fault}", error.remedy) from None
    if all(row[0] != 0 for row in rows):
        start = as_dated(start).start
    others = [row for row in rows if row[:3] != (start, product, function)]
    if cell != "":
        figure = read_cell(ORDERS, cell, notation)
        return [*others, TABLES["forecast"].row(start, product, function, figure)]
    if len(others) == len(rows):
        raise BadKeyError("unknown-row", "the forecast has no such row.", "Name one that it has.")
    return others


def forecast_effects(old: Scenario, new: Scenario) -> Iterator[Message]:
    """A warning for each change that does something else than it would with no forecast."""
    if not (old.forecast and new.forecast):
        return
    before = {product.name: product.demand for product in old.products}
    changed = [p.name for p in new.products if before.get(p.name, p.demand) != p.demand]
    was, now = ({row.product for row in side.forecast} for side in (old, new))
    if idle := [name for name in changed if name in now]:
        fault = f"The demand of {quoted_listing(idle)} has no effect, as the forecast states it."
        yield Message("idle-change", fault, "Change its rows in the forecast.")
    totals = any(not row.product and not row.function for row in new.forecast)
    if totals and (weights := [name for name in changed if name not in now]):
        fault = f"The demand of {quoted_listing(weights)} only shifts the mix where the forecast "
        remedy = "For more or fewer orders, change that, or " + setting("demand.scale") + "."
        yield Message("demand-as-weight", fault + "has a total.", remedy)
    periods = {row.from_date for row in new.forecast}
    stated = {(row.from_date, row.product) for row in new.forecast}
    fresh = (name for name in now - was if name and name in before)
    if partly := sorted(name for name in fresh if any((p, name) not in stated for p in periods)):
        fault = f"There are now no orders for {quoted_listing(partly)} in the periods with no row."
        yield Message("rows-for-some-periods", fault, "Give each period a row.")
    if (old.settings.horizon, old.time_zero) != (new.settings.horizon, new.time_zero):
        orders, earlier = (sum(p.demand for p in side.levelled.products) for side in (new, old))
        if amount(orders) != amount(earlier) and old.forecast == new.forecast:
            fault = f"The horizon now holds {amount(orders)} orders of the forecast, not "
            fault += f"{amount(earlier)}. Stated capacities and fixed costs stay as they are."
            yield Message("other-part-of-forecast", fault)
