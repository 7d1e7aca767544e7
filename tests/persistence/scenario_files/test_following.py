"""Reviews, covers and the position: as files, as changes and in drafts."""

import re
import tomllib
from pathlib import Path

import openpyxl
import pytest
from support.files import CLEAN, folder, problems

import modfolio
from modfolio import InputError, ModfolioWarning
from modfolio.core.messages import worded
from modfolio.core.model.idle import idle_inputs
from modfolio.core.model.settings import ReviewSettings
from modfolio.core.model.tables import Held
from modfolio.persistence.scenario_files.converting import as_listed, as_rule, in_unit
from modfolio.persistence.scenario_files.differences import differences
from modfolio.persistence.scenario_files.drafts import Draft, Sheets
from modfolio.persistence.scenario_files.merging import merge
from modfolio.persistence.scenario_files.pasting import Paste, read_paste

DATED = CLEAN["scenario.toml"] + "start = 2027-01-04\n"
HEADER = "module,quantity,due\n"
HELD = (Held("a", 3), Held("a", 4, 48.0), Held("a+b", 5, "2027-01-13"))


def following():
    return modfolio.load(
        folder(
            scenario_toml=DATED + '[review]\nevery = "1 d"\nmax_backlog = 6\n',
            position_csv="Stock today\nDue;Module;Quantity\n13.01.2027;b+a;5\n2,0 d;a;4\n;a;3\n",
            stock_csv="module,cover\na,3 d\n",
        )
    )


@pytest.mark.parametrize("path", ["copy", "copy.xlsx"])
def test_they_are_read_and_written_back(path):
    scenario = following()
    assert (scenario.position, scenario.stock[0].cover) == (HELD, 72)
    assert modfolio.load(modfolio.export(scenario, path)) == scenario


def test_changes_add_and_delete_rows():
    scenario = following()
    more = {"position.4.module": "b", "position.4.quantity": 7, "position.1.quantity": ""}
    assert modfolio.load(scenario, changes=more).position == (*HELD[1:], Held("b", 7))
    assert modfolio.load(scenario, changes={"position": ""}).position == ()
    assert modfolio.load(scenario, changes={"review": ""}).settings.review == ReviewSettings()
    changed = modfolio.load(scenario, changes={"position.2.due": "3 d", "stock.a.cover": 5})
    assert differences(scenario, changed) == (("stock.a.cover", 72, 5), ("position.2.due", 48, 72))


@pytest.mark.parametrize(
    ("row", "column", "said"),
    [
        ("a+c,1,", "module", "'c' is not in the functions table"),
        ("a,-1,", "quantity", "out of range"),
        ("a,2.5,", "quantity", "no whole number"),
        ("a,,", "quantity", "blank"),
        ("a,1000000000,", "quantity", "limit of 1,000,000,000 units"),
        ("a,1,soon", "due", "leave it blank"),
        ("a,1,-3", "due", "no duration from 0"),
        ("a,1,2027-02-01", "due", "needs a dated start"),
    ],
)
def test_a_bad_row_is_named(row, column, said):
    (problem,) = problems(folder(position_csv=f"{HEADER}a,1,\n{row}\n"))
    assert (problem.place.row, problem.place.column) == (3, column)
    assert said in problem and problem.remedy


def test_an_unknown_listed_module_gets_a_suggestion():
    changes = {"position.1.module": "a+bb", "position.1.quantity": 1}
    with pytest.raises(InputError, match=r"not in the modules table.*'a\+b'"):
        modfolio.load(as_listed(modfolio.load(folder())), changes=changes)


@pytest.mark.parametrize(
    ("toml", "said"),
    [
        ('[review]\nevery = "59 min"', "59 min, shorter than an hour"),
        ("[review]\nevery = 1\nwindow = 0.5", "30 min, shorter than an hour"),
        ("[plant]\nmin_stations = 5\nmax_stations = 4", "5 is above"),
    ],
)
def test_bad_settings_are_named(toml, said):
    (problem,) = problems(folder(scenario_toml=DATED + toml))
    assert said in problem and "scenario.toml" in problem and problem.remedy


def test_an_hour_is_an_hour_in_any_unit():
    hourly = modfolio.load(folder(), changes={"review.every": 1})
    assert in_unit(hourly, "week").settings.review.every == pytest.approx(1 / 168)


@pytest.mark.parametrize("content", ["name,x,y\nfar,1,2\n", "module,shelf\na,B7\n", b"\0\1\2PK"])
def test_another_file_of_that_name_is_left_out(content):
    with pytest.warns(ModfolioWarning, match=r"position\.csv is left out"):
        assert modfolio.load(folder(position_csv=content)).position == ()


def test_another_sheet_of_that_name_is_left_out():
    book = openpyxl.load_workbook(modfolio.export(modfolio.load(folder()), "case.xlsx"))
    book.create_sheet("Position").append(["Our position on pricing"])
    book.save("case.xlsx")
    with pytest.warns(ModfolioWarning, match="sheet 'Position' is left out"):
        assert modfolio.load("case.xlsx").position == ()


@pytest.mark.parametrize("header", ["module,qty,due", "module,quantity,ETA"])
def test_a_header_that_is_nearly_right_is_not_passed_over(header):
    with pytest.warns(ModfolioWarning, match="unknown column"):
        assert problems(folder(position_csv=f"{header}\na,1,5\n"))


DAILY, HOLDS = {"review.every": 24}, {"position.1.module": "a", "position.1.quantity": 1}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"review.window": 24}, "review.window.* no effect"),
        ({"plant.min_stations": 2}, "min_stations.* no effect"),
        ({"plant.max_stations": 2}, "max_stations.* no effect"),
        ({"stock.a.cover": 0}, "cover of 'a' has no effect"),
        ({"review.max_backlog": 0}, "only one site"),
        (DAILY | {"review.window": 1}, "3.6 orders"),
        (DAILY | {"plant.stations": 9, "plant.max_stations": 8}, "9 is above.* 8 are open"),
        (DAILY | {"plant.stations": 1, "plant.min_stations": 2}, "1 is below.* 2 are open"),
        (HOLDS | {"simulation.warm_up": 5}, "warm_up.* no effect"),
        (HOLDS | {"position.1.due": "2027-01-03"}, "counts as on the shelf"),
        (HOLDS | {"position.1.due": "2027-01-19"}, "after the horizon"),
        (HOLDS | {"position.1.due": 337}, "at hour 337 is due after"),
        (HOLDS | {"position.1.due": "2027-01-04"}, None),
        (DAILY | {"review.window": 2, "plant.stations": 2, "plant.max_stations": 2}, None),
    ],
)
def test_what_can_have_no_effect_is_said(changes, said):
    warnings = idle_inputs(modfolio.load(folder(scenario_toml=DATED), changes=changes))
    assert [bool(re.search(said, worded(text))) for text in warnings] == [True] * bool(said)


def test_they_survive_converting():
    scenario = following()
    days = in_unit(scenario, "day")
    assert [row.due for row in days.position] == [None, 2, "2027-01-13"]
    assert (days.stock[0].cover, days.settings.review.max_backlog) == (3, 0.25)
    listed = as_listed(scenario)
    renamed = Draft(Sheets(listed), {"modules/1/module": "both"}).checked.scenario
    assert renamed.position[2].module == "both"
    assert as_rule(renamed).position == HELD


def test_the_position_follows_a_function_and_merges():
    scenario = following()

    def edited(edits):
        return Draft(Sheets(scenario), edits).checked.scenario

    mine = edited({"functions/1/function": "z", "position/0/quantity": "30"})
    theirs = edited({"position/2/quantity": "50", "stock/0/cover": "1 d"})
    with pytest.warns(ModfolioWarning, match="'z' is taken for 'b'"):
        merged = merge(scenario, mine, theirs)
    assert merged.scenario.position == (Held("a", 30), HELD[1], Held("a+z", 50, "2027-01-13"))
    assert (merged.scenario.stock[0].cover, merged.clashes) == (24, ())
    assert edited({"functions/1/deleted": "yes"}).position == HELD[:2]


def test_todays_position_is_pasted_over_the_last():
    draft = Draft(Sheets(following()), {})
    text = "Quantity\tModule\tDue\n8\tb+a\t\n9\tb\t15.01.2027\n"
    found = read_paste(draft, Paste(text, "position", 0, "module", replaces=True))
    position = draft.with_cells(found.cells).checked.scenario.position
    assert position == (Held("a+b", 8), Held("b", 9, "2027-01-15"))


@pytest.mark.parametrize(
    ("horizon", "review"),
    [
        ("1 y", {"every": 168, "window": 672, "max_backlog": 72}),
        ("4 w", {"every": 24, "window": 168, "max_backlog": 24}),
        ("10 d", {}),
        ("20 y", {"every": 168, "window": 1008, "max_backlog": 72}),  # 1,000 orders in all
    ],
)
def test_init_starts_with_reviews_that_suit_the_horizon(ask, horizon, review):
    ask("init", "new", "--horizon", horizon)
    written = tomllib.loads(Path("new/scenario.toml").read_text())
    starting = {item for item in written["starting_values"] if item.startswith("review.")}
    assert written["review"] == review
    assert starting == {f"review.{key}={value}" for key, value in review.items()}
    assert not idle_inputs(modfolio.load("new"))
    fixed = modfolio.load("new", changes={"review.every": ""})
    assert fixed.settings.review == ReviewSettings(max_backlog=review.get("max_backlog"))
    assert not idle_inputs(fixed)
