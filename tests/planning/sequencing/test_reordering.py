import csv
from itertools import count
from pathlib import Path
from random import Random

import numpy as np
import pytest

from loopshop import Reordering, load_plan, load_problem, make_policy, solve
from loopshop.planning import budget
from loopshop.planning.comparison import standing
from loopshop.planning.sequencing import reordering
from loopshop.shop import InputError, Problem, load_shop
from loopshop.shop.basics.quantities import MINUTE, SECOND
from support import DATA, printer
from support.factories import random_factory_problem
from support.running import seeds


@pytest.fixture
def hasty(monkeypatch):
    """Little effort, for what must hold at any."""
    for name, value in {"_EFFORT": 100_000, "_QUICK_PLANS": 6, "_REAL_PLANS": 2}.items():
        monkeypatch.setattr(reordering, name, value)


def six_orders(row):
    orders = [order.split(":") for order in row["orders"].split()]
    rows = np.repeat(range(6), [int(order[1]) for order in orders])
    due = [int(orders[at][2]) * SECOND if orders[at][2:] else None for at in rows]
    penalty = [float(orders[at][3]) if orders[at][2:] else 1 for at in rows]
    shop = load_shop(DATA / "plants" / f"{row['shop']}.toml")
    return Problem(shop, [orders[at][0] for at in rows], due=due, penalty=penalty, rows=rows)


def test_it_finds_the_best_of_720_orders(monkeypatch):
    """With a twentieth of its effort, on the first list with due dates and the first without."""
    monkeypatch.setattr(reordering, "_QUICK_PLANS", 36)
    monkeypatch.setattr(reordering, "_REAL_PLANS", 2)
    with (DATA / "sequences.csv").open() as file:
        rows = list(csv.DictReader(file))[:2]
    for row in rows:
        plan, given = solve(six_orders(row), reorder=True), int(row["given_lateness"])
        assert given - plan.weighted_lateness >= 0.97 * (given - int(row["lateness"]))
        assert plan.makespan <= 1.005 * int(row["makespan"]) < int(row["given_makespan"])


@pytest.mark.parametrize(
    ("name", "best"),
    [("ta001", 1278), ("ta012", 1659), ("ta001-no-wait", 1486), ("ta001-setups", 1330)],
)
def test_it_is_near_the_published_best_of_flow_shops(reference, monkeypatch, name, best):
    """With a small part of the effort that 10 s allow."""
    monkeypatch.setattr(reordering, "_EFFORT", 40_000_000)
    folder = reference / "flowshops"
    problem = load_problem(folder / f"{name}.csv", load_shop(folder / f"{name}.toml"))
    assert best * SECOND <= solve(problem, "earliest", reorder=True).makespan <= 1.01e6 * best


def dated(seed):
    rng, problem = Random(seed), random_factory_problem(seed, 9)
    names = [rng.choice("abcde") for _ in problem.jobs]
    due = {name: rng.choice((None, rng.randint(0, 200) * MINUTE)) for name in "abcde"}
    return problem.replace(names=names, due=[due[name] for name in names])


def test_it_is_never_behind_and_moves_nothing_that_has_started(hasty):
    """On every kind of shop, afresh and with events. The checker holds it to the releases."""
    gains = np.zeros(2, int)
    for seed in seeds(6, "reordering"):
        old = solve(problem := dated(seed), "earliest")
        now, rush = int(old.starts[2, 0]), problem.first(1).replace(names=["rush"])
        events = [{}, {"problem": rush, "rush": True}, {"down": [("all", now, now + 9 * MINUTE)]}]
        replanning = {"after": old, "now": now} | events[seed % 3]
        for kind, arguments in enumerate(({"problem": problem}, replanning)):
            given, asked = solve(policy="earliest", **arguments), Reordering()
            plan = solve(policy="earliest", reorder=asked, **arguments)
            assert standing(plan) <= standing(given), seed
            assert plan.problem == given.problem.select(asked.jobs), seed
            assert sorted(asked.jobs) == list(range(len(given.problem))), seed
            begun = given.starts < plan.now
            assert np.array_equal(plan.starts[begun], given.starts[begun]), seed
            stays = begun.any(axis=1) | (np.array(given.problem.names) == "rush")
            assert np.array_equal(asked.jobs[stays], stays.nonzero()[0]), seed
            gains[kind] += standing(plan) < standing(given)
    assert gains.min() >= 2, gains


def test_the_command_says_what_it_gained(cli, hasty):
    """The urgent order goes first, in the plan's list too."""
    Path("jobs.csv").write_text("name,type,count,due\nbulk,0,12,\nurgent,1,1,20\n")
    status, output = cli("schedule", "jobs.csv", "--reorder", "--width", 2, "--out", "plan.json")
    assert status == 0, output
    assert "weighted lateness 0 s in place of" in output
    assert load_plan("plan.json").problem.names[:2] == ("urgent", "bulk")
    status, output = cli("schedule", "--after", "plan.json", "--now", 1, "--reorder")
    assert (status, "started keep their sequence" in output) == (0, True), output


def test_a_time_limit_is_for_all_of_the_work(caplog, monkeypatch):
    """With any policy, and also where search brings it. Here each look at the clock takes 1 s."""
    monkeypatch.setattr(reordering, "perf_counter", count().__next__)
    problem, steps = printer("0413"), []
    search = make_policy("search", width=2, time_limit=12)
    for policy, limit in (("mibhcs", 12), ("mibhcs", 40), (search, None)):
        shares = []
        solve(problem, policy, time_limit=limit, reorder=Reordering(shares.append))
        assert shares == sorted(shares)
        assert shares[0] < shares[-1] == 1
        steps.append(len(shares))
    assert steps[2] == steps[0] <= 12 < steps[1] <= 40
    assert (search.time_limit, caplog.text) == (12, "")
    with pytest.raises(InputError, match="positive number"):
        solve(problem, "mibhcs", time_limit=0, reorder=True)


def test_exact_does_not_reorder():
    """Its proof would be for one order only."""
    with pytest.raises(InputError, match="reorder with search"):
        solve(printer("01"), "exact", reorder=True)


def day_booth(*orders):
    """Each order is a name, a count and a due date."""
    names, _, due = zip(*(order for order in orders for _ in range(order[1])), strict=True)
    shop = load_shop(DATA / "field" / "day-booth.toml")
    return Problem(shop, ["A"] * len(names), names, start="2027-03-01 08:00", due=due)


@pytest.mark.parametrize("given", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)])
def test_a_tie_puts_the_earlier_due_date_first(given, hasty):
    """Short orders first would finish them sooner on average. One without a date comes last."""
    orders = ("a", 5, "2027-03-01 16:00"), ("b", 3, "2027-03-03"), ("c", 2, "2027-03-05")
    orders += (("d", 1, None),)
    plan = solve(day_booth(*(orders[at] for at in given)), "earliest", reorder=True)
    assert list(dict.fromkeys(plan.problem.names)) == ["a", "b", "c", "d"]


def test_it_says_that_started_orders_keep_their_sequence(hasty):
    old = solve(day_booth(("FRI", 3, "2027-03-05"), ("TODAY", 3, "2027-03-01 16:00")), "earliest")
    stop, asked = [("pack", "08:00", "15:30")], Reordering()
    solve(policy="earliest", after=old, now="15:30", down=stop, reorder=asked)
    assert asked.gain == "orders that have started keep their sequence, and no two others are left"


def test_a_time_limit_also_holds_for_each_plan(monkeypatch):
    """On a clock that gains 10 ms a look, where such wide beams would take far longer."""
    ticks = count()
    for module in (reordering, budget):
        monkeypatch.setattr(module, "perf_counter", lambda: next(ticks) / 100)
    problem = day_booth(*((f"w{at}", 5, f"2027-03-{9 + at * 7 % 10:02}") for at in range(10)))
    solve(problem, width=2048, reorder=True, time_limit=0.3)
    assert next(ticks) / 100 < 3 * 0.3
