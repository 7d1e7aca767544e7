"""What earlier releases stored, brought to today's form. Nothing else in the store knows of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modfolio.core.model.rules import is_bad_horizon
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.intervals import chance, exactly
from modfolio.sim.analysis.months import share_range

Stored = dict[str, Any]

_FIRST_SETTINGS = """time_unit horizon deadline service_level product_floor capacity_risk
    demand.scale demand.arrival_cv demand.forecast_error demand.mix_error plant.stations
    plant.assembly_cv plant.station_cost plant.holding_rate simulation.replications
    simulation.warm_up simulation.length catalogue.fixed_cost catalogue.unit_cost
    catalogue.assembly_time catalogue.max_functions starting_values"""
ALWAYS_DIGESTED = frozenset(_FIRST_SETTINGS.split())
"""The first release's settings, which count in a digest even at their defaults."""
DIGESTED_WIDTHS = {
    "products": 4,
    "sites": 7,
    "modules": 5,
    "sourcing": 5,
    "functions": 5,
    "stock": 3,
    "disruptions": 5,
}
"""Likewise, how many of each table's columns it had."""
DIGESTED_WORK = {"keep_events": "first", "alpha": 0.05}
"""Options of a sweep's simulations that can no longer be chosen, but count in its digest."""


def updated_findings(stored: Stored, counts: Sequence[tuple[int, int]], level: float) -> Stored:
    """One horizon's range follows from the counts, where it was not stored. Months do not."""
    stored = _with_figures(stored, counts, level)
    if "one_horizon" not in stored["figures"]:
        stored["figures"]["one_horizon"] = list(share_range(*np.array(counts, float).T))
    return stored


def _with_figures(stored: Stored, counts: Sequence[tuple[int, int]], level: float) -> Stored:
    """Before 0.2.0 the figures stood beside the verdicts, and two of them had other names."""
    if "figures" in stored:
        return stored
    figures = stored | {"timeline": stored["series"], "long_run_on_time": stored.get("long_run")}
    if "fixed" in stored:
        return stored | {"figures": figures}
    # Under verdict rule 1, SimPy ran a fixed count, and bad horizons were not stored.
    figures["simpy_replications"], figures["simpy_orders"] = len(counts), stored["orders"]
    figures["bad_horizons"] = _bad_horizons(Estimate(**stored["on_time"]), counts, level)
    return stored | {"figures": figures, "fixed": True}


def _bad_horizons(share: Estimate, counts: Sequence[tuple[int, int]], level: float) -> Estimate:
    orders, on_time = np.array(counts, float).T
    bad = int(is_bad_horizon(orders, on_time, level).sum())
    if share.mean is not None and share.low == share.high == share.mean:  # nothing was random
        return exactly(bad / len(counts))
    return chance(bad, len(counts), 0.025, 0.025)


def updated_tally(stored: Stored) -> Stored:
    """The first release counted no rhythm."""
    return {"rhythm": {}} | stored
