"""The functions for files, the database and stored results."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from modfolio.api.arguments import Location, locale_of, named, names, on
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.presentation.report.page import write_report
from modfolio.services import (
    comparing,
    exporting,
    references,
    replaying,
    saving,
    starting,
    versioning,
)
from modfolio.services.context import Context
from modfolio.services.references import Result, ScenarioChoice
from modfolio.services.saving import Savable
from modfolio.sim.analysis.simulation import Simulation


def load(
    source: Location | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    db: Location | None = None,
) -> Scenario:
    """A scenario from a folder, a workbook, a stored version such as "harness@2", or another one.

    `changes` has the keys of `--set`: `{"deadline": 5, "demand.scale": 1.2}`.
    """
    return references.read_scenario(ScenarioChoice(named(source), changes or {}), on(db))


def check(
    source: Location | Scenario,
    *,
    changes: Mapping[str, object] | None = None,
    db: Location | None = None,
) -> versioning.Checked:
    """As `load`, with the scenario's warnings, and the `volume` that one horizon may bring."""
    return versioning.check(ScenarioChoice(named(source), changes or {}), on(db))


def init(
    path: Location,
    *,
    from_orders: Location | None = None,
    options: Iterable[str] = (),
    time: str | None = None,
    quantity: str | None = None,
    order: str | None = None,
    status: str | None = None,
    layout: str | None = None,
    read_as: Iterable[str] = (),
    sheet: str | None = None,
    header_row: int | None = None,
    as_is: Iterable[str] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    time_zone: str | None = None,
    example: str | None = None,
    force: bool = False,
    horizon: str | float | None = None,
) -> starting.FirstScenario:
    """Write a first scenario: from an order export, from an example, or to fill in."""
    roles = names(options), time, quantity, order, status
    flags = ExportFlags(*roles, layout, names(read_as), sheet, header_row)
    locale = locale_of(decimal, date_order, encoding, time_zone, as_is)
    export = None if from_orders is None else Path(from_orders)
    coming = None if horizon is None else str(horizon)
    request = starting.InitRequest(Path(path), export, flags, locale, example, force, coming)
    return starting.init(request, Context())


def explain(
    simulation: str | Simulation,
    *,
    order: int | None = None,
    replication: int = 1,
    db: Location | None = None,
) -> replaying.Explanation:
    """The causes of lateness and the latest orders; with `order`, that order's story too."""
    return replaying.explain(replaying.ExplainRequest(simulation, order, replication), on(db))


def compare(*results: str | Result, db: Location | None = None) -> comparing.Comparison:
    """Set results, or their ids, against the first."""
    return comparing.compare(results, on(db))


def diff(
    old: Location | Scenario, new: Location | Scenario, *, db: Location | None = None
) -> pd.DataFrame:
    """A row for each setting and cell that differs: its `key`, and its `old` and `new` value."""
    changes = versioning.diff(named(old), named(new), on(db)).changes
    return pd.DataFrame(changes, columns=["key", "old", "new"], dtype=object)


def export(
    source: Location | Scenario | Result,
    path: Location,
    *,
    changes: Mapping[str, object] | None = None,
    force: bool = False,
    db: Location | None = None,
) -> Path:
    """Write a scenario or a result's tables; to a .lp or .mps file, the integer program."""
    what = os.fspath(source) if isinstance(source, os.PathLike) else source
    return exporting.export(exporting.ExportRequest(what, Path(path), changes or {}, force), on(db))


def report(*results: Result, output: Location) -> Path:
    """Write one HTML file that works offline, and return its path."""
    return write_report(results, Path(output))


def save(value: Savable, *, message: str | None = None, db: Location | None = None) -> Savable:
    """Store the value with all that it rests on, and return it with its version or id."""
    return saving.save(value, message, on(db))


def fetch(reference: str, *, db: Location | None = None) -> Any:  # noqa: ANN401 (the id decides)
    """The stored Portfolio "p1", Simulation "s1" or Sweep "w1"."""
    return references.fetch(reference, on(db))


def sql(query: str, *, db: Location | None = None) -> pd.DataFrame:
    """The rows of one read-only query over the views."""
    header, rows = references.sql(query, on(db))
    return pd.DataFrame(rows, columns=header)
