"""The settings and tables of a scenario, and what each value must be."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from modfolio.core import limits
from modfolio.core.errors import suggestion
from modfolio.core.scenario import Disruption, Function, Module, Offer, Product, Site, StatedStock
from modfolio.core.text import split_functions
from modfolio.persistence.files.findings import BadValueError
from modfolio.persistence.files.grid import Cell, readable, text_of
from modfolio.persistence.files.numbers import Notation

Kind = Callable[[Cell, Notation], Any]
"""Reads a cell that is not blank, or raises BadValueError."""


def name(cell: Cell, _: Notation) -> str:
    return text_of(cell)


def functions(cell: Cell, _: Notation) -> tuple[str, ...]:
    names = split_functions(text_of(cell))
    if "" in names:
        raise BadValueError("has a + with no function beside it. Write a plus in a name as \\+.")
    if len(set(names)) < len(names):
        raise BadValueError(f"names '{Counter(names).most_common(1)[0][0]}' twice. Name it once.")
    return tuple(sorted(names))


def _not_negative(value: float) -> float:
    if value < 0:
        raise BadValueError("is negative. Write 0 or more.")
    return value


def amount(cell: Cell, notation: Notation) -> float:
    return _not_negative(notation.number(cell))


def ratio(cell: Cell, notation: Notation) -> float:
    return _not_negative(notation.share(cell))


def spread(cell: Cell, notation: Notation) -> float:
    if (value := ratio(cell, notation)) > 10:
        raise BadValueError("is too large for a coefficient of variation. Write 20% as 0.2.")
    return value


def share(cell: Cell, notation: Notation) -> float:
    if (value := ratio(cell, notation)) > 1:
        raise BadValueError("is more than 1. Write a share such as 0.95.")
    return value


def duration(cell: Cell, notation: Notation) -> float:
    return _not_negative(notation.duration(cell))


def span(cell: Cell, notation: Notation) -> float:
    if (value := duration(cell, notation)) < 1e-9:
        raise BadValueError("is no length of time. Write more than 0.")
    return value


def whole(least: int, most: int = 1_000_000_000) -> Kind:
    def read(cell: Cell, notation: Notation) -> int:
        value = notation.number(cell)
        if value != int(value) or not least <= value <= most:
            raise BadValueError(f"is out of range. Write a whole number from {least} to {most:,}.")
        return int(value)

    return read


def one_of(*choices: str) -> Kind:
    def read(cell: Cell, _: Notation) -> str:
        word = text_of(cell).casefold().removesuffix("s")
        if word not in choices:
            hint = suggestion(word, choices)
            raise BadValueError(f"is not one of {', '.join(choices)}. {hint or 'Use one of them.'}")
        return word

    return read


def read_cell(kind: Kind, cell: Cell, notation: Notation) -> Any:
    return kind(readable(cell), notation)


def is_numeric(kind: Kind) -> bool:
    return kind not in (name, functions)


SETTINGS: dict[str, Kind] = {
    "time_unit": one_of("minute", "hour", "day", "week"),
    "horizon": span,
    "deadline": duration,
    "service_level": share,
    "product_floor": share,
    "capacity_risk": share,
    "demand.scale": ratio,
    "demand.arrival_cv": spread,
    "demand.forecast_error": spread,
    "demand.mix_error": spread,
    "plant.stations": whole(1, 1_000_000),
    "plant.assembly_cv": spread,
    "plant.station_cost": amount,
    "plant.holding_rate": ratio,
    "simulation.replications": whole(1, limits.REPLICATIONS),
    "simulation.warm_up": duration,
    "simulation.length": span,
    "catalogue.fixed_cost": amount,
    "catalogue.unit_cost": amount,
    "catalogue.assembly_time": duration,
    "catalogue.max_functions": whole(1),
}


class TableSchema(NamedTuple):
    row_type: Any
    keys: int
    """How many leading columns identify a row."""
    columns: dict[str, Kind]
    """In the order of the row type's fields."""
    may_be_blank: tuple[str, ...] = ()
    """Columns that must be there, though their cells need not be filled."""

    @property
    def defaults(self) -> dict[str, Any]:
        """What a blank cell stands for, in the columns that allow one."""
        by_field = dict(zip(self.columns, self.row_type._fields, strict=True))
        optional = self.row_type._field_defaults
        blanks = {c: () if self.columns[c] is functions else None for c in self.may_be_blank}
        return {c: optional[field] for c, field in by_field.items() if field in optional} | blanks

    @property
    def required(self) -> list[str]:
        defaults = self.defaults
        return [c for c in self.columns if c not in defaults or self.columns[c] is functions]


TABLES = {
    "products": TableSchema(
        Product, 1,
        {"product": name, "functions": functions, "demand": amount, "deadline": duration},
        ("functions",),
    ),
    "sites": TableSchema(
        Site, 1,
        {"site": name, "capacity": amount, "shipping_time": duration, "shipping_cv": spread,
         "production_cv": spread, "fixed_cost": amount, "cost_factor": ratio},
    ),
    "modules": TableSchema(
        Module, 1,
        {"module": name, "functions": functions, "fixed_cost": amount, "unit_cost": amount,
         "assembly_time": duration},
    ),
    "sourcing": TableSchema(
        Offer, 2,
        {"module": name, "site": name, "fixed_cost": amount, "unit_cost": amount, "load": amount},
    ),
    "functions": TableSchema(
        Function, 1,
        {"function": name, "unit_cost": amount, "load": amount, "fixed_cost": amount,
         "assembly_time": duration},
    ),
    "stock": TableSchema(
        StatedStock, 1, {"module": name, "base_stock": whole(0), "batch": whole(1)}
    ),
    "disruptions": TableSchema(
        Disruption, 0,
        {"kind": one_of("outage", "delay", "surge"), "target": name, "start": duration,
         "duration": duration, "factor": ratio},
        ("target",),
    ),
}  # fmt: skip
ORDER_COLUMNS = ("time", "product", "quantity")
