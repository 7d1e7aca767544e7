"""Stores values that were computed without a database, with all that they rest on."""

from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.portfolio import Portfolio
from modfolio.core.scenario import Scenario
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.results import (
    Results,
    store_hardening,
    store_portfolio,
    store_simulation,
)
from modfolio.persistence.store.versions import Content, move_head, store_version
from modfolio.sim.hardened import Hardening
from modfolio.sim.simulation import Simulation


def save(database: Database, value: Any, message: str | None) -> Any:
    if not isinstance(value, Scenario | Portfolio | Simulation | Hardening):
        raise InputError(
            f"A {type(value).__name__} cannot be saved. "
            "Give a Scenario, Portfolio, Simulation or Hardening."
        )
    with database.writing() as connection:
        saver = _Saver(connection, message)
        if isinstance(value, Scenario):
            stored = saver.scenario(value)
            move_head(connection, stored, message)
            return stored
        if isinstance(value, Portfolio):
            return saver.portfolio(value)
        if isinstance(value, Simulation):
            return saver.simulation(value)
        if value.plan.id and saver.is_stored(plan := saver.placed(value.plan)):
            return replace(value, plan=plan)
        placed = replace(
            value, cheapest=saver.simulation(value.cheapest), plan=saver.placed(value.plan)
        )
        return store_hardening(connection, placed, None, None)


class _Saver:
    """An id may come from another database, so it counts only if it names the same thing here."""

    def __init__(self, connection: sa.Connection, message: str | None) -> None:
        self.connection, self.message = connection, message

    def is_stored(self, result: Portfolio | Simulation) -> bool:
        results = Results(self.connection)
        load = results.portfolio if isinstance(result, Portfolio) else results.simulation
        try:
            return result.id is not None and load(result.id) == result
        except InputError:
            return False

    def scenario(self, scenario: Scenario) -> Scenario:
        return store_version(self.connection, Content(scenario), "from Python", None, self.message)

    def portfolio(self, portfolio: Portfolio) -> Portfolio:
        portfolio = replace(portfolio, scenario=self.scenario(portfolio.scenario))
        return (
            portfolio
            if self.is_stored(portfolio)
            else store_portfolio(self.connection, portfolio, None)
        )

    def placed(self, simulation: Simulation) -> Simulation:
        portfolio = self.portfolio(simulation.portfolio)
        return replace(simulation, portfolio=portfolio, scenario=self.scenario(simulation.scenario))

    def simulation(self, simulation: Simulation) -> Simulation:
        simulation = self.placed(simulation)
        if self.is_stored(simulation):
            return simulation
        return store_simulation(self.connection, simulation, None, None)
