"""What a simulation measured, pooled over its replications.

A figure is declared here and computed in `pooling.py`. It is stored, printed and exported under its
field's name, so never rename one. A new one goes last in its record, with None as the default that
stored results get, and `ddl.add_figures` in a migration gives it its column in the views.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypeVar

if TYPE_CHECKING:  # --help does without NumPy
    from modfolio.core.model.missing_modules import MissingModule

HIDDEN = "hidden"
Figure = TypeVar("Figure")
Hidden = Annotated[Figure, HIDDEN]
"""A figure that is stored, but is in no JSON, table or view, such as a curve for the report."""


class Estimate(NamedTuple):
    """A figure with its interval, which is None where one random replication cannot give one."""

    mean: float | None
    low: float | None = None
    high: float | None = None


class Range(NamedTuple):
    """The 5th and 95th percentiles of the replications' own values. None where none has one."""

    low: float | None
    high: float | None


_NO_RANGE = Range(None, None)


class Month(NamedTuple):
    """The orders placed in one month: means of the replications, with the Range of each.

    A share is None with no order, and a site's ratio with no capacity.
    """

    from_: float
    """Shown without the underscore."""
    until: float
    from_date: str | None
    label: str
    orders: float
    orders_low: float
    orders_high: float
    on_time: float | None
    on_time_low: float | None
    on_time_high: float | None
    stations: float
    load_ratios: Mapping[str, float | None]
    load_ratios_low: Mapping[str, float | None]
    load_ratios_high: Mapping[str, float | None]
    targets: Mapping[str, float] | None = None
    """Under reviews: each module's mean stock target."""


class Following(NamedTuple):
    """What a plan under `[review]` did, as means over time and over the replications."""

    stations: float
    targets: Mapping[str, float]
    shares: Mapping[str, Mapping[str, float]]
    """By module and site: of the units that were ordered."""
    passed_on: float | None = None
    """The share of all units that sites made beyond their planned shares."""
    passing_on_cost: float | None = None
    """What that adds to the portfolio's cost."""


class Period(NamedTuple):
    """A month or a year of a schedule. Stations and targets are means over its time."""

    label: str
    from_: float
    until: float
    from_date: str | None
    orders: float
    stations: float
    stock_target: float
    """Of all modules together. Without reviews, it is the base stock."""
    cost: float
    cost_per_order: float | None
    costs: Mapping[str, float]
    load_ratios: Mapping[str, float | None]
    targets: Mapping[str, float] | None
    """Under reviews, by module."""


class Schedule(NamedTuple):
    """What a plan is expected to need and to cost, and the rule by which it follows demand."""

    rule: tuple[str, ...] = ()
    months: tuple[Period, ...] = ()
    years: tuple[Period, ...] = ()
    usual_in_cover: Mapping[str, float] | None = None
    """Under reviews, by module: the units that its cover takes at the mean rate."""


_NO_SCHEDULE = Schedule()


class ProductService(NamedTuple):
    """How one product's orders fared."""

    on_time: Estimate
    orders: int
    judged: bool
    """Whether it had enough orders to be held to the floor."""
    mean_lead_time: float | None


class ModuleService(NamedTuple):
    """How one module's stock fared."""

    fill_rate: Estimate
    mean_stock: Estimate
    mean_backorders: Estimate


class SiteLoad(NamedTuple):
    """What was asked of one site. A site of no capacity that is asked for load has no ratio."""

    load_ratio: Estimate
    overrun_probability: Estimate
    load: float
    mean_queue: Estimate
    span_start: float | None = None
    """Where several spans were judged, these figures are those of the worst."""
    span_end: float | None = None
    span: str | None = None
    """The same in words, with dates where there are any."""

    @property
    def risk(self) -> float:
        return self.overrun_probability.mean or 0.0


class StationUse(NamedTuple):
    """How busy the stations were."""

    use: Estimate
    mean_queue: Estimate


class LeadTimes(NamedTuple):
    """A percentile that falls among orders that never finish is None."""

    mean: float | None
    p50: float | None
    p90: float | None
    p95: float | None
    p99: float | None
    longest: float | None
    distribution: Hidden[tuple[tuple[float, float], ...]]
    """Times, each with the share of orders that finish within it."""


class Cause(NamedTuple):
    """The late orders that are put down to one cause, with their mean time in each stage."""

    cause: str
    module: str | None
    site: str | None
    late_orders: int
    share: float
    never_finished: int
    batching: float
    site_queue: float
    production: float
    transit: float
    station_queue: float
    assembly: float
    departure: float = 0.0
    opening: float = 0.0
    """For the plant to open, once the kit was complete."""


class Rhythm(NamedTuple):
    """Orders and late orders by when they were placed, as means of the replications."""

    by_hour: Sequence[float]
    """Of the week, from Monday 00:00."""
    late_by_hour: Sequence[float]
    step: float
    over_time: Sequence[float]
    """For each `step` of the measured span."""
    late_over_time: Sequence[float]


class Timeline(NamedTuple):
    """Stock and queues over the measured span, as means of the replications."""

    time: Sequence[float]
    stock: Sequence[float]
    backorders: Sequence[float]
    in_transit: Sequence[float]
    station_queue: Sequence[float]
    site_queue: Mapping[str, Sequence[float]]


class NewVariants(NamedTuple):
    """How the orders for new variants fared. The three shares are of all measured orders."""

    share: float
    too_slow: float
    unbuildable: float
    orders: Hidden[Sequence[int]]
    """By variant, in the layout's order."""
    on_time: Hidden[Sequence[int]]

    @property
    def in_time(self) -> float:
        """The share of all orders that have a bill within the deadline."""
        return 1 - self.too_slow - self.unbuildable


@dataclass(frozen=True, kw_only=True)
class Figures:
    """All the figures that the verdicts, the screens and the report draw on.

    Shares of orders and loads pool all replications. The rest needs events, and comes from the
    first `simpy_replications`.
    """

    replications: int
    orders: int
    simpy_replications: int
    simpy_orders: int
    unfinished: int
    on_time: Estimate
    bad_horizons: Estimate
    """The chance that a replication's own share is below the service level."""
    long_run_on_time: float | None = None
    """Only if the plan has not settled. Of a replay: were its orders to come again and again."""
    sites: Mapping[str, SiteLoad]
    products: Mapping[str, ProductService]
    modules: Mapping[str, ModuleService]
    stations: StationUse
    lead_time: LeadTimes
    causes: tuple[Cause, ...]
    """The largest first."""
    new_variants: NewVariants | None = None
    missing_modules: "tuple[MissingModule, ...]" = ()
    """What each saves is a share of all orders."""
    capacity_span: float
    alpha: float
    """The intervals' part of the 5% that the whole procedure may be wrong."""

    long_run = property(lambda self: self.long_run_on_time, doc="Its released name.")
    timeline: Hidden[Timeline]
    rhythm: Hidden[Rhythm | None] = None
    """None where all hours are alike."""
    one_horizon: Range = _NO_RANGE
    """Of a replication's own on-time share."""
    months: tuple[Month, ...] = ()
    """Earlier releases stored none."""
    following: Following | None = None
    schedule: Schedule = _NO_SCHEDULE
    """Earlier releases stored none."""

    @property
    def telling_months(self) -> list[Month]:
        """Without a stub of a few days at either end, whose figures are mostly chance."""
        longest = max((month.until - month.from_ for month in self.months), default=0)
        return [month for month in self.months if month.until - month.from_ >= longest / 5]

    @property
    def worst_month(self) -> Month | None:
        sold = [month for month in self.telling_months if month.on_time is not None]
        return min(sold, key=lambda month: month.on_time or 0.0, default=None)

    @property
    def worst_product(self) -> str | None:
        sold = [name for name, product in self.products.items() if product.orders]
        return min(sold, key=lambda name: self.products[name].on_time.mean or 0.0, default=None)

    @property
    def worst_overrun(self) -> Estimate:
        return max(self.sites.values(), key=lambda site: site.risk).overrun_probability

    def late_for(self, cause: str) -> int:
        return sum(row.late_orders for row in self.causes if row.cause == cause)
