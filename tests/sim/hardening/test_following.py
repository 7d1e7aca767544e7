"""What hardening makes of reviews and backups."""

import pytest
from support.families import small_shop
from support.plans import simulate

import modfolio

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("following")]

MOVING = {"demand.scale": 4, "horizon": 1600, "demand.forecast_error": 0.15}
MOVING |= {"sites.far.capacity": 2400, "sites.near.capacity": 4000, "plant.station_cost": 300}
REVIEWS = {"review.every": "2 d", "review.window": "1 w", "review.max_backlog": 4}


@pytest.fixture(scope="module")
def plans():
    scenarios = (modfolio.load(small_shop(), changes=MOVING | more) for more in ({}, REVIEWS))
    return [modfolio.harden(scenario, iterations=20, jobs=1) for scenario in scenarios]


def test_following_is_set_beside_the_plan_that_would_be_found_without_it(plans):
    fixed, following = plans
    assert fixed.holds and following.holds and fixed.fixed_plan_cost is None
    assert following.fixed_plan_cost == pytest.approx(fixed.plan.plan_cost)
    assert following.following_saves == following.fixed_plan_cost - following.plan.plan_cost > 0


def test_it_fills_the_cheap_site_and_leans_on_backups(plans):
    fixed, following = (found.plan for found in plans)
    assert following.portfolio.backups and not fixed.portfolio.backups
    assert following.policy.covers.keys() == following.portfolio.modules.keys()
    far = [plan.figures.sites["far"].load_ratio.mean for plan in (fixed, following)]
    assert far[0] + 0.03 < far[1] < 1


def test_it_answers_a_surprise_that_the_fixed_plan_cannot(plans):
    def stressed(found):
        busier = modfolio.load(found.plan.scenario, changes={"demand.scale": 5.2})
        return simulate(found.plan.portfolio, 20, scenario=busier).on_time.mean

    assert stressed(plans[0]) < 0.8 < stressed(plans[1])
