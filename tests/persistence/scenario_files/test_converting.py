"""A scenario means the same in another unit, zone or kind of catalogue."""

from dataclasses import replace

import pytest
from support.families import HARNESS, ROOT, small_shop

import modfolio
from modfolio.core.model.catalogue import find_module, offers_for
from modfolio.persistence.scenario_files.converting import as_listed, as_rule, in_unit, in_zone
from modfolio.persistence.scenario_files.drafts import Draft, Sheets
from modfolio.persistence.scenario_files.merging import merge

BIKES = modfolio.load(ROOT / "scenarios" / "bikes")


def test_every_duration_keeps_its_length():
    cells = {"orders/0/time": "36", "orders/0/product": "base", "products/0/deadline": "6"}
    cells |= {"functions/0/assembly_time": "12", "settings/simulation.warm_up": "48"}
    shop = Draft(Sheets(small_shop()), cells).checked.scenario
    shop = replace(shop, settings=replace(shop.settings, starting_values=("deadline=3",)))
    days = in_unit(shop, "day")
    assert (days.orders.time[0], days.products[0].deadline) == (1.5, 0.25)
    assert (days.functions[0].assembly_time, days.settings.simulation.warm_up) == (0.5, 2)
    assert days.settings.starting_values == ("deadline=0.125",)
    assert in_unit(days, "hour") == shop


@pytest.mark.parametrize("unit", ["minute", "day", "week"])
def test_capacities_stay_and_the_way_back_gives_the_same_version(unit):
    other = in_unit(BIKES, unit)
    assert [s.capacity for s in other.sites] == pytest.approx([s.capacity for s in BIKES.sites])
    assert in_unit(other, "hour") == BIKES


def test_a_new_unit_is_merged_with_a_duration_in_the_old():
    shop = small_shop()
    theirs = modfolio.load(shop, changes={"deadline": 12})
    assert merge(shop, in_unit(shop, "day"), theirs) == (in_unit(theirs, "day"), ())


def test_orders_move_to_another_zone_only_when_asked():
    assert in_zone(BIKES, "Europe/Paris", False).orders == BIKES.orders
    paris = in_zone(BIKES, "Europe/Paris", True)
    assert set(paris.orders.time - BIKES.orders.time) == {3600, 7200}
    assert in_zone(paris, "UTC", True) == BIKES


@pytest.mark.parametrize("rule", [small_shop(), BIKES], ids=["shop", "bikes"])
def test_a_rule_is_listed_on_its_own_terms_and_found_again(rule):
    listed = as_listed(rule)
    for module in listed.modules[::7]:
        made = find_module(rule, module.name)
        assert module[2:] == pytest.approx(made[2:])
        for site, offer in offers_for(rule, made).items():
            assert listed.offers_by_module[module.name][site] == pytest.approx(offer)
    assert as_rule(listed) == rule


def test_a_list_that_follows_no_rule_is_refused():
    listed = modfolio.load(as_listed(small_shop()), changes={"sourcing.abs+roof.near.load": 9})
    with pytest.raises(modfolio.InputError, match=r"'abs\+roof' are no sums"):
        as_rule(listed)


def test_a_rule_with_too_many_modules_is_not_listed():
    harness = modfolio.load(HARNESS)
    functions = tuple(harness.functions[0]._replace(name=f"f{n:02}") for n in range(40))
    product = harness.products[0]._replace(functions=tuple(f.name for f in functions))
    with pytest.raises(modfolio.InputError, match="too many to list"):
        as_listed(replace(harness, functions=functions, products=(product,), orders=None))
