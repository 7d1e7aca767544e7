"""Reads orders to replay on a scenario, from an orders table or straight from an export."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InputError, warn, warnings_to
from modfolio.core.messages import Message, option
from modfolio.core.model.history import History, history_from
from modfolio.core.model.mixes import Mix
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import FileSettings
from modfolio.core.model.tables import ORDER_HEADERS
from modfolio.persistence.order_import.export import Familiar, with_options
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.order_import.sales import Sales, read_export
from modfolio.persistence.scenario_files.orders import names_of, read_orders
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import folded
from modfolio.persistence.tabular.headers import under_header
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.reading import read_grid


class OrdersFile(NamedTuple):
    """A file of orders, with what the user states about it."""

    path: Path
    flags: ExportFlags = ExportFlags()
    locale: Locale = Locale()


def orders_for(scenario: Scenario, file: OrdersFile) -> History:
    """A file with a product or a functions column is an orders table, unless a flag is given."""
    path, flags, locale = file
    if not locale.time_zone and scenario.settings.files != FileSettings():
        locale = locale._replace(time_zone=scenario.settings.files.time_zone)
    if flags != ExportFlags() or not _is_orders_table(path, locale):
        return _from_export(scenario, path, flags, locale)
    grid, findings = read_grid(path, ORDER_HEADERS, locale, "orders"), Findings()
    try:
        orders = read_orders(grid, scenario.products, scenario.settings.time_unit, locale, findings)
        findings.check()
    except InputError as error:
        remedy = with_options("If it is an export rather than an orders table, name its options")
        raise InputError(*error.problems, Message("maybe-export", "", remedy)) from None
    if orders is None:
        remedy = "Add a row for each, under the header."
        raise InputError.of("no-orders", "it has no orders.", remedy, str(path))
    return orders


def _is_orders_table(path: Path, locale: Locale) -> bool:
    with warnings_to(lambda _: None):  # whichever reader follows gives them
        grid = read_grid(path, ORDER_HEADERS, locale, "orders").only(slice(200))
        headers = under_header(grid, ORDER_HEADERS, locale, any_names=True).headers
    return not {"product", "functions"}.isdisjoint(map(folded, headers))


def _from_export(scenario: Scenario, path: Path, flags: ExportFlags, locale: Locale) -> History:
    functions = scenario.functions_offered
    sales = read_export(path, flags, locale, Familiar(functions, scenario.settings.time_unit))
    spelled = {} if "case" in locale.as_is else {f.casefold(): f for f in sorted(functions)}

    def as_spelled(mix: Mix) -> Mix:
        return tuple(sorted({f if f in functions else spelled.get(f.casefold(), f) for f in mix}))

    mixes = {product.name: as_spelled(product.functions) for product in sales.products}
    if functions and not any(map(functions.intersection, mixes.values())):
        found = next(name for mix in mixes.values() for name in mix)
        fault = f"no order has any function of {scenario.label}. It gives '{found}', and the "
        fault += f"scenario has such as '{min(functions)}'."
        remedy = "Name its options with " + option("options") + " and " + option("read_as") + "."
        raise InputError.of("foreign-functions", fault, remedy, str(path))
    history = sales.history or _evenly(scenario, sales, path)
    names = names_of((mixes[name] for name in history.names), scenario.products)
    return history.part(np.ones(len(history), bool), names)


def _evenly(scenario: Scenario, sales: Sales, path: Path) -> History:
    fault = "the orders have no times, so they come evenly, in the file's order and at the "
    fault += "scenario's rate. That is smoother than real arrivals."
    warn("even-orders", fault, place=str(path))
    products, units = sales.sequence
    gap = scenario.settings.horizon / (scenario.total_demand or units.sum())
    codes = np.repeat(products, units)
    time, names = np.round(gap * np.arange(len(codes)), 9), [p.name for p in sales.products]
    once = np.ones(len(codes), np.int64)
    return history_from(False, time, np.zeros(len(codes), bool), names, codes, once)
