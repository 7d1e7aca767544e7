"""Reads a plan that the user gives: the tables that `export` writes for a portfolio, or some."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import cast

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import Place
from modfolio.core.model.catalogue import rule_module
from modfolio.core.model.given import GivenPlan
from modfolio.core.model.kinds import AMOUNT, FUNCTIONS, NAME, Kind, Value, whole
from modfolio.core.model.mixes import Mix
from modfolio.core.model.portfolio import Supply
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import StatedStock
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.tabular.columns import data_rows, pick_columns, read_column
from modfolio.persistence.tabular.decoding import TABLE_SUFFIXES, files_in, read_bytes
from modfolio.persistence.tabular.findings import Findings, quoted
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation, decimal_mark
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.totals import may_label_a_total
from modfolio.persistence.tabular.workbook import Workbook, is_workbook

_TABLES: dict[str, dict[str, Kind]] = {
    "modules": {"module": NAME, "functions": FUNCTIONS},
    "bills": {"product": NAME, "module": NAME},
    "sourcing": {"module": NAME, "site": NAME, "quantity": AMOUNT},
    "stock": {"module": NAME, "base_stock": whole(0), "batch": whole(1)},
    "plant": {"stations": whole(1, 1_000_000)},
}
_OPTIONAL = {
    "modules": ("module", "functions"),
    "stock": ("base_stock", "batch"),
    "plant": ("stations",),
}
_ALSO_EXPORTED = ("summary", "trace", "warnings")


def read_plan(path: Path, scenario: Scenario, locale: Locale) -> GivenPlan:
    """Raises one InputError with every fault. A single table is its modules, or its bills."""
    names = (row[0] for table in ("products", "sites", "modules") for row in scenario.rows(table))
    if any(may_label_a_total(str(name)) for name in (*names, *scenario.function_by_name)):
        locale = locale._replace(as_is=(*locale.as_is, "rows"))
    grids = _grids(path, locale)
    if not grids.keys() & {"modules", "bills"}:
        raise InputError(
            f"{path}: it has no table named modules or bills, and a plan needs one. "
            "'modfolio export p1 PATH' writes an example."
        )
    reader = _Reader(scenario, grids, locale)
    plan = GivenPlan(
        reader.modules(), reader.bills(), tuple(reader.sourcing()), tuple(reader.stock()),
        reader.stations(),
    )  # fmt: skip
    reader.findings.check()
    if not plan.modules and not plan.bills and scenario.functions_sold:
        raise InputError(f"{path}: it lists no module. Add a row for each, under the header.")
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
        warn(f"{place} is no table of a plan, and is left out. {suggestion(name, _TABLES)}".strip())
    return folded(name) in _TABLES


class _Row:
    def __init__(self, grid: Grid, index: int, cells: dict[str, Value]) -> None:
        self.grid, self.index, self.cells = grid, index, cells

    def place(self, column: str) -> Place:
        return self.grid.place(self.index, column)

    def text(self, column: str) -> str:
        """Empty for a blank, and for a cell whose fault has been reported."""
        return str(self.cells.get(column) or "")


class _Reader:
    def __init__(self, scenario: Scenario, grids: dict[str, Grid], locale: Locale) -> None:
        self.scenario, self.grids, self.locale, self.findings = scenario, grids, locale, Findings()
        self._named: dict[str, str | None] = {}
        """Under a rule, the user's own names for modules."""

    def _rows(self, table: str) -> list[_Row]:
        if table not in self.grids or not len(self.grids[table]):
            return []
        kinds, optional = _TABLES[table], _OPTIONAL.get(table, ())
        needed = [name for name in kinds if name not in optional]
        try:
            grid = data_rows(self.grids[table], kinds, needed, self.locale)
            columns = pick_columns(grid, kinds, needed)
            if not columns:
                pick_columns(grid, kinds, list(kinds)[:1])
        except InputError as error:
            self.findings.include(error)
            return []
        numbers = (cell for n in columns if kinds[n].is_numeric for cell in columns[n].values)
        notation = Notation(decimal_mark(numbers, grid.separator, self.locale), "hour", self.locale)
        cells = {}
        for name, column in columns.items():
            blank = [None] * (name in optional)
            values = read_column(grid, column, kinds[name], notation, self.findings, blank)
            cells[name] = [values[code] for code in column.codes.tolist()]
        return [_Row(grid, i, {name: cells[name][i] for name in cells}) for i in range(len(grid))]

    def _unknown(
        self, row: _Row, column: str, name: str, noun: str, known: Collection[str]
    ) -> None:
        # Looking for near names is slow, and a report shows only its first lines.
        hint = suggestion(
            name, known if len(self.findings.errors) < 30 else (), "Correct the name."
        )
        self.findings.add(
            row.place(column), f"{quoted(name)} is no {noun} of {self.scenario.label}. {hint}"
        )

    def _among(self, row: _Row, column: str, known: Collection[str]) -> str | None:
        if (name := row.text(column)) and name not in known:
            self._unknown(row, column, name, column, known)
        return name if name in known else None

    def _module(self, row: _Row) -> str | None:
        """The scenario's name for it."""
        if (name := row.text("module")) in self._named or not name:
            return self._named.get(name)
        if self.scenario.settings.catalogue is None:
            return self._among(row, "module", self.scenario.module_by_name)
        mix = tuple(sorted(set(split_functions(name))))
        if not self.scenario.functions_offered.issuperset(mix) and suggestion(name, self._named):
            self._unknown(row, "module", name, "module", self._named)
            return None
        return self._by_functions(row, "module", mix)

    def _by_functions(self, row: _Row, column: str, mix: Mix) -> str | None:
        scenario, rule = self.scenario, self.scenario.settings.catalogue
        unknown = [name for name in mix if name not in scenario.functions_offered]
        for name in unknown:
            self._unknown(row, column, name, "function", scenario.functions_offered)
        if unknown:
            return None
        names = [module.name for module in scenario.modules if module.functions == mix]
        fault = "Name it in the column 'module'." if names else "Add it to the modules table."
        if rule:
            names = [rule_module(scenario, mix).name] * (
                len(mix) <= (rule.max_functions or len(mix))
            )
            fault = f"catalogue.max_functions is {rule.max_functions}; raise it."
        if len(names) != 1:
            self.findings.add(
                row.place(column),
                f"{scenario.label} has {'several modules' if names else 'no module'} of "
                f"{quoted(join_functions(mix))}. {fault}",
            )
        return names[0] if len(names) == 1 else None

    def _listed(self, row: _Row) -> str | None:
        name, mix = row.text("module"), cast(Mix, row.cells.get("functions") or ())
        if not mix:
            return self._module(row)
        if self.scenario.settings.catalogue or not name:
            return self._named.setdefault(
                name or join_functions(mix), self._by_functions(row, "functions", mix)
            )
        if (found := self._module(row)) and (
            own := self.scenario.module_by_name[found].functions
        ) != mix:
            for function in (f for f in mix if f not in self.scenario.functions_offered):
                self._unknown(
                    row, "functions", function, "function", self.scenario.functions_offered
                )
            self.findings.add(
                row.place("functions"),
                f"'{name}' has {quoted(join_functions(own))} in {self.scenario.label}, not "
                f"{quoted(join_functions(mix))}. Correct one of the two.",
            )
        return found

    def _once(self, row: _Row, seen: set[object], *key: str | None) -> bool:
        """Whether the row is whole, and the first with that key."""
        if None not in key and key in seen:
            what = " at ".join(map(quoted, key))
            self.findings.add(row.place("module"), f"{what} comes twice. Delete one of its rows.")
        fresh = None not in key and key not in seen
        seen.add(key)
        return fresh

    def modules(self) -> tuple[str, ...] | None:
        if "modules" not in self.grids:
            return None
        seen: set[object] = set()
        found = [(row, self._listed(row)) for row in self._rows("modules")]
        return tuple(name for row, name in found if self._once(row, seen, name) and name)

    def bills(self) -> dict[str, list[str]]:
        known, bills = {product.name for product in self.scenario.products}, dict[str, list[str]]()
        for row in self._rows("bills"):
            product, module = self._among(row, "product", known), self._module(row)
            if product and module:
                bills.setdefault(product, []).append(module)
        return bills

    def sourcing(self) -> Iterator[Supply]:
        known, seen = {site.name for site in self.scenario.sites}, set[object]()
        for row in self._rows("sourcing"):
            module, site = self._module(row), self._among(row, "site", known)
            if self._once(row, seen, module, site) and module and site:
                yield Supply(module, site, cast(float, row.cells["quantity"]))

    def stock(self) -> Iterator[StatedStock]:
        seen: set[object] = set()
        for row in self._rows("stock"):
            if self._once(row, seen, module := self._module(row)) and module:
                level, batch = (cast(int | None, row.cells.get(n)) for n in ("base_stock", "batch"))
                yield StatedStock(module, level, batch or 1)

    def stations(self) -> int | None:
        rows = self._rows("plant")
        for row in rows[1:2]:
            self.findings.add(row.place("stations"), "there is one plant. Delete this row.")
        return cast(int | None, rows[0].cells["stations"]) if rows else None
