"""Reads a plan that the user gives: the tables that `export` writes for a portfolio, or some."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place, command, setting
from modfolio.core.model.kinds import AMOUNT, DURATION, FUNCTIONS, NAME, Kind, Value, whole
from modfolio.core.model.mixes import Mix
from modfolio.core.model.portfolio import GivenPlan, Supply
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import StatedStock
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.scenario_files.tables import gathering, name_hint, notation_of, read_cells
from modfolio.persistence.tabular.columns import data_rows, pick_columns
from modfolio.persistence.tabular.decoding import TABLE_SUFFIXES, files_in, read_bytes
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.totals import may_label_a_total
from modfolio.persistence.tabular.workbook import Workbook, is_workbook

_TABLES: dict[str, dict[str, Kind]] = {
    "modules": {"module": NAME, "functions": FUNCTIONS},
    "bills": {"product": NAME, "module": NAME},
    "sourcing": {"module": NAME, "site": NAME, "quantity": AMOUNT},
    "stock": {"module": NAME, "base_stock": whole(0), "batch": whole(1), "cover": DURATION},
    "plant": {"stations": whole(1, 1_000_000)},
}
_DEFAULTS: dict[str, dict[str, Value]] = {
    "modules": {"module": None, "functions": ()},
    "stock": {"base_stock": None, "batch": 1, "cover": None},
    "plant": {"stations": None},
}
_ALSO_EXPORTED = ("summary", "trace", "warnings", "rule", "years", "schedule", "targets")

_Row = Callable[[str], Place]
"""Names its cell in a column."""


def read_plan(path: Path, scenario: Scenario, locale: Locale) -> GivenPlan:
    """Raises one InputError with every fault. A single table is its modules, or its bills."""
    names = (row[0] for table in ("products", "sites", "modules") for row in scenario.rows(table))
    if any(may_label_a_total(str(name)) for name in (*names, *scenario.function_by_name)):
        locale = locale._replace(as_is=(*locale.as_is, "rows"))
    grids = _grids(path, locale)
    if not grids.keys() & {"modules", "bills"}:
        fault = "it has no table named modules or bills, and a plan needs one."
        remedy: str = command("export p1 PATH") + " writes an example."
        raise InputError.of("missing-table", fault, remedy, str(path))
    reader = _Reader(scenario, grids, locale)
    modules, bills = reader.modules(), reader.bills()  # the modules may bring names of their own
    plan = GivenPlan(
        modules, bills, tuple(reader.sourcing()), tuple(reader.stock()), reader.stations()
    )
    reader.findings.check()
    if not modules and not bills and scenario.functions_sold:
        remedy = "Add a row for each, under the header."
        raise InputError.of("empty-table", "it lists no module.", remedy, str(path))
    return plan


def _grids(path: Path, locale: Locale) -> dict[str, Grid]:
    if path.is_dir():
        found = {f: f.stem for f in files_in(path) if f.suffix.casefold() in TABLE_SUFFIXES}
        return {
            folded(name): read_grid(file, _TABLES[folded(name)], locale, name)
            for file, name in found.items()
            if _is_table(name, str(file))
        }
    book = Workbook(raw, str(path)) if is_workbook(raw := read_bytes(path)) else None
    if book and (len(book.sheets) > 1 or folded(book.sheets[0]) in _TABLES):
        sheets = (name for name in book.sheets if _is_table(name, f"{path}, sheet '{name}'"))
        return {folded(name): book.grid(name) for name in sheets}
    grid = read_grid(path, [*_TABLES["modules"], "product"], locale)
    heads = {folded(str(cell)) for row in range(min(len(grid), 10)) for cell in grid.row(row)}
    return {"bills" if "product" in heads else "modules": grid}


def _is_table(name: str, place: str) -> bool:
    if folded(name) not in (*_TABLES, *_ALSO_EXPORTED):
        fault = f"{place} is no table of a plan, and is left out."
        warn("unknown-table", fault, suggestion(name, _TABLES))
    return folded(name) in _TABLES


class _Reader:
    """Where a cell has a fault, that is reported, and None stands for its value."""

    def __init__(self, scenario: Scenario, grids: dict[str, Grid], locale: Locale) -> None:
        self.scenario, self.grids, self.locale, self.findings = scenario, grids, locale, Findings()
        self._named: dict[str, str | None] = {}
        """Under a rule, the user's own names for modules."""
        self._seen: set[tuple[str | None, ...]] = set()

    def modules(self) -> tuple[str, ...] | None:
        found = [(row, self._listed(row, *cells)) for row, *cells in self._rows("modules")]
        names = tuple(name for row, name in found if name and self._is_first(row, "modules", name))
        return names if "modules" in self.grids else None

    def bills(self) -> dict[str, list[str]]:
        known, bills = {product.name for product in self.scenario.products}, dict[str, list[str]]()
        for row, product, name in self._rows("bills"):
            product, module = self._known(row, "product", product, known), self._module(row, name)
            if product and module:
                bills.setdefault(product, []).append(module)
        return bills

    def sourcing(self) -> Iterator[Supply]:
        known = {site.name for site in self.scenario.sites}
        for row, name, site, quantity in self._rows("sourcing"):
            module, site = self._module(row, name), self._known(row, "site", site, known)
            if module and site and self._is_first(row, "sourcing", module, site):
                yield Supply(module, site, quantity)

    def stock(self) -> Iterator[StatedStock]:
        for row, name, *levels in self._rows("stock"):
            if (module := self._module(row, name)) and self._is_first(row, "stock", module):
                yield StatedStock(module, *levels)

    def stations(self) -> int | None:
        rows = self._rows("plant")
        for row, _ in rows[1:2]:
            self.findings.add(
                row("stations"), "two-plants", "there is one plant.", "Delete this row."
            )
        return rows[0][1] if rows else None

    def _rows(self, table: str) -> list[tuple[Any, ...]]:
        """Each as its _Row, and then its cells."""
        if table not in self.grids or not len(self.grids[table]):
            return []
        kinds, defaults = _TABLES[table], _DEFAULTS.get(table, {})
        needed = [name for name in kinds if name not in defaults]
        with gathering(self.findings):
            grid = data_rows(self.grids[table], kinds, needed, self.locale)
            columns = pick_columns(grid, kinds, needed) or pick_columns(grid, kinds, [*kinds][:1])
            unit = self.scenario.settings.time_unit
            notation = notation_of(grid, columns, kinds, unit, self.locale)
            cells = read_cells(grid, columns, kinds, defaults, notation, self.findings)
            rows = (partial(grid.place, index) for index in range(len(grid)))
            return list(zip(rows, *cells, strict=True))
        return []

    def _is_first(self, row: _Row, table: str, *key: str) -> bool:
        if (table, *key) in self._seen:
            fault = f"{' at '.join(map(quoted, key))} comes twice."
            self.findings.add(row("module"), "duplicate-row", fault, "Delete one of its rows.")
            return False
        self._seen.add((table, *key))
        return True

    def _known(
        self, row: _Row, column: str, name: str | None, known: Collection[str], noun: str = ""
    ) -> str | None:
        if name and name not in known:
            fault = f"{quoted(name)} is no {noun or column} of {self.scenario.label}."
            hint = name_hint(name, known, "Correct the name.", self.findings)
            self.findings.add(row(column), "unknown-name", fault, hint)
        return name if name in known else None

    def _are_offered(self, row: _Row, column: str, mix: Mix) -> bool:
        offered = self.scenario.functions_offered
        return None not in [self._known(row, column, name, offered, "function") for name in mix]

    def _module(self, row: _Row, name: str | None) -> str | None:
        """The scenario's name for it."""
        if not name or name in self._named:
            return self._named.get(name or "")
        if self.scenario.settings.catalogue is None:
            return self._known(row, "module", name, self.scenario.module_by_name)
        mix = tuple(sorted(set(split_functions(name))))
        if not self.scenario.functions_offered.issuperset(mix) and suggestion(name, self._named):
            return self._known(row, "module", name, self._named)
        return self._by_functions(row, "module", mix)

    def _by_functions(self, row: _Row, column: str, mix: Mix) -> str | None:
        if not self._are_offered(row, column, mix):
            return None
        scenario, rule = self.scenario, self.scenario.settings.catalogue
        if rule and len(mix) <= (rule.max_functions or len(mix)):
            return join_functions(mix)
        names = [module.name for module in scenario.modules if module.functions == mix]
        if len(names) == 1:
            return names[0]
        remedy = "Name it in the column 'module'." if names else "Add it to the modules table."
        if rule:
            remedy = setting("catalogue.max_functions") + f" is {rule.max_functions}; raise it."
        count = "several modules" if names else "no module"
        fault = f"{scenario.label} has {count} of {quoted(join_functions(mix))}."
        self.findings.add(row(column), "no-such-module", fault, remedy)
        return None

    def _listed(self, row: _Row, name: str | None, mix: Mix | None) -> str | None:
        """The module in a row of the modules table, which may give its name or its functions."""
        if not mix:
            return self._module(row, name)
        if self.scenario.settings.catalogue or not name:
            found = self._by_functions(row, "functions", mix)
            return self._named.setdefault(name or join_functions(mix), found)
        found = self._module(row, name)
        if found and (own := self.scenario.module_by_name[found].functions) != mix:
            self._are_offered(row, "functions", mix)
            has, given = quoted(join_functions(own)), quoted(join_functions(mix))
            fault = f"'{name}' has {has} in {self.scenario.label}, not {given}."
            self.findings.add(row("functions"), "other-functions", fault, "Correct one of the two.")
        return found
