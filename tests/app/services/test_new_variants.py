"""Orders that no plan has seen: replayed, drawn, and planned for."""

from collections import Counter
from pathlib import Path

import pytest
from oracles.brute_force import exact_bills
from support.commands import QUICK, column
from support.importing import imported, lines
from support.plans import simulate
from support.variants import COLOURS, EXTRAS, ROOFS, cars, garage

import modfolio

LATER = [*cars(150, 7), ("red", "winch")]
ONCE = ("--replications", 1)


@pytest.fixture
def plan(ask):
    modfolio.export(garage(), "garage")
    Path("later.csv").write_text(
        lines("time,functions", (f"{k},{'+'.join(m)}" for k, m in enumerate(LATER)))
    )
    return ask("solve", "garage", "--iterations", 300, "--jobs", 1)


def counted(plan):
    """By brute force. Each module takes 1 to fit, and the deadline is 3."""
    known, kinds = {product.functions for product in garage().products}, Counter()
    for mix in (mix for mix in LATER if mix not in known):
        least = min(map(len, exact_bills(mix, plan["modules"])), default=None)
        kinds.update(share=1, unbuildable=least is None, too_slow=bool(least and least > 3))
    return {kind: count / len(LATER) for kind, count in kinds.items()}


def test_the_shares_equal_a_brute_force_count_everywhere(db, ask, plan):
    result, right = ask("simulate", "p1", "--orders", "later.csv", "--jobs", 1), counted(plan)
    assert result["new_variants"] == pytest.approx(right) and min(right.values()) > 0
    assert result["on_time"]["mean"] <= 1 - right["unbuildable"] - right["too_slow"] + 1e-9
    assert "'winch'" in " ".join(result["warnings"]) and "fast engine" not in str(
        result["warnings"]
    )
    assert ask("replay", "s1", "--jobs", 1) == ask("show", "s1") == result
    assert column(ask, "SELECT unbuildable FROM v_simulations") == [
        pytest.approx(right["unbuildable"])
    ]
    never = "SELECT COUNT(*) FROM v_orders WHERE finished IS NULL AND on_time = 0"
    assert column(ask, never) == [round(right["unbuildable"] * len(LATER))]
    slow = column(ask, "SELECT SUM(orders) FROM v_new_variants WHERE build = 'too_slow'")
    assert slow == [round(right["too_slow"] * result["orders"])]
    first = column(ask, "SELECT module FROM v_missing_modules WHERE rank = 1")
    assert first == [result["missing_modules"][0]["module"]]
    assert len(column(ask, "SELECT product FROM v_product_service")) == len(plan["bills"])


def test_an_export_gives_what_the_orders_table_gives(ask, plan):
    names = (*COLOURS, *ROOFS, *EXTRAS, "winch")
    header = f"Order no,Time,Dealer,{','.join(names).upper()}"
    rows = (
        f"{k},{k},D{k % 9}," + ",".join(str(int(n in m)) for n in names)
        for k, m in enumerate(LATER)
    )
    Path("wide.csv").write_text(lines(header, rows))
    Path("untimed.csv").write_text(lines("kit", ("|".join(mix) for mix in LATER)))
    for file in ("wide.csv", "untimed.csv"):
        assert ask("simulate", "p1", "--orders", file, *ONCE)["new_variants"] == pytest.approx(
            counted(plan)
        )


def test_a_later_export_is_read_in_the_forms_of_the_first(ask):
    rows = [f"{k},{k % 3},{('teal', 'ochre')[k % 2]}" for k in range(12)]
    imported(lines("time,doors,paint", rows), "--options", "doors", "--options", "paint")
    ask("solve", "made", *QUICK)
    Path("later.csv").write_text(lines("time,doors,paint", [f"{k},{k % 2},teal" for k in range(9)]))
    assert ask("simulate", "p1", "--orders", "later.csv", *ONCE)["new_variants"] is None


def test_an_unknown_product_stays_an_error_and_so_is_a_foreign_export(cli, plan):
    for content, said in (
        ("time,product\n1,P999\n", "unknown product"),
        ("a,b\n1,0\n1,1\n", "no order has"),
    ):
        Path("odd.csv").write_text(content)
        result = cli("simulate", "p1", "--orders", "odd.csv")
        assert (result.status, said in result.err) == (2, True)


def test_explain_gives_a_variants_bill_or_what_it_lacks(cli, ask, plan):
    ask("simulate", "p1", "--orders", "later.csv", *ONCE)
    last = ask("explain", "s1", "--order", len(LATER))
    assert last["new_variant"] == "unbuildable" and "winch" in last["missing_functions"]
    assert "'winch'" in cli("explain", "s1", "--order", len(LATER)).out
    query = (
        "SELECT MIN(order_number) FROM v_orders JOIN v_new_variants USING (product) WHERE bill > ''"
    )
    built = ask("explain", "s1", "--order", column(ask, query)[0])
    assert sorted(f for name in built["bill"] for f in plan["modules"][name]) == built["functions"]
    state = ask("replay", "s1", "--at", 9999)["state"]
    assert state["waiting_for_modules"] == 0 < state["unbuildable"]


@pytest.mark.parametrize("path", ["again", "again.xlsx"])
def test_a_history_with_variants_reads_back_as_it_was(ask, plan, path):
    version = ask("simulate", "p1", "--orders", "later.csv", *ONCE)["scenario"]
    ask("export", version, path)
    assert modfolio.load(path) == modfolio.load(version)


def test_drawn_variants_take_their_share_of_the_same_orders():
    portfolio = modfolio.solve(garage(), iterations=300, jobs=1)
    usual, varied = (simulate(portfolio, scenario=garage(demand__new_variants=s)) for s in (0, 0.3))
    assert usual.new_variants is None and usual.counts[0][0] == varied.counts[0][0]
    assert varied.new_variants.share == pytest.approx(0.3, abs=0.01)
    assert varied.on_time.mean < varied.new_variants.in_time < 0.97
    assert not any("fast engine" in warning for warning in varied.warnings)
    assert len(varied.products) == len(usual.products) and len(varied.variants) > 30
    assert varied.missing_modules.saves.sum() <= 1 - varied.new_variants.in_time + 1e-9


@pytest.mark.slow
def test_harden_plans_for_them_and_says_what_that_costs(ask):
    modfolio.export(garage(demand__new_variants=0.3), "garage")
    done = ask("harden", "garage", "--iterations", 300, "--jobs", 1)
    plan, simulation = done["portfolio"], done["simulation"]
    assert set(simulation["verdict"].values()) == {"holds"} and done["readiness_cost"] > 0
    assert ask("show", "s1")["verdict"]["deadline"] == "fails"
    made = Counter()
    for line in plan["sourcing"]:
        made[line["module"]] += line["quantity"]
    needed = Counter(plan["variant_claims"])
    for product in garage().products:
        needed.update(dict.fromkeys(plan["bills"][product.name], 0.7 * product.demand))
    assert made.keys() == plan["modules"].keys()
    assert dict(made) == pytest.approx({name: needed[name] for name in made})
    for site, load in plan["sites"].items():
        assert simulation["sites"][site]["load"] == pytest.approx(load["load"], rel=0.02, abs=3)
    ask("export", f"p{plan['id']}", "plan")
    given = ask("evaluate", "garage", "plan")
    assert given["cost"] == pytest.approx(plan["cost"])
    assert column(ask, "SELECT MAX(readiness_cost) FROM v_simulations") == [done["readiness_cost"]]


def test_init_estimates_the_share():
    sold = cars(80)
    read = imported(lines("options", ("+".join(mix) for mix in sold)))
    once = sum(count == 1 for count in Counter(sold).values())
    assert read.scenario.settings.demand.new_variants == pytest.approx(once / 80, abs=0.001)
