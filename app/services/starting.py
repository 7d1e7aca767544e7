"""First scenarios: from an order export, from a shipped example, a form, or a random family."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import FileSettings
from modfolio.core.model.tables import TABLE_NAMES
from modfolio.persistence.order_import.first_scenario import NOTES, SAMPLE_PRODUCTS, first_scenario
from modfolio.persistence.order_import.rhythm import OrderRhythm, rhythm_of
from modfolio.persistence.order_import.roles import NamedColumns
from modfolio.persistence.order_import.sales import Sales, read_export
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.scenario_files.settings import checked_name
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular.grid import folded
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.writing import check_free, is_workbook_path, write_folder
from modfolio.services.context import Context

EXAMPLES = ("bikes", "harness", "paper")


@dataclass(frozen=True)
class InitRequest:
    """With neither orders nor an example, the scenario is a form to fill in."""

    path: Path
    from_orders: Path | None = None
    columns: NamedColumns = field(default_factory=NamedColumns)
    locale: Locale = field(default_factory=Locale)
    example: str | None = None
    force: bool = False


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


def init(request: InitRequest, context: Context) -> FirstScenario:
    """Write a first scenario. Nothing is written if the export has a fault."""
    path, export = request.path, request.from_orders
    if export and request.example:
        raise InputError("--from-orders and --example do not go together. Drop one.")
    if request.columns != NamedColumns() and not export:
        raise InputError(
            "--options, --time, --quantity and --order need --from-orders FILE. Add it."
        )
    if request.locale._replace(by_flags=False) != Locale() and not export:
        warn(
            "--decimal, --date-order, --encoding and --time-zone have no effect without "
            "--from-orders."
        )
    check_free(path, request.force)
    if request.example is not None and not export:
        return FirstScenario(path, _copy_example(request.example, path, request.force), {})
    sales = Sales(SAMPLE_PRODUCTS, None, {})
    if export:
        _check_spares(export, path)
        sales = read_export(export, request.columns, request.locale)
    rhythm = rhythm_of(sales.history) if sales.history else None
    follows_history = rhythm is not None and rhythm.is_pattern
    scenario, notes = first_scenario(
        _name_for(path), sales.products, sales.history, follows_history
    )
    files = FileSettings(time_zone=request.locale.time_zone or "UTC")
    scenario = replace(scenario, settings=replace(scenario.settings, files=files))
    write_scenario(scenario, path, request.force, notes)
    return FirstScenario(path, scenario, sales.columns, rhythm)


def generate(request: GenerateRequest, context: Context) -> FirstScenario:
    """Write a random family like the paper's."""
    check_free(request.path, request.force)
    scenario = random_family(request.recipe, _name_for(request.path))
    write_scenario(scenario, request.path, request.force)
    return FirstScenario(request.path, scenario, {})


def _name_for(path: Path) -> str:
    return checked_name(path.stem if is_workbook_path(path) else path.resolve().name, str(path))


def _check_spares(export: Path, path: Path) -> None:
    """Even --force must not replace the very file that the scenario is made from."""
    source = export.resolve()
    if source == path.resolve() or (
        source.parent == path.resolve() and folded(source.stem) in TABLE_NAMES
    ):
        raise InputError(f"Writing {path} would replace {export} itself. Choose another path.")


def _copy_example(example: str, path: Path, force: bool) -> Scenario:
    if example not in EXAMPLES:
        hint = suggestion(example, EXAMPLES, f"Use one of {', '.join(EXAMPLES)}.")
        raise InputError(f"There is no example '{example}'. {hint}")
    with resources.as_file(resources.files("modfolio.scenarios") / example) as folder:
        scenario = load_scenario(folder)
        if is_workbook_path(path):
            write_scenario(scenario, path, force, NOTES)
        else:  # the files themselves, for their comments
            files = [file for file in folder.iterdir() if file.suffix in (".csv", ".toml")]
            write_folder(
                {f.name: f.read_text(encoding="utf-8") for f in files}, path, force, TABLE_NAMES
            )
    return scenario
