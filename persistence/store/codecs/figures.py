"""A simulation's figures, verdicts and warnings, as one JSON document."""

import json
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from modfolio.core.model.missing_modules import MissingModule
from modfolio.core.model.rules import is_bad_horizon
from modfolio.sim.analysis.figures import (
    Cause,
    Estimate,
    Figures,
    LeadTimes,
    ModuleService,
    NewVariants,
    ProductService,
    Rhythm,
    SiteLoad,
    StationUse,
    Timeline,
)
from modfolio.sim.analysis.intervals import chance, exactly
from modfolio.sim.analysis.simulation import Reasons, Simulation, Verdict

Stored = dict[str, Any]
Part = TypeVar("Part", bound=tuple[object, ...])

_KEYS: dict[type, str] = {
    Estimate: "mean low high",
    ProductService: "on_time orders judged mean_lead_time",
    ModuleService: "fill_rate mean_stock mean_backorders",
    SiteLoad: "load_ratio overrun_probability load mean_queue span_start span_end span",
    StationUse: "use mean_queue",
    LeadTimes: "mean p50 p90 p95 p99 longest distribution",
    Cause: "cause module site late_orders share never_finished batching site_queue production "
    "transit station_queue assembly departure opening",
    Timeline: "time stock backorders in_transit station_queue site_queue",
    Rhythm: "by_hour late_by_hour step over_time late_over_time",
    NewVariants: "share too_slow unbuildable orders on_time",
    Verdict: "deadline capacity",
    Reasons: "deadline capacity",
}
"""The stored key of each field, in the fields' order. A new field goes last, with a default."""


def _encoded(record: tuple[object, ...]) -> Stored:
    cells = (_encoded(cell) if isinstance(cell, Estimate) else cell for cell in record)
    return dict(zip(_KEYS[type(record)].split(), cells, strict=True))


def _decoded(kind: Callable[..., Part], stored: Stored) -> Part:
    cells = (stored[key] for key in _KEYS[cast(type, kind)].split() if key in stored)
    return kind(*(_decoded(Estimate, cell) if _is_estimate(cell) else cell for cell in cells))


def _is_estimate(cell: object) -> bool:
    """A timeline's sites could have an estimate's keys for names, but their values are lists."""
    return isinstance(cell, dict) and not any(isinstance(part, list) for part in cell.values())


def encode_outcome(simulation: Simulation) -> str:
    """All that a simulation found, apart from its tallies."""
    figures = simulation.figures
    return json.dumps(
        {
            "replications": figures.replications,
            "orders": figures.orders,
            "unfinished": figures.unfinished,
            "on_time": _encoded(figures.on_time),
            "bad_horizons": _encoded(figures.bad_horizons),
            "sites": {name: _encoded(row) for name, row in figures.sites.items()},
            "products": {name: _encoded(row) for name, row in figures.products.items()},
            "modules": {name: _encoded(row) for name, row in figures.modules.items()},
            "stations": _encoded(figures.stations),
            "lead_time": _encoded(figures.lead_time),
            "causes": list(map(_encoded, figures.causes)),
            "series": _encoded(figures.timeline),
            "capacity_span": figures.capacity_span,
            "alpha": figures.alpha,
            "simpy_replications": figures.simpy_replications,
            "simpy_orders": figures.simpy_orders,
            "long_run": figures.long_run,
            "rhythm": figures.rhythm and _encoded(figures.rhythm),
            "new_variants": figures.new_variants and _encoded(figures.new_variants),
            "missing_modules": [
                [one.module, one.functions, one.saves] for one in figures.missing_modules
            ],
            "fixed": simulation.fixed,
            "verdict": _encoded(simulation.verdict),
            "reasons": _encoded(simulation.reasons),
            "warnings": simulation.warnings,
        }
    )


def decode_outcome(
    text: str, counts: Sequence[tuple[int, int]], level: float
) -> tuple[Figures, Verdict, Reasons, tuple[str, ...], bool]:
    """The last is whether the number of replications was fixed."""
    stored = json.loads(text)
    lead_time = _decoded(LeadTimes, stored["lead_time"])
    figures = Figures(
        replications=stored["replications"],
        orders=stored["orders"],
        unfinished=stored["unfinished"],
        on_time=_decoded(Estimate, stored["on_time"]),
        bad_horizons=_bad_horizons(stored, counts, level),
        products={name: _decoded(ProductService, row) for name, row in stored["products"].items()},
        modules={name: _decoded(ModuleService, row) for name, row in stored["modules"].items()},
        sites={name: _decoded(SiteLoad, row) for name, row in stored["sites"].items()},
        stations=_decoded(StationUse, stored["stations"]),
        lead_time=lead_time._replace(distribution=tuple((t, s) for t, s in lead_time.distribution)),
        causes=tuple(_decoded(Cause, row) for row in stored["causes"]),
        timeline=_decoded(Timeline, stored["series"]),
        capacity_span=stored["capacity_span"],
        alpha=stored["alpha"],
        simpy_replications=stored.get("simpy_replications", stored["replications"]),
        simpy_orders=stored.get("simpy_orders", stored["orders"]),
        long_run=stored.get("long_run"),
        rhythm=_decoded(Rhythm, stored["rhythm"]) if stored.get("rhythm") else None,
        new_variants=_decoded(NewVariants, new) if (new := stored.get("new_variants")) else None,
        missing_modules=tuple(
            MissingModule(module, tuple(functions), saves)
            for module, functions, saves in stored.get("missing_modules", ())
        ),
    )
    verdict, reasons = _decoded(Verdict, stored["verdict"]), _decoded(Reasons, stored["reasons"])
    return figures, verdict, reasons, tuple(stored["warnings"]), stored.get("fixed", True)


def _bad_horizons(stored: Stored, counts: Sequence[tuple[int, int]], level: float) -> Estimate:
    """Rule 1 did not store them, but its replications show them."""
    if "bad_horizons" in stored:
        return _decoded(Estimate, stored["bad_horizons"])
    orders, on_time = np.array(counts, float).T
    bad, (mean, low, high) = (
        int(is_bad_horizon(orders, on_time, level).sum()),
        stored["on_time"].values(),
    )
    if mean is not None and low == high == mean:  # nothing was random
        return exactly(bad / len(counts))
    return chance(bad, len(counts), 0.025, 0.025)
