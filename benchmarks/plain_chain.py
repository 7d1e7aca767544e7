"""The baseline for the simulation: a process per order and per unit, a Container per module."""

import random
from collections.abc import Generator
from itertools import accumulate
from typing import Any

import simpy

from modfolio.core.model.portfolio import Policy
from modfolio.sim.engine.layout import Layout
from modfolio.sim.engine.parts import ProductLine

Process = Generator[Any, Any, None]


def simulate_plainly(layout: Layout, policy: Policy, seed: int) -> tuple[int, int]:
    """The measured orders, and those on time. It keeps no events and no other figures."""
    draw, env, on_time = random.Random(seed), simpy.Environment(), []
    shelves = [simpy.Container(env, init=policy.stock[m.name].base_stock) for m in layout.modules]
    lines = [simpy.Resource(env) for _ in layout.sites]
    stations = simpy.Resource(env, policy.stations)
    sent = [[0] * len(module.routes) for module in layout.modules]

    def noisy(time: float, cv: float) -> float:
        return time * draw.gammavariate(cv**-2, cv**2) if cv else time

    def unit(module: int) -> Process:
        routes, total = layout.modules[module].routes, sum(sent[module]) + 1
        index = max(range(len(routes)), key=lambda r: routes[r].share * total - sent[module][r])
        sent[module][index] += 1
        route, site = routes[index], layout.sites[routes[index].site].site
        with lines[route.site].request() as turn:
            yield turn
            yield env.timeout(noisy(route.time, site.production_cv))
        yield env.timeout(noisy(site.shipping_time, site.shipping_cv))
        yield shelves[module].put(1)

    def order(product: ProductLine) -> Process:
        placed = env.now
        for module in product.bill:
            env.process(unit(module))
        yield env.all_of([shelves[module].get(1) for module in product.bill])
        with stations.request() as turn:
            yield turn
            yield env.timeout(noisy(product.assembly_time, layout.settings.plant.assembly_cv))
        if placed >= layout.demand.warm_up:
            on_time.append(env.now - placed <= product.deadline + 1e-6)

    def customers() -> Process:
        weights = list(accumulate(product.demand for product in layout.products))
        while env.now < layout.demand.warm_up + layout.demand.length:
            env.process(order(draw.choices(layout.products, cum_weights=weights)[0]))
            yield env.timeout(draw.expovariate(weights[-1] / layout.settings.horizon))

    env.process(customers())
    env.run()
    return len(on_time), sum(on_time)
