"""The commands: their JSON, their exit statuses and their screens."""

import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
import typer
from support.commands import QUICK
from support.families import ROOT

import modfolio
from modfolio.cli import app

COMMANDS = typer.main.get_command(app).commands


def test_run_does_the_main_job(cli, ask, shop):
    result = cli("run", shop, *QUICK, "--time-limit", 0.6, "--require", "--json")
    done = result.json
    assert result.status == 0 and done["simulation"]["verdict"]["capacity"] == "fails"
    assert done["hardened"]["simulation"]["verdict"] == {"deadline": "holds", "capacity": "holds"}
    assert "The plan holds" in Path(done["report"]).read_text("utf-8")
    assert (ask("show", "p1"), ask("show", "s1")) == (done["portfolio"], done["simulation"])
    assert (
        ask("simulate", "p2", "--replications", 2)["policy"]
        == done["hardened"]["simulation"]["policy"]
    )
    assert ask("sql", "SELECT DISTINCT scenario FROM v_portfolios") == [{"scenario": "shop@1"}]


def test_require_judges_the_last_plan(cli, shop):
    result = cli("run", shop, *QUICK, "--no-harden", "--require")
    assert result.status == 4
    assert re.match(
        r"(?s)The plan does not hold.*Site far has a \d+% chance", " ".join(result.out.split())
    )
    assert "\x1b" not in result.out + result.err
    assert cli("simulate", "1", "--replications", 3, "--require").status == 4


@pytest.mark.slow
def test_where_no_plan_holds_harden_is_3_and_run_is_0(cli, ask, shop):
    tight = (shop, *QUICK, "--time-limit", 0.5, "--set", "sites.near.capacity=275")
    result = cli("harden", *tight, "--json")
    assert result.status == 3 and "more capacity" in result.err
    assert ask("show", f"p{result.json['portfolio']['id']}") == result.json["portfolio"]
    screen = cli("run", *tight, "-o", "near.html")
    assert screen.status == 0 and "No plan found holds; the nearest costs" in screen.out
    assert "No plan found holds" in Path("near.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["solve", "shop", "--set", "deadline=0.5"], 3, "needs at least 1"),
        (["solve", "shop", "--method", "tabu"], 2, "Did you mean 'taboo'?"),
        (["solve", "shop", "--time-limit", "0"], 2, "more than 0"),
        (["solve", "shop", "--seed", "-1"], 2, "seed is -1"),
        (["solve", "shop", "--keep", "rooof"], 2, "Did you mean 'roof'?"),
        (["solve", "shop", "--keep", "abs", "--ban", "abs"], 2, "both kept and banned"),
        (["solve", "shop", "--set", "deadline"], 2, "KEY=VALUE"),
        (["solve", "shop", "--from", "p7"], 2, "no portfolio p7"),
        (["solve", "shpo"], 2, "no path"),
        (["solve", "shop", "--db", "no/such/folder.db"], 2, "no such folder"),
        (["solve", "shop", "--db", "mysql://a:hush@127.0.0.1/b"], 2, "not supported"),
        (["log", "shop", "postgresql://a:hush@127.0.0.1/b"], 2, "a:***@"),
        (["simulate", "s1"], 2, "does not name a portfolio"),
        (["show", "1"], 2, "does not name"),
        (["run", "shop", "--output", "modfolio.db"], 2, "would replace modfolio.db"),
        (["run", "shop", "--output", "notes.csv"], 2, "no name for an HTML file"),
        (["sweep", "shop", "--vary", "deadlin=1,2"], 2, "Did you mean 'deadline'?"),
        (["sweep", "shop", "--vary", "horizon=1,000,2,000"], 2, "not 1,000"),
        (["init", "x", "--example", "harnes"], 2, "Did you mean 'harness'?"),
        (["generate", "x", "--functions", "3", "--products", "8"], 2, "Ask for 1 to 7"),
    ],
)
def test_errors_go_to_standard_error_with_their_status(cli, shop, arguments, status, said):
    result = cli(*arguments, "--json")
    assert (result.status, result.out) == (status, "")
    assert said in result.err and "hush" not in result.err


def test_check_diff_and_export_store_nothing(cli, shop):
    for arguments in (["check", shop], ["export", shop, "copy.xlsx"], ["diff", shop, "copy.xlsx"]):
        assert cli(*arguments).status == 0
    assert not Path("modfolio.db").exists()


def test_constraints_and_the_start_are_stored_with_the_result(cli, ask, shop):
    ask("solve", shop, *QUICK)
    ask("solve", "shop", *QUICK, "--from", "p1", "--keep", "seat+radio", "--ban", "roof", "--bound")
    stored = ask("show", "p2")
    assert (stored["keep"], stored["ban"], stored["from"]) == (["radio+seat"], ["roof"], 1)
    assert stored["bound"] <= stored["cost"] == pytest.approx(stored["trace"][-1]["cost"])
    assert "Kept       radio+seat" in cli("show", "p2").out


def test_odd_names_survive_the_terminal_and_export(cli, ask, shop):
    names = ["001", "01", "1", "1E3", "NA", "None", "Été 漢", "[bold]x", "=cmd"]
    rows = "".join(f"{name},500,1,{n + 1}\n" for n, name in enumerate([*names, "\x1b[2Jgone"]))
    (shop / "sites.csv").write_text(f"site,capacity,shipping_time,cost_factor\n{rows}", "utf-8")
    screen = cli("solve", shop, *QUICK).out
    assert (
        all(re.search(rf"(?m)^{re.escape(name)} ", screen) for name in names)
        and "\x1b" not in screen
    )
    ask("simulate", "p1", "--replications", 2)
    ask("export", "s1", "s1.xlsx")
    assert set(names) <= {cell.value for cell in openpyxl.load_workbook("s1.xlsx")["sites"]["A"]}
    assert "'=cmd" in cli("sql", "SELECT site FROM v_sites", "--csv").out.split()


def test_results_export_their_tables(ask, shop):
    portfolio = ask("solve", shop, *QUICK)
    ask("export", "p1", "tables")
    lines = Path("tables/bills.csv").read_text("utf-8").splitlines()[1:]
    assert lines == [
        f"{product},{module}" for product, bill in portfolio["bills"].items() for module in bill
    ]


def test_generate_is_seeded_and_gives_the_shipped_example(ask):
    for path, seed in (("paper", 1), ("other", 2)):
        ask("generate", path, "--seed", seed)
    assert modfolio.load("paper") == modfolio.load(ROOT / "scenarios" / "paper")
    assert modfolio.load("paper").products != modfolio.load("other").products


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_a_db_option_and_a_place_in_the_manual(cli, name):
    text = cli(name, "--help").out
    assert (
        f"  modfolio {name} " in text.partition("Example:")[2]
        and "--db" in text
        and ("--json" in text or name == "serve")
    )
    assert f"| `{name}" in (ROOT / "docs" / "commands.md").read_text("utf-8")


def test_help_imports_nothing_heavy():
    code = "import sys, modfolio.cli as c\ntry: c.main(['run', '-h'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pandas", "numba", "sqlalchemy", "simpy", "pulp", "jinja2"} & set(loaded)


def test_version_and_completion(cli, monkeypatch):
    assert cli("--version").out == f"modfolio {modfolio.__version__}\n"
    for name, value in {
        "_MODFOLIO_COMPLETE": "complete_bash",
        "COMP_WORDS": "modfolio s",
        "COMP_CWORD": "1",
    }.items():
        monkeypatch.setenv(name, value)
    assert {"solve", "simulate", "sweep"} <= set(cli().out.split())
