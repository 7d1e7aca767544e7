"""The bill that a plan's modules give a variant that it was not made for."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.likely_variants import Likely
from modfolio.core.model.mixes import Mix, Numbering
from modfolio.core.model.rules import Branches, is_on_time, may_use, misfit, steps
from modfolio.core.model.scenario import Scenario

_MOST_REMEMBERED = 200_000


class Build(StrEnum):
    """How well a plan's modules do for a variant."""

    IN_TIME = "in_time"
    TOO_SLOW = "too_slow"
    UNBUILDABLE = "unbuildable"


class VariantBill(NamedTuple):
    """The cheapest that meets the deadline, else the quickest, else none."""

    build: Build
    modules: tuple[str, ...] = ()


class Part(NamedTuple):
    """A module that some site can make."""

    name: str
    functions: Mix
    time: float
    cost: float
    """Of a unit, at its cheapest site. A plan's own sites depend on these bills in their turn."""


class _Way(NamedTuple):
    time: float
    cost: float
    parts: tuple[str, ...]


def parts_of(scenario: Scenario, modules: Iterable[str]) -> tuple[Part, ...]:
    parts = []
    for module in sorted((find_module(scenario, name) for name in modules), key=lambda m: m.name):
        if offers := offers_for(scenario, module).values():
            cost = module.unit_cost + min(offer.unit_cost for offer in offers)
            parts.append(Part(module.name, module.functions, module.assembly_time, cost))
    return tuple(parts)


def variant_bills(
    scenario: Scenario, modules: Iterable[str], variants: Sequence[Mix]
) -> tuple[VariantBill, ...]:
    if not variants:
        return ()
    return _bills(parts_of(scenario, modules), tuple(variants), scenario.settings.deadline)


@lru_cache(8)
def _bills(
    parts: tuple[Part, ...], variants: tuple[Mix, ...], deadline: float
) -> tuple[VariantBill, ...]:
    maker = BillMaker(parts)
    return tuple(maker.bill(variant, deadline) for variant in variants)


class BillMaker:
    """Finds bills among some modules, and remembers what it has found of their remainders."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._numbering = Numbering(part.functions for part in parts)
        self._branches = Branches((self._numbering.mask(part.functions), part) for part in parts)
        self._ways: dict[int, list[_Way]] = {}

    def bill(self, variant: Mix, deadline: float) -> VariantBill:
        known = self._numbering.knows(variant)
        if not (ways := known and self._ways_to(self._numbering.mask(variant))):
            return VariantBill(Build.UNBUILDABLE)
        if in_time := [way for way in ways if is_on_time(way.time, deadline)]:
            return VariantBill(Build.IN_TIME, in_time[-1].parts)
        return VariantBill(Build.TOO_SLOW, ways[0].parts)

    def _ways_to(self, whole: int) -> list[_Way]:
        """Those that no other beats in both time and cost, from the quickest to the cheapest."""
        if not 0 < len(self._ways) < _MOST_REMEMBERED:
            self._ways = {0: [_Way(0.0, 0.0, ())]}
        ways, waiting = self._ways, [whole]
        while waiting:
            if (rest := waiting[-1]) in ways:
                waiting.pop()
                continue
            onward = steps(rest, self._branches.to_try(rest))
            if unknown := [after for after, _ in onward if after not in ways]:
                waiting += unknown
                continue
            ways[rest] = best = list[_Way]()
            for way in sorted(
                _Way(part.time + time, part.cost + cost, (part.name, *names))
                for after, (_, part) in onward
                for time, cost, names in ways[after]
            ):
                if not best or way.cost < best[-1].cost * (1 - 1e-9):
                    best.append(way)
        return ways[whole]


def functions_not_given(variant: Mix, modules: Iterable[Mix]) -> Mix:
    """Those that no module gives, or only together with some that the variant lacks."""
    usable = (functions for functions in modules if may_use(variant, functions))
    return tuple(sorted(misfit(variant, usable).lacking))


def claims_of(
    scenario: Scenario, modules: Iterable[str], likely: Likely | None = None
) -> dict[str, float]:
    """The units of each module that new variants are expected to claim over the horizon."""
    (mixes, shares), claims = likely or scenario.likely, dict[str, float]()
    orders = scenario.total_demand * scenario.new_share
    for bill, share in zip(variant_bills(scenario, modules, mixes), shares, strict=True):
        for name in bill.modules:
            claims[name] = claims.get(name, 0.0) + orders * share
    return claims
