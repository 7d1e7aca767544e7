"""Zones as people and programs name them."""

import warnings

import pytest
from support.files import CLEAN, history_of
from support.importing import imported, lines

from modfolio import InputError


def read(time, zone=None):
    """The hour on the scenario's clock, and what was said."""
    settings = CLEAN["scenario.toml"] + (f'[files]\ntime_zone = "{zone}"' if zone else "")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        hour = history_of(time, scenario_toml=settings).time[0] % 86400 / 3600
    return hour, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("time", "zone", "hour"),
    [
        ("Jul 3, 2027 2:30:00 PM PDT", "America/New_York", 17.5),
        ("03.01.2027 14:30 MEZ", "UTC", 13.5),
        ("2027-07-03 14:30 Uhr", None, 14.5),
        ("2027-01-03 14:30 CST", "Asia/Shanghai", 14.5),
        ("2027-01-03 14:30 GMT+2", "UTC", 12.5),
        ("Sat Jul 03 2027 14:30:00 GMT+0200 (Central European Summer Time)", "UTC", 12.5),
    ],
)
def test_a_time_may_name_its_zone(time, zone, hour):
    assert read(time, zone) == (hour, "")


@pytest.mark.parametrize(
    ("zone", "hour", "said"),
    [
        (None, 12, "read in UTC. For the plant's own clock, set files.time_zone"),
        ("GMT+2", 14, "UTC+02:00 all year"),
        ("utc+5:30", 17.5, "UTC+05:30 all year"),
        ("Etc/GMT+2", 10, "which is UTC-02:00"),
        ("EST", 7, "America/New_York"),
    ],
)
def test_a_clock_that_may_not_be_the_plants_is_named(zone, hour, said):
    found = read("2027-07-03T12:00:00Z", zone)
    assert found[0] == hour and said in found[1]


def test_a_name_that_is_unknown_or_shared():
    assert "America/Chicago" in read("2027-01-03 14:30 CST", "UTC")[1]
    with pytest.raises(InputError, match="unknown time zone"):
        read("2027-01-03 14:30 XQT")
    with pytest.raises(InputError, match="is not a date"):
        read("3 Tammi 2027 14:30")
    with pytest.raises(InputError, match="Did you mean 'America/Los_Angeles'"):
        read("2027-01-03 14:30", "PST")


def test_a_zone_beside_a_time_of_day_may_change_the_day():
    rows = [f"2027-07-0{day},23:30:00 PDT,{day % 2}" for day in (1, 2, 3)]
    orders = imported(lines("date,time,hitch", rows), "--time-zone", "Europe/Paris").scenario.orders
    assert str(orders.time[0].astype("datetime64[s]")) == "2027-07-02T08:30:00"
