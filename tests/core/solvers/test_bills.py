"""Every search for a bill is held to what `model/rules.py` says that a bill may be."""

import random
from itertools import product

import numpy as np
import pytest
from oracles.brute_force import exact_bills, subsets

from modfolio.core.model import rules
from modfolio.core.model.scenario import Scenario
from modfolio.core.model.settings import Settings
from modfolio.core.model.tables import Module, Offer, Product, Site
from modfolio.core.model.variant_bills import BillMaker, parts_of
from modfolio.core.solvers import bills, primitives
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.problem import Problem

WANTED, DEADLINE = tuple("abcd"), 3


def family(seed):
    """Some of its modules overlap, and some have a function that only another product has."""
    draw = random.Random(seed)
    mixes = draw.sample(subsets("abcde"), 9) + draw.sample(subsets(WANTED)[:10], 3)
    modules = tuple(
        Module(f"M{n}", mix, 0.0, draw.random(), draw.choice([1.0, 2.0]))
        for n, mix in enumerate(mixes)
    )
    offers = tuple(Offer(module.name, "S", 0.0, 0.0, 0.0) for module in modules)
    products = Product("P", WANTED, 1.0), Product("other", ("e",), 1.0)
    settings = Settings(horizon=1.0, deadline=DEADLINE)
    return Scenario("bills", settings, products, (Site("S", 1.0),), modules, offers)


@pytest.mark.parametrize("seed", range(12))
def test_every_search_agrees_with_the_rule(seed, monkeypatch):
    scenario = family(seed)
    problem, keys = Problem(scenario), range(len(scenario.modules))
    names, functions, _, costs, times = zip(*scenario.modules, strict=True)
    every = [bill for bill in subsets(keys) if rules.is_bill(WANTED, (functions[k] for k in bill))]
    by_oracle = exact_bills(WANTED, dict(enumerate(functions)))
    assert set(every) == {tuple(sorted(bill)) for bill in by_oracle}
    in_time = [bill for bill in every if sum(times[key] for key in bill) <= DEADLINE]
    cheapest = set(min(in_time, key=lambda bill: sum(costs[key] for key in bill), default=()))

    assert [b for b in subsets(keys) if problem.bill_named((names[k] for k in b), 0)] == in_time
    assert set(Formulation(problem, problem.listing).parts[0]) == set(in_time)
    build, made = BillMaker(parts_of(scenario, names)).bill(WANTED, DEADLINE)
    assert {names.index(name) for name in made if build == "in_time"} == cheapest
    finder, prices = bills.BillFinder(problem), problem.listing.unit[problem.listing.options[0]]
    assert set(finder.cheapest(0, prices) or ()) == cheapest
    monkeypatch.setattr(bills, "search_bill", lambda *_: (0, False))  # HiGHS then takes over
    assert set(finder.cheapest(0, prices) or ()) == cheapest


def test_the_kernels_take_the_steps_that_the_rule_allows():
    def in_words(mask):
        return np.array(divmod(mask, 4)[::-1])

    for rest, module in product(range(16), repeat=2):
        after = np.zeros(2, int)
        allowed = [in_words(left).tolist() for left, _ in rules.steps(rest, [(module,)])]
        taken = primitives.take(in_words(module), in_words(rest), after)
        assert allowed == ([after.tolist()] if taken else [])
        assert taken == (not rules.clash(rest, module))
