"""A family whose customers go on ordering new variants."""

import random
from collections import Counter
from dataclasses import replace

import modfolio
from modfolio.core.model.tables import Function, Product, Site
from support.families import small_shop

COLOURS = ("blue", "green", "red")
ROOFS = ("glass", "soft")
EXTRAS = ("alarm", "hitch", "phone", "radio", "seat")


def cars(count, seed=0):
    """Each has one colour and at most one roof."""
    draw = random.Random(seed)
    return [
        tuple(
            sorted(
                [
                    draw.choice(COLOURS),
                    *draw.sample(ROOFS, draw.random() < 0.6),
                    *(extra for extra in EXTRAS if draw.random() < 0.25),
                ]
            )
        )
        for _ in range(count)
    ]


def garage(sold=None, **changes):
    sold, shop = Counter(sold or cars(40)), small_shop()
    products = tuple(Product(f"P{n}", mix, 10.0 * sold[mix]) for n, mix in enumerate(sorted(sold)))
    load = sum(product.demand * len(product.functions) for product in products)
    scenario = replace(
        shop,
        name="garage",
        products=products,
        functions=tuple(Function(name, 2.0, 1.0) for name in sorted(COLOURS + ROOFS + EXTRAS)),
        sites=(Site("far", load, 12.0, 0.1, 0.3, 5.0), Site("near", load, 3.0, 0.1, 0.3, 5.0, 1.4)),
    )
    changes = {"catalogue.fixed_cost": 200} | {k.replace("__", "."): v for k, v in changes.items()}
    return modfolio.load(scenario, changes=changes)
