"""Finds the modules that would let a plan build the most of the variants that it cannot."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from modfolio.core.model.catalogue import offers_for, rule_module
from modfolio.core.model.mixes import Mix, Numbering
from modfolio.core.model.rules import clash, is_on_time, steps
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Module
from modfolio.core.model.variant_bills import Build, parts_of, variant_bills

_MOST_STEPS = 400_000
"""For all variants together. Those of many small modules are then only searched in part."""


class MissingModule(NamedTuple):
    """A module of the catalogue that the plan lacks."""

    module: str
    functions: Mix
    saves: float
    """The orders that it lets be built in time, once those before it have been added."""


def unready(scenario: Scenario, modules: Iterable[str], orders: Mapping[Mix, float]) -> list[Mix]:
    """The variants that the modules cannot build within the deadline."""
    bills = variant_bills(scenario, modules, list(orders))
    return [mix for mix, bill in zip(orders, bills, strict=True) if bill.build != Build.IN_TIME]


def missing_modules(
    scenario: Scenario,
    modules: Collection[str],
    orders: Mapping[Mix, float],
    barred: Collection[str] = (),
) -> Iterator[MissingModule]:
    """One at a time, the one that saves the most, until no single module saves any."""
    waiting = {mix: orders[mix] for mix in unready(scenario, modules, orders) if orders[mix]}
    search = _Search(scenario, waiting, barred)
    for part in parts_of(scenario, modules) if waiting else ():
        search.add(part.functions, part.time)
    weights = {search.numbering.mask(mix): weight for mix, weight in waiting.items()}
    gaps = {variant: search.gaps(variant) for variant in weights}
    saves: Counter[int] = Counter()

    def count(variant: int, sign: int) -> None:
        saves.update(dict.fromkeys(gaps[variant], sign * weights[variant]))

    for variant in gaps:
        count(variant, 1)
    while any(gaps.values()):
        # Of two that save as much, the smaller is likelier to fit what comes later.
        best = max(saves, key=lambda gap: (round(saves[gap], 9), -gap.bit_count(), -gap))
        module = search.module(best)
        assert module is not None
        saved = math.fsum(weights[variant] for variant in gaps if best in gaps[variant])
        yield MissingModule(module.name, module.functions, saved)
        search.add(module.functions, module.assembly_time)
        for variant in [variant for variant in gaps if not clash(variant, best)]:
            count(variant, -1)
            if best not in gaps.pop(variant):
                gaps[variant] = search.gaps(variant)
                count(variant, 1)


class _Search:
    def __init__(
        self, scenario: Scenario, variants: Collection[Mix], barred: Collection[str]
    ) -> None:
        self.scenario, self.numbering, self.barred = scenario, Numbering(variants), barred
        self.effort = _MOST_STEPS // max(1, len(variants))
        self._parts: list[tuple[int, float]] = []
        self._modules: dict[int, Module | None] = {}
        for module in sorted(scenario.modules, key=lambda m: (-m.assembly_time, -m.fixed_cost)):
            if self.numbering.knows(module.functions) and self._can_be_had(module):
                self._modules[self.numbering.mask(module.functions)] = module

    def _can_be_had(self, module: Module) -> bool:
        return module.name not in self.barred and bool(offers_for(self.scenario, module))

    def add(self, functions: Mix, time: float) -> None:
        if self.numbering.knows(functions):
            self._parts.append((self.numbering.mask(functions), time))

    def module(self, mask: int) -> Module | None:
        """The catalogue's quickest with just those functions."""
        if mask not in self._modules and (rule := self.scenario.settings.catalogue):
            mix, found = self.numbering.mix(mask), None
            priced = all(name in self.scenario.function_by_name for name in mix)
            if priced and mix and rule.allows(len(mix)):
                found = rule_module(self.scenario, mix)
            self._modules[mask] = found if found and found.name not in self.barred else None
        return self._modules.get(mask)

    def gaps(self, variant: int) -> set[int]:
        """What is left of the variant by some of the parts, where one module fills that in time."""
        parts = sorted(
            (part for _, part in steps(variant, self._parts)), key=lambda p: p[0].bit_count()
        )
        fitting = [(mask, time, position) for position, (mask, time) in enumerate(parts)]
        deadline, quickest = self.scenario.settings.deadline, dict[int, float]()
        waiting = [(variant, 0.0, len(fitting))]
        for _ in range(self.effort):
            if not waiting:
                break
            rest, time, end = waiting.pop()
            quickest[rest] = min(time, quickest.get(rest, math.inf))
            waiting += [
                (after, time + more, position)
                for after, (_, more, position) in steps(rest, fitting[:end])
                if is_on_time(time + more, deadline)
            ]
        found = ((rest, time, self.module(rest)) for rest, time in quickest.items())
        return {r for r, time, m in found if m and is_on_time(time + m.assembly_time, deadline)}
