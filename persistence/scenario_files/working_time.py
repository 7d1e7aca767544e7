"""Checks what a scenario says of working time, and works out the capacities that rates give."""

from collections.abc import Mapping
from dataclasses import replace

from modfolio.core.model.calendar import Calendar
from modfolio.core.model.history import PATTERN_DAYS
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import counted
from modfolio.persistence.scenario_files.tables import NO_CAPACITY, Table
from modfolio.persistence.tabular.findings import Findings
from modfolio.persistence.tabular.numbers import significant


def check_working_time(scenario: Scenario, tables: Mapping[str, Table], findings: Findings) -> None:
    """The scenario's rows are still in the order of the tables'."""
    settings, errors = scenario.settings, len(findings.errors)
    for index, (_, first, last) in enumerate(scenario.closures):
        place = tables["closures"].place
        if last < first:
            findings.add(place(index, "to"), f"'{last}' is before its start, {first}. Swap them.")
        if not scenario.time_zero.dated and not index:
            fix = "State one, as in start = 2027-01-04."
            findings.add(place(index, "from"), f"a closure needs a dated start. {fix}")
    if settings.demand.pattern == "history" and (fault := pattern_fault(scenario)):
        findings.add(f"{scenario.label}, setting 'demand.pattern'", fault)
    if len(findings.errors) > errors:
        return
    never = "Change its hours or closures, start or horizon."
    for index, site in enumerate(scenario.sites):
        place = tables["sites"].place
        if site.rate is None and site.capacity is None:
            findings.add(place(index, "capacity"), NO_CAPACITY)
        elif site.rate is not None and site.capacity is not None:
            fix = "Keep one: with a rate, more hours give more capacity."
            findings.add(place(index, "rate"), f"'{site.name}' has a capacity and a rate. {fix}")
        elif site.capacity and not scenario.working_time(site):
            findings.add(
                place(index, "capacity"),
                f"'{site.name}' never works in the horizon, so it cannot carry that. State a rate. "
                f"Or: {never}",
            )
    if not scenario.working_time():
        findings.add(scenario.label, f"the plant never works in the horizon. {never}")
    hours = Calendar(settings.demand.hours)
    if hours.pauses and hours.clock(scenario.time_zero).between(0.0, settings.horizon) <= 1e-9:
        fix = "Change them, start or horizon."
        findings.add(scenario.label, f"no time of the horizon lies in demand.hours. {fix}")


def pattern_fault(scenario: Scenario) -> str | None:
    """Why random orders cannot follow the scenario's history, if they cannot."""
    days = scenario.orders.days(scenario.settings.unit_seconds) if scenario.orders else 0
    if days >= PATTERN_DAYS:
        return None
    has = f"it covers {counted(days, 'day')}" if days else "there is none"
    return (
        f"'history' needs an orders table of {PATTERN_DAYS} days or more, and {has}. Add orders, "
        'or set demand.pattern = "steady".'
    )


def uses_calendar(scenario: Scenario) -> bool:
    return any(scenario.calendar(site).pauses for site in (None, *scenario.sites))


def with_rated_capacities(scenario: Scenario) -> Scenario:
    """Each site that states a rate gets that times its working hours in the horizon."""
    sites = tuple(
        site
        if site.rate is None
        else site._replace(capacity=significant(site.rate * scenario.working_hours(site)))
        for site in scenario.sites
    )
    return replace(scenario, sites=sites)
