"""The least cost of a tiny family, by trying everything."""

import math
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from modfolio.core.model.tables import Module, Offer


def subsets(items):
    return [part for size in range(len(items)) for part in combinations(items, size + 1)]


def _catalogue(scenario):
    """Each module with its offers, worked out here and not by the product."""
    rule = scenario.settings.catalogue
    if rule is None:
        return {m: [o for o in scenario.sourcing if o.module == m.name] for m in scenario.modules}
    catalogue = {}
    for parts in subsets(scenario.functions):
        if len(parts) <= (rule.max_functions or math.inf):
            cost, load, fixed, time = (sum(column) for column in list(zip(*parts, strict=True))[1:])
            functions = tuple(part.name for part in parts)
            module = Module(
                "+".join(functions),
                functions,
                rule.fixed_cost + fixed,
                rule.unit_cost,
                rule.assembly_time + time,
            )
            catalogue[module] = [
                Offer(module.name, s.name, s.fixed_cost, s.cost_factor * cost, load)
                for s in scenario.sites
            ]
    return catalogue


def _cheapest_sourcing(scenario, catalogue, needs, to_beat):
    best = to_beat
    for choice in product(*(subsets(catalogue[module]) for module in needs)):
        lines = [offer for offers in choice for offer in offers]
        fixed = sum(offer.fixed_cost for offer in lines)
        if (
            fixed
            + sum(
                min(o.unit_cost for o in offers) * need
                for offers, need in zip(choice, needs.values(), strict=True)
            )
            >= best
        ):
            continue
        if not lines:
            return 0.0
        answer = linprog(
            [offer.unit_cost for offer in lines],
            np.array([[o.load * (o.site == site.name) for o in lines] for site in scenario.sites]),
            [site.capacity for site in scenario.sites],
            np.array([[float(o.module == module.name) for o in lines] for module in needs]),
            list(needs.values()),
        )
        if answer.status == 0:
            best = min(best, fixed + answer.fun)
    return best


def brute_force(scenario, keep=(), ban=(), present=(), max_new=math.inf):
    """The least cost over every combination of bills and of sites; infinite if there is none."""
    catalogue = {m: offers for m, offers in _catalogue(scenario).items() if m.name not in ban}

    def bills(sold_product):
        fitting = [m for m in catalogue if set(m.functions) <= set(sold_product.functions)]
        return [
            bill
            for size in range(len(sold_product.functions) + 1)
            for bill in combinations(fitting, size)
            if sorted(f for m in bill for f in m.functions) == sorted(sold_product.functions)
            and sum(m.assembly_time for m in bill) <= scenario.deadline_of(sold_product) + 1e-9
        ]

    best = math.inf
    for choice in product(*map(bills, scenario.products)):
        needs = {module: 0.0 for module in catalogue if module.name in keep}
        for sold_product, bill in zip(scenario.products, choice, strict=True):
            for module in bill:
                needs[module] = needs.get(module, 0.0) + sold_product.demand
        if len({module.name for module in needs}.difference(present)) > max_new:
            continue
        plant = sum(module.fixed_cost + module.unit_cost * need for module, need in needs.items())
        sold = {module: need for module, need in needs.items() if need}
        best = min(best, plant + _cheapest_sourcing(scenario, catalogue, sold, best - plant))
    return best


def exact_bills(functions, modules):
    """Every set of the modules, given as name: functions, that gives each function once."""
    if not functions:
        return [()]
    wanted = set(functions)
    return [
        (name, *others)
        for name, own in modules.items()
        if min(wanted) in own and wanted >= set(own)
        for others in exact_bills(wanted - set(own), modules)
    ]
