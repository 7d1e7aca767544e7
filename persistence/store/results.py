"""Stores and loads portfolios, simulations and hardenings. Each is written in one transaction."""

import json
import zlib
from dataclasses import asdict, replace
from typing import Any

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.portfolio import Costs, Policy, Portfolio, SolveRecord, Supply, TracePoint
from modfolio.core.text import join_functions
from modfolio.persistence.store import models
from modfolio.persistence.store.events import store_events
from modfolio.persistence.store.rows import (
    insert_many,
    insert_one,
    insert_parts,
    provenance,
    read_parts,
)
from modfolio.persistence.store.versions import Versions, function_names, version_id
from modfolio.sim.events import FORMAT
from modfolio.sim.hardened import Hardening, TradeOffPoint
from modfolio.sim.replication import EventSpool
from modfolio.sim.simulation import Simulation, table_rows

_TRADE_OFF = ("on_time", "on_time_low", "on_time_high", "plan_cost", "stations")


def store_portfolio(
    connection: sa.Connection, portfolio: Portfolio, command: str | None
) -> Portfolio:
    """Its scenario must be stored already."""
    record = asdict(replace(portfolio.record, trace=()))
    number = insert_one(
        connection,
        models.portfolios,
        version_id=version_id(connection, portfolio.scenario),
        method=portfolio.method,
        status=portfolio.status,
        cost=portfolio.cost,
        **portfolio.costs._asdict(),
        modules=len(portfolio.modules),
        bound=portfolio.bound,
        seconds=portfolio.seconds,
        seed=portfolio.record.seed,
        record=json.dumps(record),
        policy=portfolio.policy and json.dumps(portfolio.policy.document()),
        **provenance(command),
    )
    modules = [(name, join_functions(functions)) for name, functions in portfolio.modules.items()]
    lines = [(product, module) for product, bill in portfolio.bills.items() for module in bill]
    insert_parts(connection, models.portfolio_modules, number, ("module", "functions"), modules)
    insert_parts(connection, models.bills, number, ("product", "module"), lines)
    insert_parts(connection, models.supplies, number, Supply._fields, portfolio.sourcing)
    insert_parts(connection, models.traces, number, TracePoint._fields, portfolio.record.trace)
    return replace(portfolio, id=number)


def store_simulation(
    connection: sa.Connection, simulation: Simulation, spool: EventSpool | None, command: str | None
) -> Simulation:
    """Its portfolio is stored with it, unless that has an id already."""
    if simulation.portfolio.id is None:
        simulation = replace(
            simulation, portfolio=store_portfolio(connection, simulation.portfolio, command)
        )
    scenario, (mean, low, high) = simulation.scenario, simulation.on_time
    number = insert_one(
        connection,
        models.simulations,
        portfolio_id=simulation.portfolio.id,
        version_id=version_id(connection, scenario),
        seed=simulation.seed,
        history=int(simulation.history),
        replications=simulation.replications,
        orders=simulation.orders,
        on_time=mean,
        on_time_low=low,
        on_time_high=high,
        plan_cost=simulation.plan_cost,
        portfolio_cost=simulation.portfolio_cost,
        stations=simulation.policy.stations,
        deadline_verdict=simulation.verdict.deadline,
        capacity_verdict=simulation.verdict.capacity,
        event_format=FORMAT,
        **provenance(command) | {"release": simulation.release},
    )
    documents = simulation.policy.document(), simulation.costs, simulation.results
    insert_many(
        connection,
        models.simulation_documents,
        ("simulation_id", "policy", "costs", "results"),
        [(number, *map(json.dumps, documents))],
    )
    kept = set(spool.replications if spool else ())
    insert_many(
        connection,
        models.replications,
        (
            "simulation_id",
            "replication",
            "orders",
            "on_time_orders",
            "events_kept",
            "digest",
            "figures",
        ),
        (
            (
                number,
                n,
                int(sum(own["orders"])),
                int(sum(own["on_time"])),
                int(n in kept),
                own["digest"],
                zlib.compress(json.dumps(own).encode(), 1),
            )
            for n, own in enumerate(simulation.figures, 1)
        ),
    )
    parts = {name: table_rows(simulation, name) for name in ("products", "modules", "sites")}
    for row, product in zip(parts["products"], scenario.products, strict=True):
        row["deadline"] = scenario.deadline_of(product)
    tables = models.product_service, models.module_service, models.site_loads
    for table, rows in zip(tables, parts.values(), strict=True):
        columns = [column.name for column in table.c if not column.primary_key]
        insert_parts(
            connection, table, number, columns, ([row[c] for c in columns] for row in rows)
        )
    for replication in sorted(kept) if spool else ():
        assert spool is not None
        store_events(connection, number, replication, spool.chunks(replication))
    return replace(simulation, id=number)


def store_hardening(
    connection: sa.Connection, hardening: Hardening, spool: EventSpool | None, command: str | None
) -> Hardening:
    cheapest = hardening.cheapest
    if cheapest.id is None:
        cheapest = store_simulation(connection, cheapest, None, command)
    plan = store_simulation(connection, hardening.plan, spool, command)
    assert plan.id is not None
    columns = ("simulation_id", "cheapest_simulation_id", "cause")
    insert_many(connection, models.hardenings, columns, [(plan.id, cheapest.id, hardening.cause)])
    insert_parts(connection, models.trade_offs, plan.id, _TRADE_OFF, hardening.trade_off)
    return replace(hardening, cheapest=cheapest, plan=plan)


class Results:
    """Loads stored results within one transaction."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection, self.versions = connection, Versions(connection)

    def row(self, table: sa.Table, number: int) -> Any:
        found = None
        if 0 < number < 2**31:
            found = self.connection.execute(sa.select(table).where(table.c.id == number)).first()
        if found is None:
            noun, letter = (
                table.name.removesuffix("s"),
                "w" if table is models.sweeps else table.name[0],
            )
            last = self.connection.scalar(sa.select(sa.func.max(table.c.id)))
            fix = f"The latest is {letter}{last}" if last else "This database has none; check --db"
            raise InputError(
                f"There is no {noun} {letter}{number}. {fix}. 'modfolio log' lists them."
            )
        return found

    def portfolio(self, number: int) -> Portfolio:
        row, connection = self.row(models.portfolios, number), self.connection
        scenario = self.versions.load(row.version_id)
        bills: dict[str, tuple[str, ...]] = {product.name: () for product in scenario.products}
        for product, module in read_parts(connection, models.bills, number, ("product", "module")):
            bills[product] += (module,)
        modules = read_parts(connection, models.portfolio_modules, number, ("module", "functions"))
        record: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in json.loads(row.record).items()
        }
        record["trace"] = tuple(
            map(TracePoint._make, read_parts(connection, models.traces, number, TracePoint._fields))
        )
        return Portfolio(
            scenario,
            {name: function_names(cell) for name, cell in modules},
            bills,
            tuple(
                map(Supply._make, read_parts(connection, models.supplies, number, Supply._fields))
            ),
            Costs(*(getattr(row, part) for part in Costs._fields)),
            row.method,
            row.status,
            row.bound,
            row.seconds,
            SolveRecord(**record),
            Policy.from_document(json.loads(row.policy)) if row.policy else None,
            number,
        )

    def simulation(self, number: int) -> Simulation:
        row, own = self.row(models.simulations, number), models.simulation_documents.c
        query = sa.select(own.policy, own.costs, own.results).where(own.simulation_id == number)
        policy, costs, results = map(json.loads, self.connection.execute(query).one())
        packed = read_parts(self.connection, models.replications, number, ("figures",))
        return Simulation(
            self.portfolio(row.portfolio_id),
            self.versions.load(row.version_id),
            Policy.from_document(policy),
            row.seed,
            bool(row.history),
            costs,
            results,
            tuple(json.loads(zlib.decompress(figures)) for (figures,) in packed),
            row.release,
            number,
        )

    def hardening(self, plan: Simulation) -> Hardening | None:
        """The hardening that this simulation confirmed, if any."""
        own = models.hardenings.c
        row = self.connection.execute(
            sa.select(models.hardenings).where(own.simulation_id == plan.id)
        ).first()
        if row is None:
            return None
        points = read_parts(self.connection, models.trade_offs, row.simulation_id, _TRADE_OFF)
        cheapest = self.simulation(row.cheapest_simulation_id)
        return Hardening(cheapest, plan, row.cause, tuple(map(TradeOffPoint._make, points)))

    def _first_simulation(self, portfolio: int) -> int | None:
        own, version = models.simulations.c, self.row(models.portfolios, portfolio).version_id
        query = sa.select(sa.func.min(own.id)).where(own.portfolio_id == portfolio)
        first: int | None = self.connection.scalar(query.where(own.version_id == version))
        return first

    def first_simulation(self, portfolio: int) -> Simulation | None:
        """Of those under the portfolio's own version."""
        number = self._first_simulation(portfolio)
        return None if number is None else self.simulation(number)

    def sized_policy(self, portfolio: int) -> Policy | None:
        """The policy of its first simulation under its own version."""
        own, number = models.simulation_documents.c, self._first_simulation(portfolio)
        policy = self.connection.scalar(sa.select(own.policy).where(own.simulation_id == number))
        return None if policy is None else Policy.from_document(json.loads(policy))
