"""Likely variants, their bills, and the modules that they lack."""

import random

import pytest
from oracles.brute_force import exact_bills, subsets
from support.families import one_module
from support.variants import COLOURS, EXTRAS, ROOFS, cars, garage

import modfolio
from modfolio.core.model.idle import idle_inputs
from modfolio.core.model.likely_variants import PLANNING, likely_variants, share_sold_once
from modfolio.core.model.missing_modules import missing_modules
from modfolio.core.model.mixes import mix_named, variant_name
from modfolio.core.model.tables import Product
from modfolio.core.model.variant_bills import BillMaker, Part


@pytest.mark.parametrize("seed", range(5))
def test_drawn_variants_are_new_and_keep_to_what_the_products_show(seed):
    products = garage(cars(60, seed)).products
    mixes, shares = likely_variants(products)
    assert len(mixes) > 30 and sum(shares) == pytest.approx(1)
    assert not {product.functions for product in products} & set(mixes)
    assert {len(set(mix) & set(COLOURS)) for mix in mixes} == {1}
    assert max(len(set(mix) & set(ROOFS)) for mix in mixes) == 1
    assert likely_variants(products, PLANNING).shares != shares


def test_the_share_sold_once_foretells_the_share_of_new_variants():
    earlier, later = cars(300), cars(20_000, 1)
    products = [Product(str(mix), mix, earlier.count(mix)) for mix in set(earlier)]
    new = sum(mix not in set(earlier) for mix in later) / len(later)
    assert new > 0.1 and share_sold_once(products) == pytest.approx(new, abs=0.05)


def test_a_family_with_no_room_for_variants_says_so():
    scenario = one_module(demand__new_variants=0.2)
    assert scenario.new_share == 0 and "demand.new_variants has no" in idle_inputs(scenario)[0]


@pytest.mark.parametrize("mix", [(), ("a",), ("a+b", "c)"), ("new(x", "y\\")])
def test_a_variants_name_leads_back_to_it(mix):
    assert mix_named(variant_name(mix)) == mix


def test_a_bill_is_the_cheapest_in_time_else_the_quickest():
    draw, seen = random.Random(0), set()
    for _ in range(60):
        mixes = draw.sample(subsets("abcdef"), 22)
        parts = {
            f"M{n}": Part(f"M{n}", m, draw.random(), draw.random()) for n, m in enumerate(mixes)
        }
        maker, modules = (
            BillMaker(list(parts.values())),
            {n: p.functions for n, p in parts.items()},
        )

        def total(bill, what, parts=parts):
            return sum(getattr(parts[name], what) for name in bill)

        for variant in draw.sample(subsets("abcdefg"), 12):
            build, bill = maker.bill(variant, 1.0)
            every = exact_bills(variant, modules)
            in_time = [one for one in every if total(one, "time") <= 1]
            assert build == ("in_time" if in_time else "too_slow" if every else "unbuildable")
            what = "cost" if in_time else "time"
            assert set(bill) == set(min(in_time or every, key=lambda b: total(b, what), default=()))
            seen.add(build)
    assert len(seen) == 3


@pytest.mark.parametrize("seed", range(3))
def test_the_first_missing_module_saves_the_most_of_any(seed):
    scenario = garage(deadline=2)
    modules = dict(modfolio.solve(scenario, iterations=200, jobs=1).modules)
    orders = {mix: 1.0 + n % 3 for n, mix in enumerate(set(cars(60, seed + 1)))}

    def built(modules):
        return sum(
            weight
            for mix, weight in orders.items()
            if any(len(bill) <= 2 for bill in exact_bills(mix, modules))
        )

    candidates = (mix for mix in subsets(sorted(COLOURS + ROOFS + EXTRAS)) if len(mix) < 6)
    most = max(built(modules | {"new": mix}) for mix in candidates) - built(modules)
    found = list(missing_modules(scenario, modules, orders))
    assert found[0].saves == most > 0
    assert built(modules | {m.module: m.functions for m in found}) == sum(orders.values())
    assert built(modules) + sum(m.saves for m in found) == sum(orders.values())
