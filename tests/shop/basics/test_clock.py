"""Dates and times as people write them, and clocks that change."""

import pickle
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from loopshop.shop import InputError, seconds
from loopshop.shop.basics.clock import (
    clock_time,
    elapsed,
    format_start,
    parse_start,
    same_start,
    since_start,
)
from loopshop.shop.basics.dates import parse_time_of_day, parse_weekday

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2027, 3, 1, 6)
SPRING = datetime(2027, 3, 28, 0, 30, tzinfo=BERLIN)
AUTUMN = datetime(2027, 10, 31, 0, 30, tzinfo=BERLIN)


@pytest.mark.parametrize(
    "start",
    [
        *("2027-03-15 08:30", "2027-03-15 08.30", "2027-3-15, 8.30.00", "20270315T0830"),
        *("2027-03-15 8h30", "2027-03-15 8:30 AM", "Mon 15 Mar 2027 08:30", "15.03.2027 08:30"),
        *("March 15th, 2027 at 8:30 a.m.", "3/15/2027 8:30", "15-Mar-27 08:30", "2027-W11-1T08:30"),
        pd.Timestamp(2027, 3, 15, 8, 30),
        np.datetime64("2027-03-15T08:30", "ns"),
    ],
)
def test_a_start_is_the_time_that_was_meant(start, caplog):
    """Python itself takes 08.30 for 0.3 s past eight."""
    moment = parse_start(start)
    assert (type(moment), moment, caplog.text) == (datetime, datetime(2027, 3, 15, 8, 30), "")


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("2027-03-01 08:00-16:00", "a range of hours"),
        ("2027-03-01 08:00-12:00", "a range of hours"),
        ("2027-03-01 6:00-10:00", "a range of hours"),
        ("2027-03-01 08:00+16:00", "no place has the offset"),
        ("2027-03-01 08:00 - 16:00", "write it as"),
        ("2027-03-01 08.5", "write it as"),
        ("2027-03-01 08,30", "write it as"),
        ("2027-03-01 08:30.5", "write it as"),
        ("2027-03-01 830", "not a time of day"),
        ("2027-03-01 14:00 pm", "not a time of day"),
        ("01/03/2027", "its day or its month first"),
        ("27-03-01", "its day or its month first"),
        ("Tue 2027-03-01", "is a Monday"),
        ("2027-03-01 08:00 Berlin", "did you mean 'Europe/Berlin'"),
        ("2027-03-01 08:00 CEST", "no time zone; write one such as"),
        ("2027-03-01 08:00+02:00 Europe/Berlin", "is not at UTC.02:00"),
        ("2027-03-28 02:30 Europe/Berlin", "skip 02:30"),
        (datetime(2027, 3, 28, 2, 30, tzinfo=BERLIN), "skip 02:30"),
        ("2027-10-31 02:30 Europe/Berlin", "twice.*'2027-10-31T02:30.01:00 Europe/Berlin'"),
        (pd.NaT, "write it as"),
    ],
)
def test_a_doubtful_start_is_refused(start, cause):
    """Nothing is guessed."""
    with pytest.raises(InputError, match=cause):
        parse_start(start)


def test_an_offset_that_could_be_a_night_shift_is_pointed_out(caplog):
    """It is also a time in Chicago."""
    assert parse_start("2027-03-01 08:00-05:00").utcoffset() == timedelta(hours=-5)
    assert parse_start("2027-03-01T06:00-10:00").utcoffset() == timedelta(hours=-10)
    assert not caplog.text
    assert parse_start("2027-03-01 22:00-06:00").utcoffset() == timedelta(hours=-6)
    assert "is read as a time with an offset" in caplog.text


@pytest.mark.parametrize(
    "start",
    [
        *(MONDAY, SPRING, "2027-03-01 08:00:00.25-03:30", "2027-03-01 08:00Z"),
        *(AUTUMN.replace(hour=2, fold=fold) for fold in (0, 1)),
        "2027-10-31T02:30+01:00[europe/berlin]",
        pd.Timestamp("2027-03-28 00:30", tz="dateutil/Europe/Berlin"),
    ],
)
def test_a_start_is_written_and_read_with_its_zone(start):
    """So the clock a night later is the same, too."""
    start = parse_start(start)
    for again in (parse_start(format_start(start)), pickle.loads(pickle.dumps(start))):
        assert same_start(again, start)
        assert str(clock_time(again, seconds("9 h"))) == str(clock_time(start, seconds("9 h")))


def test_a_shops_zone_is_that_of_its_start():
    """A start in another zone is the same moment."""
    for start in ("2027-03-28 00:30", "2027-03-27T23:30Z"):
        assert format_start(parse_start(start, BERLIN)) == "2027-03-28T00:30:00 Europe/Berlin"
    assert not same_start(AUTUMN.replace(hour=2), AUTUMN.replace(hour=2, fold=1))
    assert parse_start("2027-09-05 America/Santiago").hour == 1


@pytest.mark.parametrize(
    ("moment", "start", "after", "expected"),
    [
        ("2027-03-01 10.30", MONDAY, 0, "4.5 h"),
        ("2 pm", MONDAY, 0, "8 h"),
        ("24:00", MONDAY, 0, "18 h"),
        ("Wed 10.30", MONDAY, 0, "2 d 4.5 h"),
        ("Mon 05:00", MONDAY, 0, "6 d 23 h"),
        ("Tuesday", MONDAY, 0, "18 h"),
        ("1.5 h 2.5 min", MONDAY, 0, "92.5 min"),
        (time(7), MONDAY, "2 h", "25 h"),
        (date(2027, 3, 2), MONDAY, 0, "18 h"),
        ("03:30", SPRING, 0, "2 h"),
        ("00:15", SPRING, 0, "22 h 45 min"),
        ("02:30", SPRING, "3 h", "25 h"),
        ("2027-03-28 04:05", SPRING, 0, "2 h 35 min"),
        (SPRING.replace(hour=4), SPRING, 0, "3 h"),
        ("2027-03-28 04:00 Europe/London", SPRING, 0, "3.5 h"),
        ("03:30", AUTUMN, 0, "4 h"),
        ("02:15", AUTUMN, "2 h", "2 h 45 min"),
        ("2027-10-31T02:30+01:00", AUTUMN, 0, "3 h"),
    ],
)
def test_a_moment_is_the_time_that_really_passes(moment, start, after, expected, caplog):
    """Also over a night in which the clocks change."""
    assert since_start(moment, start, seconds(after)) == seconds(expected)
    assert not caplog.text


def test_a_skipped_or_repeated_hour_is_not_taken_in_silence(caplog):
    """But a shift's edge there is the first moment at which the clock has come so far."""
    for moment, start in (("02:30", SPRING), ("2027-10-31 02:30", AUTUMN)):
        with pytest.raises(InputError, match="the clocks of Europe/Berlin"):
            since_start(moment, start)
    assert since_start("02:30", AUTUMN) == seconds("2 h")
    assert "for the second, write 2027-10-31T02:30+01:00" in caplog.text
    assert elapsed(SPRING, datetime(2027, 3, 28, 2, 40)) == seconds("1.5 h")
    assert elapsed(AUTUMN, datetime(2027, 10, 31, 2, 30)) == seconds("2 h")


def test_a_bare_number_beside_a_start_is_pointed_out(caplog):
    """It stays seconds."""
    assert since_start("10.30", None) == since_start("10.3 s", MONDAY) == seconds(10.3)
    assert not caplog.text
    assert since_start("10.30", MONDAY) == seconds(10.3)
    assert "10.30 is read as seconds; for the time of day, write 10:30" in caplog.text


def test_a_day_alone_can_mean_its_end():
    """That day has 23 hours."""
    assert since_start("2027-03-28", SPRING, day_end=True) == seconds("22.5 h")
    assert since_start("Mon", MONDAY, day_end=True) == seconds("18 h")


def test_the_parts_of_a_shift():
    """They are read as they are in a start."""
    assert [parse_weekday(day) for day in ("Mon", "tues", "SUNDAY")] == [0, 1, 6]
    times = [parse_time_of_day(text) / 3.6e9 for text in ("8:30", "08.30", "12 am", "24:00")]
    assert times == [8.5, 8.5, 0, 24]
    for read, text in ((parse_weekday, "Mo"), (parse_time_of_day, "24:01")):
        with pytest.raises(InputError):
            read(text)
