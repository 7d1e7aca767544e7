"""A scenario's tables. A row's fields are its columns, and their defaults what a blank means."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, cast

from modfolio.core.model import kinds
from modfolio.core.model.kinds import FUNCTIONS, Kind, Value, declared_kinds, one_of, whole
from modfolio.core.text import join_functions, text_of

Name = Annotated[str, kinds.NAME]
Functions = Annotated[tuple[str, ...], FUNCTIONS]
Amount = Annotated[float, kinds.AMOUNT]
Duration = Annotated[float, kinds.DURATION]


class Product(NamedTuple):
    """A variant that is sold."""

    name: Name
    functions: Functions
    demand: Amount
    deadline: Annotated[float | None, kinds.DURATION] = None


class Site(NamedTuple):
    """A distant place where modules are made."""

    name: Name
    capacity: Amount
    shipping_time: Duration = 0.0
    shipping_cv: Annotated[float, kinds.SPREAD] = 0.0
    production_cv: Annotated[float, kinds.SPREAD] = 0.0
    fixed_cost: Amount = 0.0
    cost_factor: Annotated[float, kinds.RATIO] = 1.0
    hours: Annotated[str | None, kinds.HOURS] = None
    departures: Annotated[str | None, kinds.MOMENTS] = None
    rate: Annotated[float | None, kinds.AMOUNT] = None
    """Load per working hour. Where it is stated, the capacity has been worked out from it."""


class Module(NamedTuple):
    """A set of functions that may be pre-assembled, with the plant's terms for it."""

    name: Name
    functions: Functions
    fixed_cost: Amount
    unit_cost: Amount
    assembly_time: Duration


class Offer(NamedTuple):
    """A site's terms for making a module: a row of the sourcing table."""

    module: Name
    site: Name
    fixed_cost: Amount
    unit_cost: Amount
    load: Amount


class Function(NamedTuple):
    """An option, with what it adds to a module under a catalogue rule."""

    name: Name
    unit_cost: Amount
    load: Amount
    fixed_cost: Amount = 0.0
    assembly_time: Duration = 0.0


class StatedStock(NamedTuple):
    """The part of a module's policy that the user fixes."""

    module: Name
    base_stock: Annotated[int | None, whole(0)] = None
    batch: Annotated[int, whole(1)] = 1
    cover: Annotated[float | None, kinds.DURATION] = None


class Held(NamedTuple):
    """A row of the position: units on the shelf, or on their way."""

    module: Name
    quantity: Annotated[int, whole(0)]
    due: Annotated[str | float | None, kinds.DUE] = None


class Disruption(NamedTuple):
    """An outage or a delay at a site, or a surge in the orders for one product or all."""

    kind: Annotated[str, one_of("outage", "delay", "surge")]
    target: Annotated[str | None, kinds.NAME]
    start: Duration
    duration: Duration
    factor: Annotated[float | None, kinds.RATIO] = None


class Closure(NamedTuple):
    """Days on which a site, or else the plant, does not work."""

    site: Annotated[str | None, kinds.NAME]
    from_date: Annotated[str, kinds.DATE]
    to_date: Annotated[str, kinds.DATE]


class Expected(NamedTuple):
    """A row of the forecast: a period's orders in all, of a product, or with a function."""

    from_date: Annotated[str | float, kinds.PERIOD]
    product: Annotated[str | None, kinds.NAME]
    function: Annotated[str | None, kinds.NAME]
    demand: Annotated[float | str, kinds.ORDERS]

    @property
    def key(self) -> tuple[str, ...]:
        """As a dotted key names it."""
        role, name = ("product", self.product) if self.product else ("function", self.function)
        return text_of(self.from_date), *((role, name) if name else ("total",))

    @property
    def share(self) -> float | None:
        """Of the period's orders, unless the row counts them."""
        if isinstance(self.demand, str):
            return float(f"{float(self.demand.removesuffix('%')) / 100:.15g}")
        return self.demand if self.function and 0 < self.demand < 1 else None


def percentage(share: float) -> str:
    """As a forecast holds a share, since 100% is not one order."""
    return f"{100 * share:.12g}%"


Row = tuple[Value, ...]
"""A row of any table, for code that treats all tables alike."""


@dataclass(frozen=True)
class TableSchema:
    """The columns of a table, as its row type declares them."""

    row_type: type
    keys: int
    """How many leading columns identify a row."""
    may_be_blank: tuple[str, ...] = ()
    """Columns with no default, whose cells need not be filled all the same."""

    @cached_property
    def columns(self) -> dict[str, Kind]:
        """By their headers in a file."""
        return {name.removesuffix("_date"): kind for name, kind in self.stored_columns.items()}

    @cached_property
    def stored_columns(self) -> dict[str, Kind]:
        """A row's `name` is headed by what the row is: product, site and so on."""
        noun = self.row_type.__name__.lower()
        declared = declared_kinds(self.row_type).items()
        return {noun if name == "name" else name: kind for name, kind in declared}

    @cached_property
    def defaults(self) -> dict[str, Value]:
        """What a blank cell stands for, in the columns that allow one."""
        blanks = {c: () if self.columns[c] is FUNCTIONS else None for c in self.may_be_blank}
        return {**vars(self.row_type)["_field_defaults"], **blanks}

    @property
    def required(self) -> list[str]:
        return [
            c for c, kind in self.columns.items() if c not in self.defaults or kind is FUNCTIONS
        ]

    def row(self, *cells: Value) -> Row:
        return cast(Row, self.row_type(*cells))

    def rows(self, columns: Sequence[Sequence[Value]]) -> list[Row]:
        return list(map(self.row_type, *columns))

    def key_of(self, row: Row, number: int) -> tuple[str, ...]:
        """How a dotted key names the row: by its names, or else by its number from 1."""
        return tuple(map(str, row[: self.keys])) or (str(number),)

    def with_cell(self, row: Row, column: str, value: Value) -> Row:
        cells = zip(self.columns, row, strict=True)
        return self.row(*(value if name == column else cell for name, cell in cells))


TABLES = {
    "products": TableSchema(Product, 1, ("functions",)),
    "sites": TableSchema(Site, 1, ("capacity",)),
    "modules": TableSchema(Module, 1),
    "sourcing": TableSchema(Offer, 2),
    "functions": TableSchema(Function, 1),
    "stock": TableSchema(StatedStock, 1),
    "disruptions": TableSchema(Disruption, 0, ("target",)),
    "closures": TableSchema(Closure, 0, ("site",)),
    "forecast": TableSchema(Expected, 0, ("product", "function")),
    "position": TableSchema(Held, 0),
}
ORDER_COLUMNS = ("time", "product", "quantity")
"""The orders table is held by column, as a History."""
ORDER_HEADERS = (*ORDER_COLUMNS, "functions")
"""A file may give an order's functions in place of its product."""
TABLE_NAMES = (*TABLES, "orders")


def unused_tables(by_rule: bool) -> tuple[str, ...]:
    """A catalogue is a rule over functions, or a list of modules with their sourcing."""
    return ("modules", "sourcing") if by_rule else ("functions",)


def written(value: Value) -> str | float | None:
    """The value as one cell of a file or of the database."""
    return join_functions(value) if isinstance(value, tuple) else value
