"""A scenario's settings.

A field with a kind is a setting's whole declaration. The readers, the export, `--set`, `diff`, the
digests and `v_settings` all work from SETTINGS, which is gathered from these classes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, cast

from modfolio.core import limits
from modfolio.core.messages import Message, setting
from modfolio.core.model import kinds
from modfolio.core.model.kinds import Kind, Value, declared_kinds, one_of, whole

SECONDS = {"minute": 60, "hour": 3600, "day": 86400, "week": 604800, "year": 365 * 86400}
DEFAULT_PRODUCT_FLOOR = 0.8
STARTING_VALUES = "starting_values"
TELLING_ORDERS = 5
"""A review's window in which fewer are expected says nothing of the level."""


@dataclass(frozen=True, kw_only=True)
class DemandSettings:
    """How orders come."""

    scale: Annotated[float, kinds.RATIO] = 1.0
    arrival_cv: Annotated[float, kinds.SPREAD] = 1.0
    forecast_error: Annotated[float, kinds.SPREAD] = 0.0
    mix_error: Annotated[float, kinds.SPREAD] = 0.0
    pattern: Annotated[str, one_of("steady", "history")] = "steady"
    hours: Annotated[str | None, kinds.HOURS] = None
    new_variants: Annotated[float, kinds.SHARE] = 0.0
    dates: Annotated[str, one_of("period", "day")] = "period"
    drift: Annotated[float, kinds.SPREAD] = 0.0
    weekly_error: Annotated[float, kinds.SPREAD] = 0.0
    seasons: Annotated[str, one_of("all", "recurring")] = "all"


@dataclass(frozen=True, kw_only=True)
class PlantSettings:
    """The plant where modules are stocked and fitted together."""

    stations: Annotated[int | None, whole(1, 1_000_000)] = None
    assembly_cv: Annotated[float, kinds.SPREAD] = 0.0
    station_cost: Annotated[float, kinds.AMOUNT] = 0.0
    holding_rate: Annotated[float, kinds.RATIO] = 0.2
    hours: Annotated[str | None, kinds.HOURS] = None
    station_hourly_cost: Annotated[float, kinds.AMOUNT] = 0.0
    min_stations: Annotated[int, whole(1, 1_000_000)] = 1
    max_stations: Annotated[int | None, whole(1, 1_000_000)] = None


@dataclass(frozen=True, kw_only=True)
class ReviewSettings:
    """How a plan follows demand."""

    every: Annotated[float | None, kinds.SPAN] = None
    window: Annotated[float | None, kinds.SPAN] = None
    max_backlog: Annotated[float | None, kinds.DURATION] = None

    @property
    def is_stated(self) -> bool:
        return self.every is not None or self.max_backlog is not None


@dataclass(frozen=True, kw_only=True)
class FileSettings:
    """What also applies to the order files that are replayed later."""

    time_zone: Annotated[str, kinds.ZONE] = "UTC"


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """How long and how often a plan is simulated."""

    replications: Annotated[int, whole(1, limits.REPLICATIONS)] = 20
    warm_up: Annotated[float | None, kinds.DURATION] = None
    length: Annotated[float | None, kinds.SPAN] = None


@dataclass(frozen=True)
class CatalogueRule:
    """The plant's terms for a module, where any set of functions may be one."""

    fixed_cost: Annotated[float, kinds.AMOUNT] = 0.0
    unit_cost: Annotated[float, kinds.AMOUNT] = 0.0
    assembly_time: Annotated[float, kinds.DURATION] = 1.0
    max_functions: Annotated[int | None, whole(1)] = None

    def allows(self, size: int) -> bool:
        """Whether a module may have so many functions."""
        return self.max_functions is None or size <= self.max_functions


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that scenario.toml states, apart from the name and how the files were saved."""

    time_unit: Annotated[str, one_of("minute", "hour", "day", "week")] = "hour"
    """It stands first, because the durations are read in it."""
    horizon: Annotated[float, kinds.SPAN]
    deadline: Annotated[float, kinds.DURATION]
    service_level: Annotated[float, kinds.SHARE] = 0.95
    product_floor: Annotated[float, kinds.SHARE] = DEFAULT_PRODUCT_FLOOR
    capacity_risk: Annotated[float, kinds.SHARE] = 0.05
    service_risk: Annotated[float | None, kinds.SHARE] = None
    start: Annotated[str | None, kinds.DATE] = None
    deadline_clock: Annotated[str, one_of("elapsed", "working")] = "elapsed"
    demand: DemandSettings = DemandSettings()
    plant: PlantSettings = PlantSettings()
    simulation: SimulationSettings = SimulationSettings()
    catalogue: CatalogueRule | None = None
    files: FileSettings = FileSettings()
    review: ReviewSettings = ReviewSettings()
    starting_values: tuple[str, ...] = ()
    """`KEY=VALUE` for each value that `init` made up and nobody has replaced."""

    @property
    def floor(self) -> float:
        """The product floor in force: the default gives way to a lower service level."""
        return min(self.product_floor, self.service_level)

    @property
    def unit_seconds(self) -> int:
        return SECONDS[self.time_unit]

    @property
    def review_window(self) -> float:
        return self.review.window or 4 * SECONDS["week"] / self.unit_seconds

    @property
    def horizon_years(self) -> float:
        return self.horizon * self.unit_seconds / SECONDS["year"]


SettingValues = dict[str, Value]
"""Settings by dotted key. One that is left out is None, or absent."""


class Setting(NamedTuple):
    """What a dotted key takes."""

    kind: Kind
    default: Value
    required: bool


_GROUPS: dict[str, type] = {
    "demand": DemandSettings,
    "plant": PlantSettings,
    "simulation": SimulationSettings,
    "catalogue": CatalogueRule,
    "files": FileSettings,
    "review": ReviewSettings,
}


SETTINGS = {
    prefix + name: Setting(kind, getattr(group, name, None), required=not hasattr(group, name))
    for prefix, group in (("", Settings), *((f"{name}.", g) for name, g in _GROUPS.items()))
    for name, kind in declared_kinds(group).items()
}


def flat_settings(settings: Settings) -> SettingValues:
    """Every setting by dotted key. Those of the catalogue are there only under a rule."""
    values: SettingValues = {}
    for key in (*SETTINGS, STARTING_VALUES):
        group, _, name = key.rpartition(".")
        if holder := getattr(settings, group) if group else settings:
            values[key] = getattr(holder, name)
    return values


def build_settings(values: Mapping[str, Value], by_rule: bool) -> Settings:
    """The inverse of `flat_settings`, for values that have been checked."""

    def build(group: type, prefix: str, **groups: object) -> object:
        parts = ((key.rpartition("."), value) for key, value in values.items())
        return group(**{name: value for (of, _, name), value in parts if of == prefix}, **groups)

    groups = {
        name: build(group, name)
        for name, group in _GROUPS.items()
        if by_rule or group is not CatalogueRule
    }
    return cast(Settings, build(Settings, "", **groups))


def review_faults(settings: Settings) -> Iterator[tuple[str, Message]]:
    """Each with the key of the setting to mend."""
    review, plant = settings.review, settings.plant
    for key, span in (("review.every", review.every), ("review.window", review.window)):
        if span and (minutes := span * settings.unit_seconds / 60) < 60 - 1e-6:
            fault = setting(key) + f" is {minutes:.6g} min, shorter than an hour."
            remedy = f'Write at least "1 h". A bare number counts {settings.time_unit}s.'
            yield key, Message("short-review", fault, remedy)
    if plant.min_stations > (plant.max_stations or plant.min_stations):
        fault = setting("plant.min_stations") + f" {plant.min_stations} is above "
        fault += setting("plant.max_stations") + f" {plant.max_stations}."
        remedy = "Lower the first, or raise the second."
        yield "plant.min_stations", Message("bounds-cross", fault, remedy)


def floor_fault(values: Mapping[str, Value]) -> Message | None:
    """Why the product floor does not go with the service level, if it does not."""
    floor, level = (
        cast(float, values.get(key, SETTINGS[key].default))
        for key in ("product_floor", "service_level")
    )
    if floor <= level or floor == DEFAULT_PRODUCT_FLOOR:
        return None
    fault = setting("product_floor") + f" {floor:g} is above " + setting("service_level")
    return Message("floor-above-level", fault + f" {level:g}.", "Lower it to at most that.")
