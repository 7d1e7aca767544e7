"""What the release stored opens whole: its files, its database and its events."""

from pathlib import Path

import pytest
import survey
from pinned import ANSWERS, lost
from record import SWEEP
from survey import ask, call

import modfolio


def test_a_loss_is_noticed():
    assert lost({"a": [1.0, "x"]}, {"a": [1.0, "x"], "b": 2}) == []
    for today in ({}, {"a": [1.0]}, {"a": [1.001, "x"]}, {"a": [1.0, None]}, None):
        assert lost({"a": [1.0, "x"]}, today)


@pytest.mark.parametrize("line", ANSWERS["commands"])
def test_a_command_gives_the_released_answer(line):
    document, said = call(line)
    assert lost(ANSWERS["commands"][line], document) == []
    assert "digest" not in said, "events could not be had again as they were made"


@pytest.mark.parametrize("name", ANSWERS["views"])
def test_a_view_keeps_its_rows(name):
    released, today = ANSWERS["views"][name], survey.view(name)
    if name == "v_settings":  # a later setting has rows of its own
        known = {row["setting"] for row in released}
        today = [row for row in today if row["setting"] in known]

    def in_order(rows):
        return sorted(rows, key=lambda row: [str(row.get(column)) for column in released[0]])

    assert lost(in_order(released), in_order(today)) == []


def test_stored_values_keep_their_attributes():
    assert lost(ANSWERS["attributes"], survey.attributes()) == []


@pytest.mark.parametrize("reference", ANSWERS["tables"])
def test_a_result_exports_the_same_tables(reference):
    assert lost(ANSWERS["tables"][reference], survey.exported_tables(reference)) == []


@pytest.mark.parametrize("path", ["shop", "shop.xlsx", "listed", "rough", "cars"])
def test_released_files_keep_their_version_also_when_written_again(path):
    version = f"{Path(path).stem}@1"
    assert ask(f"save {path}")["scenario"] == version
    for copy in ("copy", "copy.xlsx"):
        ask(f"export {version} {copy}")
        assert ask(f"save {copy}")["scenario"] == version


def test_a_change_leads_to_the_version_that_it_led_to():
    assert ask("save shop --set demand.scale=1.3")["scenario"] == "shop@2"


@pytest.mark.parametrize(("stored", "flags"), [(2, ""), (3, "--history")])
def test_a_plan_and_a_seed_give_the_same_events(stored, flags):
    seed = ask(f"show s{stored}")["seed"]
    again = ask(f"simulate p2 --seed {seed} --replications 2 --jobs 1 {flags}")["id"]
    columns = "time, kind, order_number, product, module, site, batch, quantity"
    query = f"SELECT {columns} FROM v_events WHERE simulation_id = {{}} ORDER BY sequence"
    released, today = (ask(["sql", query.format(number)]) for number in (stored, again))
    assert len(released) > 300 and lost(released, today) == []


def test_the_same_sweep_is_known_again():
    done = ask(SWEEP)
    assert done["id"] == 1
    assert [point["status"] for point in done["points"]] == ["done", "infeasible", "failed"]


def test_the_hardened_plan_is_reported_beside_the_cheapest():
    ask("report p2 --output plan.html")
    page = Path("plan.html").read_text(encoding="utf-8")
    costs = (modfolio.fetch(reference).plan_cost for reference in ("s1", "s2"))
    assert all(f"{cost:,.0f}" in page for cost in costs) and "modfolio harden shop" in page
