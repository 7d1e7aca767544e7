"""Makes a portfolio ready for new variants, and prices it for them.

It works on draws of its own, so the variants that judge the plan are new to it.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from modfolio.core.model.catalogue import find_module, standby_offer
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.likely_variants import PLANNING, likely_variants
from modfolio.core.model.missing_modules import missing_modules, unready
from modfolio.core.model.mixes import Mix, variant_name
from modfolio.core.model.portfolio import Portfolio, Supply, quantities_needed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.tables import Product
from modfolio.core.model.variant_bills import claims_of, variant_bills
from modfolio.core.solvers.control import Limits
from modfolio.core.solvers.feasibility import buildable_products
from modfolio.core.solvers.milp.sourcing import source_needs
from modfolio.core.solvers.problem import Problem, Wishes

MOST_SOLVED = 350
"""Of the variants, as if they were products."""


class Readiness:
    """For a scenario with a share of new variants."""

    def __init__(self, scenario: Scenario, wishes: Wishes) -> None:
        self.scenario, self.wishes, self.share = scenario, wishes, scenario.new_share
        mixes, shares = likely_variants(scenario.products, PLANNING)
        self._orders = {mix: self.share * part for mix, part in zip(mixes, shares, strict=True)}
        """By variant, the likeliest first: its share of all orders."""
        self._banned = {find_module(scenario, name).name for name in wishes.ban}
        self.takes_modules = False
        """Whether any portfolio has needed more than those for the known products."""

    @cached_property
    def likeliest(self) -> list[Mix]:
        """Of those that the catalogue can build at all."""
        mixes = list(self._orders)[: 3 * MOST_SOLVED]
        alone = replace(self.scenario, products=tuple(self._as_products(mixes, 1.0)))
        possible = buildable_products(Problem(alone, Wishes(ban=self.wishes.ban)))
        return [mix for mix in mixes if variant_name(mix) in possible]

    def built_by(self, modules: Collection[str]) -> list[Mix]:
        """The likeliest of the variants that they build in time."""
        late = set(unready(self.scenario, modules, self._orders))
        return [mix for mix in self.likeliest if mix not in late][:MOST_SOLVED]

    def _as_products(self, mixes: Sequence[Mix], demand: float) -> Iterable[Product]:
        each = demand / (sum(map(self._orders.__getitem__, mixes)) or 1)
        return (Product(variant_name(mix), mix, each * self._orders[mix]) for mix in mixes)

    def with_products(self, variants: Sequence[Mix]) -> Scenario:
        """The scenario in which these variants are products, and stand for all the others."""
        known, share = self.scenario.products, self.share * bool(variants)
        products = (
            *(product._replace(demand=(1 - share) * product.demand) for product in known),
            *self._as_products(variants, share * sum(product.demand for product in known)),
        )
        return replace(without_variants(self.scenario), products=products)

    def as_start(self, known: Portfolio, modules: Iterable[str], variants: list[Mix]) -> Portfolio:
        """With the bills that the modules give those variants."""
        bills = (bill.modules for bill in variant_bills(self.scenario, modules, variants))
        more = dict(zip(map(variant_name, variants), bills, strict=True))
        return replace(known, bills={**known.bills, **more})

    def topped_up(self, modules: Collection[str], unready_part: float) -> list[str]:
        """With those that save the most orders, until few enough have no bill in time."""
        scenario, (_, _, present, most), enough = self.scenario, self.wishes, list(modules)
        allowed = unready_part * (1 - scenario.settings.service_level)
        short = (
            sum(map(self._orders.__getitem__, unready(scenario, modules, self._orders))) - allowed
        )
        self.takes_modules |= short > 0
        missing = missing_modules(scenario, modules, self._orders, self._banned)
        for name, _, saves in missing if short > 0 else ():
            too_many = most is not None and len({*enough, name}.difference(present)) > most
            if too_many or saves < allowed / 200:
                break
            enough.append(name)
            if (short := short - saves) <= 0:
                break
        return enough

    def priced(
        self, known: Portfolio, modules: list[str], sourced_in: Sequence[Scenario], limits: Limits
    ) -> Portfolio | None:
        """With the known products' bills, and sourced in the first of those scenarios that can."""
        scenario, claims = self.scenario, claims_of(self.scenario, modules)
        needs = quantities_needed(scenario, known.bills, claims)
        for stricter in sourced_in:
            if (sourcing := source_needs(stricter, needs, limits)) is not None:
                sourcing += self._idle_lines([name for name in modules if not needs.get(name)])
                return evaluate(scenario, modules, known.bills, sourcing, claims)
        return None

    def _idle_lines(self, modules: list[str]) -> list[Supply]:
        """A module is of no use to tomorrow's variant unless some site is set up for it."""
        offers = (standby_offer(self.scenario, find_module(self.scenario, n)) for n in modules)
        return [Supply(offer.module, offer.site, 0.0) for offer in offers if offer]


def without_variants(scenario: Scenario) -> Scenario:
    demand = replace(scenario.settings.demand, new_variants=0.0)
    return replace(scenario, settings=replace(scenario.settings, demand=demand))
