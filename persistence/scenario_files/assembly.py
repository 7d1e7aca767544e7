"""Checks a scenario's settings and tables against each other, and puts them together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from modfolio.core import limits
from modfolio.core.messages import Place, as_message, setting
from modfolio.core.model.calendar import Calendar
from modfolio.core.model.history import DAY, PATTERN_DAYS, History
from modfolio.core.model.kinds import Value
from modfolio.core.model.scenario import Scenario, scenario_of
from modfolio.core.model.settings import build_settings, floor_fault, review_faults
from modfolio.core.model.tables import TABLES, Row
from modfolio.core.text import counted, join_functions, natural_key, split_functions
from modfolio.persistence.scenario_files.forecast_checks import (
    canonical_rows,
    check_functions,
    check_periods,
    check_rows,
    forecast_order,
)
from modfolio.persistence.scenario_files.keys import is_still_so
from modfolio.persistence.scenario_files.position import check_position, position_order
from modfolio.persistence.scenario_files.references import BY_MODULE, TARGETS
from modfolio.persistence.scenario_files.tables import NO_CAPACITY, Table, name_hint
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.numbers import significant

_ORDER_OF_UNNAMED_ROWS: dict[str, Callable[[Any], Any]] = {
    "disruptions": lambda r: (r.start, r.kind, r.target or "", r.duration, r.factor or 0),
    "closures": lambda r: (r.from_date, r.site or "", r.to_date),
    "forecast": forecast_order,
    "position": position_order,
}


def assemble(
    name: str,
    values: Mapping[str, Value],
    tables: Mapping[str, Table],
    orders: History | None,
    findings: Findings,
    places: Mapping[str, Place] = {},
) -> Scenario:
    """The scenario in its canonical form. Raises with all the findings, old and new.

    A table that is absent is not checked against. `places` says where a file states its settings.
    """
    by_rule, tables = "functions" in tables, dict(tables)
    values = {key: value for key, value in values.items() if value is not None}
    for key in tables.keys() & BY_MODULE if by_rule else ():
        renamed = [r._replace(module=r.module and rule_name(r.module)) for r in tables[key].rows]
        tables[key] = tables[key]._replace(rows=renamed)
    if forecast := tables.get("forecast"):
        tables["forecast"] = forecast._replace(rows=canonical_rows(forecast.rows))
    checks = _Checks(tables, places, findings)
    checks.of_the_parts(values)
    findings.check()
    settings = build_settings(values, by_rule)
    rows = {table_name: tuple(table.rows) for table_name, table in tables.items()}
    checks.of_the_whole(scenario_of(name, settings, rows, orders))
    findings.check()
    rows = {table_name: _in_order(table_name, own) for table_name, own in rows.items()}
    scenario = _with_rated_capacities(scenario_of(name, settings, rows, orders))
    if scenario.forecast:  # on rows in order, so that what is worked out serves `by_period` too
        check_periods(scenario, tables["forecast"], findings)
        findings.check()
    still = tuple(item for item in settings.starting_values if is_still_so(scenario, item))
    return replace(scenario, settings=replace(settings, starting_values=still))


def with_orders(scenario: Scenario, orders: History) -> Scenario:
    """The scenario with these as its orders table."""
    changed, settings = replace(scenario, orders=orders, version=None), scenario.settings
    if _days_of_orders(changed) < PATTERN_DAYS:
        # These orders are only replayed, so they need not be enough for a pattern.
        settings = replace(settings, demand=replace(settings.demand, pattern="steady"))
    pauses = any(scenario.calendar(site).pauses for site in (None, *scenario.sites))
    if changed.time_zero == scenario.time_zero or not pauses:
        return replace(changed, settings=settings)
    # Capacities and the lines' speeds are counted from the start, which must not move.
    if scenario.time_zero.dated:
        start = str(np.datetime64(int(scenario.time_zero.seconds // DAY), "D"))
        settings = replace(settings, start=start)
    return _with_rated_capacities(replace(changed, settings=settings))


def rule_name(module: str) -> str:
    """Under a rule, `b+a` names the module `a+b`."""
    return join_functions(set(split_functions(module)))


def _in_order(name: str, rows: Sequence[Any]) -> tuple[Row, ...]:
    if not (keys := TABLES[name].keys):
        return tuple(sorted(rows, key=_ORDER_OF_UNNAMED_ROWS[name]))
    names = {name for row in rows for name in row[:keys]}
    rank = {name: index for index, name in enumerate(sorted(names, key=natural_key))}
    return tuple(sorted(rows, key=lambda row: (rank[row[0]], rank[row[keys - 1]])))


def _with_rated_capacities(scenario: Scenario) -> Scenario:
    """Each site that states a rate gets that times its working hours in the horizon."""
    sites = tuple(
        site
        if site.rate is None
        else site._replace(capacity=significant(site.rate * scenario.working_hours(site)))
        for site in scenario.sites
    )
    return replace(scenario, sites=sites)


def _days_of_orders(scenario: Scenario) -> int:
    return scenario.orders.days(scenario.settings.unit_seconds) if scenario.orders else 0


class _Checks:
    def __init__(
        self, tables: Mapping[str, Table], places: Mapping[str, Place], findings: Findings
    ) -> None:
        self.tables, self.places, self.findings, self.add = tables, places, findings, findings.add
        self.names = {name: {row[0] for row in t.rows if row[0]} for name, t in tables.items()}

    def of_the_parts(self, values: Mapping[str, Value]) -> None:
        """Those that can be made while some cells could not be read."""
        if floor := as_message(floor_fault(values) or ""):
            self.add(self._setting("product_floor"), "floor-above-level", floor.fault, floor.remedy)
        sold = {name for _, product in self._rows("products") for name in product.functions or ()}
        for name, table in self.tables.items():
            self._duplicates(name, table)
            needed = name in ("products", "sites", "modules") or (name == "functions" and sold)
            if needed and not table.rows:
                self.add(table.source, "empty-table", "it has no rows.", "Add at least one.")
        self._references()
        if "forecast" in self.tables:
            check_rows(self.tables["forecast"], self.findings)
        if len(sold) > limits.FUNCTIONS:
            fault = f"{len(sold):,} functions are past the limit of {limits.FUNCTIONS:,}."
            remedy = "Merge options that always go together, or split the family."
            self.add(self.tables["products"].source, "too-many-functions", fault, remedy)

    def of_the_whole(self, scenario: Scenario) -> None:
        """The scenario's rows are still in the order of the tables'."""
        for index, (_, first, last) in enumerate(scenario.closures):
            place = self.tables["closures"].place
            if last < first:
                fault = f"'{last}' is before its start, {first}."
                self.add(place(index, "to"), "closure-backwards", fault, "Swap them.")
            if not scenario.time_zero.dated and not index:
                fault = "a closure needs a dated start."
                remedy = "State one, as in " + setting("start") + " = 2027-01-04."
                self.add(place(index, "from"), "undated-closure", fault, remedy)
        for key, message in review_faults(scenario.settings):
            self.add(self._setting(key), message.kind, message.fault, message.remedy)
        if scenario.position:
            check_position(scenario, self.tables["position"], self.findings)
        patterned = scenario.settings.demand.pattern == "history"
        if patterned and (days := _days_of_orders(scenario)) < PATTERN_DAYS:
            has = f"it covers {counted(days, 'day')}" if days else "there is none"
            fault = f"'history' needs an orders table of {PATTERN_DAYS} days or more, and {has}."
            remedy = "Add orders, or set " + setting("demand.pattern") + ' = "steady".'
            self.add(self._setting("demand.pattern"), "short-history", fault, remedy)
        if not self.findings.errors:
            self._working_time(scenario)

    def _setting(self, key: str) -> Place:
        return self.places.get(key, Place(key=key))

    def _rows(self, table: str) -> Iterable[tuple[int, Any]]:
        return enumerate(self.tables[table].rows if table in self.tables else ())

    def _duplicates(self, name: str, table: Table) -> None:
        column, keys = next(iter(TABLES[name].columns)), TABLES[name].keys
        seen: dict[Row, int] = {}
        for index, row in enumerate(table.rows if keys else ()):
            key = row[:keys]
            if None not in key and (first := seen.setdefault(key, index)) != index:
                what, other = " at ".join(map(quoted, key)), table.place(first, column).row
                fault, remedy = f"{what} is a duplicate of row {other}.", "Rename or delete one."
                self.add(table.place(index, column), "duplicate-row", fault, remedy)

    def _references(self) -> None:
        for index, product in self._rows("products"):
            self._refer("products", index, "functions", "functions", *product.functions or ())
        for index, offer in self._rows("sourcing"):
            self._refer("sourcing", index, "module", "modules", offer.module)
            self._refer("sourcing", index, "site", "sites", offer.site)
        for table in BY_MODULE:
            for index, row in self._rows(table):
                parts = split_functions(row.module) if row.module else ()
                self._refer(table, index, "module", "modules", row.module)
                self._refer(table, index, "module", "functions", *parts)
        for index, (kind, target, _, _, factor) in self._rows("disruptions"):
            place, among = self.tables["disruptions"].place, TARGETS.get(kind, "")
            self._refer("disruptions", index, "target", among, target)
            if target is None and among == "sites":
                remedy = f"Name the {kind}'s site."
                self.add(place(index, "target"), "no-target", "it is blank.", remedy)
            if factor is None and kind in ("delay", "surge"):
                fault = f"a {kind} needs a factor."
                self.add(place(index, "factor"), "no-factor", fault, "Write one, such as 1.5.")
        for index, closure in self._rows("closures"):
            self._refer("closures", index, "site", "sites", closure.site)
        for index, expected in self._rows("forecast"):
            self._refer("forecast", index, "product", "products", expected.product)
        if "forecast" in self.tables:
            check_functions(self.tables, self.findings)

    def _refer(self, table: str, row: int, column: str, target: str, *names: str | None) -> None:
        known = self.names.get(target)  # an absent or empty table has been reported already
        for name in names:
            if name is not None and known and name not in known:
                remedy = name_hint(name, known, "Add it there, or correct the name.", self.findings)
                if table == "closures":
                    remedy += " Leave it blank for the plant."
                fault = f"{quoted(name)} is not in the {target} table."
                self.add(self.tables[table].place(row, column), "unknown-name", fault, remedy)

    def _working_time(self, scenario: Scenario) -> None:
        settings, place = scenario.settings, self.tables["sites"].place
        change = "Change its hours or closures, start or horizon."
        for index, site in enumerate(scenario.sites):
            if site.rate is None and site.capacity is None:
                self.add(place(index, "capacity"), *NO_CAPACITY)
            elif site.rate is not None and site.capacity is not None:
                fault = f"'{site.name}' has a capacity and a rate."
                remedy = "Keep one: with a rate, more hours give more capacity."
                self.add(place(index, "rate"), "capacity-and-rate", fault, remedy)
            elif site.capacity and not scenario.working_time(site):
                fault = f"'{site.name}' never works in the horizon, so it cannot carry that."
                remedy = f"State a rate. Or: {change}"
                self.add(place(index, "capacity"), "site-never-works", fault, remedy)
        if not scenario.working_time():
            fault = "the plant never works in the horizon."
            self.add(scenario.label, "plant-never-works", fault, change)
        hours = Calendar(settings.demand.hours)
        if hours.pauses and hours.clock(scenario.time_zero).between(0.0, settings.horizon) <= 1e-9:
            fault = "no time of the horizon lies in " + setting("demand.hours") + "."
            self.add(scenario.label, "no-demand-hours", fault, "Change them, start or horizon.")
