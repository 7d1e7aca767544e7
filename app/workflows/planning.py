"""Solving, simulating and hardening, each with its result stored whole when it is done."""

from dataclasses import dataclass, replace
from pathlib import Path

from modfolio.core.executors import Executor
from modfolio.core.portfolio import Portfolio
from modfolio.core.progress import Progress
from modfolio.core.scenario import Scenario
from modfolio.core.solvers import solving
from modfolio.persistence.files.locale import Locale
from modfolio.persistence.files.reading import with_orders
from modfolio.persistence.store import results as store
from modfolio.persistence.store.database import Database
from modfolio.persistence.store.versions import Content, store_version
from modfolio.sim import hardening, simulating
from modfolio.sim.hardened import Hardening
from modfolio.sim.replication import EventSpool
from modfolio.sim.simulation import Simulation


@dataclass(frozen=True)
class Planner:
    """Every scenario and portfolio that it is given must be stored already."""

    database: Database
    executor: Executor
    progress: Progress

    def solve(
        self, scenario: Scenario, options: solving.SolveOptions, start: Portfolio | None = None
    ) -> Portfolio:
        portfolio = solving.solve(scenario, options, start, self.progress)
        with self.database.writing() as connection:
            return store.store_portfolio(connection, portfolio, self.database.command)

    def simulate(
        self, portfolio: Portfolio, scenario: Scenario, options: simulating.SimulateOptions
    ) -> Simulation:
        with EventSpool() as spool:
            plan = with_known_policy(self.database, portfolio)
            simulation = simulating.simulate(
                plan, scenario, options, self.executor, spool, self.progress
            )
            self.progress("Storing the simulation")
            with self.database.writing() as connection:
                simulation = replace(simulation, portfolio=portfolio)
                return store.store_simulation(connection, simulation, spool, self.database.command)

    def harden(
        self, cheapest: Simulation, options: solving.SolveOptions, keep_events: str
    ) -> Hardening:
        with EventSpool() as spool:
            hardened = hardening.harden(
                cheapest, options, keep_events, self.executor, spool, self.progress
            )
            self.progress("Storing the plan")
            with self.database.writing() as connection:
                return store.store_hardening(connection, hardened, spool, self.database.command)


def with_known_policy(database: Database, portfolio: Portfolio) -> Portfolio:
    """Once sized, a policy stays, so that every stress test is of the same plan."""
    if portfolio.policy or portfolio.id is None:
        return portfolio
    with database.reading() as connection:
        return replace(portfolio, policy=store.Results(connection).sized_policy(portfolio.id))


def store_orders(database: Database, scenario: Scenario, path: Path, locale: Locale) -> Scenario:
    """A version with that file as its orders table. The head stays where it is."""
    content = Content(with_orders(scenario, path, locale))
    with database.writing() as connection:
        return store_version(connection, content, f"orders from {path.name}", scenario)
