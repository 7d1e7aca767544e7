"""A given plan's covers and backups, and the backups and runs that are warned of or refused."""

from pathlib import Path

import pytest
from support.files import folder
from support.plans import once

import modfolio
from modfolio import InputError

SITES = "site,capacity,shipping_time,fixed_cost,cost_factor\nfar,9000,36,5,1\nnear,9000,6,7,2\n"
FOLLOWS = {"review.every": 24, "review.max_backlog": 0, "demand.scale": 0.1}
SOURCING = "module,site,quantity\na,far,121.25\na,near,0\nb,far,120\nb,near,0\n"
STOCK = "module,base_stock,batch,cover\na,20,2,3 d\nb,15,1,10.5\n"


def given(changes=FOLLOWS, **tables):
    usual = {"modules": "module\na\nb\n", "sourcing": SOURCING, "stock": STOCK}
    Path("plan").mkdir(exist_ok=True)
    for name, text in (usual | {"plant": "stations\n3\n"} | tables).items():
        Path("plan", f"{name}.csv").write_text(text, "utf-8")
    return modfolio.evaluate(modfolio.load(folder(sites_csv=SITES), changes=changes), "plan")


def stressed(changes):
    plan = given()
    return once(plan, scenario=modfolio.load(plan.scenario, changes=changes))


def idle(result):
    return [warning for warning in result.warnings if "can never be used" in warning]


@pytest.mark.parametrize("path", ["out", "out.xlsx"])
def test_an_export_reads_back_as_the_same_plan(path):
    plan = given()
    assert plan.policy.covers == {"a": 72, "b": 10.5} and len(plan.backups) == 2
    assert plan.costs.site_fixed == 2 * (5 + 7) and not plan.warnings
    again = modfolio.evaluate(plan.scenario, modfolio.export(plan, path))
    assert (again.cost, again.policy, again.sourcing) == (plan.cost, plan.policy, plan.sourcing)
    assert once(again).tallies[0].digest == once(plan).tallies[0].digest


@pytest.mark.parametrize("lines", ["a,far,121.25\na,near,0\n", "a,near,0\n"])
@pytest.mark.parametrize("bills", ["", "P2,a\n", "P2,a\nÉté,a\nÉté,b\n"])
def test_completing_a_plan_keeps_its_backups(lines, bills):
    plan = given(sourcing=f"module,site,quantity\n{lines}", bills=f"product,module\n{bills}")
    assert plan.backups == (("a", "near", 0),)
    assert plan.costs.site_fixed == 5 + 5 + 7


def test_a_cover_is_kept_while_the_stock_is_sized():
    plan = given(FOLLOWS | {"stock.b.cover": 9}, stock="module,batch,cover\na,1,50\nb,2,\n")
    assert plan.policy.covers == {"a": 50, "b": 9} and plan.policy.units > 0


def test_a_cover_without_reviews_is_said_to_be_idle():
    plan = given(FOLLOWS | {"review.every": ""})
    assert not plan.policy.covers and "cover of 'a', 'b' has no effect" in plan.warnings[0]


def test_a_solve_may_start_from_a_plan_with_backups():
    plan = given()
    found = modfolio.solve(plan.scenario, start=plan, max_new=0, iterations=5, jobs=1)
    assert found.cost == pytest.approx(plan.cost - 2 * 7) and not found.backups


OUTAGE = {"kind": "outage", "target": "far", "start": 9, "duration": 50}
DISTANT = {"sites.near.shipping_time": 100}


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"review.max_backlog": ""}, "is left out"),
        ({"sites.near.capacity": 0}, "no capacity"),
        (DISTANT, "ships 64 hours later than 'far'"),
        (DISTANT | {f"disruptions.1.{key}": cell for key, cell in OUTAGE.items()}, None),
        (DISTANT | {"sites.far.capacity": 245}, None),
    ],
)
def test_a_backup_is_warned_of_only_if_it_gets_no_batch(changes, why):
    plan = given(FOLLOWS | changes)
    for result in (plan, once(plan), stressed(changes)):
        assert [why in warning for warning in idle(result)] == [True] * bool(why)
    if why:
        assert not once(plan).figures.following.shares["a"].get("near")


@pytest.mark.parametrize(
    "changes",
    [
        {"stock.a.cover": 1e12},
        {"stock.a.cover": 1e12, "stock.a.batch": 10**9},
        {"stock.a.base_stock": 10**9, "position.1.module": "a", "position.1.quantity": 1},
    ],
)
def test_a_run_of_too_many_batches_is_refused(changes):
    with pytest.raises(InputError, match=r"limit of 10,000,000 batches.*'a'"):
        stressed(changes)


@pytest.mark.parametrize("due", ["", 5])
def test_a_large_position_is_no_large_run(due):
    row = {"module": "a", "quantity": 10**9, "due": due}
    changes = {f"position.1.{column}": cell for column, cell in row.items()}
    assert stressed(changes).figures.modules["a"].mean_stock.mean > 9e8
