"""What a scenario states although it can have no effect."""

from dataclasses import replace

import numpy as np
import pytest
from support.families import HARNESS, ROOT, one_module, small_shop

import modfolio
from modfolio.core.model.idle import idle_inputs, idle_row
from modfolio.core.model.tables import Closure, Disruption, Module


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("sites.S.cost_factor", 2, "cost_factor"),
        ("sites.S.fixed_cost", 9, "fixed_cost"),
        ("sites.S.shipping_cv", 0.2, "shipping_cv"),
        ("sites.S.production_cv", 0.2, "production_cv"),
        ("plant.assembly_cv", 0.2, "plant.assembly_cv"),
        ("products.P.deadline", 3, "setting deadline"),
    ],
)
def test_an_idle_value_is_named(key, value, named):
    (warning,) = idle_inputs(modfolio.load(one_module(), changes={key: value}))
    assert named in warning and "has no effect" in warning


@pytest.mark.parametrize(
    "disruption",
    [("outage", "S", 1.0, 0.0), ("outage", "S", 1.0, 2.0, 0.5), ("delay", "S", 1.0, 2.0, 3.0)],
)
def test_an_idle_disruption_is_named(disruption):
    (warning,) = idle_inputs(replace(one_module(), disruptions=(Disruption(*disruption),)))
    assert "disruptions.1" in warning


def test_what_takes_effect_gets_no_warning():
    assert idle_inputs(small_shop()) == idle_inputs(modfolio.load(HARNESS)) == []


@pytest.mark.parametrize(
    ("day", "warnings"), [("2027-01-20", 0), ("2027-12-24", 1), ("2026-06-01", 1)]
)
def test_a_closure_outside_the_run_is_named(day, warnings):
    scenario = replace(one_module(start="2027-01-04"), closures=(Closure(None, day, day),))
    assert ["closures.1" in warning for warning in idle_inputs(scenario)] == [True] * warnings


def test_many_closures_outside_the_run_get_one_warning():
    days = map(str, np.datetime64("2030-01-01") + np.arange(500))
    closures = tuple(Closure(None, day, day) for day in days)
    (warning,) = idle_inputs(replace(one_module(start="2027-01-04"), closures=closures))
    assert "499 other closures" in warning


def test_a_deadline_that_only_new_variants_use_has_an_effect():
    own = {f"products.{product.name}.deadline": 5 for product in small_shop().products}
    assert idle_inputs(modfolio.load(small_shop(), changes=own))
    assert not idle_inputs(modfolio.load(small_shop(), changes=own | {"demand.new_variants": 0.1}))


@pytest.mark.parametrize(("units", "warnings"), [(300, 0), (50_000, 1), (10_000_000, 1)])
def test_an_order_out_of_all_proportion_is_doubted(units, warnings):
    bikes = modfolio.load(ROOT / "scenarios" / "bikes")
    quantity = np.append(units, bikes.orders.quantity[1:])
    said = idle_inputs(replace(bikes, orders=replace(bikes.orders, quantity=quantity)))
    assert [f"on 2026-03-02 has a quantity of {units:,}" in w for w in said] == [True] * warnings


def test_a_ratio_that_looks_like_a_percentage_is_named():
    (warning,) = idle_inputs(one_module(plant__holding_rate=20))
    assert (warning.kind, warning.remedy) == ("ratio-or-percentage", "If 20% was meant, write 0.2.")


def test_a_module_that_no_bill_may_use_is_idle():
    scenario = one_module()
    scenario = replace(
        scenario, modules=(*scenario.modules, Module("N", ("f", "g"), 0.0, 0.0, 0.0))
    )
    assert idle_row(scenario, "modules", "M") is None
    assert idle_row(scenario, "modules", "N") == "the module 'N' fits no product"
