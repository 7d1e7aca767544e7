"""A plan: a portfolio of modules, bills and sourcing, and a policy of stations and stock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeVar

from modfolio.core.model.backups import idle_backups
from modfolio.core.model.idle import idle_inputs
from modfolio.core.model.peaks import overloaded_peaks
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import StatedStock
from modfolio.core.release import Origin, this_origin

GIVEN = "given"
"""The method of a portfolio that the user brought."""
CUT_SHORT = "cut-short"
"""The kind of the note that the user's time limit ended a search early."""
Bills = Mapping[str, Sequence[str]]
Claims = Mapping[str, float] | None
V = TypeVar("V")


class Frozen(Mapping[str, V]):
    """A read-only mapping that, unlike MappingProxyType, can be sent to a worker."""

    def __init__(self, items: Mapping[str, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Supply(NamedTuple):
    """How many of a module one site makes over the horizon."""

    module: str
    site: str
    quantity: float


class Costs(NamedTuple):
    """A portfolio's cost over the horizon, by part."""

    plant_fixed: float
    plant_variable: float
    site_fixed: float
    site_variable: float

    @property
    def total(self) -> float:
        return sum(self)


class _Levels(NamedTuple):
    base_stock: int
    batch: int = 1


class Stock(_Levels):
    """A module's base stock, how many units are ordered at a time, and how far its target looks.

    It unpacks as the first two, as it did when it was released.
    """

    base_stock: int
    batch: int
    cover: float | None
    """None without reviews."""

    def __new__(cls, base_stock: int, batch: int = 1, cover: float | None = None) -> Self:
        stock = super().__new__(cls, base_stock, batch)
        stock.cover = cover
        return stock

    def _replace(self, **changes: float | None) -> "Stock":
        return Stock(**{**self._asdict(), "cover": self.cover, **changes})

    def __repr__(self) -> str:
        cover = "" if self.cover is None else f", cover={self.cover}"
        return f"{super().__repr__()[:-1]}{cover})"

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.cover == getattr(other, "cover", self.cover)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Levels.__hash__


@dataclass(frozen=True)
class Policy:
    """The number of stations, and each module's stock."""

    stations: int
    stock: Mapping[str, Stock]
    margin: float | None = None
    """By how much sizing aimed to pass the service level; None if nothing was sized."""
    shortfall: str | None = None
    """Why no policy reaches the service level, where none does."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", Frozen(self.stock))

    @property
    def covers(self) -> dict[str, float]:
        return {name: s.cover for name, s in self.stock.items() if s.cover is not None}

    @property
    def units(self) -> int:
        """The base stock of all modules together."""
        return sum(stock.base_stock for stock in self.stock.values())


class GivenPlan(NamedTuple):
    """As much of a plan as its owner has stated. Every name is one that the scenario knows."""

    modules: tuple[str, ...] | None
    """None where there is no such table."""
    bills: Bills
    sourcing: tuple[Supply, ...] = ()
    stock: tuple[StatedStock, ...] = ()
    stations: int | None = None


class TracePoint(NamedTuple):
    """A new best portfolio in a search."""

    seconds: float
    cost: float
    modules: int


class Asked(NamedTuple):
    """The job that a solve was a step of. Its steps get shares or multiples of its limits."""

    job: str
    """As its command is named."""
    time_limit: float | None
    iterations: int | None
    seed: int
    split: str | None = None
    survive: tuple[str, ...] = ()


@dataclass(frozen=True)
class SolveRecord:
    """How a portfolio was asked for, and how the solving went."""

    seed: int = 0
    jobs: int = 1
    time_limit: float | None = None
    iterations: int | None = None
    keep: tuple[str, ...] = ()
    ban: tuple[str, ...] = ()
    start: int | None = None
    """The id of the stored portfolio that the search started from."""
    max_new: int | None = None
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    trace: tuple[TracePoint, ...] = ()
    asked: Asked | None = None


@dataclass(frozen=True, repr=False)
class Portfolio:
    """The modules chosen, a bill for each product and the sourcing, as the evaluator passed it."""

    scenario: Scenario
    modules: Mapping[str, tuple[str, ...]]
    bills: Mapping[str, tuple[str, ...]]
    sourcing: tuple[Supply, ...]
    costs: Costs
    method: str = GIVEN
    status: str = "feasible"
    bound: float | None = None
    seconds: float = 0.0
    record: SolveRecord = field(default_factory=SolveRecord)
    policy: Policy | None = None
    """Of a hardened or a given plan. Without one, it is sized when the plan is simulated."""
    claims: Claims = None
    """By module, the units planned for new variants. None if the plan allows for none."""
    id: int | None = None
    origin: Origin = field(default_factory=this_origin, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "modules", Frozen(self.modules))
        object.__setattr__(self, "bills", Frozen(self.bills))
        object.__setattr__(self, "claims", None if self.claims is None else Frozen(self.claims))

    def __repr__(self) -> str:
        return (
            f"<Portfolio for {self.scenario.label}: {len(self.modules)} modules, "
            f"cost {self.cost:,.2f}, {self.status}>"
        )

    @property
    def cost(self) -> float:
        return self.costs.total

    @property
    def is_hardened(self) -> bool:
        return self.policy is not None and self.method != GIVEN

    @property
    def needs(self) -> dict[str, float]:
        """The units of each module that the sourcing is for."""
        return quantities_needed(self.scenario, self.bills, self.claims)

    @property
    def backups(self) -> tuple[Supply, ...]:
        """The sourcing lines of no quantity, beside another line of their module."""
        first: dict[str, Supply] = {}
        for line in sorted(self.sourcing, key=lambda line: not line.quantity):
            first.setdefault(line.module, line)
        return tuple(s for s in self.sourcing if not s.quantity and s is not first[s.module])

    @property
    def warnings(self) -> tuple[str, ...]:
        idle = *backup_warnings(self, self.scenario), *idle_inputs(self.scenario)
        return (*self.record.notes, *self.peak_warnings, *idle)

    @property
    def peak_warnings(self) -> tuple[str, ...]:
        return tuple(overloaded_peaks(self.scenario, self.bills, self.sourcing))

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better portfolio could save at most."""
        if self.bound is None:
            return None
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0


def backup_warnings(
    portfolio: Portfolio, scenario: Scenario, used: Mapping[str, Mapping[str, float]] = {}
) -> list[str]:
    """Under any version that the plan fits. `used` has a simulation's shares of ordered units."""
    if not (unused := [b for b in portfolio.backups if not used.get(b.module, {}).get(b.site)]):
        return []
    times = scenario.total_demand / (portfolio.scenario.total_demand or 1)
    sourcing = [line._replace(quantity=line.quantity * times) for line in portfolio.sourcing]
    return list(idle_backups(scenario, portfolio.bills, sourcing, unused))


def quantities_needed(scenario: Scenario, bills: Bills, claims: Claims = None) -> dict[str, float]:
    """By module, over the horizon. With `claims`, new variants take their share of the orders."""
    needed, known = dict(claims or {}), 1.0 if claims is None else 1 - scenario.new_share
    for product in scenario.products:
        for name in bills.get(product.name, ()):
            needed[name] = needed.get(name, 0.0) + known * scenario.demand_of(product)
    return needed
