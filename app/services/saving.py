"""Stores results: a service's own, and values from Python with all that they rest on."""

from dataclasses import replace
from typing import TypeVar, cast

from modfolio.core.errors import InputError
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.core.runtime.progress import Progress, Stage
from modfolio.persistence.store.codecs.digests import Content
from modfolio.persistence.store.records import Records
from modfolio.services.context import Context
from modfolio.services.references import ScenarioChoice, check_type, fetch_portfolio
from modfolio.services.versioning import save_version
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.hardening.outcome import Hardening
from modfolio.sim.judging.spool import EventSpool

Savable = TypeVar("Savable", bound=Scenario | Portfolio | Simulation | Hardening)


def kept(result: Savable, context: Context, spool: EventSpool | None = None) -> Savable:
    """A service's new result, with its ids if there is a store."""
    if context.store is None:
        return result
    if not isinstance(result, Portfolio):  # a search that was stopped keeps its portfolio
        context.watch.checkpoint(Progress(Stage.STORING))
    with context.store.writing() as records:
        if isinstance(result, Hardening):
            return cast(Savable, records.simulations.add_hardening(result, spool))
        if isinstance(result, Simulation):
            return cast(Savable, records.simulations.add(result, spool))
        assert isinstance(result, Portfolio)
        return cast(Savable, records.portfolios.add(result))


def save(value: Savable, message: str | None, context: Context) -> Savable:
    """The value with its version or its id. What is stored already is not stored again."""
    return cast(Savable, _save(value, message, context))


def _save(
    value: Scenario | Portfolio | Simulation | Hardening, message: str | None, context: Context
) -> object:
    check_type(value, (Scenario, Portfolio, Simulation, Hardening), "saved")
    if isinstance(value, Scenario):
        return save_version(ScenarioChoice(value), message, context)
    with context.needed_store.writing() as records:
        saver = _Saver(records, message)
        if isinstance(value, Portfolio):
            return saver.portfolio(value)
        if isinstance(value, Simulation):
            return saver.simulation(value)
        return saver.hardening(value)


def portfolio_to_use(portfolio: str | Portfolio, context: Context) -> Portfolio:
    """The portfolio that an id names, or a value, which is stored first if there is a store."""
    if isinstance(portfolio, str):
        return fetch_portfolio(portfolio, context)
    return save(portfolio, None, context) if context.store else portfolio


class _Saver:
    """An id may come from another database, so it counts only if it names the same thing here."""

    def __init__(self, records: Records, message: str | None) -> None:
        self.records, self.message = records, message

    def _is_stored(self, result: Portfolio | Simulation) -> bool:
        records = self.records
        kind = records.portfolios if isinstance(result, Portfolio) else records.simulations
        try:
            return result.id is not None and kind.load(result.id) == result
        except InputError:
            return False

    def _scenario(self, scenario: Scenario) -> Scenario:
        return self.records.versions.add(Content(scenario), "from Python", None, self.message)

    def _on_stored_parts(self, simulation: Simulation) -> Simulation:
        if (to_do := simulation.to_do) and to_do.start:
            start = self.portfolio(to_do.start)
            running = to_do.running and self.simulation(replace(to_do.running, portfolio=start))
            simulation = replace(simulation, to_do=to_do._replace(start=start, running=running))
        portfolio = self.portfolio(simulation.portfolio)
        return replace(
            simulation, portfolio=portfolio, scenario=self._scenario(simulation.scenario)
        )

    def portfolio(self, portfolio: Portfolio) -> Portfolio:
        portfolio = replace(portfolio, scenario=self._scenario(portfolio.scenario))
        return portfolio if self._is_stored(portfolio) else self.records.portfolios.add(portfolio)

    def simulation(self, simulation: Simulation) -> Simulation:
        simulation = self._on_stored_parts(simulation)
        return (
            simulation if self._is_stored(simulation) else self.records.simulations.add(simulation)
        )

    def hardening(self, hardening: Hardening) -> Hardening:
        cheapest, plan = self.simulation(hardening.cheapest), self._on_stored_parts(hardening.plan)
        survives = tuple(
            case._replace(simulation=replace(run, scenario=self._scenario(run.scenario)))
            for case in hardening.survives
            for run in [case.simulation]
        )
        placed = replace(hardening, cheapest=cheapest, plan=plan, survives=survives)
        if tested := hardening.backtest:
            outcome = replace(tested.outcome, scenario=self._scenario(tested.outcome.scenario))
            placed = replace(placed, backtest=tested._replace(outcome=outcome))
        return placed if self._is_stored(plan) else self.records.simulations.add_hardening(placed)
