"""Scenarios for tests, and the brute-force optimum to hold the solvers to."""

import math
import random
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import modfolio
from modfolio.core.evaluator import evaluate, quantities_needed
from modfolio.core.portfolio import Supply
from modfolio.core.scenario import (
    CatalogueRule,
    Function,
    Module,
    Offer,
    PlantSettings,
    Product,
    Scenario,
    Settings,
    Site,
)

ROOT = Path(__file__).parent.parent
HARNESS = ROOT / "scenarios" / "harness"


def small_shop():
    """Four products under a rule, whose cheapest portfolio fills the far site."""
    return modfolio.load(
        Scenario(
            "shop",
            Settings(
                horizon=400.0,
                deadline=3.0,
                plant=PlantSettings(station_cost=40.0),
                catalogue=CatalogueRule(60.0, 0.5, 1.0),
            ),
            (
                Product("base", ("abs",), 150.0),
                Product("city", ("abs", "radio"), 100.0),
                Product("luxe", ("abs", "radio", "roof", "seat"), 50.0),
                Product("tour", ("abs", "roof"), 60.0),
            ),
            (
                Site("far", 400.0, 20.0, 0.2, 0.5, 10.0, 1.0),
                Site("near", 600.0, 4.0, 0.1, 0.5, 10.0, 1.6),
            ),
            functions=tuple(Function(name, 4.0, 1.0) for name in ("abs", "radio", "roof", "seat")),
        )
    )


def one_module(*, demand=1000, horizon=1000, assembly=0.0, load=0.0, sites=None, **changes):
    """One product of one module. `changes` are dotted keys with __ for the points."""
    sites = sites or [Site("S", float(horizon))]
    scenario = Scenario(
        "one",
        Settings(horizon=float(horizon), deadline=1.0),
        (Product("P", ("f",), float(demand)),),
        tuple(sites),
        (Module("M", ("f",), 0.0, 0.0, float(assembly)),),
        tuple(Offer("M", site.name, 0.0, 1.0 + n, float(load)) for n, site in enumerate(sites)),
    )
    return modfolio.load(
        scenario, changes={key.replace("__", "."): v for key, v in changes.items()}
    )


def given(scenario, bills=None, shares=None):
    """A portfolio by hand. Capacity is checked by the simulation, not here."""
    bills = bills or {"P": ["M"]}
    shares = shares or {scenario.sites[0].name: 1.0}
    needs = quantities_needed(scenario, bills)
    sourcing = [
        Supply(m, site, share * need) for m, need in needs.items() for site, share in shares.items()
    ]
    roomy = replace(
        scenario,
        sites=tuple(site._replace(capacity=1e15) for site in scenario.sites),
        settings=replace(scenario.settings, deadline=1e9),
        products=tuple(p._replace(deadline=None) for p in scenario.products),
    )
    return replace(evaluate(roomy, needs, bills, sourcing), scenario=scenario)


def subsets(items):
    return [part for size in range(len(items)) for part in combinations(items, size + 1)]


def tiny_family(seed):
    """With unequal times, own deadlines, zero demand, an empty product and tight sites."""
    draw = random.Random(seed)
    names = ["a", "b", "c", "d"]
    mixes = draw.sample([mix for mix in subsets(names) if len(mix) < 4], 3)
    products = [
        Product(
            f"P{n}", mix, float(draw.choice([0, 10, 25, 40, 60])), draw.choice([None, None, 2.0])
        )
        for n, mix in enumerate(mixes)
    ]
    products.append(Product("bare", (), 5.0))
    load = sum(p.demand * len(p.functions) for p in products)
    sites = tuple(
        Site(
            name,
            round(load * draw.uniform(0.45, 0.95)),
            fixed_cost=draw.uniform(0, 9),
            cost_factor=factor,
        )
        for name, factor in (("far", 1.0), ("near", 1.7))
    )
    settings = Settings(horizon=100.0, deadline=draw.choice([2.0, 3.0]))
    if seed % 3 == 0:
        rule = CatalogueRule(draw.uniform(5, 40), draw.uniform(0, 1), 0.8, draw.choice([None, 2]))
        functions = tuple(
            Function(n, draw.uniform(1, 3), 1.0, draw.uniform(0, 5), draw.choice([0, 0.2]))
            for n in names
        )
        return Scenario(
            "tiny", replace(settings, catalogue=rule), tuple(products), sites, functions=functions
        )
    offered = [mix for mix in subsets(names) if draw.random() < 0.8] + [draw.choice(mixes)]
    modules = tuple(
        Module(f"M{n}", mix, draw.uniform(5, 40), draw.uniform(0, 1), draw.choice([0.5, 1.0, 1.5]))
        for n, mix in enumerate(offered)
    )
    offers = tuple(
        Offer(
            m.name,
            s.name,
            draw.uniform(0, 9),
            s.cost_factor * draw.uniform(0.7, 1.3) * len(m.functions),
            draw.uniform(0.7, 1.3) * len(m.functions),
        )
        for m in modules
        for s in sites
        if draw.random() < 0.9
    )
    return Scenario("tiny", settings, tuple(products), sites, modules, offers)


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
                min(o.unit_cost for o in own) * need
                for own, need in zip(choice, needs.values(), strict=True)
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


def brute_force(scenario, keep=(), ban=()):
    """The least cost over every combination of bills and of sites; infinite if there is none."""
    catalogue = {m: offers for m, offers in _catalogue(scenario).items() if m.name not in ban}

    def bills(own):
        fitting = [m for m in catalogue if set(m.functions) <= set(own.functions)]
        return [
            bill
            for size in range(len(own.functions) + 1)
            for bill in combinations(fitting, size)
            if sorted(f for m in bill for f in m.functions) == sorted(own.functions)
            and sum(m.assembly_time for m in bill) <= scenario.deadline_of(own) + 1e-9
        ]

    best = math.inf
    for choice in product(*map(bills, scenario.products)):
        needs = {module: 0.0 for module in catalogue if module.name in keep}
        for own, bill in zip(scenario.products, choice, strict=True):
            for module in bill:
                needs[module] = needs.get(module, 0.0) + own.demand
        plant = sum(module.fixed_cost + module.unit_cost * need for module, need in needs.items())
        sold = {module: need for module, need in needs.items() if need}
        best = min(best, plant + _cheapest_sourcing(scenario, catalogue, sold, best - plant))
    return best
