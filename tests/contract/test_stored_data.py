"""What a release stored opens whole: its files, its database and its events."""

from pathlib import Path

import survey
from pinned import each, lost, only
from survey import ask, call

import modfolio


def test_a_loss_is_noticed():
    assert lost({"a": [1.0, "x"]}, {"a": [1.0, "x"], "b": 2}) == []
    for today in ({}, {"a": [1.0]}, {"a": [1.001, "x"]}, {"a": [1.0, None]}, None):
        assert lost({"a": [1.0, "x"]}, today)


@each("line", lambda release: release.answers["commands"])
def test_a_command_gives_the_released_answer(release, line):
    document, said = call(line)
    assert lost(release.answers["commands"][line], document) == []
    assert "digest" not in said, "events could not be had again as they were made"


@only("8faef8b")
def test_stored_warnings_are_said_word_for_word_and_do_not_fold(release):
    stored = release.answers["commands"]["show s12"]["warnings"]
    said = " ".join(call("show s12")[1].split())
    assert len(stored) >= 7 and [warning for warning in stored if warning not in said] == []


@each("name", lambda release: release.answers["views"])
def test_a_view_keeps_its_rows(release, name):
    released, today = release.answers["views"][name], survey.view(name)
    if name == "v_settings":  # a later setting has rows of its own
        known = {row["setting"] for row in released}
        today = [row for row in today if row["setting"] in known]

    def in_order(rows):
        return sorted(rows, key=lambda row: [str(row.get(column)) for column in released[0]])

    assert lost(in_order(released), in_order(today)) == []


def test_stored_values_keep_their_attributes(release):
    today = survey.attributes(release.recipe.stored_values(), release.recipe.ATTRIBUTES)
    assert lost(release.answers["attributes"], today) == []


@each("reference", lambda release: release.answers["tables"])
def test_a_result_exports_the_same_tables(release, reference):
    assert lost(release.answers["tables"][reference], survey.exported_tables(reference)) == []


@each("path", lambda release: release.recipe.SCENARIOS)
def test_released_files_keep_their_version_also_when_written_again(release, path):
    version = f"{Path(path).stem}@1"
    assert ask(f"save {path}")["scenario"] == version
    for copy in ("copy", "copy.xlsx"):
        ask(f"export {version} {copy}")
        assert ask(f"save {copy}")["scenario"] == version


def test_a_change_leads_to_the_version_that_it_led_to(release):
    for arguments, version in release.recipe.CHANGED.items():
        assert ask(f"save {arguments}")["scenario"] == version


@each("stored", lambda release: release.recipe.SIMULATED)
def test_a_plan_and_a_seed_give_the_same_events(release, stored):
    seed = ask(f"show s{stored}")["seed"]
    again = ask(f"simulate {release.recipe.SIMULATED[stored]} --seed {seed} --jobs 1")["id"]
    columns = "time, kind, order_number, product, module, site, batch, quantity"
    query = f"SELECT {columns} FROM v_events WHERE simulation_id = {{}} ORDER BY sequence"
    released, today = (ask(["sql", query.format(number)]) for number in (stored, again))
    assert len(released) > 300 and lost(released, today) == []


def test_the_same_sweep_is_known_again(release):
    done, stored = ask(release.recipe.SWEEP), release.answers["commands"]["show w1"]
    assert done["id"] == 1
    assert [p["status"] for p in done["points"]] == [p["status"] for p in stored["points"]]


@only("1bce093")
def test_the_hardened_plan_is_reported_beside_the_cheapest(release):
    ask("report p2 --output plan.html")
    page = Path("plan.html").read_text(encoding="utf-8")
    costs = (modfolio.fetch(reference).plan_cost for reference in ("s1", "s2"))
    assert all(f"{cost:,.0f}" in page for cost in costs) and "modfolio harden shop" in page


@only("8faef8b")
def test_a_stored_backtest_is_reported(release):
    (backtest,) = release.answers["views"]["v_backtests"]
    ask(f"report s{backtest['simulation_id']} --output plan.html")
    assert f"orders before {backtest['split']}" in Path("plan.html").read_text(encoding="utf-8")
