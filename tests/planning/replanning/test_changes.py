"""A new export of orders that the plan holds, and a changed shop that does not fit the past."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from loopshop import InputError, Problem, load_shop, seconds, solve
from support import DATA
from support.factories import random_factory_problem
from support.running import seeds

FILE = DATA / "field" / "day-booth.toml"
SHOP, THURSDAY = load_shop(FILE), seconds("72 h")


def export(*rows, shop=SHOP):
    """Each row is a name, a type, a count and perhaps a release time."""
    jobs = [(*row, 0) for row in rows for _ in range(row[2])]
    names, types, release = ([job[column] for job in jobs] for column in (0, 1, 3))
    return Problem(shop, types, names, release, start="2027-03-01 08:00")


@pytest.fixture(scope="module")
def monday():
    return solve(export(("W1", "A", 12), ("W2", "A", 3), ("W3", "B", 2)), "earliest")


def updated(old, *rows, now="09:00", **more):
    return solve(export(*rows), "earliest", after=old, now=now, skip_known=True, **more)


def test_a_new_release_time_is_taken(monday, caplog):
    """It may be later or earlier, and the same export again changes nothing."""
    rows = ("W1", "A", 12), ("W2", "A", 3, THURSDAY), ("W3", "B", 2)
    plan = updated(monday, *rows)
    assert plan.starts[12, 0] == THURSDAY
    assert caplog.messages == ["the list has a new release time for 'W2', which now holds"]
    assert np.array_equal(updated(plan, *rows, now="10:00").starts, plan.starts)
    assert len(caplog.messages) == 1
    sooner = updated(plan, rows[0], ("W2", "A", 3, seconds("48 h")), rows[2], now="10:00")
    assert sooner.starts[12, 0] == seconds("48 h")


def test_started_jobs_keep_their_release(monday, caplog):
    plan = updated(monday, ("W1", "A", 12, THURSDAY), ("W2", "A", 3), ("W3", "B", 2))
    started = monday.starts[:, 0] < plan.now
    assert np.array_equal(plan.starts[:, 0] < THURSDAY, started)
    assert "jobs of 'W1' that have started" in caplog.text


@pytest.mark.parametrize(("first", "second"), [(12, 5), (12, 1), (14, 3), (8, 4)])
def test_a_new_count_is_taken_in_the_orders_place(monday, first, second, caplog):
    plan = updated(monday, ("W1", "A", first), ("W2", "A", second), ("W3", "B", 2), ("N", "A", 1))
    assert list(plan.problem.names) == ["W1"] * first + ["W2"] * second + ["W3", "W3", "N"]
    assert ("'W1' has" in caplog.text, "'W2' has" in caplog.text) == (first != 12, second != 3)


def test_a_new_type_is_taken_and_started_jobs_stay(monday, caplog):
    plan = updated(monday, ("W1", "A", 1), ("W2", "B", 3), ("W3", "B", 2))
    started = int((monday.starts[:, 0] < plan.now).sum())
    assert plan.problem.jobs.tolist() == [0] * started + [1] * 5
    assert "fewer jobs for 'W1' than have started" in caplog.text


def test_an_open_quantity_takes_no_job_away(monday, caplog):
    left = int((monday.ends[:12, -1] > seconds("4 h")).sum())
    plan = updated(monday, ("W1", "A", left), ("W2", "A", 3), ("W3", "B", 2), now="12:00")
    assert (left < 12, len(plan.problem)) == (True, 17)
    assert "count for 'W1' is what is left to do" in caplog.text


def test_an_order_that_has_left_the_export_is_named(monday, caplog):
    """Unless it is cancelled, or all of it has started."""
    rows = ("W1", "A", 12), ("W3", "B", 2)
    assert len(updated(monday, *rows, cancel=["W2"]).problem) == 14
    assert len(updated(monday, *rows, now="2027-03-03 08:00").problem) == 17
    assert not caplog.text
    assert len(updated(monday, *rows).problem) == 17
    assert "no longer has 'W2'" in caplog.text
    assert "--cancel" in caplog.text


def test_any_export_gives_a_checked_plan_with_its_counts():
    """On drawn factories, with rushes and stops. What has happened stays."""
    for seed in seeds(40, "exports"):
        rng, problem = Random(seed), random_factory_problem(seed, 9)
        old = solve(problem.replace(names=list("aaabbbccc")), "earliest")
        now, jobs = (
            rng.randrange(old.makespan) * (seed % 5 > 0),
            sorted(rng.choices(range(9), k=10)),
        )
        release = [rng.choice((0, rng.randrange(old.makespan))) for _ in jobs]
        new = old.problem.select(jobs).replace(release=release, wear=0, readings=(), down=())
        new = new.replace(names=[*new.names[:-1], "d"])
        down = [("all", now, now + seconds(600))] * (seed % 4 == 0)
        events = {"now": now, "rush": seed % 3 == 0, "down": down}
        plan = solve(new, "earliest", after=old, skip_known=True, **events)
        if not down:
            assert sorted(plan.starts[plan.starts < now]) == sorted(old.starts[old.starts < now])
        begun = {old.problem.names[job] for job in np.flatnonzero(old.starts[:, 0] < now)}
        for name in set(new.names) - begun:
            assert Counter(plan.problem.names)[name] == Counter(new.names)[name], seed


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('["10 min", "20 min"', '["10 min", "25 min"', "new processing time of 1500 s"),
        ('["10 min", "20 min"', '["10 min", "7 h"', "new processing time of 25200 s"),
        ('"20 min", "10 min"]', '"20 min", "9 min"]', "new processing time of 540 s"),
        ("shifts =", 'setups = [{ machine = "booth", time = "9 min" }]\nshifts =', "new setup"),
        ("08:00-16:00", "09:00-16:00", "its hours do not allow"),
    ],
)
def test_a_changed_shop_is_refused_for_its_true_cause(monday, old, new, cause, tmp_path):
    (tmp_path / "shop.toml").write_text(FILE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        solve(policy="earliest", after=monday, now="10:00", shop=tmp_path / "shop.toml")
