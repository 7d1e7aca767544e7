"""Finds the backups that a plan pays for, although no batch could be passed on to them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from modfolio.core.messages import Message, setting
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.peaks import monthly_loads
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, quoted_listing

Line = tuple[str, str, float]
"""A module, a site and a quantity."""

_LASTING, _SUDDEN = 2, 4
"""Times its planned load that a site may be asked for: all the time, and for one lead time."""


def idle_backups(
    scenario: Scenario,
    bills: Mapping[str, Sequence[str]],
    sourcing: Sequence[Line],
    backups: Iterable[Line],
) -> Iterator[Message]:
    """One warning for each site and cause."""
    judge, idle = _Judge(scenario, bills, sourcing), dict[tuple[str, str, str], list[str]]()
    for module, site, _ in backups:
        if cause := judge.cause(module, site):
            idle.setdefault((site, *cause), []).append(module)
    for (site, why, remedy), modules in idle.items():
        fault = f"The backup of {quoted_listing(modules)} at '{site}' can never be used, as "
        yield Message("idle-backup", fault + why + ".", remedy)


class _Judge:
    def __init__(
        self, scenario: Scenario, bills: Mapping[str, Sequence[str]], sourcing: Sequence[Line]
    ) -> None:
        self.scenario, self.bills, self.sourcing = scenario, bills, sourcing
        self.sites = {site.name: site for site in scenario.sites}

    def cause(self, module: str, name: str) -> tuple[str, str] | None:
        """Why not, and what to do."""
        scenario, site, drop = self.scenario, self.sites[name], "the line to save its fixed cost."
        if scenario.settings.review.max_backlog is None:
            return setting("review.max_backlog") + " is left out", f"State it, or drop {drop}"
        if not site.capacity and self._load(module, name):
            return "that site has no capacity", f"Give it some, or drop {drop}"
        planned = [self.sites[s] for m, s, units in self.sourcing if m == module and units]
        if not planned or self._stopping - {name} or not all(own.capacity for own in planned):
            return None
        if any(site.shipping_time - s.shipping_time <= self._backlogs[s.name] for s in planned):
            return None
        later = site.shipping_time - max(own.shipping_time for own in planned)
        return (
            f"it ships {amount(later)} {scenario.settings.time_unit}s later than "
            f"{quoted_listing([own.name for own in planned])}, which has no outage, no closure and "
            "no likely backlog that long",
            f"Unless it is there for an outage, drop {drop}",
        )

    @cached_property
    def _stopping(self) -> set[str | None]:
        """Any site's stop may also swamp the others with its batches."""
        outages = (d.target for d in self.scenario.disruptions if d.kind == "outage" and d.duration)
        return {*outages, *(closure.site for closure in self.scenario.closures)} - {None}

    def _load(self, module: str, site: str) -> float:
        return offers_for(self.scenario, find_module(self.scenario, module))[site].load

    @cached_property
    def _backlogs(self) -> dict[str, float]:
        """By site: the most that is plausible, in working time."""
        scenario, settings, loads = self.scenario, self.scenario.settings, Counter[str]()
        for module, name, units in self.sourcing:
            loads.update({name: units * self._load(module, name)})
        peaks = monthly_loads(scenario, self.bills, self.sourcing) if scenario.by_period else {}
        surge = max([1, *(d.factor or 1 for d in scenario.disruptions if d.kind == "surge")])
        most = {}
        for site in (site for site in scenario.sites if site.capacity):
            ratio = surge * max([loads[site.name], *peaks.get(site.name, ())]) / site.capacity
            lead_time = site.shipping_time + (settings.review.every or 0)
            lasting = max(0.0, _LASTING * ratio - 1) * scenario.working_time(site)
            most[site.name] = lasting + _SUDDEN * ratio * lead_time
        return most
