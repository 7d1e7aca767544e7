"""Seeded random families like those of the paper, of any size."""

import math
import random
from itertools import combinations
from typing import NamedTuple

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.model.mixes import Mix
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import CatalogueRule, PlantSettings, Settings
from modfolio.core.model.tables import Function, Module, Offer, Product, Site

_MOST_LISTED = 200_000
"""A family whose products have more subsets than this gets a catalogue rule instead of a list."""


class Recipe(NamedTuple):
    """The size and the seed of a random family."""

    functions: int = 8
    products: int = 30
    sites: int = 2
    deadline: float = 4
    seed: int = 0
    by_rule: bool = False


def random_family(recipe: Recipe, name: str = "family") -> Scenario:
    """Every subset of a product is a module, and takes one unit of time to fit."""
    functions, products, sites, deadline, seed, by_rule = recipe
    _check(functions, products, sites, deadline)
    draw = random.Random(seed)
    names = [f"F{number}" for number in range(1, functions + 1)]
    mixes = _mixes(draw, names, products)
    sold = tuple(
        Product(f"P{number}", mix, float(draw.randint(20, 120)))
        for number, mix in enumerate(mixes, 1)
    )
    capacity = float(math.ceil(1.35 * sum(p.demand * len(p.functions) for p in sold) / sites))
    wages = [round(1 + 0.3 * index / max(1, sites - 1), 3) for index in range(sites)]
    by_rule = by_rule or sum(2 ** len(mix) for mix in mixes) > _MOST_LISTED
    places = tuple(
        Site(f"S{number}", capacity, float(max(1, 120 // number)), 0.2, 0.5)
        for number in range(1, sites + 1)
    )
    settings = Settings(
        horizon=2000.0,
        deadline=float(deadline),
        plant=PlantSettings(station_cost=300.0),
        catalogue=CatalogueRule(300.0, 0.4, 1.0) if by_rule else None,
    )
    if by_rule:
        parts = tuple(Function(f, round(draw.uniform(0.5, 1.5), 2), 1.0) for f in names)
        priced = zip(places, wages, strict=True)
        places = tuple(site._replace(fixed_cost=300.0, cost_factor=wage) for site, wage in priced)
        return Scenario(name, settings, sold, places, functions=parts)
    return Scenario(name, settings, sold, places, *_catalogue(draw, mixes, places, wages))


def _check(functions: int, products: int, sites: int, deadline: float) -> None:
    for noun, value, most in (
        ("functions", functions, limits.FUNCTIONS),
        ("products", products, min(2 ** min(max(functions, 1), 20) - 1, 100_000)),
        ("sites", sites, 100),
    ):
        if not 1 <= value <= most:
            fault = f"This family cannot have {value:,} {noun}."
            raise InputError.of("out-of-range", fault, f"Ask for 1 to {most:,}.")
    if not 0 <= deadline <= limits.LARGEST_NUMBER:
        raise InputError.of(
            "out-of-range", f"The deadline cannot be {deadline:g}.", "Give 0 or more."
        )


def _mixes(draw: random.Random, names: list[str], count: int) -> list[Mix]:
    """Products have 3/8 to 3/4 of the functions, unless there are too few such sets."""
    sizes = range(max(1, 3 * len(names) // 8), max(1, 3 * len(names) // 4) + 1)
    if len(names) < 20 and sum(math.comb(len(names), size) for size in sizes) < 2 * count:
        every = [mix for k in range(len(names)) for mix in combinations(sorted(names), k + 1)]
        return sorted(draw.sample(every, count))
    mixes: set[Mix] = set()
    while len(mixes) < count:
        mixes.add(tuple(sorted(draw.sample(names, draw.choice(sizes)))))
    return sorted(mixes)


def _catalogue(
    draw: random.Random, mixes: list[Mix], sites: tuple[Site, ...], wages: list[float]
) -> tuple[tuple[Module, ...], tuple[Offer, ...]]:
    def about(value: float) -> float:
        return round(value * draw.uniform(0.9, 1.1), 2)

    subsets = {part for mix in mixes for k in range(len(mix)) for part in combinations(mix, k + 1)}
    modules, offers = [], []
    for number, subset in enumerate(sorted(subsets, key=lambda s: (len(s), s)), 1):
        name, size = f"M{number}", len(subset)
        modules.append(Module(name, subset, about(220 * size**0.5), about(0.6 * size), 1.0))
        offers += [
            Offer(name, site.name, about(180 * size**0.5), about(0.7 * size * wage), about(size))
            for site, wage in zip(sites, wages, strict=True)
        ]
    return tuple(modules), tuple(offers)
