"""The user's own plan."""

import math
from pathlib import Path

import pytest
from support.commands import QUICK, column
from support.families import small_shop, tiny_family
from support.solving import optimum, quick

import modfolio


def plan(**tables):
    Path("plan").mkdir(exist_ok=True)
    for name, text in tables.items():
        Path(f"plan/{name}.csv").write_text(text)
    return "plan"


@pytest.mark.parametrize(
    "kept", ["modules", "bills", "modules sourcing", "bills sourcing", "modules bills sourcing"]
)
def test_any_part_of_an_optimal_portfolio_gives_its_cost(kept):
    for seed in (seed for seed in range(14) if optimum(seed) < math.inf):
        folder = modfolio.export(quick(tiny_family(seed), "exact"), f"plan{seed}")
        for file in (file for file in folder.iterdir() if file.stem not in kept):
            file.unlink()
        given = modfolio.evaluate(tiny_family(seed), folder)
        assert (given.method, given.cost) == ("given", pytest.approx(optimum(seed)))


def test_what_is_given_stays_and_the_rest_is_completed(ask, shop):
    given = ask(
        "evaluate",
        shop,
        plan(
            bills="product,module\ncity,abs\ncity,radio\n",
            sourcing="module,site,quantity\nradio,near,100\n",
        ),
    )
    assert given["bills"]["city"] == ["abs", "radio"] and "radio" not in given["bills"]["luxe"]
    assert [line["site"] for line in given["sourcing"] if line["module"] == "radio"] == ["near"]


@pytest.mark.parametrize("path", ["out", "out.xlsx"])
def test_an_export_reads_back_as_the_same_plan_with_its_policy(db, ask, shop, path):
    hardened = ask("harden", shop, *QUICK)
    ask("export", "p2", path)
    given = ask("evaluate", shop, path)
    for key in ("modules", "bills"):
        assert given[key] == hardened["portfolio"][key]
    again = ask("simulate", f"p{given['id']}", "--replications", 2)
    assert again["plan_cost"] == pytest.approx(hardened["simulation"]["plan_cost"])
    assert again["policy"]["stock"] == hardened["simulation"]["policy"]["stock"]
    assert ask("compare", "p2", "p3")["differences"][0]["sourcing_changed"] == []
    assert column(ask, "SELECT hardened FROM v_portfolios ORDER BY portfolio_id") == [0, 1, 0]
    assert ask("report", "p3", f"s{again['id']}")["report"]


def test_a_list_under_the_plants_own_names_with_a_part_of_a_policy(ask, shop):
    modules = "Module;Functions\nA-1;abs\nR-2;radio\nT-3;roof\nL-4;seat+roof\nX-5;seat\n"
    given = ask("evaluate", shop, plan(modules=modules, stock="module,base_stock\nA-1,77\n"))
    assert (
        given["policy"]["stock"]["abs"]["base_stock"] == 77 and len(given["policy"]["stock"]) == 5
    )
    assert given["costs"]["plant_fixed"] == 5 * 60
    assert given["warnings"] == ["The module 'seat' is paid for, but no bill uses it."]
    assert ask("evaluate", shop, "plan/modules.csv")["cost"] == given["cost"]


def test_every_breach_is_named_and_nothing_is_stored(cli, ask, shop):
    result = cli(
        "evaluate",
        shop,
        plan(
            modules="module\nabs\nradio\nroof\nseat\n",
            bills="product,module\nbase,abs\nbase,radio\ncity,abs\ntour,abs+roof\n"
            + "".join(f"luxe,{name}\n" for name in ("abs", "radio", "roof", "seat")),
            sourcing="module,site,quantity\nabs,far,500\n",
        ),
    )
    assert result.status == 3 and ask("log")["portfolios"] == []
    for breach in (
        "'base' gives 'radio', which",
        "'city' lacks 'radio'",
        "'luxe' takes 4, past the deadline",
        "'abs+roof', which is not among",
        "500 of 'abs' are made and 300 needed",
        "'far' is loaded to 500",
    ):
        assert breach in result.err


def test_modules_that_cannot_build_a_product_or_cannot_be_made(shop):
    with pytest.raises(
        modfolio.NoPortfolioError, match=r"(?s)'luxe' .* gives 'roof', 'seat'.*'tour'"
    ):
        modfolio.evaluate(small_shop(), plan(modules="module\nabs\nradio\n"))
    cramped = modfolio.load(shop, changes={"sites.near.capacity": 1})
    with pytest.raises(modfolio.NoPortfolioError, match="capacity is short"):
        modfolio.evaluate(cramped, plan(modules="module\nabs\nradio\nroof\nroof+seat\n"))


def test_a_plan_with_no_module_is_bad_input(cli, shop):
    result = cli("evaluate", shop, plan(modules="module\n"))
    assert result.status == 2 and "lists no module" in result.err


def test_an_unknown_name_gets_its_place_and_the_nearest(cli, shop):
    result = cli(
        "evaluate",
        shop,
        plan(
            modules="module,functions\nBrakes,abs\nTuner,radoi\n",
            bills="product,module\nbse,Brake\n",
            sourcing="module,site,quantity\nBrakes,nera,5\n",
        ),
    )
    assert result.status == 2
    for place, nearest in (
        ("modules.csv, row 3, column 'functions'", "radio"),
        ("bills.csv, row 2, column 'product'", "base"),
        ("bills.csv, row 2, column 'module'", "Brakes"),
        ("sourcing.csv, row 2, column 'site'", "near"),
    ):
        assert any(
            place in line and f"mean '{nearest}'?" in line for line in result.err.splitlines()
        )


def test_a_sweep_over_max_new_names_what_to_add_and_to_drop(cli, ask, shop):
    whole = "module\nabs\nabs+radio\nabs+roof\nabs+radio+roof+seat\n"
    cheap_parts = ("--set", "catalogue.fixed_cost=600", "--set", "catalogue.unit_cost=0")
    ask("save", shop, *cheap_parts, "--set", "products.tour.functions=roof")
    given = ask("evaluate", "shop", plan(modules=f"{whole}roof\n"))
    line = ("sweep", "shop", "--from", "p1", "--vary", "max_new=0,1,2", *QUICK, "--replications", 2)
    points = ask(*line)["points"]
    for most, point in enumerate(points):
        assert point["set"] == {"max_new": most} and len(point["modules_added"]) <= most
        assert point["saving"] == pytest.approx(given["cost"] - point["portfolio"]["cost"])
    assert points[0]["modules_dropped"] in (["roof"], ["abs+roof"]) and points[0]["saving"] > 0
    assert ask(*line)["points"] == points and "Drop" in cli("show", "w1").out
    assert column(ask, "SELECT max_new FROM v_portfolios WHERE from_portfolio_id = 1") == [0, 1, 2]
    page = Path(ask("report", "w1")["report"]).read_text("utf-8")
    assert "What to add, and what to drop" in page and "p1 has not been simulated" in page
    assert cli("sweep", "shop", "--vary", "max_new=0,1").status == 2


def test_harden_keeps_to_the_limit(ask, shop):
    given = ask("evaluate", shop, plan(modules="module\nabs\nradio\nroof\nroof+seat\n"))
    hardened = ask("harden", shop, "--from", "p1", "--max-new", 0, *QUICK)["portfolio"]
    assert hardened["modules"].keys() <= given["modules"].keys() and hardened["from"] == 1


def test_a_saving_is_not_credited_with_other_changes(ask, shop):
    best = ask("solve", shop, "--method", "exact")
    line = ("--from", "p1", "--vary", "max_new=0", *QUICK, "--replications", 2)
    (point,) = ask("sweep", shop, *line, "--set", "catalogue.fixed_cost=59")["points"]
    assert point["portfolio"]["cost"] < best["cost"] - 1
    assert point["saving"] == pytest.approx(0, abs=1e-6)


def test_a_spare_module_comes_from_its_site_or_is_warned_of(cli, ask, shop):
    modules = "module\nabs\nradio\nroof\nroof+seat\nseat\n"
    Path("later.csv").write_text("time,functions\n1,seat\n2,abs\n3,\n")
    ask("evaluate", shop, plan(modules=modules))
    said = cli("simulate", "p1", "--orders", "later.csv", "--replications", 1).err
    assert "use 'seat', which the plan sources nowhere" in said and "row 4" in said
    for site in ("far", "near"):
        given = ask("evaluate", shop, plan(sourcing=f"module,site,quantity\nseat,{site},0\n"))
        run = ask("simulate", f"p{given['id']}", "--orders", "later.csv", "--replications", 1)
        assert "nowhere" not in str(run["warnings"])
        query = "SELECT site FROM v_events WHERE module = 'seat' AND kind = 'batch_ordered'"
        assert column(ask, f"{query} AND simulation_id = {run['id']}") == [site]
