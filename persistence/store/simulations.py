"""Stores and loads simulations, and the hardenings that join two of them."""

import json
from contextlib import suppress
from dataclasses import replace
from itertools import chain, repeat

import sqlalchemy as sa

from modfolio.core.errors import InputError
from modfolio.core.messages import worded
from modfolio.core.model.portfolio import Policy
from modfolio.persistence.store import models, rows
from modfolio.persistence.store.codecs.plans import Remarks, decode_findings, encode_findings
from modfolio.persistence.store.codecs.values import from_json, pack_tally, to_json, unpack_tally
from modfolio.persistence.store.events import store_events
from modfolio.persistence.store.limits import StoredLimits
from modfolio.persistence.store.portfolios import Portfolios
from modfolio.sim.analysis.editions import Edition
from modfolio.sim.analysis.fields import FlatRow, fields_in, flat_row
from modfolio.sim.analysis.simulation import Simulation, simulation_row, tables_of, variant_rows
from modfolio.sim.analysis.to_do import Step, ToDo
from modfolio.sim.hardening.outcome import Backtest, Hardening, Survival, TradeOffPoint
from modfolio.sim.judging.spool import EventSpool

_RUNS = models.simulations.c


def _timed(periods: list[FlatRow]) -> list[FlatRow]:
    """FROM is a word of SQL's."""
    return [row | {"from_time": row["from"]} for row in periods]


class Simulations:
    """The simulations within one transaction."""

    def __init__(self, portfolios: Portfolios) -> None:
        self.connection, self.versions = portfolios.connection, portfolios.versions
        self.portfolios, self.limits = portfolios, StoredLimits(portfolios.connection)

    def add(
        self, simulation: Simulation, spool: EventSpool | None = None, replay_of: int | None = None
    ) -> Simulation:
        """With its id. Its replay is stored with it, and so is a portfolio that has no id."""
        if simulation.portfolio.id is None:
            simulation = replace(simulation, portfolio=self.portfolios.add(simulation.portfolio))
        origin = simulation.origin._replace(command=self.portfolios.command)
        following = simulation.figures.following
        row = {
            "portfolio_id": simulation.portfolio.id,
            "version_id": self.versions.id_of(simulation.scenario),
            "portfolio_cost": simulation.portfolio_cost,
            "stations": simulation.policy.stations,
            "mean_stations": following.stations if following else None,
            "warnings": rows.lines_of(simulation.warnings),
            "replay_of": replay_of,
            **simulation_row(simulation),
            **flat_row(simulation.edition),
            **rows.origin_cells(origin),
        }
        number = rows.insert_one(self.connection, models.simulations, row)
        documents = {
            "simulation_id": number,
            "policy": to_json(simulation.policy),
            "costs": to_json(simulation.costs),
            "results": encode_findings(simulation),
        }
        rows.insert_one(self.connection, models.simulation_documents, documents)
        self._add_viewed_rows(number, simulation)
        self._add_replications(number, simulation, spool or EventSpool())
        self.limits.add(number, simulation.scenario.settings.service_level, 0.0, simulation.limits)
        if simulation.to_do:
            self._add_to_do(number, simulation.to_do)
        if replay := simulation.replay:
            replay = replace(replay, portfolio=simulation.portfolio, scenario=simulation.scenario)
            replay = self.add(replay, spool and spool.for_replay, number)
        return replace(simulation, id=number, origin=origin, replay=replay)

    def _add_to_do(self, number: int, to_do: ToDo) -> None:
        """The running plan and its simulation are stored already."""
        row = {
            "simulation_id": number,
            "running_portfolio_id": to_do.start.id if to_do.start else None,
            "running_simulation_id": to_do.running.id if to_do.running else None,
            "keep": int(to_do.keep),
            "saving": to_do.saving,
            "misfit": to_do.misfit and worded(to_do.misfit),
            "messages": to_json(Remarks(to_do.notes, to_do.misfit)),
        }
        rows.insert_one(self.connection, models.to_dos, row)
        steps = (s._asdict() | {"old_value": s.old, "new_value": s.new} for s in to_do.steps)
        rows.insert_named_parts(self.connection, models.steps, number, steps)

    def _to_do(self, number: int) -> ToDo | None:
        if (row := rows.row_of(self.connection, models.to_dos, number)) is None:
            return None
        steps = tuple(
            Step(s.action, s.module, s.site, s.old_value, s.new_value, s.product, *s[-2:])
            for s in rows.read_parts(self.connection, models.steps, number)
        )
        notes, misfit = from_json(Remarks, row.messages)
        start, running = None, row.running_simulation_id
        with suppress(InputError):  # it was deleted by hand
            start = row.running_portfolio_id and self.portfolios.load(row.running_portfolio_id)
        running = running and self.load_if_whole(running)
        return ToDo(steps, notes, start, running, misfit, row.saving, bool(row.keep))

    def _add_viewed_rows(self, number: int, simulation: Simulation) -> None:
        """Copies of some figures, for the views. Loading reads the documents instead."""
        scenario, tables = simulation.scenario, tables_of(simulation)
        products = [
            row | {"deadline": scenario.deadline_of(product)}
            for row, product in zip(tables["products"], scenario.products, strict=True)
        ]
        variants = [r | {"deadline": scenario.settings.deadline} for r in variant_rows(simulation)]
        following = simulation.figures.following
        targets = following.targets if following else {}
        modules = [r | {"mean_target": targets.get(str(r["module"]))} for r in tables["modules"]]
        for table, parts in (
            (models.product_service, products + variants),
            (models.missing_modules, tables["missing_modules"]),
            (models.module_service, modules),
            (models.site_loads, tables["sites"]),
            (models.months, _timed(tables["months"])),
            (models.schedule_months, _timed(tables["schedule"])),
            (models.schedule_years, _timed(tables["years"])),
            (models.month_loads, tables["month_loads"]),
        ):
            rows.insert_named_parts(self.connection, table, number, parts)
        by_month = (
            (month, *target)
            for month, figures in enumerate(simulation.figures.months, 1)
            for target in (figures.targets or {}).items()
        )
        rows.insert_parts(self.connection, models.month_targets, number, by_month)
        shares = following.shares if following else {}
        lines = ((module, *share) for module, own in shares.items() for share in own.items())
        rows.insert_parts(self.connection, models.ordered_shares, number, lines)

    def _add_replications(self, number: int, simulation: Simulation, spool: EventSpool) -> None:
        kept = set(spool.replications)
        # The recursion's replications have no events, and so no digest and no tally.
        packed = chain(((t.digest, pack_tally(t)) for t in simulation.tallies), repeat(("", b"")))
        parts = (
            (*counts, int(replication in kept), *next(packed))
            for replication, counts in enumerate(simulation.counts, 1)
        )
        rows.insert_parts(self.connection, models.replications, number, parts)
        clock = None
        if kept and simulation.scenario.settings.deadline_clock == "working":
            clock = simulation.layout.plant_clock
        for replication in spool.replications:
            store_events(self.connection, number, replication, spool.chunks(replication), clock)

    def add_hardening(self, hardening: Hardening, spool: EventSpool | None = None) -> Hardening:
        """With the ids of its four parts. `spool` holds the events of the confirmation."""
        cheapest, plan, backtest = hardening.cheapest, hardening.plan, hardening.backtest
        if cheapest.id is None:
            cheapest = self.add(cheapest)
        if plan.portfolio.id is None and plan.portfolio.record.start is None:
            record = replace(plan.portfolio.record, start=cheapest.portfolio.id)
            plan = replace(plan, portfolio=replace(plan.portfolio, record=record))
        plan = self.add(plan, spool)
        assert plan.id is not None
        link = {"simulation_id": plan.id, "cheapest_simulation_id": cheapest.id}
        row = flat_row(hardening) | rows.cause_cells(hardening.cause) | link
        row |= {"following_saves": hardening.following_saves}
        rows.insert_one(self.connection, models.hardenings, row)
        rows.insert_parts(self.connection, models.trade_offs, plan.id, hardening.trade_off)
        if backtest:
            outcome = replace(backtest.outcome, portfolio=plan.portfolio)
            backtest = backtest._replace(outcome=self.add(outcome, spool and spool.for_backtest))
            link = {"simulation_id": plan.id, "outcome_simulation_id": backtest.outcome.id}
            rows.insert_one(self.connection, models.backtests, flat_row(backtest) | link)
        survives = tuple(
            case._replace(simulation=self.add(replace(case.simulation, portfolio=plan.portfolio)))
            for case in hardening.survives
        )
        cases = (c._asdict() | {"case_simulation_id": c.simulation.id} for c in survives)
        rows.insert_named_parts(self.connection, models.survivals, plan.id, cases)
        hardening = replace(hardening, backtest=backtest, survives=survives)
        return replace(hardening, cheapest=cheapest, plan=plan)

    def load(self, number: int) -> Simulation:
        row = rows.find_row(self.connection, models.simulations, number)
        documents = rows.row_of(self.connection, models.simulation_documents, number)
        runs = rows.read_parts(self.connection, models.replications, number)
        if documents is None or len(runs) != row.replications:
            raise rows.NotWholeError(f"s{number}", "a part of its figures")
        with rows.resting_on(f"s{number}", "its scenario version"):
            scenario = self.versions.load(row.version_id)
        with rows.resting_on(f"s{number}", f"its portfolio p{row.portfolio_id}"):
            portfolio = self.portfolios.load(row.portfolio_id)
        counts = tuple((run.orders, run.on_time_orders) for run in runs)
        findings = decode_findings(documents.results, counts, scenario.settings.service_level)
        of_the_plan = sa.select(_RUNS.id).where(_RUNS.portfolio_id == row.portfolio_id)
        replay = self.connection.scalar(of_the_plan.where(_RUNS.replay_of == number))
        return Simulation(
            portfolio=portfolio,
            scenario=scenario,
            policy=from_json(Policy, documents.policy),
            seed=row.seed,
            is_history=bool(row.history),
            costs=json.loads(documents.costs),
            **findings._asdict(),
            tallies=tuple(unpack_tally(run.figures) for run in runs if run.digest),
            counts=counts,
            edition=Edition(**fields_in(row._mapping, Edition)),
            replay=replay and self.load_if_whole(replay),
            to_do=self._to_do(number),
            limits=self.limits.load(number, scenario.settings.service_level),
            id=number,
            origin=rows.origin_of(row),
        )

    def load_if_whole(self, number: int) -> Simulation | None:
        """For one that others refer to, and that they can do without if it was deleted."""
        try:
            return self.load(number)
        except InputError:
            return None

    def hardening(self, plan: Simulation) -> Hardening | None:
        """The hardening that this simulation confirmed, if any."""
        row = rows.row_of(self.connection, models.hardenings, plan.id)
        if row is None or (cheapest := self.load_if_whole(row.cheapest_simulation_id)) is None:
            return None
        points = rows.read_parts(self.connection, models.trade_offs, row.simulation_id)
        trade_off, backtest = tuple(map(TradeOffPoint._make, points)), self._backtest(plan)
        figures = fields_in({**row._mapping, "cause": rows.cause_of(row)}, Hardening)
        figures["survives"] = tuple(
            Survival(case.change, run, case.adds)
            for case in rows.read_parts(self.connection, models.survivals, row.simulation_id)
            if (run := self.load_if_whole(case.case_simulation_id))
        )
        return Hardening(cheapest, plan, trade_off=trade_off, backtest=backtest, **figures)

    def _backtest(self, plan: Simulation) -> Backtest | None:
        row = rows.row_of(self.connection, models.backtests, plan.id)
        if row is None or (outcome := self.load_if_whole(row.outcome_simulation_id)) is None:
            return None
        return Backtest(outcome, **fields_in(row._mapping, Backtest))

    def first_of(self, portfolio: int) -> int | None:
        """The id of the portfolio's first simulation under its own version."""
        version = rows.find_row(self.connection, models.portfolios, portfolio).version_id
        query = sa.select(sa.func.min(_RUNS.id)).where(_RUNS.portfolio_id == portfolio)
        first: int | None = self.connection.scalar(query.where(_RUNS.version_id == version))
        return first

    def sized_policy(self, portfolio: int) -> Policy | None:
        """The policy of that first simulation."""
        row = rows.row_of(self.connection, models.simulation_documents, self.first_of(portfolio))
        return from_json(Policy, row.policy) if row else None
