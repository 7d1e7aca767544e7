"""First scenarios: from an order export, from a shipped example, a form, or a random family."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from modfolio.core.errors import InputError, pass_on, recording_warnings, suggestion, warn
from modfolio.core.messages import option
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.likely_variants import share_sold_once
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SECONDS, FileSettings
from modfolio.core.model.tables import TABLE_NAMES
from modfolio.persistence.order_import.first_scenario import NOTES, SAMPLE_PRODUCTS, first_scenario
from modfolio.persistence.order_import.reading import ExportFlags, Reading, Role
from modfolio.persistence.order_import.rhythm import OrderRhythm, rhythm_of
from modfolio.persistence.order_import.sales import read_export
from modfolio.persistence.order_import.table import open_export
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.scenario_files.settings import checked_name
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular.findings import BadValueError, quoted
from modfolio.persistence.tabular.grid import folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation
from modfolio.persistence.tabular.writing import (
    Sheet,
    check_free,
    check_spares,
    is_workbook_path,
    write_folder,
)
from modfolio.services.context import Context
from modfolio.sim.demand.totals import totals_caution
from modfolio.sim.demand.volume import Volume, volume_range

EXAMPLES = ("bikes", "contract", "harness", "paper")
_LONGEST_HORIZON = 20 * 8760


@dataclass(frozen=True)
class InitRequest:
    """With neither orders nor an example, the scenario is a form to fill in."""

    path: Path
    from_orders: Path | None = None
    flags: ExportFlags = field(default_factory=ExportFlags)
    locale: Locale = field(default_factory=Locale)
    example: str | None = None
    force: bool = False
    horizon: str | None = None


class GenerateRequest(NamedTuple):
    """A seeded random family, and where to write it."""

    path: Path
    recipe: Recipe
    force: bool = False


class FirstScenario(NamedTuple):
    """What was written, and what each column of an export was taken for."""

    path: Path
    scenario: Scenario
    columns: Mapping[str, str]
    rhythm: OrderRhythm | None = None
    """Of an export's orders, if they have times."""
    reading: Reading | None = None
    warnings: tuple[str, ...] = ()
    expected: float | None = None
    """The orders that an export leads one to expect in a horizon after it."""

    @property
    def volume(self) -> Volume:
        """The orders of one horizon as the scenario states them, with their range."""
        return volume_range(self.scenario)


def init(request: InitRequest, context: Context) -> FirstScenario:
    """Write a first scenario. Nothing is written if the export has a fault."""
    path, export = request.path, request.from_orders
    orders = option("from_orders")
    if request.example and (export or request.horizon is not None):
        other = orders if export else option("horizon")
        fault = other + " and " + option("example") + " do not go together."
        raise InputError.of("options-clash", fault, "Drop one.")
    if request.flags != ExportFlags() and not export:
        fault = option("options") + " and the others for columns need " + orders + "."
        raise InputError.of("options-clash", fault, "Add it.")
    for name, value in request.locale._replace(by_flags=False)._asdict().items():
        if value and not export:
            warn("no-effect", option(name) + " has no effect without " + orders + ".")
    check_free(path, request.force)
    check_spares(path, export, context.database_file)
    if request.example is not None and not export:
        return FirstScenario(path, _copy_example(request.example, path, request.force), {})
    if export is None:
        hours = _hours(request.horizon)
        scenario, notes, _ = first_scenario(_name_for(path), SAMPLE_PRODUCTS, None, False, hours)
        write_scenario(scenario, path, request.force, notes)
        return FirstScenario(path, scenario, {})
    if folded(export.stem) in (*TABLE_NAMES, "scenario"):
        check_spares(path / export.name, export)
    first, notes = from_export(
        _name_for(path), export, request.flags, request.locale, request.horizon
    )
    write_scenario(first.scenario, path, request.force, notes)
    return first._replace(path=path)


def from_export(
    name: str, export: Path, flags: ExportFlags, locale: Locale, horizon: str | None = None
) -> tuple[FirstScenario, dict[str, str]]:
    """Writes nothing. With it come the notes for the settings in its file."""
    hours = _hours(horizon)
    with recording_warnings() as warnings:
        products, history, reading, _ = read_export(export, flags, locale)
        if history and history.periods:
            pass_on([totals_caution(history)])
        if hours and not (history and history.span(SECONDS["hour"])):
            fault = "The orders cover no span of time, so they are taken for those of one "
            warn("horizon-without-times", fault + option("horizon") + ".")
    rhythm = rhythm_of(history) if history else None
    is_pattern = bool(rhythm and rhythm.is_pattern)
    scenario, notes, outlook = first_scenario(name, products, history, is_pattern, hours)
    files = FileSettings(time_zone=locale.time_zone or "UTC")
    demand = replace(scenario.settings.demand, new_variants=share_sold_once(products))
    scenario = replace(scenario, settings=replace(scenario.settings, files=files, demand=demand))
    columns = {
        c.column: c.taken_for + ", as " + c.why if c.role is Role.NONE else c.taken_for
        for c in reading.columns
    }
    found = rhythm, reading, tuple(warnings), outlook.orders
    return FirstScenario(export, scenario, columns, *found), notes


def _hours(horizon: str | None) -> float | None:
    if horizon is None:
        return None
    with suppress(BadValueError):
        if 1 <= (hours := Notation(".", "hour").duration(horizon.strip())) <= _LONGEST_HORIZON:
            return hours
    fault = option("horizon") + f" {quoted(horizon)} is no duration from an hour to 20 years."
    raise InputError.of("bad-horizon", fault, "Write one such as '1 y', '26 w' or '90 d'.")


def first_rows(export: Path, flags: ExportFlags, locale: Locale, count: int) -> Sheet:
    """Of the table that `from_export` reads, whether or not its columns can be made sense of."""
    grid, _ = open_export(export, flags, locale)
    named = [index for index, header in enumerate(grid.headers) if header]
    rows = map(grid.row, range(min(count, len(grid))))
    return Sheet([grid.headers[i] for i in named], [[row[i] for i in named] for row in rows])


def example_scenario(example: str) -> Scenario:
    """One of EXAMPLES."""
    with _example_folder(example) as folder:
        return load_scenario(folder)


def generate(request: GenerateRequest, context: Context) -> FirstScenario:
    """Write a random family like the paper's."""
    check_free(request.path, request.force)
    check_spares(request.path, context.database_file)
    scenario = random_family(request.recipe, _name_for(request.path))
    write_scenario(scenario, request.path, request.force)
    return FirstScenario(request.path, scenario, {})


def _name_for(path: Path) -> str:
    return checked_name(path.stem if is_workbook_path(path) else path.resolve().name, str(path))


def _example_folder(example: str) -> AbstractContextManager[Path]:
    if example not in EXAMPLES:
        hint = suggestion(example, EXAMPLES, f"Use one of {', '.join(EXAMPLES)}.")
        raise InputError.of("no-example", f"There is no example '{example}'.", hint)
    return resources.as_file(resources.files("modfolio.scenarios") / example)


def _copy_example(example: str, path: Path, force: bool) -> Scenario:
    with _example_folder(example) as folder:
        scenario = load_scenario(folder)
        if is_workbook_path(path):
            write_scenario(scenario, path, force, NOTES)
        else:  # the files themselves, for their comments
            files = [file for file in folder.iterdir() if file.suffix in (".csv", ".toml")]
            texts = {file.name: file.read_text(encoding="utf-8") for file in files}
            write_folder(texts, path, force, TABLE_NAMES)
    return scenario
