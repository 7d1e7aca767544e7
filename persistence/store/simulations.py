"""Stores and loads simulations, and the hardenings that join two of them."""

import json
from dataclasses import replace
from itertools import chain, repeat

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.model.policy import Policy
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.figures import decode_outcome, encode_outcome
from modfolio.persistence.store.codecs.plans import decode_policy, encode_policy
from modfolio.persistence.store.codecs.tallies import pack_tally, unpack_tally
from modfolio.persistence.store.events import store_events
from modfolio.persistence.store.portfolios import Portfolios
from modfolio.persistence.store.rows import (
    NotWholeError,
    find_row,
    insert_many,
    insert_one,
    insert_parts,
    lines_of,
    origin_cells,
    origin_of,
    read_parts,
    resting_on,
)
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.simulation import (
    Simulation,
    estimate_cells,
    missing_rows,
    module_rows,
    product_rows,
    site_rows,
    variant_cells,
    variant_rows,
)
from modfolio.sim.hardening.outcome import Backtest, Hardening, TradeOffPoint
from modfolio.sim.judging.spool import EventSpool

_DOCUMENTS = ("simulation_id", "policy", "costs", "results")
_REPLICATION = (
    "simulation_id", "replication", "orders", "on_time_orders", "events_kept", "digest", "figures",
)  # fmt: skip
_HARDENING = ("simulation_id", "cheapest_simulation_id", "cause", "readiness_cost")
_CAUSES = ("volume", "timing", "new_variants")
_TRADE_OFF = ("on_time", "on_time_low", "on_time_high", "plan_cost", "stations")


class Simulations:
    """The simulations within one transaction."""

    def __init__(self, portfolios: Portfolios) -> None:
        self.connection, self.versions = portfolios.connection, portfolios.versions
        self.portfolios = portfolios

    def add(
        self, simulation: Simulation, spool: EventSpool | None = None, replay_of: int | None = None
    ) -> Simulation:
        """With its id. Its replay is stored with it, and so is a portfolio that has no id."""
        if simulation.portfolio.id is None:
            simulation = replace(simulation, portfolio=self.portfolios.add(simulation.portfolio))
        origin = simulation.origin._replace(command=self.portfolios.command)
        number = insert_one(
            self.connection,
            models.simulations,
            portfolio_id=simulation.portfolio.id,
            version_id=self.versions.id_of(simulation.scenario),
            seed=simulation.seed,
            history=int(simulation.history),
            replications=simulation.replications,
            orders=simulation.orders,
            **estimate_cells("on_time", simulation.on_time),
            plan_cost=simulation.plan_cost,
            portfolio_cost=simulation.portfolio_cost,
            stations=simulation.policy.stations,
            deadline_verdict=simulation.verdict.deadline,
            capacity_verdict=simulation.verdict.capacity,
            **estimate_cells("bad_horizons", simulation.bad_horizons),
            long_run_on_time=simulation.figures.long_run,
            simpy_replications=simulation.figures.simpy_replications,
            verdict_rule=simulation.rule,
            warnings=lines_of(simulation.warnings),
            event_format=simulation.event_format,
            replay_of=replay_of,
            **variant_cells(simulation),
            **origin_cells(origin),
        )
        policy, costs = encode_policy(simulation.policy), json.dumps(simulation.costs)
        documents = [(number, policy, costs, encode_outcome(simulation))]
        insert_many(self.connection, models.simulation_documents, _DOCUMENTS, documents)
        self._add_viewed_rows(number, simulation)
        self._add_replications(number, simulation, spool or EventSpool())
        if replay := simulation.replay:
            replay = replace(replay, portfolio=simulation.portfolio, scenario=simulation.scenario)
            replay = self.add(replay, spool and spool.for_replay, number)
        return replace(simulation, id=number, origin=origin, replay=replay)

    def _add_viewed_rows(self, number: int, simulation: Simulation) -> None:
        """Copies of some figures, for the views. Loading reads the documents instead."""
        scenario = simulation.scenario
        products = [
            row | {"deadline": scenario.deadline_of(product)}
            for row, product in zip(product_rows(simulation), scenario.products, strict=True)
        ]
        products += (
            row | {"deadline": scenario.settings.deadline} for row in variant_rows(simulation)
        )
        for table, rows in (
            (models.product_service, products),
            (models.missing_modules, missing_rows(simulation)),
            (models.module_service, module_rows(simulation)),
            (models.site_loads, site_rows(simulation)),
        ):
            columns = [column.name for column in table.c if not column.primary_key]
            cells = ([row.get(column) for column in columns] for row in rows)
            insert_parts(self.connection, table, number, columns, cells)

    def _add_replications(self, number: int, simulation: Simulation, spool: EventSpool) -> None:
        kept = set(spool.replications)
        # The recursion's replications have no events, and so no digest and no tally.
        packed = chain(((t.digest, pack_tally(t)) for t in simulation.tallies), repeat(("", b"")))
        rows = (
            (number, replication, *counts, int(replication in kept), *next(packed))
            for replication, counts in enumerate(simulation.counts, 1)
        )
        insert_many(self.connection, models.replications, _REPLICATION, rows)
        clock = None
        if kept and simulation.scenario.settings.deadline_clock == "working":
            clock = simulation.layout.plant_clock
        for replication in spool.replications:
            store_events(self.connection, number, replication, spool.chunks(replication), clock)

    def add_hardening(self, hardening: Hardening, spool: EventSpool | None = None) -> Hardening:
        """With the ids of its four parts. `spool` holds the events of the confirmation."""
        cheapest, plan = hardening.cheapest, hardening.plan
        if cheapest.id is None:
            cheapest = self.add(cheapest)
        if plan.portfolio.id is None and plan.portfolio.record.start is None:
            record = replace(plan.portfolio.record, start=cheapest.portfolio.id)
            plan = replace(plan, portfolio=replace(plan.portfolio, record=record))
        plan = self.add(plan, spool)
        assert plan.id is not None
        link = plan.id, cheapest.id, hardening.cause, hardening.readiness_cost
        insert_many(self.connection, models.hardenings, _HARDENING, [link])
        insert_parts(self.connection, models.trade_offs, plan.id, _TRADE_OFF, hardening.trade_off)
        backtest = hardening.backtest and self._add_backtest(plan, hardening.backtest, spool)
        return replace(hardening, cheapest=cheapest, plan=plan, backtest=backtest)

    def _add_backtest(
        self, plan: Simulation, backtest: Backtest, spool: EventSpool | None
    ) -> Backtest:
        outcome = replace(backtest.outcome, portfolio=plan.portfolio)
        outcome = self.add(outcome, spool and spool.for_backtest)
        cells: dict[str, object] = {"split": backtest.split, "volume_ratio": backtest.volume_ratio}
        for name in _CAUSES:
            cells |= estimate_cells(name, getattr(backtest, name))
        link = {"simulation_id": plan.id, "outcome_simulation_id": outcome.id}
        self.connection.execute(models.backtests.insert().values(link | cells))
        return backtest._replace(outcome=outcome)

    def load(self, number: int) -> Simulation:
        row, stored = (
            find_row(self.connection, models.simulations, number),
            models.simulation_documents.c,
        )
        query = sa.select(stored.policy, stored.costs, stored.results)
        documents = self.connection.execute(query.where(stored.simulation_id == number)).first()
        runs = read_parts(self.connection, models.replications, number, _REPLICATION[2:])
        if documents is None or len(runs) != row.replications:
            raise NotWholeError(f"s{number}", "a part of its figures")
        policy, costs, outcome = documents
        counts = tuple((run.orders, run.on_time_orders) for run in runs)
        with resting_on(f"s{number}", "its scenario version"):
            scenario = self.versions.load(row.version_id)
        with resting_on(f"s{number}", f"its portfolio p{row.portfolio_id}"):
            portfolio = self.portfolios.load(row.portfolio_id)
        found = decode_outcome(outcome, counts, scenario.settings.service_level)
        others = models.simulations.c
        of_the_plan = sa.select(others.id).where(others.portfolio_id == row.portfolio_id)
        replay = self.connection.scalar(of_the_plan.where(others.replay_of == number))
        return Simulation(
            portfolio,
            scenario,
            decode_policy(policy),
            row.seed,
            bool(row.history),
            json.loads(costs),
            *found[:4],
            tallies=tuple(unpack_tally(run.figures) for run in runs if run.digest),
            counts=counts,
            fixed=found[4],
            rule=row.verdict_rule,
            event_format=row.event_format,
            replay=replay and self.load_if_whole(replay),
            id=number,
            origin=origin_of(row),
        )

    def load_if_whole(self, number: int) -> Simulation | None:
        """For one that others refer to, and that they can do without if it was deleted."""
        try:
            return self.load(number)
        except InputError:
            return None

    def hardening(self, plan: Simulation) -> Hardening | None:
        """The hardening that this simulation confirmed, if any."""
        query = sa.select(models.hardenings).where(models.hardenings.c.simulation_id == plan.id)
        if (row := self.connection.execute(query).first()) is None:
            return None
        points = read_parts(self.connection, models.trade_offs, row.simulation_id, _TRADE_OFF)
        if (cheapest := self.load_if_whole(row.cheapest_simulation_id)) is None:
            return None
        trade_off, backtest = tuple(map(TradeOffPoint._make, points)), self._backtest(plan)
        return Hardening(cheapest, plan, row.cause, trade_off, row.readiness_cost, backtest)

    def _backtest(self, plan: Simulation) -> Backtest | None:
        query = sa.select(models.backtests).where(models.backtests.c.simulation_id == plan.id)
        row = self.connection.execute(query).first()
        if row is None or (outcome := self.load_if_whole(row.outcome_simulation_id)) is None:
            return None
        ends = ("", "_low", "_high")
        causes = (Estimate(*(getattr(row, name + end) for end in ends)) for name in _CAUSES)
        return Backtest(outcome, row.split, row.volume_ratio, *causes)

    def first_of(self, portfolio: int) -> int | None:
        """The id of the portfolio's first simulation under its own version."""
        runs = models.simulations.c
        version = find_row(self.connection, models.portfolios, portfolio).version_id
        query = sa.select(sa.func.min(runs.id)).where(runs.portfolio_id == portfolio)
        first: int | None = self.connection.scalar(query.where(runs.version_id == version))
        return first

    def sized_policy(self, portfolio: int) -> Policy | None:
        """The policy of that first simulation."""
        stored, number = models.simulation_documents.c, self.first_of(portfolio)
        text = self.connection.scalar(
            sa.select(stored.policy).where(stored.simulation_id == number)
        )
        return None if text is None else decode_policy(text)
