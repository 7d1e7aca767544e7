"""Finds what a user names: a scenario by path or version, a result by its id, rows by a query."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.messages import command, option
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.scenario_files.overrides import Changes, derive
from modfolio.persistence.scenario_files.reading import load_scenario
from modfolio.persistence.store.queries import Answer, QueryLimits
from modfolio.services.context import Context
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening

Result = Portfolio | Simulation | Hardening | Sweep
RESULTS = Portfolio, Simulation, Hardening, Sweep
_KINDS = {"p": "a portfolio (p1)", "s": "a simulation (s1)", "w": "a sweep (w1)"}


class ScenarioChoice(NamedTuple):
    """A path, a stored version's name or a value, with what `--set` changes in it."""

    source: str | Scenario
    changes: Changes = MappingProxyType({})


def check_type(value: object, kinds: tuple[type, ...], done: str) -> None:
    """For a caller from Python, who may hand over anything."""
    if not isinstance(value, kinds):
        *names, last = (kind.__name__ for kind in kinds)
        fault = f"A {type(value).__name__} cannot be {done}."
        raise InputError.of("wrong-type", fault, f"Give a {', '.join(names)} or {last}.")


def is_path(reference: str) -> bool:
    return os.path.exists(reference)  # noqa: PTH110 (pathlib takes "" for the current folder)


def names_a_result(reference: str) -> bool:
    return bool(re.fullmatch(r"[psw][0-9]+", reference)) and not is_path(reference)


def read_scenario(choice: ScenarioChoice, context: Context) -> Scenario:
    """Stores nothing, and leaves the database alone unless the choice names a stored version."""
    source = choice.source
    return derive(_named(source, context) if isinstance(source, str) else source, choice.changes)


def _named(reference: str, context: Context) -> Scenario:
    if is_path(reference):
        return load_scenario(Path(reference))
    store = context.needed_store
    if store.path and not store.path.exists():
        fault = (
            f"There is no path '{reference}', and no database {store.path} to hold a scenario of "
            "that name."
        )
        remedy = "Give a scenario's folder or workbook, or check " + option("db") + "."
        raise InputError.of("no-scenario", fault, remedy)
    return stored_scenario(reference, context)


def stored_scenario(reference: str, context: Context) -> Scenario:
    """`name`, `name@head` or `name@3`, which is never taken for a path."""
    with context.needed_store.reading() as records:
        return records.versions.load(records.versions.find(reference))


def _parse_id(reference: str, kinds: str) -> tuple[str, int]:
    """A bare number serves where only one kind does."""
    match = re.fullmatch(r"([psw]?)([0-9]{1,18})", reference.strip().lower())
    kind = (match[1] or kinds) if match else ""
    if not match or len(kind) != 1 or kind not in kinds:
        wanted = " or ".join(_KINDS[letter] for letter in kinds)
        fault = f"'{reference}' does not name {wanted}."
        raise InputError.of("no-result", fault, command("log") + " lists the results.")
    return kind, int(match[2])


def fetch(reference: str, context: Context) -> Portfolio | Simulation | Sweep:
    """The stored result that p1, s1 or w1 names."""
    kind, number = _parse_id(reference, "psw")
    with context.needed_store.reading() as records:
        if kind == "w":
            return records.sweeps.load(number)
        return records.portfolios.load(number) if kind == "p" else records.simulations.load(number)


def fetch_portfolio(reference: str, context: Context) -> Portfolio:
    _, number = _parse_id(reference, "p")
    with context.needed_store.reading() as records:
        return records.portfolios.load(number)


def fetch_simulation(reference: str, context: Context) -> Simulation:
    _, number = _parse_id(reference, "s")
    with context.needed_store.reading() as records:
        return records.simulations.load(number)


def start_of(portfolio: Portfolio, context: Context) -> Portfolio | None:
    """The plan that its search started from, if that is still there."""
    with suppress(InputError):
        if number := portfolio.record.start:
            return fetch_portfolio(str(number), context)
    return None


def real_run_of(result: Result) -> Simulation | None:
    """The result's plan on real orders, if it was tried on them beside random ones."""
    if isinstance(result, Hardening):
        return result.backtest.outcome if result.backtest else result.plan.replay
    return result.replay if isinstance(result, Simulation) else None


def with_known_policy(portfolio: Portfolio, context: Context) -> Portfolio:
    """Once sized, a stored portfolio's policy stays, so every stress test is of the same plan."""
    if portfolio.policy or portfolio.id is None or context.store is None:
        return portfolio
    with context.store.reading() as records:
        return replace(portfolio, policy=records.simulations.sized_policy(portfolio.id))


def first_random_run(portfolio: Portfolio, context: Context) -> Simulation | None:
    """A stored portfolio's first simulation under its own version, unless that is a replay."""
    with context.needed_store.reading() as records:
        first = portfolio.id and records.simulations.first_of(portfolio.id)
        run = records.simulations.load_if_whole(first) if first else None
    return run if run and not run.is_history else None


def growth_of(reference: str, context: Context) -> int:
    """A count that rises as a sweep's points are done, or as a plan's limits are found."""
    kind, number = _parse_id(reference, "psw")
    with context.needed_store.reading() as records:
        if kind == "w":
            return records.sweeps.points_settled(number)
        simulation = records.simulations.first_of(number) if kind == "p" else number
        return records.limits.count(min(simulation or 0, 2**31 - 1))


def fetch_in_full(reference: str, context: Context) -> Result:
    """A hardened plan, or the simulation that confirmed it, comes with its whole hardening."""
    result = fetch(reference, context)
    with context.needed_store.reading() as records:
        simulations = records.simulations
        if isinstance(result, Portfolio) and result.policy and result.id:
            first = simulations.first_of(result.id)
            return (simulations.hardening(simulations.load(first)) if first else None) or result
        return (simulations.hardening(result) if isinstance(result, Simulation) else None) or result


def sql(query: str, context: Context, limits: QueryLimits | None = None) -> Answer:
    """One SELECT. The database itself refuses anything else."""
    return context.needed_store.query(query, limits)


def views(context: Context) -> dict[str, list[str]]:
    """Each with its columns."""
    with context.needed_store.reading() as records:
        return records.views()
