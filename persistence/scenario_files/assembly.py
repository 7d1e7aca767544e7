"""Checks a scenario's tables against each other, and puts them together in a canonical form."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, cast

from modfolio.core import limits
from modfolio.core.errors import suggestion
from modfolio.core.model.history import History
from modfolio.core.model.scenario import Scenario, scenario_of
from modfolio.core.model.settings import SettingValues, build_settings
from modfolio.core.model.tables import (
    TABLES,
    Closure,
    Disruption,
    Offer,
    Product,
    Row,
    StatedStock,
    TableSchema,
)
from modfolio.core.text import join_functions, natural_key, split_functions
from modfolio.persistence.scenario_files.keys import is_still_so
from modfolio.persistence.scenario_files.tables import Table
from modfolio.persistence.scenario_files.working_time import (
    check_working_time,
    with_rated_capacities,
)
from modfolio.persistence.tabular.findings import Findings, quoted

RowType = TypeVar("RowType")


def assemble(
    name: str,
    values: SettingValues,
    tables: Mapping[str, Table],
    orders: History | None,
    findings: Findings,
) -> Scenario:
    """Raises with all the findings, old and new. A table that is absent is not checked against."""
    by_rule = "functions" in tables
    tables = dict(tables)
    if by_rule and "stock" in tables:
        tables["stock"] = _with_rule_names(tables["stock"])
    for table_name, table in tables.items():
        _check_duplicates(table, TABLES[table_name], findings)
    _References(tables, findings).check()
    findings.check()
    settings = build_settings(values, by_rule)
    rows = {table_name: tuple(table.rows) for table_name, table in tables.items()}
    check_working_time(scenario_of(name, settings, rows, orders), tables, findings)
    findings.check()
    rows = {table_name: _in_order(table_name, table) for table_name, table in tables.items()}
    scenario = with_rated_capacities(scenario_of(name, settings, rows, orders))
    still = tuple(item for item in scenario.settings.starting_values if is_still_so(scenario, item))
    return replace(scenario, settings=replace(scenario.settings, starting_values=still))


def _in_order(name: str, table: Table) -> tuple[Row, ...]:
    if name == "disruptions":
        return tuple(sorted(cast(Sequence[Disruption], table.rows), key=_disruption_order))
    if name == "closures":
        closures = cast(Sequence[Closure], table.rows)
        return tuple(sorted(closures, key=lambda row: (row.from_date, row.site or "", row.to_date)))
    rows, keys = cast(Sequence[tuple[str, ...]], table.rows), TABLES[name].keys
    names = {name for row in rows for name in row[:keys]}
    rank = {name: index for index, name in enumerate(sorted(names, key=natural_key))}
    return tuple(sorted(rows, key=lambda row: (rank[row[0]], rank[row[keys - 1]])))


def _disruption_order(row: Disruption) -> tuple[str | float, ...]:
    return row.start, row.kind, row.target or "", row.duration, row.factor or 0


def _with_rule_names(stock: Table) -> Table:
    rows = [
        row._replace(module=row.module and join_functions(set(split_functions(row.module))))
        for row in cast(Sequence[StatedStock], stock.rows)
    ]
    return stock._replace(rows=rows)


def _check_duplicates(table: Table, table_schema: TableSchema, findings: Findings) -> None:
    column = next(iter(table_schema.columns))
    seen: dict[Row, int] = {}
    for index, row in enumerate(table.rows if table_schema.keys else ()):
        key = row[: table_schema.keys]
        if None not in key and (first := seen.setdefault(key, index)) != index:
            other = f"row {table.place(first, column).row}"
            findings.add(
                table.place(index, column),
                f"{' at '.join(map(quoted, key))} is a duplicate of {other}. Rename or delete one.",
            )


class _References:
    def __init__(self, tables: Mapping[str, Table], findings: Findings) -> None:
        self.tables, self.findings = tables, findings
        self.names = {name: {str(row[0]) for row in t.rows if row[0]} for name, t in tables.items()}

    def check(self) -> None:
        for name in ("products", "sites", "modules", "functions"):
            needed = name != "functions" or any(
                p.functions for _, p in self._rows("products", Product)
            )
            if name in self.tables and not self.tables[name].rows and needed:
                self.findings.add(self.tables[name].source, "it has no rows. Add at least one.")
        for index, product in self._rows("products", Product):
            self._refer("products", index, "functions", product.functions or (), "functions")
        for index, offer in self._rows("sourcing", Offer):
            self._refer("sourcing", index, "module", (offer.module,), "modules")
            self._refer("sourcing", index, "site", (offer.site,), "sites")
        for index, stock in self._rows("stock", StatedStock):
            self._refer("stock", index, "module", (stock.module,), "modules")
            parts = split_functions(stock.module) if stock.module else ()
            self._refer("stock", index, "module", parts, "functions")
        for index, disruption in self._rows("disruptions", Disruption):
            self._check_disruption(index, disruption)
        for index, closure in self._rows("closures", Closure):
            self._refer("closures", index, "site", (closure.site,), "sites")
        functions = {
            f for _, product in self._rows("products", Product) for f in product.functions or ()
        }
        if len(functions) > limits.FUNCTIONS:
            self.findings.add(
                self.tables["products"].source,
                f"{len(functions):,} functions are past the limit of {limits.FUNCTIONS:,}. "
                "Merge options that always go together, or split the family.",
            )

    def _rows(self, table: str, _: type[RowType]) -> Iterator[tuple[int, RowType]]:
        """Whatever its type says, a cell that could not be read is None."""
        rows = self.tables[table].rows if table in self.tables else ()
        return enumerate(cast(Sequence[RowType], rows))

    def _refer(
        self, table: str, row: int, column: str, names: Collection[str | None], target: str
    ) -> None:
        known = self.names.get(target)  # an absent or empty table has been reported already
        for name in names:
            if name is not None and known and name not in known:
                # Looking for near names is slow, and a report shows only its first lines.
                near = known if len(self.findings.errors) < 30 else ()
                self.findings.add(
                    self.tables[table].place(row, column),
                    f"{quoted(name)} is not in the {target} table. "
                    + suggestion(name, near, "Add it there, or correct the name.")
                    + " Leave it blank for the plant." * (table == "closures"),
                )

    def _check_disruption(self, index: int, row: Disruption) -> None:
        place = self.tables["disruptions"].place
        if row.kind is None:
            return
        target = "products" if row.kind == "surge" else "sites"
        self._refer("disruptions", index, "target", (row.target,), target)
        if row.target is None and target == "sites":
            self.findings.add(place(index, "target"), f"it is blank. Name the {row.kind}'s site.")
        if row.factor is None and row.kind != "outage":
            self.findings.add(
                place(index, "factor"), f"a {row.kind} needs a factor. Write one, such as 1.5."
            )
