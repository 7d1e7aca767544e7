"""Dates as people and spreadsheets write them."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import pytest
from support.files import CLEAN, folder, history_of

import modfolio
from modfolio import InputError, ModfolioWarning
from modfolio.persistence.scenario_files.writing import write_scenario


@pytest.mark.parametrize(
    "written",
    [
        "2027-03-14 15:30",
        "2027-03-14T15:30:00",
        "2027-03-14T16:30:00+01:00",
        "14.03.2027 15:30",
        "14/03/27 15:30:00",
        "3/14/2027 3:30 PM",
        "14 Mar 2027 15:30",
        "Sun, March 14, 2027 3:30pm",
        "14-Mär-27 15:30",
        "2027/3/14 15:30:00.000Z",
        "2027-W10-7 15:30",
    ],
)
@pytest.mark.filterwarnings("ignore:.*read in UTC")
def test_the_usual_date_spellings(written):
    assert (
        history_of(written).time[0] == dt.datetime(2027, 3, 14, 15, 30, tzinfo=dt.UTC).timestamp()
    )


def test_an_ambiguous_date_is_decided_by_the_column_or_a_setting_or_refused():
    assert history_of("03/04/2027", "13/04/2027") == history_of("2027-04-03", "2027-04-13")
    assert history_of("03/04/2027", "03/14/2027") == history_of("2027-03-04", "2027-03-14")
    with pytest.raises(InputError, match=r"row 2, column 'time': '03/04/2027'.*files\.date_order"):
        history_of("03/04/2027")
    stated = CLEAN["scenario.toml"] + '[files]\ndate_order = "mdy"'
    assert history_of("03/04/2027", scenario_toml=stated) == history_of("2027-03-04")
    with pytest.raises(InputError, match="row 3, column 'time': '2027-02-30' is not a date"):
        history_of("2027-02-28", "2027-02-30")


def test_excels_serial_dates_are_dates_unless_they_have_a_unit():
    with pytest.warns(ModfolioWarning, match="serial dates"):
        assert history_of(46450.5, 46451.25) == history_of("2027-03-04 12:00", "2027-03-05 06:00")
    durations = replace(modfolio.load(folder()), orders=history_of("46450.5 h", "46451.25 h"))
    write_scenario(durations, Path("out"))
    assert modfolio.load("out") == durations and not durations.orders.dated


@pytest.mark.filterwarnings("ignore:.*are taken as")
def test_other_dates_written_as_bare_numbers():
    assert history_of(20270331, 20270401) == history_of("2027-03-31", "2027-04-01")
    assert history_of(1804118400) == history_of("2027-03-04 00:00")


def test_a_history_by_period_spans_its_last_period_too():
    assert history_of("0 w", "0 w", "1 w", "1 w", "2 w", "2 w").span(3600) == 3 * 168
    assert history_of("2027-03-01", "2027-03-08", "2027-03-15").span(3600) == 3 * 168
    assert history_of("2027-03-01", "2027-03-03").span(3600) == 72


@pytest.mark.parametrize(
    ("period", "day"),
    [("Q2 2027", "2027-04-01"), ("2027-W10", "2027-03-08"), ("Mar 2027", "2027-03-01")],
)
def test_a_period_stands_for_its_first_day(period, day):
    assert history_of(period).time == history_of(day).time
