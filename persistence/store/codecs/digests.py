"""The digests by which a version's content and a sweep's work are known.

A setting, a column or an option counts only where it is not at its default, so that adding one
makes no new version of what is stored, and no finished point is done again. `released` names those
that always count.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import SETTINGS, Setting, flat_settings
from modfolio.core.model.tables import TABLES, Row
from modfolio.persistence.store.codecs.released import (
    ALWAYS_DIGESTED,
    DIGESTED_WIDTHS,
    DIGESTED_WORK,
)

if TYPE_CHECKING:  # `check` does without the solvers
    from modfolio.core.solvers.methods import SolveOptions
    from modfolio.sim.judging.procedure import SimulateOptions


def digest_of(value: object) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def later_settings() -> dict[str, Setting]:
    """Those that a stored version may not know of."""
    return {key: setting for key, setting in SETTINGS.items() if key not in ALWAYS_DIGESTED}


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
    width = DIGESTED_WIDTHS.get(name, table.keys)
    if not (later := list(table.columns)[width:]):
        return rows
    return [
        [*row[:width], *(cell for cell in cells if cell not in table.defaults.items())]
        for row in rows
        for cells in [zip(later, row[width:], strict=True)]
    ]


def encode_work(
    solving: "SolveOptions",
    simulating: "SimulateOptions",
    harden: bool,
    portfolio: int | None,
    start: int | None,
) -> dict[str, object]:
    """What a sweep does at each point, as the JSON that it is stored and known by."""
    optional = {"from": start, "max_new": solving.max_new}
    solve = "method", "time_limit", "iterations", "seed", "jobs", "keep", "ban", "bound"
    simulate = "replications", "seed", "history"
    return {
        **{key: value for key, value in optional.items() if value is not None},
        "solving": {name: getattr(solving, name) for name in solve},
        "simulating": {name: getattr(simulating, name) for name in simulate} | DIGESTED_WORK,
        "harden": harden,
        "portfolio": portfolio,
    }
