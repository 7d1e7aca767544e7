"""Writes a scenario, its integer program or a result's tables to files. Stores nothing."""

from dataclasses import dataclass, field
from pathlib import Path

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import TABLE_NAMES
from modfolio.persistence.program_files import is_program_path, write_program
from modfolio.persistence.result_files import result_sheets
from modfolio.persistence.scenario_files.overrides import Changes
from modfolio.persistence.scenario_files.reading import holds_scenario
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular.writing import (
    check_free,
    check_spares,
    is_workbook_path,
    write_sheets,
)
from modfolio.services.context import Context
from modfolio.services.references import (
    RESULTS,
    Result,
    ScenarioChoice,
    check_type,
    fetch,
    fetch_in_full,
    first_random_run,
    is_path,
    names_a_result,
    read_scenario,
    real_run_of,
    with_known_policy,
)
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.hardening.outcome import Hardening


@dataclass(frozen=True)
class ExportRequest:
    """The path's ending picks the form: .xlsx, .lp, .mps, or else a folder."""

    source: str | Scenario | Result
    path: Path
    changes: Changes = field(default_factory=dict)
    force: bool = False
    scheduled: Simulation | None = None
    """For a portfolio: the simulation whose schedule goes with it. By default, its first."""


def export(request: ExportRequest, context: Context) -> Path:
    """Returns the path that was written."""
    source, path = request.source, request.path
    check_free(path, request.force)
    check_spares(path, context.database_file)
    if isinstance(source, str) and is_path(source):
        _check_spares_scenario(path, Path(source))
    scheduled = request.scheduled
    if isinstance(source, str) and names_a_result(source):
        source, scheduled = _stored(source, context)
    if isinstance(source, str | Scenario):
        scenario = read_scenario(ScenarioChoice(source, request.changes), context)
        if is_program_path(path):
            write_program(scenario, path)
        else:
            write_scenario(scenario, path, request.force)
        return path
    check_type(source, (Scenario, *RESULTS), "exported")
    real = real_run_of(source)
    source = source.plan if isinstance(source, Hardening) else source
    name = request.source if isinstance(request.source, str) else "this"
    if request.changes:
        fault = option("changes") + f" changes a scenario, and {name} is a result."
        raise InputError.of("not-a-scenario", fault, "Drop " + option("changes") + ".")
    if is_program_path(path):
        fault = f"{path} would hold a scenario's integer program, and {name} is a result."
        remedy = f"Export {source.scenario.label} instead, or name a folder or an .xlsx workbook."
        raise InputError.of("not-a-scenario", fault, remedy)
    if (path.is_dir() or is_workbook_path(path)) and holds_scenario(path):
        fault = f"{path} holds a scenario, whose tables would be lost."
        raise InputError.of("path-in-use", fault, "Choose another path.")
    write_sheets(result_sheets(source, real, scheduled), path, request.force)
    return path


def _stored(reference: str, context: Context) -> tuple[Result, Simulation | None]:
    """A portfolio comes with the policy that it was simulated with, and that simulation."""
    result = fetch(reference, context)
    if not isinstance(result, Portfolio):
        return fetch_in_full(reference, context), None
    return with_known_policy(result, context), first_random_run(result, context)


def _check_spares_scenario(path: Path, source: Path) -> None:
    folder = source.parent if source.suffix.casefold() == ".toml" else source
    tables = [folder / f"{name}.xlsx" for name in TABLE_NAMES] if folder.is_dir() else []
    check_spares(path, source, folder, *tables)
