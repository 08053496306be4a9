"""The calendar, against a clock that is read minute by minute."""

from dataclasses import replace
from datetime import UTC, timedelta
from random import Random

import numpy as np
import pytest

from loopshop.shop import Closed, InputError, JobType, Problem, Shift, Shop
from loopshop.shop.basics.limits import NEVER
from loopshop.shop.basics.quantities import DAY, HOUR, MINUTE
from support.factories import random_factory_problem

LINE = Shop("line", ("saw",), None, [JobType("a", (MINUTE,), (), ())])


def calendar(start, *shifts, down=(), **parts):
    shop = replace(LINE, shifts=[Shift(*shift) for shift in shifts], **parts)
    return Problem(shop, ["a"], start=start, down=down).calendar


def open_minutes(problem, machine, count):
    """Whether the machine is open in each minute. In spring no hour is shown twice."""
    shop, start, name = problem.shop, problem.start, problem.shop.machines[machine]
    shifts = [shift for shift in shop.shifts if name in (shift.machines or [name])]
    week = np.full(7 * 1440, not shifts)
    for shift in shifts:
        for day in shift.days:
            for begin, end in shift.hours:
                week[(day * 1440 + np.arange(begin // MINUTE, end // MINUTE)) % len(week)] = True
    first = start.astimezone(UTC) if start.tzinfo else start
    shown = [first + timedelta(minutes=minute) for minute in range(count)]
    shown = [t.astimezone(start.tzinfo).replace(tzinfo=None) if t.tzinfo else t for t in shown]
    is_open = week[[t.weekday() * 1440 + t.hour * 60 + t.minute for t in shown]]
    for closed in shop.closed:
        if name in (closed.machines or [name]):
            is_open &= [not closed.start <= t < closed.end for t in shown]
    for stop in problem.down:
        is_open[stop.start // MINUTE : stop.end // MINUTE] &= stop.machine != machine
    return is_open


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_clock_on_the_wall(seed):
    """With breaks, nights, closed days, a change of the clocks and a machine that is down."""
    rng = Random(seed)
    problem = random_factory_problem(seed, features=["timezone", "closed"][: 1 + seed % 2])
    machine, begin = rng.randrange(len(problem.shop.machines)), rng.randrange(300)
    problem = problem.replace(down=[(machine, begin * MINUTE, (begin + 45) * MINUTE)])
    is_open, hours = open_minutes(problem, machine, 14 * 1440), problem.calendar
    passed, times = np.append(0, is_open.cumsum()), np.arange(0, 4 * 1440, 5)
    assert (hours.open_time(machine, 0, times * MINUTE) == passed[times] * MINUTE).all()
    for length in (1, 20, 100):
        fits = np.flatnonzero(passed[length:] - passed[:-length] == length)
        found = hours.fit(machine, times * MINUTE, length * MINUTE)
        assert (found == fits[fits.searchsorted(times)] * MINUTE).all()
        later = passed.searchsorted(passed[times] + length)
        assert (hours.after(machine, times * MINUTE, length * MINUTE) == later * MINUTE).all()
        earlier = passed.searchsorted(passed[later] - length, "right") - 1
        assert (hours.before(machine, later * MINUTE, length * MINUTE) == earlier * MINUTE).all()


@pytest.mark.parametrize(
    ("day", "hours"), [("2027-03-27", 7), ("2027-10-30", 9), ("2027-06-05", 8)]
)
def test_a_night_shift_follows_the_clock_changes(day, hours):
    """It is an hour shorter in spring, and an hour longer in autumn."""
    night = calendar(f"{day} 20:00", ("Sat", "22:00-06:00"), timezone="Europe/Berlin")
    assert night.stretches(0, 0)[0, :2].tolist() == [2 * HOUR, (2 + hours) * HOUR]


def test_shifts_that_touch_are_one_stretch():
    """Also over the week's end. Those that fill the week never close."""
    hours = calendar("2027-03-01", ("Sun", "22:00-06:00"), ("Mon", "06:00-14:00"))
    assert hours.stretches(0, DAY)[:, :2].tolist() == [[0, 14 * HOUR], [166 * HOUR, 182 * HOUR]]
    assert calendar("2027-03-01", ("Mon-Sun", ["06:00-18:00", "18:00-06:00"])).always_open()


def test_an_unattended_machine_runs_past_closing_but_not_into_a_stop():
    """Its services still end by closing."""
    shift, parts = ("Mon-Fri", "08:00-16:00"), {"unattended": ["saw"]}
    hours = calendar("2027-03-01", shift, down=[("saw", "18:00", "19:00")], **parts)
    assert hours.fit(0, 15 * HOUR, [3 * HOUR, 4 * HOUR]).tolist() == [15 * HOUR, 32 * HOUR]
    assert hours.fit(0, 15 * HOUR, 2 * HOUR, operation=False) == 32 * HOUR
    assert hours.fit(0, 16 * HOUR) == 32 * HOUR


def test_it_reaches_any_horizon():
    """Past a closure of years too. What fits no stretch gives NEVER."""
    closed = [Closed("2027-03-02", "2031-03-02")]
    hours = calendar("2027-03-01", ("Mon", "08:00-16:00"), closed=closed)
    assert hours.fit(0, DAY, HOUR) == 1463 * DAY + 8 * HOUR
    assert hours.after(0, 0, 8 * HOUR * 5002) == (1463 + 7 * 5000) * DAY + 16 * HOUR
    assert hours.fit(0, 0, 9 * HOUR) == NEVER


def test_shifts_need_a_start():
    """The error says how to give one."""
    with pytest.raises(InputError, match=r"has shifts, so a plan needs a start.*--start"):
        calendar(None, ("Mon", "08:00-16:00"))
