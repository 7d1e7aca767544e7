"""A result's warnings go wherever it is shown."""

from pathlib import Path

from support.commands import QUICK, column
from survey import unpack_database

SHORT_START = "shorter than the longest shipping time"


def test_a_simulations_warning_reaches_show_compare_the_report_and_sql(cli, ask, shop):
    ask("solve", shop, *QUICK)
    ask("simulate", "p1", "--replications", 3)
    ask("simulate", "p1", "--replications", 3, "--set", "simulation.warm_up=1")
    for command in (["show", "s2"], ["replay", "s2"], ["compare", "s1", "s2"]):
        assert SHORT_START in cli(*command).err
    cli("report", "s1", "s2", "--output", "both.html")
    assert SHORT_START in Path("both.html").read_text("utf-8")
    stored = column(ask, "SELECT warnings FROM v_simulations ORDER BY simulation_id")
    assert [SHORT_START in text for text in stored] == [False, True]


def test_a_sweep_names_its_warnings_and_the_points_without_a_result(cli, ask, shop):
    grid = "--vary", "deadline=0.5,3,-1", "--set", "simulation.warm_up=1"
    done = cli("sweep", shop, *grid, "--replications", 3, *QUICK)
    assert SHORT_START in done.err
    cli("report", "w1", "--output", "sweep.html")
    shown = [
        " ".join((run.out + run.err).split()) for run in map(cli, ["show", "compare"], ["w1"] * 2)
    ]
    for text in (*shown, Path("sweep.html").read_text("utf-8")):
        assert all(word in text for word in (SHORT_START, "infeasible", "failed", "0.5", "-1"))
    assert SHORT_START in column(ask, "SELECT warnings FROM v_sweep_points WHERE point = 2")[0]


def test_options_that_can_do_nothing_are_named(cli, ask, shop):
    twice = cli("solve", shop, *QUICK, "--set", "deadline=4", "--set", "deadline=5")
    assert "--set deadline=4 has no effect" in twice.err
    assert (
        "--decimal has no effect"
        in cli("simulate", "p1", "--replications", 2, "--decimal", ",").err
    )


def test_a_verdict_of_the_earlier_rule_says_so(cli, ask):
    unpack_database()
    fresh = ask("simulate", "p1", "--replications", 2)["id"]
    for number, is_earlier in ((1, True), (fresh, False)):
        cli("report", f"s{number}", "--output", "plan.html")
        for text in (cli("show", f"s{number}").out, Path("plan.html").read_text("utf-8")):
            assert ("earlier, weaker rule" in " ".join(text.split())) == is_earlier


def test_a_folded_error_names_the_way_to_the_rest(cli, shop, monkeypatch):
    rows = "".join(f"P{number},abs,many\n" for number in range(9))
    (shop / "products.csv").write_text(f"product,functions,demand\n{rows}")
    (said,) = cli("check", shop).err.splitlines()
    assert "8 more like this" in said and "MODFOLIO_ALL=1" in said
    monkeypatch.setenv("MODFOLIO_ALL", "1")
    assert len(cli("check", shop).err.splitlines()) == 9
