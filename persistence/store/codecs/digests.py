"""The digests by which a version's content is known.

What the first release declared always counts. A later setting or column counts only where it is
not at its default, so that adding one makes no new version of what is stored.
"""

import hashlib
import json
from collections.abc import Sequence

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, Setting, flat_settings
from modfolio.core.model.tables import TABLES, Row

_FIRST_SETTINGS = frozenset(
    """time_unit horizon deadline service_level product_floor capacity_risk demand.scale
    demand.arrival_cv demand.forecast_error demand.mix_error plant.stations plant.assembly_cv
    plant.station_cost plant.holding_rate simulation.replications simulation.warm_up
    simulation.length catalogue.fixed_cost catalogue.unit_cost catalogue.assembly_time
    catalogue.max_functions starting_values""".split()  # noqa: SIM905
)
_FIRST_WIDTHS = {
    "products": 4, "sites": 7, "modules": 5, "sourcing": 5, "functions": 5, "stock": 3,
    "disruptions": 5,
}  # fmt: skip


def digest_of(value: object) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def later_settings() -> dict[str, Setting]:
    """Those that a stored version may not know of."""
    return {key: setting for key, setting in SETTINGS.items() if key not in _FIRST_SETTINGS}


class Content:
    """A scenario's digests, worked out before a writer takes its turn."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, later = scenario, later_settings()
        self.settings = {
            key: value
            for key, value in flat_settings(scenario.settings).items()
            if key not in later or value != later[key].default
        }
        self.tables = {
            name: digest_of([name, _counting_cells(name, rows)])
            for name in TABLES
            if (rows := scenario.rows(name))
        }
        if scenario.orders:
            self.tables["orders"] = scenario.orders.digest
        self.digest = digest_of([self.settings, self.tables])


def _counting_cells(name: str, rows: Sequence[Row]) -> Sequence[Sequence[object]]:
    table = TABLES[name]
    width = _FIRST_WIDTHS.get(name, table.keys)
    if not (later := list(table.columns)[width:]):
        return rows
    return [
        [*row[:width], *(cell for cell in cells if cell not in table.defaults.items())]
        for row in rows
        for cells in [zip(later, row[width:], strict=True)]
    ]
