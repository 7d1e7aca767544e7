"""Loads a scenario from a folder or a workbook."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.model.history import DAY, History
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import ORDER_HEADERS, TABLE_NAMES, TABLES, Product, unused_tables
from modfolio.persistence.scenario_files import settings
from modfolio.persistence.scenario_files.assembly import assemble
from modfolio.persistence.scenario_files.orders import read_orders
from modfolio.persistence.scenario_files.tables import Table, read_table
from modfolio.persistence.scenario_files.working_time import (
    pattern_fault,
    uses_calendar,
    with_rated_capacities,
)
from modfolio.persistence.tabular.decoding import TABLE_SUFFIXES, decode, files_in, read_bytes
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.grid import Grid, folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.reading import read_grid
from modfolio.persistence.tabular.workbook import Workbook, is_workbook


class _Source(NamedTuple):
    place: str
    entries: Callable[[Findings], settings.Stated]
    grids: dict[str, Callable[[Collection[str], Locale], Grid]]
    missing: str
    """How to add a table, with a place for its name."""


def load_scenario(path: Path) -> Scenario:
    """Raises one InputError with every fault found."""
    if path.is_file() and folded(path.name) == "scenario.toml":
        path = path.parent
    findings = Findings()
    source = _folder(path, findings) if path.is_dir() else _workbook(path, findings)
    stated = settings.Stated(None, {}, Locale())
    try:
        stated = source.entries(findings)
    except InputError as error:
        findings.include(error)
    unit = str(stated.values.get("time_unit", "hour"))
    tables: dict[str, Table] = {}
    for name in (name for name in TABLES if name in source.grids):
        try:
            grid = source.grids[name](TABLES[name].columns, stated.locale)
            if len(grid) or name in ("products", "sites"):
                tables[name] = read_table(grid, name, unit, stated.locale, findings)
            else:
                del source.grids[name]
        except InputError as error:
            findings.include(error)
    orders = None
    if "orders" in source.grids:
        products = cast(Sequence[Product], tables["products"].rows if "products" in tables else ())
        try:
            if len(grid := source.grids["orders"](ORDER_HEADERS, stated.locale)):
                orders = read_orders(grid, products, unit, stated.locale, findings)
        except InputError as error:
            findings.include(error)
    _settle_catalogue(source, tables, stated, findings)
    path_name = path.resolve().name if path.is_dir() else path.stem
    name = settings.checked_name(stated.name or path_name, source.place)
    return assemble(name, stated.values, tables, orders, findings)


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


def with_orders(scenario: Scenario, orders: History) -> Scenario:
    """The scenario with these as its orders table."""
    changed = replace(scenario, orders=orders, version=None)
    if scenario.settings.demand.pattern == "history" and pattern_fault(changed):
        # These orders are only replayed, so they need not be enough for a pattern.
        steady = replace(scenario.settings.demand, pattern="steady")
        changed = replace(changed, settings=replace(changed.settings, demand=steady))
    if changed.time_zero != scenario.time_zero and uses_calendar(scenario):
        # Capacities and the lines' speeds are counted from the start, which must not move.
        if scenario.time_zero.dated:
            start = str(np.datetime64(int(scenario.time_zero.seconds // DAY), "D"))
            changed = replace(changed, settings=replace(changed.settings, start=start))
        changed = with_rated_capacities(changed)
    return changed


def _settle_catalogue(
    source: _Source, tables: dict[str, Table], stated: settings.Stated, findings: Findings
) -> None:
    """The modules come by list or by rule. Empty tables of the other way are harmless."""
    unread = source.grids.keys() - tables.keys()
    filled = {name for name, table in tables.items() if table.rows} | unread
    listed = "modules" in filled or ("modules" in tables and "functions" not in tables)
    needed = ["products", "sites", *(["sourcing"] if listed else [])]
    for name in (name for name in needed if name not in source.grids):
        findings.add(source.place, f"there is no {name} table. {source.missing.format(name)}")
    rule_keys = [key for key in stated.values if key.startswith("catalogue.")]
    if listed and ("functions" in filled or rule_keys):
        other = "a functions table" if "functions" in filled else f"the setting {rule_keys[0]}"
        findings.add(
            source.place,
            f"it has both a modules table and {other}, which belongs to a catalogue rule. "
            "Keep modules and sourcing, or functions and [catalogue].",
        )
    elif not listed and ("functions" not in source.grids or "sourcing" in filled):
        findings.add(
            source.place,
            "there is no modules table. Add modules and sourcing, or else a functions table alone "
            "for a catalogue rule.",
        )
    for name in unused_tables(by_rule=not listed):
        tables.pop(name, None)


def _table_named(name: str, place: str, found: Collection[str], findings: Findings) -> str | None:
    table = folded(name)
    if table in found:
        findings.add(place, f"this is a second {table} table. Delete or rename one.")
    elif table in TABLE_NAMES:
        return table
    else:
        warn(
            f"{place} is no scenario table and is left out. {suggestion(name, TABLE_NAMES)}".strip()
        )
    return None


def _folder(folder: Path, findings: Findings) -> _Source:
    files = files_in(folder)
    tomls = [f for f in files if folded(f.name) in ("scenario.toml", "scenario.toml.txt")]
    if len(tomls) != 1:
        count = "more than one" if tomls else "no"
        raise InputError(
            f"{folder}: it has {count} scenario.toml. A scenario folder needs one; "
            "'modfolio init' writes a first scenario."
        )
    grids: dict[str, Callable[[Collection[str], Locale], Grid]] = {}
    for file in files:
        suffix = file.suffix.strip().casefold()
        meant = suffix in TABLE_SUFFIXES and (suffix == ".csv" or folded(file.stem) in TABLE_NAMES)
        if meant and (table := _table_named(file.stem, str(file), grids, findings)):
            grids[table] = partial(read_grid, file, sheet=table)

    def entries(findings: Findings) -> settings.Stated:
        raw, place = read_bytes(tomls[0]), str(tomls[0])
        text = decode(raw, place, _stated_encoding(raw))
        return settings.read_settings(settings.toml_entries(text, place), place, True, findings)

    return _Source(str(folder), entries, grids, "Add {}.csv.")


def _stated_encoding(raw: bytes) -> Locale:
    """The settings file may itself be in the encoding that it states."""
    with suppress(InputError):
        for entry in settings.toml_entries(raw.decode("ascii", "ignore").replace("\r", "\n"), ""):
            if entry.key == "files.encoding":
                return Locale(encoding=str(entry.value)).checked("")
    return Locale()


def _workbook(path: Path, findings: Findings) -> _Source:
    raw = read_bytes(path)
    if not is_workbook(raw) and path.suffix.casefold() != ".xlsx":
        raise InputError(
            f"{path}: a scenario is a folder or an .xlsx workbook. If this is an order export, "
            f"run 'modfolio init NAME --from-orders {path}'."
        )
    book = Workbook(raw, str(path))
    sheets = [name for name in book.sheets if folded(name) == "settings"]
    if not sheets:
        raise InputError(
            f"{path}: it has no sheet named 'settings'. 'modfolio init NAME.xlsx' writes a "
            "workbook to fill in, and --from-orders starts one from an order export."
        )

    def grid_of(sheet: str, *_: object) -> Grid:
        return book.grid(sheet)

    grids: dict[str, Callable[[Collection[str], Locale], Grid]] = {}
    for sheet in (name for name in book.sheets if name != sheets[0]):
        if table := _table_named(sheet, f"{path}, sheet '{sheet}'", grids, findings):
            grids[table] = partial(grid_of, sheet)

    def entries(findings: Findings) -> settings.Stated:
        grid = book.grid(sheets[0])
        return settings.read_settings(settings.sheet_entries(grid), grid.source, False, findings)

    return _Source(str(path), entries, grids, "Add a sheet named '{}'.")
