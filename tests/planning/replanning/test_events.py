"""Stops, rush orders, cancellations, readings and changed shops, offline and online."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from random import Random

import numpy as np
import pytest

from loopshop import (
    InputError,
    JobType,
    OnlineScheduler,
    Problem,
    load_plan,
    load_shop,
    save_plan,
    solve,
)
from loopshop.planning.search.policy import Search
from loopshop.shop import Action, Closed, Service, Setup, Shift
from loopshop.shop.basics.quantities import MINUTE
from loopshop.shop.jobs.events import check_down, instant
from loopshop.shop.parts.services import ONE
from support import DATA, printer
from support.controller import Controller, random_call
from support.factories import random_factory_problem
from support.running import more_jobs, running_problem, seeds

LINE = load_shop(DATA / "field" / "line.toml")
WEEKDAYS = replace(LINE, shifts=[Shift("Mon-Fri", ["08:00-16:00"])])
# Its nozzle lasts for the two passes of one door.
CLEANING = Action("clean nozzle", 10 * MINUTE, 2 * ONE)
DELICATE = replace(LINE, maintenance=replace(LINE.maintenance, actions=[CLEANING]))


def any_problem(seed, jobs):
    return random_factory_problem(seed, jobs) if seed % 3 else running_problem(seed // 3, jobs)


def named(problem, prefix):
    """Give each job its own name, by which it can be followed."""
    return problem.replace(names=[f"{prefix}{job}" for job in range(len(problem))])


def random_stop(shop, rng, now, earliest=0):
    span = shop.longest_job
    begin = max(now + rng.choice((0, 1, -1)) * rng.randint(0, span // 2), earliest)
    machine = rng.choice(("all", shop.reentrant, rng.randrange(len(shop.machines))))
    return machine, begin, begin + rng.randint(1, rng.choice((span // 8, 3 * span)) + 1)


def random_reading(shop, rng):
    """Return a value and its service, or nothing if the shop has no count."""
    meters = [(each.every, each.name) for each in shop.services]
    meters += [(each.threshold, None) for each in shop.maintenance.actions * shop.maintenance.wears]
    return [(rng.randint(0, 2 * top), name) for top, name in rng.sample(meters, bool(meters))]


def random_events(old, rng, turn):
    """Return arguments for `solve`."""
    shop, span = old.problem.shop, max(old.makespan - old.now, 1)
    edges = old.starts[old.starts >= old.now].tolist() or [old.now]
    now = rng.choice((rng.choice(edges) + rng.randint(0, 1), old.now + rng.randrange(span) // 2))
    events = {"now": now}
    if rng.random() < 0.6:
        events["problem"] = named(more_jobs(shop, rng, rng.randint(1, 6), now), f"{turn}-")
        events["rush"] = rng.random() < 0.5
    if rng.random() < 0.5:
        events["down"] = [random_stop(shop, rng, now) for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.3 and old.mode != "none":
        events["wear"] = {name: value for value, name in random_reading(shop, rng)} or None
    waiting = np.flatnonzero(old.starts[:, 0] >= now).tolist()
    if rng.random() < 0.3 and len(waiting) > 1:
        events["cancel"] = [old.problem.names[job] for job in rng.sample(waiting, 1)]
    return events


def test_any_events_leave_a_valid_plan_with_its_past(tmp_path):
    """Many in a row, on shops of every kind. Each plan is checked again from its file."""
    seen = Counter()
    for seed in seeds(60, "events"):
        rng = Random(seed)
        mode = "none" if seed % 11 == 0 else "predictive"
        old = solve(named(any_problem(seed, rng.randint(1, 14)), "old"), "earliest", mode)
        for turn in range(5):
            events, place = random_events(old, rng, turn), f"seed {seed}, turn {turn}"
            policy = rng.choice(("earliest", "agent", Search(2)))
            plan = solve(policy=policy, after=old, preview=rng.choice((None, None, 3)), **events)
            new = {name: job for job, name in enumerate(plan.problem.names)}
            added = events["problem"].names if "problem" in events else ()
            assert set(new) == {*old.problem.names, *added} - {*events.get("cancel", ())}, place

            now, stopped = events["now"], min([2**60, *(s[1] for s in events.get("down", ()))])
            staying = [job for job, name in enumerate(old.problem.names) if name in new]
            before, ends = old.starts[staying], old.ends[staying]
            after = plan.starts[[new[old.problem.names[job]] for job in staying]]
            has_happened = (before < now) & ((ends < stopped) | (stopped == 2**60))
            has_happened &= old.problem.shop.takes[old.problem.jobs[staying]]
            assert np.array_equal(after[has_happened], before[has_happened]), place
            assert ((after >= now) | (after == before)).all(), place

            was_late = {(old.problem.names[job], step) for job, step in old.overdue}
            is_late = {(plan.problem.names[job], step) for job, step in plan.overdue} - was_late
            if not any(map(events.get, ("down", "wear", "cancel"))):
                assert not is_late, place
            is_redone = (before < now) & (after >= now)
            seen.update(overdue=bool(is_late), redone=int(is_redone.any()))
            old = plan
        save_plan(old, tmp_path / "plan.json")
        assert load_plan(tmp_path / "plan.json") == old
    assert min(seen.values()) >= 10, seen


def test_a_stop_that_meets_no_work_changes_nothing():
    """The old plan holds, so no job is overdue and none is later."""
    for seed in seeds(15, "holds"):
        old = solve(any_problem(seed, 8), Search(4))
        down = [("all", old.makespan + 1, 2 * old.makespan + 2)]
        plan = solve(policy="earliest", after=old, now=old.makespan // 2, down=down)
        assert plan.makespan <= old.makespan, seed
        assert not plan.overdue, seed


def random_event(controller, rng):
    scheduler, roll = controller.scheduler, rng.random()
    shop, now = scheduler.shop, scheduler.now
    if roll < 0.15:
        return "down", *random_stop(shop, rng, now, scheduler._running.recalled)
    if roll < 0.25 and scheduler.maintenance != "none" and (read := random_reading(shop, rng)):
        return "read", *read[0]
    waiting = set(range(scheduler.jobs)) - {each.job for each in controller.operations}
    if roll < 0.35 and (waiting := sorted(waiting - controller.cancelled)):
        return "cancel", rng.sample(waiting, min(len(waiting), rng.randint(1, 3)))
    return random_call(scheduler, rng)


def test_a_controller_with_any_events_gets_one_valid_plan(tmp_path):
    """What is taken back had been handed out. A scheduler that restarts answers the same."""
    seen = Counter()
    for seed in seeds(40, "online events"):
        rng, problem = Random(seed), any_problem(seed, 4)
        controller = Controller(problem.shop, "predictive", problem.wear, 2, problem.start)
        controller.call("add", problem.replace(wear=0))
        twin = None
        for turn in range(24):
            if turn == seed % 24:
                controller.scheduler.save(tmp_path / "state.json")
                twin = OnlineScheduler.load(tmp_path / "state.json")
            name, *arguments = random_event(controller, rng)
            rush = {"rush": True} if name == "add" and rng.random() < 0.3 else {}
            answer = controller.call(name, *arguments, **rush)
            assert twin is None or getattr(twin, name)(*arguments, **rush) == answer, seed
            seen["taken back"] += name == "down" and bool(answer.operations)
        controller.call("add", problem.first(1).replace(wear=0))  # All may have been cancelled.
        controller.call("finish")
        plan = controller.plan()
        assert len(plan.problem) == controller.scheduler.jobs - len(controller.cancelled)
        seen["overdue"] += bool(plan.overdue)
    assert min(seen.values()) >= 5, seen


@pytest.fixture(scope="module")
def friday():
    """Three orders of doors, from Friday at 13:00 into the next week."""
    names = [name for name in ("A", "B", "C") for _ in range(12)]
    return solve(Problem(WEEKDAYS, ["door"] * 36, names, start="2027-03-05 13:00"), Search(8))


def test_a_rush_order_goes_ahead_of_all_that_has_not_started(friday):
    """Without the flag it goes last."""
    more, now = Problem(WEEKDAYS, ["panel"] * 2, ["R"] * 2), 30 * MINUTE
    rushed, usual = (solve(more, Search(4), after=friday, now=now, rush=r) for r in (True, False))
    assert rushed.problem.names.index("R") == (friday.starts[:, 0] < now).sum()
    assert usual.problem.names.index("R") == 36


def test_an_online_rush_leaves_the_cleaning_that_was_handed_out_for_a_job_yet_to_arrive():
    """The first door wears the nozzle out, and it is cleaned just in time for the second."""
    controller = Controller(DELICATE)
    controller.call("add", Problem(DELICATE, ["door", "door"], release=[0, "40 min"]))
    (cleaning,) = controller.call("advance", 39 * MINUTE).maintenance
    controller.call("add", Problem(DELICATE, ["door"]), rush=True)
    controller.call("finish")
    assert controller.plan().maintenance[0] == cleaning
    assert [each.job for each in controller.operations if each.step == 0] == [0, 1, 2]


def test_a_cancellation_leaves_no_action_before_the_very_first_pass():
    """The old sequence cleans the head between A and B, and is still the best one for B."""
    jobs = printer("44444" + "11111114444", "printer-strict").replace(names=[*"A" * 5, *"B" * 11])
    old = solve(jobs, Search(1))
    assert old.starts[4, 1] < old.maintenance[0].start < old.starts[5, 1]
    plan = solve(policy="earliest", after=old, now=0, cancel=["A"], down=[("stacker", 0, "5 min")])
    assert plan.starts[0, 1] < plan.maintenance[0].start


def test_a_long_stop_makes_only_the_jobs_in_the_loop_overdue(friday):
    """A short one, which their slack covers, makes none."""
    now = 20 * MINUTE
    short, long = (
        solve(policy=Search(4), after=friday, down=[("booth", now, now + length * MINUTE)])
        for length in (2, 60)
    )
    assert (short.now, short.overdue) == (now, ())
    assert [job for job, _ in long.overdue] == np.flatnonzero(friday.ends[:, 1] <= now).tolist()
    assert long.starts[[job for job, _ in long.overdue], 2].max() < long.starts[:, 1].min(
        where=long.starts[:, 1] > now, initial=long.makespan
    ), "they leave the loop before another enters"


def test_the_jobs_that_queue_for_a_stopped_machine_do_not_then_go_one_by_one(friday):
    """They are sanded while the booth stands. Half an hour's stop costs little more than that."""
    plan = solve(policy=Search(4), after=friday, now="14:30", down=[("booth", "14:00", "14:30")])
    assert plan.overdue
    assert plan.metrics.working_time < friday.metrics.working_time + 60 * MINUTE


def test_a_reading_brings_the_cleaning_forward(friday):
    """It comes before the next coat."""
    plan = solve(policy=Search(4), after=friday, now=10 * MINUTE, wear=24 * ONE)
    coats = plan.starts[:, 1:3]
    assert plan.maintenance[0].end <= coats[coats >= plan.now].min() < friday.maintenance[0].start


def test_a_count_of_running_time_is_read_as_a_time():
    """As on the command line."""
    shop = replace(LINE, services=[Service("belt", "sand", 120 * MINUTE, MINUTE, counts="time")])
    plan = solve(Problem(shop, ["door"]), "earliest", wear={"belt": "2 h"})
    assert (plan.problem.readings[0].value, plan.service_time) == (120 * MINUTE, MINUTE)


def test_cancelling_an_order_keeps_its_jobs_that_have_started(friday, caplog):
    """And says so."""
    now = 20 * MINUTE
    plan = solve(policy=Search(4), after=friday, now=now, cancel=["A", "C"])
    assert Counter(plan.problem.names) == {"A": (friday.starts[:, 0] < now).sum(), "B": 12}
    assert "order 'A' has started" in caplog.text


def test_an_event_late_in_the_plan_leaves_the_orders_before_it_alone(friday):
    """The rule alone would finish them later than search did."""
    stop, kept = ("pack", friday.makespan - 1, friday.makespan), friday.finishes[:2]
    for event in ({"cancel": ["C"]}, {"down": [stop]}):
        plan = solve(policy="earliest", after=friday, now=MINUTE, **event)
        assert (plan.finishes[:2] <= kept).all(), event


def test_a_setup_that_was_done_before_a_known_stop_stays_done():
    """The panel is sanded for the moment at which the booth is back. A rush does not delay it."""
    shop = replace(WEEKDAYS, setups=[Setup("booth", 5 * MINUTE)])
    problem = Problem(shop, ["door", "panel"], release=[0, "57 min"], start="2027-03-05 08:00")
    old = solve(problem, "earliest", down=[("booth", "08:50", "09:00")])
    plan = solve(Problem(shop, ["door"]), "earliest", after=old, now="08:58", rush=True)
    assert plan.starts[1, 1] == old.starts[1, 1] == 60 * MINUTE


def test_a_saturday_shift_finishes_the_week_sooner(friday):
    """A shop whose hours would rewrite the past is refused."""
    saturday = replace(WEEKDAYS, shifts=[*WEEKDAYS.shifts, Shift("Sat", ["08:00-12:00"])])
    plan = solve(policy=Search(4), after=friday, now="15:00", shop=saturday)
    assert plan.makespan < 24 * 60 * MINUTE < 2 * 24 * 60 * MINUTE < friday.makespan
    closed = replace(WEEKDAYS, closed=[Closed("2027-03-05")])
    with pytest.raises(InputError, match="what has happened is not valid under the changed shop"):
        solve(after=friday, now="15:00", shop=closed)


def test_known_orders_are_passed_over_or_named(friday, caplog):
    """So tomorrow's export can be given as it is."""
    export = Problem(WEEKDAYS, ["door"] * 13, ["C"] * 12 + ["D"])
    assert len(solve(export, "earliest", after=friday, skip_known=True).problem) == 37
    assert not caplog.text
    assert len(solve(export, "earliest", after=friday).problem) == 49
    assert "already holds 1 order, whose jobs are now added again: 'C'" in caplog.text


def test_a_known_order_takes_the_due_date_of_tomorrows_export(friday, caplog):
    """Even if it has started, and is now due later."""
    old = friday
    for day in ("2027-03-05", "2027-03-09"):
        export = friday.problem.first(12).replace(due=[day] * 12)
        old = solve(export, "earliest", after=old, now="1 h", skip_known=True)
        assert old.problem.order_table.due[0] == export.due[0]
        assert (old.problem.due[12:] > old.makespan).all()
    assert caplog.text.count("a new due date for 'A'") == 2


def test_a_bad_event_is_refused(friday):
    """Each error names its cause."""
    for arguments, cause in (
        ({"cancel": ["D"]}, "cannot cancel order 'D': there is none"),
        ({"cancel": ["A"], "now": "15:30"}, "it has started"),
        ({"cancel": ["A", "B", "C"], "now": 0}, "no job is left"),
        ({"down": [("boot", 0, 5)]}, "unknown machine 'boot'; did you mean 'booth'"),
        ({"down": [("booth", "1 h", "30 min")]}, "not after it begins"),
        ({"wear": {"belt": 3}}, "unknown service 'belt'"),
        ({"now": "2027-03-04 09:00"}, "now is 2027-03-04 09:00:00, but the old plan was made at"),
        ({"rush": True}, "rush is for new jobs"),
        ({"problem": Problem(WEEKDAYS, [0], start="2027-03-08 08:00")}, "count from 2027-03-08"),
    ):
        with pytest.raises(InputError, match=cause):
            solve(after=friday, **arguments)


def test_online_a_job_that_is_overtaken_can_still_be_cancelled():
    """The door enters before the one-pass job ahead of it, which has not started."""
    door = WEEKDAYS.types[0]
    once = JobType("once", [MINUTE] * 3, travel=[0, 0], due=[None, None], passes=1)
    scheduler = OnlineScheduler(replace(LINE, types=[door, once], setups=[]), width=8)
    scheduler.add(["once", "door"], release=["2 min", 0])
    assert [each.job for each in scheduler.advance("1 min").operations] == [1]
    scheduler.cancel([0])
    assert {each.job for each in scheduler.finish().operations} == {1}


def test_online_a_bad_event_is_refused_and_changes_nothing(tmp_path):
    """The saved state is the same before and after."""
    scheduler = OnlineScheduler(WEEKDAYS, width=2, start="2027-03-05 13:00")
    scheduler.add(["door"] * 9)
    scheduler.advance("13:10")
    scheduler.save(tmp_path / "before.json")
    for call, arguments, cause in (
        (scheduler.cancel, [[8, 0]], "cannot cancel job 0: it has started"),
        (scheduler.cancel, [[9]], "must be from 0 to 8"),
        (scheduler.down, ["boot", 0, 5], "unknown machine"),
        (scheduler.down, ["booth", "14:00", "30 min"], "not after it begins"),
        (scheduler.read, [1, "belt"], "unknown service"),
    ):
        with pytest.raises(InputError, match=cause):
            call(*arguments)
    scheduler.save(tmp_path / "after.json")
    assert (tmp_path / "before.json").read_text() == (tmp_path / "after.json").read_text()
    with pytest.raises(InputError, match="start"):
        OnlineScheduler(WEEKDAYS)


@pytest.mark.parametrize(
    ("now", "given", "meant"),
    [
        ("03-01 08:00", ("22:00", "09:00"), ("03-01 22:00", "03-02 09:00")),
        ("03-01 08:00", ("06:00", "07:00"), ("03-02 06:00", "03-02 07:00")),
        ("03-01 10:00", ("07:00", "09:00"), ("03-01 08:00", "03-01 09:00")),
        ("03-02 07:30", ("10:00", "11:00"), ("03-02 10:00", "03-02 11:00")),
        ("03-03 02:00", ("23:00", "01:00"), ("03-02 23:00", "03-03 01:00")),
        ("03-03 23:00", ("01:00", "03:00"), ("03-04 01:00", "03-04 03:00")),
        ("03-03 08:00", ("21:00", "22:00"), ("03-03 21:00", "03-03 22:00")),
        ("03-03 16:00", ("22:00", "06:00"), ("03-03 22:00", "03-04 06:00")),
        ("03-03 08:00", ("Tue 14:00", "15:00"), ("03-02 14:00", "03-02 15:00")),
        ("03-08 09:00", ("Fri 15:00", "Mon 09:00"), ("03-05 15:00", "03-08 09:00")),
        ("03-08 09:00", ("Fri", "Fri"), ("03-12 00:00", "03-13 00:00")),
    ],
)
def test_a_stop_without_a_date_is_on_the_day_that_is_meant(now, given, meant):
    """The plan starts on Monday at 08:00."""
    start = datetime(2027, 3, 1, 8)
    now, *times = (instant(f"2027-{each}", start, "") for each in (now, *meant))
    assert check_down(WEEKDAYS, [("booth", *given)], start, now) == ((1, *times),)


def test_a_time_of_day_counts_from_now_on_a_later_day(friday):
    """Offline and online. On the first day it would take back, or release, what it should not."""
    stop, monday = ("booth", "14:00", "14:30"), (3 * 24 + 1) * 60 * MINUTE
    plan = solve(policy="earliest", after=friday, now="Mon 08:00", down=[stop])
    assert plan.problem.down[0].start == monday
    scheduler = OnlineScheduler(WEEKDAYS, width=2, start="2027-03-05 13:00")
    scheduler.advance("Mon 08:00")
    scheduler.add(["door"], release="14:00")
    scheduler.down("sand", "14:00", "14:30")
    assert scheduler.advance("15:00").operations[0].start == monday + 30 * MINUTE


def test_a_changed_shop_may_not_shorten_what_has_run(friday):
    """A type that has not started may change."""
    door, panel = (replace(t, processing=[MINUTE, *t.processing[1:]]) for t in WEEKDAYS.types)
    quicker = replace(WEEKDAYS, types=[WEEKDAYS.types[0], panel])
    assert solve(policy="earliest", after=friday, now="14:00", shop=quicker).problem.shop == quicker
    with pytest.raises(InputError, match="type 'door' has run on 'sand' in 240 s"):
        solve(after=friday, now="14:00", shop=replace(WEEKDAYS, types=[door, panel]))


def test_an_order_is_changed_by_cancelling_it_and_adding_it_at_once(friday, caplog):
    """That is no mistake to warn of."""
    more = Problem(WEEKDAYS, ["panel"], ["C"])
    plan = solve(more, "earliest", after=friday, now="13:10", cancel=["C"])
    assert (plan.problem.names.count("C"), caplog.text) == (1, "")
