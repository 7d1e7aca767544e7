"""Scenarios and portfolios for tests."""

import random
from dataclasses import replace
from pathlib import Path

from oracles.brute_force import subsets

import modfolio
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.portfolio import Supply, quantities_needed
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import CatalogueRule, PlantSettings, Settings
from modfolio.core.model.tables import Function, Module, Offer, Product, Site

ROOT = Path(__file__).parents[2]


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


SCRIPT, IMAGE = "</script><b>", "<img src=x onerror=alert(1)>"


def odd_shop(name=SCRIPT):
    """The small shop, under names that are markup."""
    shop, renamed = small_shop(), {"abs": SCRIPT, "far": IMAGE, "luxe": f'"{IMAGE}'}

    def named(row):
        return row._replace(name=renamed.get(row.name, row.name))

    products = tuple(
        named(p)._replace(functions=tuple(renamed.get(f, f) for f in p.functions))
        for p in shop.products
    )
    sites, functions = (tuple(map(named, rows)) for rows in (shop.sites, shop.functions))
    return modfolio.load(
        replace(shop, name=name, products=products, sites=sites, functions=functions)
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
