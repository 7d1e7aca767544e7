"""A portfolio, and the policy that makes it a plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from modfolio.core.scenario import Scenario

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
    plant_fixed: float
    plant_variable: float
    site_fixed: float
    site_variable: float

    @property
    def total(self) -> float:
        return sum(self)


class TracePoint(NamedTuple):
    seconds: float
    cost: float
    modules: int


class Stock(NamedTuple):
    base_stock: int
    batch: int = 1


@dataclass(frozen=True)
class Policy:
    stations: int
    stock: Mapping[str, Stock]
    margin: float | None = None
    """By how much sizing aimed to pass the service level; None if nothing was sized."""
    shortfall: str | None = None
    """Why no policy reaches the service level, where none does."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stock", Frozen(self.stock))

    @property
    def units(self) -> int:
        """The base stock of all modules together."""
        return sum(stock.base_stock for stock in self.stock.values())

    def document(self) -> dict[str, Any]:
        return {
            "stations": self.stations,
            "stock": {module: stock._asdict() for module, stock in self.stock.items()},
            "margin": self.margin,
            "shortfall": self.shortfall,
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Policy":
        stock = {module: Stock(**values) for module, values in document["stock"].items()}
        return cls(document["stations"], stock, document["margin"], document["shortfall"])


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
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    trace: tuple[TracePoint, ...] = ()


@dataclass(frozen=True, repr=False)
class Portfolio:
    """The modules chosen, a bill for each product and the sourcing, as the evaluator passed it."""

    scenario: Scenario
    modules: Mapping[str, tuple[str, ...]]
    bills: Mapping[str, tuple[str, ...]]
    sourcing: tuple[Supply, ...]
    costs: Costs
    method: str = "given"
    status: str = "feasible"
    bound: float | None = None
    seconds: float = 0.0
    record: SolveRecord = field(default_factory=SolveRecord)
    policy: Policy | None = None
    """Set on a hardened plan; any other portfolio has its policy sized when it is simulated."""
    id: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "modules", Frozen(self.modules))
        object.__setattr__(self, "bills", Frozen(self.bills))

    def __repr__(self) -> str:
        return (
            f"<Portfolio for {self.scenario.label}: {len(self.modules)} modules, "
            f"cost {self.cost:,.2f}, {self.status}>"
        )

    @property
    def cost(self) -> float:
        return self.costs.total

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better portfolio could save at most."""
        if self.bound is None:
            return None
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0
