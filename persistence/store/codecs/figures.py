"""A simulation's figures, verdicts and warnings, as one JSON document."""

import json
from collections.abc import Callable
from typing import Any, TypeVar, cast

from modfolio.sim.analysis.figures import (
    Cause,
    Estimate,
    Figures,
    LeadTimes,
    ModuleService,
    ProductService,
    SiteLoad,
    StationUse,
    Timeline,
)
from modfolio.sim.analysis.simulation import Reasons, Simulation, Verdict

Stored = dict[str, Any]
Record = TypeVar("Record", bound=tuple[object, ...])

_KEYS: dict[type, str] = {
    Estimate: "mean low high",
    ProductService: "on_time orders judged mean_lead_time",
    ModuleService: "fill_rate mean_stock mean_backorders",
    SiteLoad: "load_ratio overrun_probability load mean_queue",
    StationUse: "use mean_queue",
    LeadTimes: "mean p50 p90 p95 p99 longest distribution",
    Cause: "cause module site late_orders share never_finished batching site_queue production "
    "transit station_queue assembly",
    Timeline: "time stock backorders in_transit station_queue site_queue",
    Verdict: "deadline capacity",
    Reasons: "deadline capacity",
}
"""The stored key of each field, in the fields' order. A new field goes last, with a default."""


def _encoded(record: tuple[object, ...]) -> Stored:
    cells = (_encoded(cell) if isinstance(cell, Estimate) else cell for cell in record)
    return dict(zip(_KEYS[type(record)].split(), cells, strict=True))


def _decoded(kind: Callable[..., Record], stored: Stored) -> Record:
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
            "sites": {name: _encoded(row) for name, row in figures.sites.items()},
            "products": {name: _encoded(row) for name, row in figures.products.items()},
            "modules": {name: _encoded(row) for name, row in figures.modules.items()},
            "stations": _encoded(figures.stations),
            "lead_time": _encoded(figures.lead_time),
            "causes": list(map(_encoded, figures.causes)),
            "series": _encoded(figures.timeline),
            "capacity_span": figures.capacity_span,
            "alpha": figures.alpha,
            "verdict": _encoded(simulation.verdict),
            "reasons": _encoded(simulation.reasons),
            "warnings": simulation.warnings,
        }
    )


def decode_outcome(text: str) -> tuple[Figures, Verdict, Reasons, tuple[str, ...]]:
    stored = json.loads(text)
    lead_time = _decoded(LeadTimes, stored["lead_time"])
    figures = Figures(
        replications=stored["replications"],
        orders=stored["orders"],
        unfinished=stored["unfinished"],
        on_time=_decoded(Estimate, stored["on_time"]),
        products={name: _decoded(ProductService, row) for name, row in stored["products"].items()},
        modules={name: _decoded(ModuleService, row) for name, row in stored["modules"].items()},
        sites={name: _decoded(SiteLoad, row) for name, row in stored["sites"].items()},
        stations=_decoded(StationUse, stored["stations"]),
        lead_time=lead_time._replace(distribution=tuple((t, s) for t, s in lead_time.distribution)),
        causes=tuple(_decoded(Cause, row) for row in stored["causes"]),
        timeline=_decoded(Timeline, stored["series"]),
        capacity_span=stored["capacity_span"],
        alpha=stored["alpha"],
    )
    verdict, reasons = _decoded(Verdict, stored["verdict"]), _decoded(Reasons, stored["reasons"])
    return figures, verdict, reasons, tuple(stored["warnings"])
