"""Completes a plan that the user gives, at least cost, and names every rule that it breaks."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modfolio.core.errors import InvalidPlanError, NoPortfolioError
from modfolio.core.messages import Message, option
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.core.model.evaluator import (
    bill_faults,
    evaluate,
    line_faults,
    quantity_faults,
    site_loads,
)
from modfolio.core.model.portfolio import (
    Bills,
    Claims,
    GivenPlan,
    Portfolio,
    SolveRecord,
    Supply,
    quantities_needed,
)
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.variant_bills import (
    BillMaker,
    Build,
    Part,
    claims_of,
    functions_not_given,
    parts_of,
)
from modfolio.core.runtime.progress import Watch
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.methods import SolveOptions, solve
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.milp.program import optimise
from modfolio.core.solvers.milp.sourcing import source_needs
from modfolio.core.solvers.problem import Listing, Problem, Wishes
from modfolio.core.text import amount, counted, quoted_listing

_SECONDS = 30.0
_MOST_PAIRS = 20_000
"""Of a product and a module. With more, the search does better than HiGHS in the time."""


class _Completed(NamedTuple):
    bills: Bills
    sourcing: Sequence[Supply]
    proven: bool = True
    """Whether no other completion costs less."""
    claims: Claims = None


def complete(
    scenario: Scenario, plan: GivenPlan, time_limit: float | None = None, watch: Watch = Watch()
) -> Portfolio:
    """Raises InvalidPlanError with every breach."""
    started = time.perf_counter()
    options = SolveOptions(time_limit=_SECONDS if time_limit is None else time_limit)
    completion = _Completion(scenario, plan, options, watch)
    bills, sourcing, proven, claims = completion.run()
    made = {line[:2] for line in sourcing}
    sourcing = [*sourcing, *(line for line in completion.backups if line[:2] not in made)]
    used = set[str]().union(*bills.values())
    portfolio = evaluate(scenario, used.union(completion.chosen), bills, sourcing, claims)
    notes = [
        Message("unused-module", f"The module '{name}' is paid for, but no bill uses it.")
        for name in portfolio.modules
        if name not in used and claims is None
    ]
    if not proven:
        fault = (
            "What the plan leaves out was completed at the least cost found, with no proof that "
            "none is less."
        )
        notes.append(Message("unproven", fault, "Raise " + option("time_limit") + " for more."))
    if watch.cancelled():
        watch.give_up()
    record = SolveRecord(time_limit=time_limit, notes=tuple(notes))
    return replace(portfolio, seconds=time.perf_counter() - started, record=record)


def _lone_backups(scenario: Scenario, sourcing: Sequence[Supply]) -> list[Supply]:
    """A plan may name only a module's backup, and leave open where it is made as a rule."""
    if scenario.settings.review.max_backlog is None:
        return []
    made = {line.module for line in sourcing if line.quantity}
    return [line for line in sourcing if line.module not in made]


class _Completion:
    def __init__(
        self, scenario: Scenario, plan: GivenPlan, options: SolveOptions, watch: Watch
    ) -> None:
        self.backups = _lone_backups(scenario, plan.sourcing)
        self.plan = plan._replace(sourcing=tuple(s for s in plan.sourcing if s not in self.backups))
        self.scenario, self.options, self.watch = scenario, options, watch
        self.limits = Limits(options.time_limit or _SECONDS, interrupted=watch.cancelled)
        named = {line.module for line in plan.sourcing}.union(*plan.bills.values())
        self.chosen = tuple(sorted(named) if plan.modules is None else plan.modules)
        products = scenario.levelled.products
        self.free = [p for p in products if p.functions and p.name not in plan.bills]

    def run(self) -> _Completed:
        scenario, plan = self.scenario, self.plan
        quick, unbuilt = self._quick_bills()
        breaches = [*bill_faults(scenario, self.chosen, plan.bills)]
        breaches += unbuilt if plan.modules is not None else ()
        breaches += line_faults(scenario, self.chosen, (*plan.sourcing, *self.backups))
        claims = None if self.free else self._claims(quick)
        if not self.free:
            breaches += self._wrong_quantities(quick, claims)
            breaches += self._unmade(quick)
        if breaches:
            raise InvalidPlanError("\n".join(breaches))
        if not self.free:
            return self._sourced(quick, claims)
        stated = {line.module for line in plan.sourcing}
        if not unbuilt and stated >= set(self.chosen) and not self._wrong_quantities(quick, None):
            return _Completed(quick, plan.sourcing)
        try:
            return self._by_search() or self._by_program()
        except NoPortfolioError as error:
            raise InvalidPlanError(error.cause) if error.proven else error from None

    def _quick_bills(self) -> tuple[dict[str, Sequence[str]], list[str]]:
        """The given bills, and the cheapest for each other product; and why some have none."""
        scenario, bills, unbuilt = self.scenario, dict(self.plan.bills), []
        modules = [find_module(scenario, name) for name in self.chosen]
        made = BillMaker(parts_of(scenario, self.chosen))
        every = BillMaker(
            [Part(m.name, m.functions, m.assembly_time, m.unit_cost) for m in modules]
        )
        for product in self.free:
            deadline, whose = scenario.deadline_of(product), f"'{product.name}'"
            maker = made if product.demand else every
            build, bills[product.name] = maker.bill(product.functions, deadline)
            if build is Build.TOO_SLOW:
                least = sum(m.assembly_time for m in modules if m.name in bills[product.name])
                unbuilt.append(
                    f"The quickest bill of {whose} takes {amount(least)}, past the deadline of "
                    f"{amount(deadline)} (constraint 2)."
                )
            elif build is Build.UNBUILDABLE:
                absent = functions_not_given(product.functions, (m.functions for m in modules))
                why = "no set of the modules that a site makes gives each of its functions once"
                if absent:
                    why = f"no module that fits it gives {quoted_listing(absent, 12)}"
                unbuilt.append(f"{whose} has no bill, as {why} (constraint 1).")
        return bills, unbuilt

    def _claims(self, bills: Bills) -> Claims:
        """A hardened plan is sourced for new variants too, and its export reads back so."""
        if not self.scenario.new_share or not self.plan.sourcing:
            return None
        claims = claims_of(self.scenario, self.chosen)
        with_claims, without = (len(self._wrong_quantities(bills, c)) for c in (claims, None))
        return claims if with_claims < without else None

    def _wrong_quantities(self, bills: Bills, claims: Claims) -> list[str]:
        needs, sourcing = quantities_needed(self.scenario, bills, claims), self.plan.sourcing
        stated = {line.module: needs.get(line.module, 0.0) for line in sourcing}
        return list(quantity_faults(stated, sourcing))

    def _unmade(self, bills: Bills) -> Iterator[str]:
        for name, need in quantities_needed(self.scenario, bills).items():
            if need and not offers_for(self.scenario, find_module(self.scenario, name)):
                yield f"{amount(need)} of '{name}' are needed, and no site makes it (constraint 4)."

    def _sourced(self, bills: Bills, claims: Claims, proven: bool = True) -> _Completed:
        """The modules with no sourcing line share the capacity that the others leave."""
        scenario, given = self.scenario, self.plan.sourcing
        needs, loads = quantities_needed(scenario, bills, claims), site_loads(scenario, given)
        for line in given:
            needs.pop(line.module, None)
        sites = tuple(
            s._replace(capacity=max(0.0, s.capacity - loads[s.name])) for s in scenario.sites
        )
        started = time.perf_counter()
        rest = source_needs(replace(scenario, sites=sites), needs, self.limits)
        if rest is None:
            raise InvalidPlanError(
                f"The sites cannot carry the load of {counted(len(needs), 'module')} within their "
                f"capacities, of which {amount(sum(s.capacity for s in sites))} are free "
                "(constraint 5)."
            )
        in_time = time.perf_counter() - started < self.limits.seconds
        return _Completed(bills, [*given, *rest], proven and in_time, claims)

    @property
    def _wishes(self) -> Wishes:
        """With no modules table, a product with no bill may have any of the catalogue."""
        return Wishes(self.chosen, (), self.chosen, None if self.plan.modules is None else 0)

    def _by_search(self) -> _Completed | None:
        """Where nothing but the modules is given, this is a solve like any other."""
        if self.plan.bills or self.plan.sourcing:
            return None
        small = Problem(self.scenario, self._wishes).pairs <= _MOST_PAIRS
        options = replace(
            self.options, method="exact" if small else "taboo", **self._wishes._asdict()
        )
        found = solve(self.scenario, options, None, self.watch)
        return _Completed(found.bills, found.sourcing, found.status == "optimal")

    def _by_program(self) -> _Completed:
        problem = Problem(self.scenario, self._wishes)
        whole = problem.pairs <= _MOST_PAIRS or not problem.most_new
        formulation = Formulation(problem, self._listing(problem, whole))
        formulation.fix_quantities(problem.made(self.plan.sourcing))
        outcome = optimise(formulation.within_capacity(), self.limits)
        if outcome.values is None:
            fault = (
                "No bills for the products that have none keep to the capacities and to the "
                "quantities in the sourcing table (constraints 4 and 5)."
            )
            raise NoPortfolioError(Message("no-completion", fault), outcome.proven and whole)
        bills = problem.named(formulation.bills_of(outcome.values))
        if breaches := self._wrong_quantities(bills, None):
            raise InvalidPlanError("\n".join(breaches))
        return self._sourced(bills, None, outcome.proven and whole)

    def _listing(self, problem: Problem, whole: bool) -> Listing:
        """A product whose bill is given may use only that. A large catalogue is searched first."""
        if whole:
            modules = Listing(problem, problem.listing.keys)
        else:
            alone = replace(self.scenario.levelled, products=tuple(self.free))
            found = solve(alone, replace(self.options, keep=self.chosen), None, self.watch)
            keys = map(problem.key_of, found.modules)
            modules = Listing(problem, sorted(key for key in keys if key is not None))
        given = self.plan.bills
        for index, product in enumerate(problem.products):
            if product.name in given:
                options = modules.options[index]
                own = [modules.modules[o].name in given[product.name] for o in options.tolist()]
                modules.options[index] = options[np.array(own, bool)]
        return modules
