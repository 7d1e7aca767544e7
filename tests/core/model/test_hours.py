"""Hours as people type them."""

import random

import pytest

from modfolio.core.model.hours import BadHoursError, days_stated_twice, read_week, write_week


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("mon-fri 8-17", "Mon-Fri 08:00-17:00"),
        ("Mon–Fri 8:00 - 17:00", "Mon-Fri 08:00-17:00"),
        ("Monday to Friday: 8am to 5 p.m.", "Mon-Fri 08:00-17:00"),
        ("weekdays 0800-1700;", "Mon-Fri 08:00-17:00"),
        ("Mo.-Fr. 8.00-17.00 Uhr", "Mon-Fri 08:00-17:00"),
        ("lun-ven 8h-17h30", "Mon-Fri 08:00-17:30"),
        ("Mon, Tues & Thurs 8-12, 1-5pm", "Mon-Tue,Thu 08:00-12:00,13:00-17:00"),
        ("Mon-Fri 6-22, Sat 6-14", "Mon-Fri 06:00-22:00; Sat 06:00-14:00"),
        ("Mon-Fri 6-14; Mon-Fri 14-22", "Mon-Fri 06:00-22:00"),
        ("Sun-Thu 22-6", "Mon-Thu,Sun 22:00-06:00"),
        ("Sat noon-midnight", "Sat 12:00-24:00"),
        ("M-F 8am-5pm", "Mon-Fri 08:00-17:00"),
        ("24/7", "Mon-Sun 00:00-24:00"),
        ("Mon-Sat 24h", "Mon-Sat 00:00-24:00"),
        ("Mon 06:00-06:00", "Mon 06:00-06:00"),
    ],
)
def test_hours(typed, meant):
    assert write_week(read_week(typed)) == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tue 8, sat 8", "Tue,Sat 08:00"),
        ("Fridays at 2pm", "Fri 14:00"),
        ("daily 6,18", "Mon-Sun 06:00,18:00"),
    ],
)
def test_departures(typed, meant):
    assert write_week(read_week(typed, True)) == meant


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        ("Mon-Fri", "no times"),
        ("8-17", "no days"),
        ("Mon; Tue 8-17", "no times"),
        ("Mon-Fry 8-17", "'fry'"),
        ("Mon 8-25", "25:00"),
        ("Mon 8:60-17", "cannot be read|lacks"),
        ("Mon 8", "lacks an end"),
        ("Mon-Fri 9-5", "24-hour clock"),
        ("Mon 8-17 (ish)", "ish"),
        ("Mon 9am-5", "24-hour clock"),
        ("Mon 8:00-12:00, 1:00-5:00", "24-hour clock"),
    ],
)
def test_a_wrong_one_gets_an_example(typed, fault):
    with pytest.raises(BadHoursError, match=f"({fault}).*as in 'Mon-Fri 06:00-22:00"):
        read_week(typed)


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("Mon-Fri 8-17; Fri 8-12", [4]),
        ("Mon-Fri 8-17; Thu-Sat 7-12", [3, 4]),
        ("Mon-Fri 8-12,13-17; Fri 8-12", [4]),
        ("Mon-Fri 6-14; Mon-Fri 13:45-22", []),
        ("Mon-Fri 8-17; Fri 17-20; Sat 8-12", []),
    ],
)
def test_an_entry_that_may_be_meant_to_replace_another(typed, days):
    assert days_stated_twice(typed) == days


def test_any_text_gives_a_clear_error_or_hours_that_read_back():
    draw, read = random.Random(0), 0
    words = ["Mon", "sat", *"--,; ", " 8-17", " 22:00-06:00", " 0-24", " 13-13", "pm", "７"]
    for _ in range(20_000):
        try:
            week = read_week("Fri" + "".join(draw.choices(words, k=draw.randint(1, 5))))
        except BadHoursError:
            continue
        assert read_week(write_week(week)) == week
        read += 1
    assert read > 500
