"""Hours that their author did not mean, that lie far off, or that are very many."""

import tracemalloc
from datetime import datetime

import pytest

from loopshop import (
    InputError,
    JobType,
    Problem,
    Setup,
    Shift,
    Shop,
    load_plan,
    load_shop,
    save_plan,
    solve,
)
from loopshop.shop.basics.quantities import HOUR

LINE = """machines = ["cut", "coat"]
reentrant = "coat"
types = [{ name = "door", processing = ["1 h", "1 h", "1 h"] }]
"""
DAYS = 'shifts = [{ days = "Mon-Fri", hours = ["08:00-16:00"] }]\n'
NIGHTS = DAYS.replace("08:00-16:00", "22:00-06:00")
START = "2027-03-01 08:00"


@pytest.fixture
def shop(tmp_path):
    def load(text):
        (path := tmp_path / "line.toml").write_text(LINE + text)
        return load_shop(path)

    return load


def test_a_closed_week_ends_with_its_sunday(shop):
    entries = 'closed = [{ from = "2027-W30", to = "2027-W31" }, { from = "2027-W09" }]'
    summer, spring = shop(entries).closed
    assert (summer.start, summer.end) == (datetime(2027, 7, 26), datetime(2027, 8, 9))
    assert (spring.start, spring.end) == (datetime(2027, 3, 1), datetime(2027, 3, 8))


@pytest.mark.parametrize(
    ("hours", "mend"),
    [
        ("06:00:00-13:59:59, 14:00:00-21:59:59", "end the earlier shift at 14:00"),
        ("06:00-13:59, 14:00-22:00", "end the earlier shift at 14:00"),
        ("06:00-14:00, 14:01-22:00", "begin the later shift at 14:00"),
        ("00:00-23:59", "end the earlier shift at 24:00"),
        ("06:00-14:00, 14:00-22:00", None),
        ("06:00-14:00, 14:05-22:00", None),
    ],
)
def test_a_break_of_a_moment_is_pointed_out(shop, caplog, hours, mend):
    shop(DAYS.replace("08:00-16:00", hours))
    assert mend in caplog.text if mend else not caplog.text


def test_a_refusal_names_the_break_that_causes_it(shop):
    with pytest.raises(InputError, match=r"fits no open stretch.*end the earlier shift at 08:30"):
        shop(DAYS.replace("08:00-16:00", "08:00-08:29:59, 08:30-09:00"))


@pytest.mark.parametrize("nights", ["22:00-06:00", "00:00-06:00, 22:00-24:00"])
def test_a_closed_day_that_cuts_night_shifts_is_pointed_out(shop, caplog, nights):
    mend = "from = 2027-03-03T06:00:00 and to = 2027-03-04T06:00:00"
    shop(DAYS.replace("08:00-16:00", nights) + "closed = [{ from = 2027-03-03 }]")
    assert mend in caplog.text
    caplog.clear()
    shop(NIGHTS + f"closed = [{{ {mend.replace(' and', ',')} }}]")
    shop(NIGHTS + "closed = [{ from = 2027-03-07 }]")
    shop(DAYS + "closed = [{ from = 2027-03-03 }]")
    assert not caplog.text


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize(
    "closed",
    [
        "from = 0001-01-01, to = 2027-02-28",
        "from = 9999-06-01",
        "from = 9999-12-31",
        "from = 2027-03-02, to = 9999-12-31",
    ],
)
def test_closed_days_at_the_calendars_ends_leave_a_plan_as_it_is(shop, tmp_path, zone, closed):
    line = shop(f'{DAYS}timezone = "{zone}"\nclosed = [{{ {closed} }}]')
    plan = solve(Problem(line, ["door"], start=START), "earliest")
    assert plan.makespan == 3 * HOUR
    save_plan(plan, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").problem.shop == line


@pytest.mark.parametrize("shifts", [DAYS, ""])
def test_jobs_that_do_not_fit_before_a_shop_closes_for_good_are_refused(shop, shifts):
    line = shop(shifts + "closed = [{ from = 2027-03-02, to = 9999-12-31 }]")
    with pytest.raises(InputError, match=r"cannot all be finished before .* closed 2027-03-02"):
        solve(Problem(line, ["door"] * 10, start=START))


@pytest.mark.parametrize("key", ["shifts", "closed"])
def test_too_many_entries_are_refused_with_the_limit(shop, key):
    with pytest.raises(InputError, match=f"{key} has 5,001 entries, and the limit is 5,000"):
        shop(f"{key} = [{'{},' * 5_001}]")


def test_too_many_stretches_are_refused_with_the_limit():
    shift = Shift("Mon-Sun", [(10 * n, 10 * n + 5) for n in range(143)])
    line = Shop("line", ["a"], 0, [JobType("door", [1, 1], [0], [None])], shifts=[shift])
    with pytest.raises(InputError, match="opens 1,001 times a week, and the limit is 1,000"):
        Problem(line, [0], start=START)


def test_a_plan_holds_few_tables_of_all_pairs_of_types():
    def plan(count):
        types = [JobType(f"t{n}", [5, 5, 5], [0, 0], [None, None]) for n in range(count)]
        line = Shop("line", ["a", "b"], 1, types, [Setup("b", 2, changes="type")])
        assert not line.overridden_setups()
        return solve(Problem(line, [0, 1]), "earliest").makespan

    makespan = plan(2)
    tracemalloc.start()
    try:
        assert plan(700) == makespan
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 9 * 700**2 * 8  # The engine has five, and the shop two.
