"""The online scheduler, driven by random controllers on random shops."""

import copy
import json
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random

import numpy as np
import pytest

from loopshop import (
    Arrivals,
    InputError,
    OnlineScheduler,
    Problem,
    load_shop,
    save_agent,
    save_plan,
    solve,
)
from loopshop.agents.shipped import shipped_agent
from loopshop.generators.plants import draw_plant
from loopshop.planning.online.file import _digest
from loopshop.shop.analysis.safety import stuck_types
from support import EXAMPLES, printer
from support.controller import Controller, random_call
from support.running import running_problem, seeds
from support.shops import random_shop

SECOND = 1_000_000


def test_a_controller_gets_one_valid_plan():
    """So nothing is revised, nothing starts before it is known, and there is no dead end."""
    stops = 0
    for seed in seeds(120, "online"):
        rng, problem = Random(seed), running_problem(seed, 1)
        mode = "none" if seed % 7 == 0 else "predictive"
        controller = Controller(problem.shop, mode, problem.wear, rng.choice((1, 3, 8)))
        for _ in range(30):
            controller.call(*random_call(controller.scheduler, rng))
        controller.call("add", problem.replace(wear=0))
        controller.call("finish")
        stops += len(controller.plan().maintenance)
    assert stops >= 500


def test_a_saved_and_loaded_scheduler_goes_on_as_the_original_does(tmp_path):
    """It restarts at random moments, each time from its own file. So does a copy."""
    path = tmp_path / "state.json"
    for seed in seeds(24, "restart"):
        rng, problem = Random(seed), running_problem(seed, 1)
        mode = "none" if seed % 7 == 0 else "predictive"
        original, twin = (OnlineScheduler(problem.shop, mode, problem.wear, 6) for _ in range(2))
        for turn in range(41):
            if turn == seed % 8 or rng.random() < 0.15:
                twin.save(path)
                twin = OnlineScheduler.load(path)
            elif rng.random() < 0.05:
                twin = copy.deepcopy(twin)
            name, *arguments = random_call(original, rng) if turn < 40 else ("finish",)
            expected = getattr(original, name)(*arguments)
            assert getattr(twin, name)(*arguments) == expected, f"seed {seed}, turn {turn}"
            assert (twin.now, twin.jobs) == (original.now, original.jobs)


def fed(controller, problem, waiting=24):
    """Add jobs one at a time, so that so many wait, and return the plan."""
    started = 0
    for job, kind in enumerate(problem.jobs):
        controller.call("add", Problem(problem.shop, [kind]))
        while job - started >= waiting:
            answer = controller.call("advance", controller.scheduler.now + SECOND)
            started += sum(each.step == 0 for each in answer.operations)
    controller.call("finish")
    return controller.plan()


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
def test_it_plans_better_than_mibhcs_that_sees_everything(shop):
    """With 24 sheets waiting."""
    problem = Arrivals("patterned", 300).draw(load_shop(shop), 0)
    online = fed(Controller(shop, width=16), problem)
    assert online.makespan < solve(problem, "mibhcs").makespan


def test_it_can_be_saved_after_any_call(tmp_path):
    """A state's ring may hold anything in the rows that only other states need."""
    shop, path = draw_plant(9358), tmp_path / "state.json"
    for seed in range(60):
        scheduler, rng = OnlineScheduler(shop, "none"), Random(seed)
        for _ in range(3):
            jobs = rng.choices(range(2), k=rng.randint(1, 5))
            scheduler.add(jobs, scheduler.now + rng.randrange(200 * SECOND))
            scheduler.advance(scheduler.now + rng.randrange(230 * SECOND))
            scheduler.save(path)
            loaded = OnlineScheduler.load(path)
        assert loaded.finish() == scheduler.finish(), seed


def test_an_idle_plant_starts_a_job_at_once():
    """It waits for no more jobs, and for no later call."""
    scheduler = OnlineScheduler("printer", "none")
    assert scheduler.advance(7 * SECOND) == ([], [])
    scheduler.add([2])
    (feed,) = scheduler.advance(7 * SECOND + 1).operations
    assert feed == (0, 0, 0, 7 * SECOND, 7 * SECOND + 495_000)
    assert [each.step for each in scheduler.advance(60 * SECOND).operations] == [1, 2, 3]
    assert scheduler.finish() == ([], [])
    assert scheduler.now == 60 * SECOND


def test_its_state_does_not_grow_with_its_age():
    """Not with the jobs that are done, nor with a queue after the loop or a leap of the clock."""
    scheduler, sizes = OnlineScheduler("printer", width=2), []
    for _ in range(300):
        scheduler.add([0, 3, 3, 1, 4])
        scheduler.advance(scheduler.now + 15 * SECOND)
        sizes.append(len(scheduler._running.floor.passes) + len(scheduler._running.jobs.types))
    assert max(sizes[200:]) <= 1.1 * max(sizes[:100]) < 600

    queued = Controller(load_shop(EXAMPLES / "kiln-line.toml"), width=2)
    queued.call("add", Problem(queued.scheduler.shop, ["tile"] * 2_000))
    queued.call("advance", 200_000 * SECOND)
    queued.call("finish")
    assert len(queued.plan().problem) == 2_000
    assert len(queued.scheduler._running.floor.passes) <= 300


def test_add_takes_what_a_problem_does(caplog):
    """And no job at all, as a controller that polls will often have."""
    scheduler = OnlineScheduler(width=1)
    assert scheduler.add([]) == scheduler.add(iter(())) == scheduler.add(np.arange(0)) == range(0)
    assert scheduler.add(kind for kind in "01") == range(2)
    assert scheduler.add([2], timedelta(minutes=1)) == range(2, 3)
    assert scheduler.add([2, 2], [0, 200 * SECOND]) == range(3, 5)
    feeds = [each.start for each in scheduler.finish().operations if each.step == 0]
    assert feeds[2] >= 60 * SECOND
    assert feeds[4] >= 200 * SECOND
    scheduler.advance("30 min")
    assert scheduler.add([2], "45 min") == range(5, 6)
    scheduler.advance(timedelta(hours=1))
    assert scheduler.now == 3_600 * SECOND
    for _ in range(2):
        scheduler.add(Problem(replace(scheduler.shop, name="ours"), [0], names=["cover"]))
    assert caplog.text.count("keeps no names") == 1


def test_a_bad_call_is_refused_and_changes_nothing(tmp_path):
    """The saved state is the same before and after."""
    line = load_shop(EXAMPLES / "coating-line.toml")
    scheduler = OnlineScheduler(line, width=2)
    scheduler.add(["door", "trim"])
    scheduler.advance(100 * SECOND)
    scheduler.save(tmp_path / "before.json")
    for call, arguments, cause in (
        (scheduler.advance, [99 * SECOND], "99 s lies before now, 100 s"),
        (scheduler.advance, [-1], "must be from 0"),
        (scheduler.advance, [100.5], "whole number"),
        (scheduler.add, [["door", "roof"]], "job 1: unknown type 'roof'"),
        (scheduler.add, ["door"], "must be a list"),
        (scheduler.add, [["door"], -1], "release time .* must be from 0"),
        (scheduler.add, [["door"], [1, 2]], "2 release times for 1 jobs"),
        (scheduler.add, [["door"], "5"], "in µs. must be a whole number"),
        (scheduler.add, [printer("0")], "scheduler is for another shop"),
        (scheduler.add, [Problem(line, [0], wear=1)], "no wear"),
        (scheduler.add, [Problem(line, [0], release=[1]), 2], "given twice"),
        (scheduler.save, [tmp_path], "folder"),
    ):
        with pytest.raises(InputError, match=cause):
            call(*arguments)
    scheduler.save(tmp_path / "after.json")
    assert (tmp_path / "before.json").read_text() == (tmp_path / "after.json").read_text()


def test_a_bad_argument_is_refused():
    """Each error names its cause."""
    stuck = next(shop for shop in map(random_shop, range(999)) if stuck_types(shop))
    for arguments, cause in (
        ({"wear": 1}, "no wear to start from"),
        ({"maintenance": "reactive"}, "'predictive' or 'none'"),
        ({"width": 0}, "width must be"),
        ({"agent": "agent"}, "an agent of loopshop/Dispatch-v0"),
        ({"shop": stuck}, "cannot run alone"),
    ):
        with pytest.raises(InputError, match=cause):
            OnlineScheduler(**arguments)


def test_its_file_holds_its_agent(tmp_path):
    """So an upgrade that ships another generalist does not change how it goes on."""
    agent = copy.deepcopy(shipped_agent("generalist"))
    agent.network.weights_3[:] *= -1
    save_agent(agent, tmp_path / "agent")
    own, usual = OnlineScheduler(width=2, agent=tmp_path / "agent"), OnlineScheduler(width=2)
    own.save(tmp_path / "state.json")
    answers = []
    for scheduler in (own, OnlineScheduler.load(tmp_path / "state.json"), usual):
        scheduler.add([0, 1, 2, 3, 4] * 4)
        answers.append(scheduler.finish())
    assert answers[0] == answers[1] != answers[2]


@pytest.fixture
def saved(tmp_path):
    """The file of a scheduler in mid-run."""
    scheduler = OnlineScheduler(EXAMPLES / "kiln-line.toml", width=3)
    scheduler.add([0, 1, 2, 0] * 6)
    scheduler.advance(5_000 * SECOND)
    scheduler.save(path := tmp_path / "state.json")
    return path


def test_a_damaged_file_is_refused(saved):
    """Whether bytes were changed, lost or added. The error names the file."""
    whole = saved.read_bytes()
    rows = whole.index(b'"floor"')
    for seed in seeds(150, "damage"):
        rng = Random(seed)
        at = rng.randrange(rng.choice((0, rows)), len(whole) - 2)
        new = rng.choice((b"", b"7", b"-", b"null", b"\xff", b"[", b'"'))
        damaged = whole[:at] + new + whole[at + rng.choice((0, 1, 4, len(whole))) :]
        if damaged != whole:
            saved.write_bytes(damaged)
            try:
                OnlineScheduler.load(saved)
            except InputError as error:
                assert str(error).startswith(str(saved))  # noqa: PT017
            else:
                assert json.loads(damaged) == json.loads(whole), f"seed {seed}"


def test_a_file_that_another_program_wrote_is_read_or_refused(saved):
    """Its checksum is right, so the reader must find for itself what it cannot use."""
    values = [None, True, 0, -1, -2, 3, 10**9, 2**63, 10**400, 0.5, float("nan"), "", "a", "\ud800"]
    values += [[], {}, [[]], [{}], [None], [[0]], {"a": 1}]
    whole, outcomes = saved.read_text(), Counter()
    for seed in seeds(400, "reseal"):
        rng, data = Random(seed), json.loads(whole)
        del data["sha256"]
        holder, key = data, rng.choice([*data, *["states", "floor", "jobs"] * 4])
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice(values)
        if rng.random() < 0.15:
            del holder[key]
        saved.write_text(json.dumps(data | {"sha256": _digest(data)}))
        try:
            OnlineScheduler.load(saved)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert outcomes["refused"] > outcomes["read"] >= 5


def test_another_kind_of_file_is_named_as_such(saved, tmp_path):
    """A plan, a later format, or nothing."""
    save_plan(solve(printer("0"), "mibhcs"), tmp_path / "plan.json")
    saved.write_text(saved.read_text().replace('"format":2', '"format":4', 1))
    for path, cause in (
        (tmp_path / "plan.json", "holds no online scheduler"),
        (saved, "upgrade Loopshop"),
        (tmp_path / "absent.json", "absent.json"),
    ):
        with pytest.raises(InputError, match=cause):
            OnlineScheduler.load(path)
