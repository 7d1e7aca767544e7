"""A program written against a release keeps working: flags, JSON keys, names and columns."""

from pathlib import Path

import pytest
import survey
from pinned import each, lost, only

import modfolio


@pytest.mark.parametrize(
    ("part", "describe"), [("flags", survey.flags), ("python", survey.signatures)]
)
def test_nothing_is_taken_away_and_nothing_new_is_required(release, part, describe):
    released, today = release.surface[part], describe()
    assert lost(released, today) == []
    newly_required = [
        (name, parameter)
        for name, known in released.items()
        for parameter, terms in (today[name].items() if isinstance(known, dict) else ())
        if parameter not in known and isinstance(terms, dict) and terms["required"]
    ]
    assert newly_required == []


def test_the_workbench_keeps_its_routes(release):
    if released := release.surface.get("routes"):  # not every release has a workbench
        assert lost(released, survey.routes()) == []


@each("line", lambda release: release.surface["keys"])
def test_a_command_prints_every_released_key(release, line):
    assert set(release.surface["keys"][line]) - survey.key_paths(survey.ask(line)) == set()


def test_views_keep_their_columns_in_order(release):
    for name, columns in release.surface["views"].items():
        assert list(modfolio.sql(f"SELECT * FROM {name} LIMIT 0"))[: len(columns)] == columns


@only("1bce093")
def test_a_released_program_runs(release):
    said = []
    quick = {"iterations": 20, "jobs": 1, "progress": said.append}
    scenario = modfolio.load(Path("shop"), changes={"deadline": 4})
    start = modfolio.solve(scenario, method="exact", keep="abs", ban=["roof"], **quick)
    portfolio = modfolio.solve(scenario, start=start, bound=True, **quick)
    busier = modfolio.load(scenario, changes={"demand.scale": 1.1})
    stressed = modfolio.simulate(portfolio, scenario=busier, replications=2, jobs=1)
    hardening = modfolio.harden(scenario, time_limit=2, **quick)
    assert said and all(isinstance(line, str) for line in said)
    assert isinstance(stressed, modfolio.Simulation) and stressed.id is None
    assert isinstance(hardening, modfolio.Hardening) and hardening.holds and not hardening.cause
    assert hardening.plan.portfolio.policy and not hardening.cheapest.portfolio.policy
    assert hardening.trade_off[0]._fields[:5] == ("on_time", "low", "high", "plan_cost", "stations")
    assert modfolio.sql("SELECT * FROM v_portfolios WHERE seconds > 0 AND portfolio_id > 4").empty

    stored = modfolio.save(hardening, message="From a script", db="new.db")
    assert modfolio.fetch(f"s{stored.plan.id}", db="new.db") == stored.plan
    sweep = modfolio.sweep(scenario, {"deadline": [3]}, replications=2, db="new.db", **quick)
    assert isinstance(sweep, modfolio.Sweep) and sweep.points[0].set == {"deadline": 3}
    page = modfolio.report(portfolio, stressed, stored, sweep, output="all.html")
    assert page == Path("all.html") and page.exists()


@only("8faef8b")
def test_a_program_that_looks_ahead_runs(release):
    quick = {"iterations": 20, "jobs": 1}
    first = modfolio.init("made", from_orders="export.csv", quantity="qty")
    assert first.path == Path("made") and first.columns and first.reading.rows_used == 16
    scenario = modfolio.load("shifts")
    given = modfolio.evaluate(scenario, "ours")
    assert given.method == "given" and given.policy.stations == 2
    assert modfolio.solve(scenario, start=given, max_new=1, **quick).cost < given.cost
    replayed = modfolio.simulate(given, orders="export.csv", replications=2, jobs=1)
    assert replayed.new_variants.unbuildable > 0
    assert modfolio.explain(replayed, order=1).story.product
    assert list(modfolio.diff("shifts@1", "shifts@2")) == ["key", "old", "new"]

    tried = modfolio.backtest(scenario, split="2027-03-22", time_limit=0.05, **quick)
    assert tried.backtest.volume_ratio > 0 and tried.history and tried.readiness_cost is not None
    done = modfolio.run("weekly", harden=False, replications=2, output="run.html", **quick)
    assert isinstance(done, modfolio.Run) and done.hardened is None and done.report.exists()
    assert done.plan == done.simulation and done.portfolio.id and done.history
    assert done.holds in (True, False)


@only("1bce093")
def test_errors_keep_their_attributes(release):
    with pytest.raises(modfolio.InputError) as bad:
        modfolio.load("shop", changes={"deadlin": 1, "horizon": -1})
    with pytest.raises(modfolio.NoPortfolioError) as none:
        modfolio.solve(modfolio.load("shop", changes={"deadline": 0.5}), iterations=1)
    assert len(bad.value.problems) == 2
    assert none.value.proven and "deadline" in none.value.cause
    Path("shop/notes.csv").write_text("a,b\n")
    with pytest.warns(modfolio.ModfolioWarning, match="notes.csv"):
        modfolio.load("shop")
