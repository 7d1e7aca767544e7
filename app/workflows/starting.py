"""First scenarios: from an order export, from a shipped example, or as a form to fill in."""

import math
from dataclasses import replace
from importlib import resources
from pathlib import Path

from modfolio.core.errors import InputError, suggestion
from modfolio.core.history import History
from modfolio.core.scenario import (
    SECONDS,
    CatalogueRule,
    Function,
    PlantSettings,
    Product,
    Scenario,
    Settings,
    Site,
)
from modfolio.core.text import counted, listing, natural_key
from modfolio.persistence.files.grid import folded, text_of
from modfolio.persistence.files.reading import TABLE_NAMES, load_scenario
from modfolio.persistence.files.settings import STARTING_VALUES, checked_name, flat_settings
from modfolio.persistence.files.writing import is_workbook_path, write_folder, write_scenario

EXAMPLES = ("harness", "paper")

_YEAR = 8760.0
_MADE_UP = {
    "deadline": "from an order to the finished product",
    "horizon": "the span that demand and capacity are stated for",
    "plant.station_cost": "of one assembly station, over the horizon",
    "catalogue.fixed_cost": "of having a module at all, over the horizon",
    "catalogue.unit_cost": "of fitting one module",
    "catalogue.assembly_time": "to fit one module",
}
_NOTES = {
    "time_unit": 'of bare durations; others carry a unit, as in "45 min"',
    "horizon": _MADE_UP["horizon"],
    "service_level": "share of orders that must meet the deadline",
    "product_floor": "and the least share for any one product",
    "capacity_risk": "accepted chance that a site is asked for more than its capacity",
    "plant.holding_rate": "per year, on the value of the base stock",
    STARTING_VALUES: (
        "These were made up so that the scenario solves; sites and functions are in their tables.\n"
        "Results say so until you have replaced them. To accept one as it is, delete its entry."
    ),
}
_SAMPLE = (
    Product("base", ("abs",), 500.0),
    Product("comfort", ("abs", "aircon", "radio"), 300.0),
    Product("premium", ("abs", "aircon", "heated seats", "radio", "sunroof"), 200.0),
)


def starting_values_note(scenario: Scenario) -> str | None:
    keys = [item.rpartition("=")[0] for item in scenario.settings.starting_values]
    if not keys:
        return None
    return (
        f"Results rest on {counted(len(keys), 'starting value')} that init made up: "
        f"{listing(keys, 6)}. Replace them with your own figures."
    )


def name_for(path: Path) -> str:
    return checked_name(path.stem if is_workbook_path(path) else path.resolve().name, str(path))


def check_spares(export: Path, path: Path) -> None:
    """Even --force must not replace the very file that the scenario is made from."""
    own = export.resolve()
    if own == path.resolve() or (own.parent == path.resolve() and folded(own.stem) in TABLE_NAMES):
        raise InputError(f"Writing {path} would replace {export} itself. Choose another path.")


def copy_example(example: str, path: Path, force: bool) -> Scenario:
    if example not in EXAMPLES:
        hint = suggestion(example, EXAMPLES, f"Use {' or '.join(EXAMPLES)}.")
        raise InputError(f"There is no example '{example}'. {hint}")
    with resources.as_file(resources.files("modfolio.scenarios") / example) as folder:
        scenario = load_scenario(folder)
        if is_workbook_path(path):
            write_scenario(scenario, path, force, _NOTES)
        else:  # the files themselves, for their comments
            own = [file for file in folder.iterdir() if file.suffix in (".csv", ".toml")]
            write_folder(
                {f.name: f.read_text(encoding="utf-8") for f in own}, path, force, scenario=True
            )
    return scenario


def write_first_scenario(
    path: Path, force: bool, products: tuple[Product, ...] = _SAMPLE, history: History | None = None
) -> Scenario:
    """What orders cannot tell gets values in proportion to them, which solve as they are."""
    orders = sum(product.demand for product in products)
    load = sum(product.demand * len(product.functions) for product in products)
    span = history.span(SECONDS["hour"]) if history else 0.0
    horizon = float(math.ceil(span)) or _YEAR
    widest = max(len(product.functions) for product in products)
    settings = Settings(
        horizon=horizon,
        deadline=float(min(8, max(4, math.ceil(widest / 5)))),
        plant=PlantSettings(station_cost=_rounded(0.6 * horizon)),
        catalogue=CatalogueRule(_rounded(0.08 * orders), 1.5, 1.0),
    )
    capacity, shipping = float(math.ceil(0.75 * load)), _rounded(min(336.0, horizon / 4))
    sites = (
        Site("far", capacity, shipping, 0.2, 0.5, _rounded(0.03 * orders), 1.0),
        Site("near", capacity, _rounded(shipping / 7), 0.2, 0.5, _rounded(0.05 * orders), 1.25),
    )
    names = sorted({name for product in products for name in product.functions}, key=natural_key)
    made_up = [key for key in _MADE_UP if key != "horizon" or not span]
    flat = flat_settings(settings)
    starting = [f"{key}={text_of(flat[key])}" for key in made_up]
    starting += [
        f"sites.{site.name}.{column}={text_of(getattr(site, column))}"
        for site in sites
        for column in ("capacity", "shipping_time", "fixed_cost")
    ]
    scenario = Scenario(
        name_for(path),
        replace(settings, starting_values=(*starting, "functions.*.unit_cost=5")),
        products,
        sites,
        functions=tuple(Function(name, 5.0, 1.0) for name in names),
        orders=history,
    )
    notes = _NOTES | {key: f"starting value: {_MADE_UP[key]}" for key in made_up}
    write_scenario(scenario, path, force, notes)
    return scenario


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
