"""Loads a scenario from a folder or a workbook."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import command, option
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import ORDER_HEADERS, TABLE_NAMES, TABLES, unused_tables
from modfolio.persistence.scenario_files import forecast_reading, position
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.orders import read_orders
from modfolio.persistence.scenario_files.settings import Stated, checked_name, read_sheet, read_toml
from modfolio.persistence.scenario_files.tables import Table, gathering, read_table
from modfolio.persistence.tabular.decoding import TABLE_SUFFIXES, files_in, read_bytes
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.workbook import Workbook, is_workbook

_Grids = dict[str, Grid | None]
"""By table. One that could not be opened is None, and has been reported."""
_Doubtful = list[tuple[str, str, Callable[[], Grid]]]
"""A table's name, a source of that name, and how to open it."""
_MAY_BE_ANYTHING = {
    "forecast": (forecast_reading.read_forecast, forecast_reading.leave_out),
    "position": (position.read_position, position.leave_out),
}
"""Earlier releases left out files of these names, so one of another form is still left out."""


def load_scenario(path: Path) -> Scenario:
    """Raises one InputError with every fault found."""
    if path.is_file() and folded(path.name) == "scenario.toml":
        path = path.parent
    findings = Findings()
    stated, grids, doubtful = (_folder if path.is_dir() else _workbook)(path, findings)
    unit = str(stated.values.get("time_unit", "hour"))
    tables: dict[str, Table] = {}
    orders = None
    for name in TABLE_NAMES:  # the orders come last
        if (grid := grids.get(name)) is None:
            continue
        with gathering(findings):
            if not len(grid) and name not in ("products", "sites"):
                del grids[name]
            elif name == "orders":
                products = tables["products"].rows if "products" in tables else ()
                orders = read_orders(grid, products, unit, stated.locale, findings)
            else:
                tables[name] = read_table(grid, name, unit, stated.locale, findings, tables)
    _settle_catalogue(path, grids.keys(), tables, stated, findings)
    for name, grid in _opened(doubtful):
        with gathering(findings):
            table = _MAY_BE_ANYTHING[name][0](grid, tables, unit, stated.locale, findings)
            if table and table.rows and tables.setdefault(name, table) is not table:
                fault = f"this is a second {name} table."
                findings.add(grid.source, "second-table", fault, "Delete or rename one.")
    name = stated.name or (path.resolve().name if path.is_dir() else path.stem)
    name = checked_name(name, str(path))
    return assemble(name, stated.values, tables, orders, findings, stated.places)


def _opened(doubtful: _Doubtful) -> Iterator[tuple[str, Grid]]:
    for name, source, opened in doubtful:
        try:
            yield name, opened()
        except InputError as error:
            leave_out = _MAY_BE_ANYTHING[name][1]
            leave_out(source, "it cannot be read: " + error.problems[0].fault.rstrip("."))


def holds_scenario(path: Path) -> bool:
    """Whether this is a scenario's folder or workbook, or a table in such a folder."""
    if path.is_dir():
        return (path / "scenario.toml").exists()
    if folded(path.stem) in TABLE_NAMES and (path.parent / "scenario.toml").exists():
        return True
    try:
        return "settings" in map(folded, Workbook(read_bytes(path), str(path)).sheets)
    except InputError:
        return False


def _settle_catalogue(
    path: Path, found: Collection[str], tables: dict[str, Table], stated: Stated, findings: Findings
) -> None:
    """The modules come by list or by rule. Empty tables of the other way are harmless."""
    filled = {name for name in found if name not in tables or tables[name].rows}
    listed = "modules" in filled or ("modules" in tables and "functions" not in tables)
    for name in ("products", "sites", "sourcing") if listed else ("products", "sites"):
        if name not in found:
            remedy = f"Add {name}.csv." if path.is_dir() else f"Add a sheet named '{name}'."
            findings.add(str(path), "missing-table", f"there is no {name} table.", remedy)
    rule_keys = [key for key in stated.values if key.startswith("catalogue.")]
    if listed and ("functions" in filled or rule_keys):
        other = "a functions table" if "functions" in filled else f"the setting {rule_keys[0]}"
        fault = f"it has both a modules table and {other}, which belongs to a catalogue rule."
        remedy = "Keep modules and sourcing, or functions and [catalogue]."
        findings.add(str(path), "two-catalogues", fault, remedy)
    elif not listed and ("functions" not in found or "sourcing" in filled):
        remedy = "Add modules and sourcing, or else a functions table alone for a catalogue rule."
        findings.add(str(path), "missing-table", "there is no modules table.", remedy)
    for name in unused_tables(by_rule=not listed):
        tables.pop(name, None)


def _is_new_table(name: str, place: str, grids: _Grids, findings: Findings) -> bool:
    """If so, it is entered as not yet opened."""
    if (table := folded(name)) in grids:
        fault = f"this is a second {table} table."
        findings.add(place, "second-table", fault, "Delete or rename one.")
    elif table in TABLE_NAMES:
        grids[table] = None
        return True
    else:
        fault = f"{place} is no scenario table and is left out."
        warn("unknown-table", fault, suggestion(name, TABLE_NAMES))
    return False


def _folder(folder: Path, findings: Findings) -> tuple[Stated, _Grids, _Doubtful]:
    files = files_in(folder)
    tomls = [f for f in files if folded(f.name) in ("scenario.toml", "scenario.toml.txt")]
    if len(tomls) != 1:
        fault = f"it has {'more than one' if tomls else 'no'} scenario.toml."
        remedy = "A scenario folder needs one; " + command("init") + " writes a first scenario."
        raise InputError.of("no-settings", fault, remedy, str(folder))
    stated, grids, doubtful = Stated(), _Grids(), _Doubtful()
    with gathering(findings):
        stated = read_toml(tomls[0], findings)
    for file in files:
        table, suffix = folded(file.stem), file.suffix.strip().casefold()
        meant = suffix == ".csv" or (suffix in TABLE_SUFFIXES and table in TABLE_NAMES)
        headers = TABLES[table].columns if table in TABLES else ORDER_HEADERS
        if meant and table in _MAY_BE_ANYTHING:
            opened = partial(read_grid, file, headers, stated.locale, table, percents=True)
            doubtful.append((table, str(file), opened))
        elif meant and _is_new_table(file.stem, str(file), grids, findings):
            with gathering(findings):
                grids[table] = read_grid(file, headers, stated.locale, table)
    return stated, grids, doubtful


def _workbook(path: Path, findings: Findings) -> tuple[Stated, _Grids, _Doubtful]:
    raw = read_bytes(path)
    if not is_workbook(raw) and path.suffix.casefold() != ".xlsx":
        fault = "a scenario is a folder or an .xlsx workbook."
        remedy = "If this is an order export, run " + command(f"init NAME --from-orders {path}")
        raise InputError.of("no-scenario", fault, remedy + ".", str(path))
    book = Workbook(raw, str(path))
    settings = next((name for name in book.sheets if folded(name) == "settings"), None)
    if settings is None:
        remedy = command("init NAME.xlsx") + " writes a workbook to fill in, and "
        remedy += option("from_orders") + " starts one from an order export."
        raise InputError.of("no-settings", "it has no sheet named 'settings'.", remedy, str(path))
    stated, grids, doubtful = Stated(), _Grids(), _Doubtful()
    with gathering(findings):
        stated = read_sheet(book.grid(settings), findings)
    for sheet in book.sheets:
        source = f"{path}, sheet '{sheet}'"
        if folded(sheet) in _MAY_BE_ANYTHING:
            doubtful.append((folded(sheet), source, partial(book.grid, sheet, percents=True)))
        elif sheet != settings and _is_new_table(sheet, source, grids, findings):
            with gathering(findings):
                grids[folded(sheet)] = book.grid(sheet)
    return stated, grids, doubtful
