"""Plans that hold in the user's cases too."""

import pytest
from support.families import small_shop
from support.plans import simulate, stocked

import modfolio
from modfolio.sim.sizing.customers import Aim
from modfolio.sim.sizing.joint import JointSizing
from modfolio.sim.sizing.sizer import Sizing

CASES = {"demand.scale": 1.3, "sites.far.outage": 60, "deadline": 2}


def harden(survive=()):
    return modfolio.harden(small_shop(), iterations=20, jobs=1, survive=survive)


@pytest.mark.slow
def test_it_holds_in_each_case_on_new_seeds_where_the_plain_plan_fails():
    plain, found = harden(), harden(CASES)
    assert found.holds and [case.change for case in found.survives] == [
        f"{key}={value}" for key, value in CASES.items()
    ]
    for key, value in CASES.items():
        case = modfolio.load(small_shop(), changes={key: value})
        assert "fails" in simulate(plain.plan.portfolio, scenario=case, seed=7).verdict
        assert "fails" not in simulate(found.plan.portfolio, scenario=case, seed=7).verdict
    more = found.plan.plan_cost - plain.plan.plan_cost
    assert sum(case.adds for case in found.survives) == pytest.approx(more, rel=0.35)


def test_a_case_that_no_plan_survives_is_named():
    found = harden(["demand.scale=3"])
    assert not found.holds and not found.survives[0].simulation.verdict.holds
    assert "with demand.scale=3: capacity binds" in found.cause and "more capacity" in found.cause


def test_one_policy_has_the_most_that_any_case_needs():
    plan = stocked("", plant__stations="", assembly=0.4, deadline=1.5, plant__station_cost=50)
    cases = [
        modfolio.load(plan.scenario, changes=change)
        for change in ({"demand.scale": 2}, {"sites.S.shipping_time": 30}, {"plant.stations": 50})
    ]
    sizings = [Sizing(plan, Aim(300, 0.02), case=case) for case in (None, *cases)]
    own, busier, further, _ = (sizing.policy() for sizing in sizings)
    policy = JointSizing(sizings).policy()
    assert own.stations < busier.stations == policy.stations
    assert busier.units < policy.units <= further.units
