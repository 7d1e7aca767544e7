"""Plans that follow demand, in the store and its views."""

from dataclasses import replace

import pytest
from support.families import small_shop
from support.plans import once

import modfolio
from modfolio.core.model.portfolio import Supply
from modfolio.persistence.store.records import Store
from modfolio.sim.hardening.outcome import Hardening

FOLLOWS = {
    "start": "2027-01-04",
    "review.every": "2 d",
    "review.window": "1 w",
    "review.max_backlog": 1,
    "plant.stations": 3,
    "sites.far.capacity": 700,
    "disruptions.1.kind": "outage",
    "disruptions.1.target": "far",
    "disruptions.1.start": 100,
    "disruptions.1.duration": 100,
}


@pytest.fixture(scope="module")
def followed():
    """Every module is made far away, with a backup, a cover and units on their way."""
    modules = modfolio.solve(small_shop(), iterations=5, jobs=1).modules
    changes = dict(FOLLOWS)
    for number, module in enumerate(modules, 1):
        changes |= {f'stock."{module}".base_stock': 9, f'stock."{module}".cover': 30 + number}
        row = module, 5, [None, 0, 12.5, "2027-01-06"][number % 4]
        changes |= {
            f"position.{number}.{column}": cell
            for column, cell in zip(("module", "quantity", "due"), row, strict=True)
        }
    plan = modfolio.solve(modfolio.load(small_shop(), changes=changes), iterations=5, jobs=1)
    lines = [
        Supply(module, site, units * (site == "far"))
        for module, units in plan.needs.items()
        for site in ("far", "near")
    ]
    return once(replace(plan, sourcing=tuple(lines)))


def rows(db, query):
    return [tuple(row) for row in Store(db).query(query).rows]


def test_all_of_it_comes_back_equal(db, followed):
    saved = modfolio.save(Hardening(followed, followed, None, (), fixed_plan_cost=12.5))
    with Store(db).reading() as records:
        loaded = records.simulations.hardening(records.simulations.load(saved.plan.id))
    assert loaded == saved
    plan = loaded.plan
    assert plan.scenario.position == followed.scenario.position != ()
    assert plan.policy.covers == followed.policy.covers != {}
    assert plan.figures.following == followed.figures.following is not None
    assert plan.tallies[0].kept and plan.tallies[0].units and plan.figures.months[0].targets
    assert rows(db, "SELECT fixed_plan_cost FROM v_simulations ORDER BY simulation_id") == [
        (None,),
        (12.5,),
    ]


def test_the_views_have_the_plan_and_its_means(db, followed):
    modfolio.save(followed)
    following, stock = followed.figures.following, followed.policy.stock
    assert set(rows(db, "SELECT module, site FROM v_sourcing WHERE backup = 1")) == {
        (module, "near") for module in stock
    }
    assert set(rows(db, "SELECT module, cover, mean_target FROM v_module_service")) == {
        (module, own.cover, following.targets[module]) for module, own in stock.items()
    }
    assert rows(db, "SELECT mean_stations FROM v_simulations") == [(following.stations,)]
    shares = rows(db, "SELECT module, share FROM v_ordered_shares WHERE site = 'near'")
    assert dict(shares) == {module: own["near"] for module, own in following.shares.items()}
    targets = rows(db, "SELECT module, target FROM v_month_targets WHERE month = 1")
    assert dict(targets) == followed.figures.months[0].targets
    held = rows(db, "SELECT module, quantity, due_date, due_time FROM v_position")
    assert {(m, units, date or time) for m, units, date, time in held} == set(
        followed.scenario.position
    )


def test_the_events_of_reviews_are_in_words(db, ask, followed):
    modfolio.export(followed.scenario, "case")
    modfolio.export(replace(followed.portfolio, policy=followed.policy), "plan")
    ask("evaluate", "case", "plan")
    ask("simulate", "p1", "--replications", 1)
    placed = [time for (time,) in rows(db, "SELECT placed FROM v_orders")]
    assert len(placed) == followed.figures.orders
    settings = followed.scenario.settings
    rate = followed.scenario.total_demand / settings.horizon
    reviews = rows(db, "SELECT time, level, stations FROM v_reviews ORDER BY time")
    assert [time for time, _, _ in reviews] == list(range(0, int(settings.horizon), 48))
    for time, level, stations in reviews:
        orders = sum(time - 168 <= at < time for at in placed) + rate * max(0, 168 - time)
        assert (level, stations) == (pytest.approx(orders / rate / 168), int(3 * level + 0.5))
    targets = rows(db, "SELECT time, module, target FROM v_targets")
    assert len(targets) == len(reviews) * len(followed.policy.stock)
    assert {target for time, _, target in targets if not time} == {9}
    events = rows(db, "SELECT kind, time, site, batch, quantity, level, reason FROM v_events")
    by_kind = {kind: [e[1:] for e in events if e[0] == kind] for kind in {e[0] for e in events}}
    assert sorted(by_kind["review_held"]) == [(t, None, None, n, x, None) for t, x, n in reviews]
    assert {(e[1], *e[3:]) for e in by_kind["batch_passed"] if 100 <= e[0] < 200} == {
        ("far", None, None, "outage")
    }
    assert {e[-1] for e in by_kind["batch_passed"] if e[0] < 100} == {"backlog"}
    assert {(e[1], e[3]) for e in by_kind["delivery_due"]} == {(None, 5)}
    assert None not in by_kind and {e[4:] for e in by_kind["batch_ordered"]} == {(None, None)}
