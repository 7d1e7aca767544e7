"""Makes a portfolio ready for new variants, and prices it for them.

It works on draws of its own, so the variants that judge the plan are new to it.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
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
from modfolio.sim.demand.choice import with_demand_settings

MOST_SOLVED = 350
"""Of the variants, as if they were products."""
_Search = Callable[[Scenario, Portfolio], Portfolio]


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

    def _built_by(self, modules: Collection[str]) -> list[Mix]:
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
        return replace(with_demand_settings(self.scenario, new_variants=0.0), products=products)

    def searched(
        self, search: _Search, found: Portfolio, count: int, unready_part: float
    ) -> tuple[Portfolio, list[str]]:
        """What a search from `found` gives for `count` variants, and the modules that it needs.

        Once modules have been added, a second search fits them in with the others.
        """
        modules, variants = list(found.modules), self.likeliest[:count] if count else []
        if not variants and self.takes_modules:
            modules = self._topped_up(modules, unready_part)
            variants = self._built_by(modules)
        for again in (True, False):
            bills = (bill.modules for bill in variant_bills(self.scenario, modules, variants))
            more = dict(zip(map(variant_name, variants), bills, strict=True))
            start = replace(found, bills={**found.bills, **more})
            found = search(self.with_products(variants), start)
            modules = self._topped_up(found.modules, unready_part)
            if not again or len(modules) <= len(found.modules) + 1:
                break
            variants = self._built_by(modules)
        return found, modules

    def _topped_up(self, modules: Collection[str], unready_part: float) -> list[str]:
        """With those that save the most orders, until few enough have no bill in time."""
        scenario, (_, _, present, most), enough = self.scenario, self.wishes, list(modules)
        allowed = unready_part * (1 - scenario.settings.service_level)
        short = sum(self._orders[m] for m in unready(scenario, modules, self._orders)) - allowed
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

    def priced(self, found: Portfolio, modules: list[str], limits: Limits) -> Portfolio | None:
        """With the known products' bills, and sourced in the stricter scenario if it can be."""
        scenario, claims = self.scenario, claims_of(self.scenario, modules)
        needs = quantities_needed(scenario, found.bills, claims)
        for sourced_in in (found.scenario, scenario):
            if (sourcing := source_needs(sourced_in, needs, limits)) is not None:
                # A module is of no use to tomorrow's variant unless some site is set up for it.
                idle = (find_module(scenario, name) for name in modules if not needs.get(name))
                offers = filter(None, (standby_offer(scenario, module) for module in idle))
                sourcing += [Supply(offer.module, offer.site, 0.0) for offer in offers]
                return evaluate(scenario, modules, found.bills, sourcing, claims)
        return None
