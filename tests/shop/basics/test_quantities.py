"""Times as people write and read them."""

import decimal
from datetime import date, datetime, timedelta, timezone

import pytest

from loopshop.shop import InputError, seconds
from loopshop.shop.basics.clock import clock_time, parse_start
from loopshop.shop.basics.quantities import format_duration

TIMES = {
    "250 ms": 250_000,
    "45s": 45_000_000,
    " 2.5\xa0Min ": 150_000_000,
    "0.1 h": 360_000_000,
    "2 d": 172_800_000_000,
    "1h30min": 5_400_000_000,
    "7 µs": 7,
    "1e3": 1_000_000_000,
    "1e-7 min": 6,
    timedelta(days=1, microseconds=1): 86_400_000_001,
}


@pytest.mark.parametrize("time", TIMES)
def test_a_unit_converts_exactly(time):
    """Even in a program that has narrowed its decimals."""
    with decimal.localcontext(prec=3):
        assert seconds(time) == TIMES[time]


@pytest.mark.parametrize(
    "time", ["5 m", "min", "1 h 30", "30 min 1 h", "-1 h", "0.5 us", "1e-999999999 s", "1:30", ""]
)
def test_a_doubtful_time_is_refused(time):
    """Nothing is rounded or guessed."""
    with pytest.raises(InputError):
        seconds(time)


def test_long_times_are_written_as_people_say_them():
    """Rounding carries into the next unit."""
    times = 0.000002, 12.3456, 60, 250, 3599.7, 11_100, 86_390, 4_348_800
    assert [format_duration(seconds(time)) for time in times] == [
        *("0.000002 s", "12.346 s", "1 min", "4 min 10 s", "1 h", "3 h 5 min", "1 d", "50 d 8 h")
    ]


def test_a_start_has_its_year_first():
    """02/03/2026 is in March or in February."""
    for text in ("2026-03-02T08:00", "2026-3-2 8:00", "2026/03/02 08:00:00"):
        assert parse_start(text) == datetime(2026, 3, 2, 8)
    assert parse_start("2026-03-02") == parse_start(date(2026, 3, 2)) == datetime(2026, 3, 2)
    for text in ("02/03/2026 08:00", "08:00", "2026-02-30", "1026-03-02"):
        with pytest.raises(InputError, match="start"):
            parse_start(text)


def test_a_clock_time_keeps_its_zone_and_its_range():
    """Past the calendar's end it is an error of ours."""
    start = datetime(2026, 3, 2, 8, tzinfo=timezone(timedelta(hours=1)))
    assert clock_time(start, seconds("17 h")).isoformat() == "2026-03-03T01:00:00+01:00"
    with pytest.raises(InputError, match="9999"):
        clock_time(datetime(9999, 12, 31), seconds("2 d"))
